"""A scenario made linear along true paths: the prior, the motion and the readings of each step."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cfdpf_ros.batch.bound.information import information_root, squared
from cfdpf_ros.errors import InputError
from cfdpf_ros.models.geometry import Array
from cfdpf_ros.models.jacobians import Jacobians, jacobians
from cfdpf_ros.models.prior import search_speeds
from cfdpf_ros.models.states import heading_row
from cfdpf_ros.scenario.description import Scenario, Sensor


@dataclass(frozen=True)
class Path:
    """The true states of one target at steps 0 to n, as rows."""

    states: Array
    #: The step at which its prior holds. Until then it rests, and neither sees nor is seen.
    first: int = 0


class Problem:
    """The states of some targets, stacked into one.

    For each sensor that moves with a known pose, `carriers` has that pose at steps 1 to n.
    """

    def __init__(
        self, scenario: Scenario, paths: Mapping[str, Path], carriers: Mapping[str, Array]
    ) -> None:
        self._scenario, self._paths, self._carriers = scenario, paths, carriers
        #: Where each target's states are in the stack.
        self.rows: dict[str, slice] = {}
        self.size = 0
        for name, path in paths.items():
            self.rows[name] = slice(self.size, self.size + path.states.shape[1])
            self.size = self.rows[name].stop

    def position_rows(self, target: str) -> list[int]:
        """Return where a target's x and y are in the stack, and its z if it flies."""
        start = self.rows[target].start
        return list(range(start, start + 2 + self._scenario.subject(target).flies))

    def prior_std(self) -> Array:
        """Return the spread of each state at the start."""
        return np.concatenate([self._prior_std(name) for name in self._paths])

    def motion(self, step: int) -> Jacobians:
        """Return the derivatives of the move from `step` to the next."""
        by_state, by_noise = np.eye(self.size), [np.zeros((self.size, 0))]
        for name, path in self._paths.items():
            if step >= path.first:
                model, rows = self._scenario.targets[name].motion, self.rows[name]
                state, following = path.states[step : step + 2]
                own = jacobians(model, state, following, self._scenario.period)
                if not all(np.isfinite(part).all() for part in own):
                    raise InputError(f'the motion of {name!r} has no derivative at step {step}')
                by_state[rows, rows] = own.by_state
                by_noise.append(np.zeros((self.size, model.noise_size)))
                by_noise[-1][rows] = own.by_noise
        return Jacobians(by_state, np.hstack(by_noise))

    def increments(self, steps: range) -> Array:
        """Return the information (sensor, step, state, state) in the readings that end `steps`."""
        ends = np.array(steps) + 1
        return np.array([self._read(sensor, ends) for sensor in self._scenario.sensors.values()])

    def _read(self, sensor: Sensor, steps: NDArray[np.intp]) -> Array:
        total = np.zeros((len(steps), self.size, self.size))
        seen = [
            (name, path.states[steps], steps > path.first)
            for name, path in self._paths.items()
            if name != sensor.mounted_on
        ]
        carriers, pose_rows, looking = None, [], steps > 0
        if sensor.is_carried:
            carriers = self._carriers[sensor.name][steps - 1]
        elif sensor.mounted_on is not None:
            carrier, start = self._paths[sensor.mounted_on], self.rows[sensor.mounted_on].start
            heading = heading_row(self._scenario.targets[sensor.mounted_on].motion)
            if heading is None:
                raise InputError(f'{sensor.mounted_on!r} carries a sensor, so it needs a heading')
            carriers = carrier.states[steps][:, [0, 1, heading]]
            pose_rows, looking = [start, start + 1, start + heading], steps > carrier.first
            seen += [(name, np.array(at), looking) for name, at in self._scenario.landmarks.items()]

        for name, states, present in seen:
            root = information_root(sensor, self._scenario.subject(name), states, carriers)
            stacked = np.zeros((*root.shape[:2], self.size))
            if name in self.rows:
                rows = self.position_rows(name)
                stacked[..., rows] = root[..., : len(rows)]
            if pose_rows:
                stacked[..., pose_rows] = root[..., [0, 1, 3]] * [-1, -1, 1]
            total += squared(stacked) * (present & looking)[:, None, None]
        return total

    def _prior_std(self, name: str) -> Array:
        """Take the peak that the path starts nearest to, else the spread of a search."""
        target, area = self._scenario.targets[name], self._scenario.area
        if target.prior is not None:
            start = self._paths[name].states[0].tolist()
            peak = min(target.prior.peaks, key=lambda p: (math.dist(p.mean, start), -p.weight))
            return np.array(peak.std, float)
        if area is None:
            raise InputError(f'the bound of {name!r} needs its prior, or an area to look in')
        widths = {'x': area.x[1] - area.x[0], 'y': area.y[1] - area.y[0], 'heading': math.tau}
        if area.z is not None:
            widths['z'] = area.z[1] - area.z[0]
        stds = {state: width / math.sqrt(12) for state, width in widths.items()}
        stds.update(search_speeds(area, self._scenario.period))
        return np.array([stds.get(state, 1.0) for state in target.motion.states])

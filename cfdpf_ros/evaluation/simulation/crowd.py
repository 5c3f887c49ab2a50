"""The simulated targets of one kind, which arrive, move by their model and leave."""

from __future__ import annotations

import itertools
import math

import numpy as np
from numpy.typing import NDArray

from cfdpf_ros.models.geometry import Area, Array, wrap
from cfdpf_ros.models.prior import draw_anywhere
from cfdpf_ros.models.states import heading_row, rows_of
from cfdpf_ros.scenario.description import Target

#: A target that never leaves the area vanishes after this many steps, on average.
MEAN_LIFE = 400
#: A newcomer is at least fast enough to cross the area in this many steps.
STEPS_TO_CROSS = 200
#: How many lives are rehearsed to learn how long one lasts. The mean is then good to about 4%.
REHEARSALS = 500


class Crowd:
    """Arrivals are a Poisson process, at the rate that keeps `simulated_count` about on average.

    One that moves comes in over the area's edge, and is gone once it is outside. One that does not
    appears anywhere. Either may also vanish where it is.
    """

    def __init__(self, kind: Target, area: Area, period: float, rng: np.random.Generator) -> None:
        self._kind, self._area, self._period, self._rng = kind, area, period, rng
        self._numbers = itertools.count(1)
        lives = [self._arrivals(REHEARSALS)]
        while lives[-1].size:
            lives.append(self._survivors(lives[-1])[0])
        visited = np.hstack(lives)
        # Little's law: the mean number present is the rate of arrivals times the mean stay.
        self._rate = kind.simulated_count * REHEARSALS / visited.shape[1]
        # Those who are there at the start are in the middle of their lives.
        self._states = visited[:, rng.choice(visited.shape[1], round(kind.simulated_count))]
        self._names = self._new_names(self._states.shape[1])

    @property
    def states(self) -> dict[str, Array]:
        """The state of each that is about, by `<kind>/<id>`. No id is used twice."""
        return dict(zip(self._names, self._states.T.copy(), strict=True))

    def step(self) -> None:
        """Move on by one period."""
        moved, stays = self._survivors(self._states)
        count = self._rng.poisson(self._rate)
        self._states = np.hstack([moved, self._arrivals(count)]) if count else moved
        self._names = [*itertools.compress(self._names, stays), *self._new_names(count)]

    def _new_names(self, count: int) -> list[str]:
        return [f'{self._kind.name}/{next(self._numbers)}' for _ in range(count)]

    def _survivors(self, states: Array) -> tuple[Array, NDArray[np.bool_]]:
        """Return the next states of those that stay, and which these are."""
        motion, count = self._kind.motion, states.shape[1]
        if not count:
            return states, np.zeros(0, bool)
        noise = self._rng.standard_normal((motion.noise_size, count))
        moved = motion.move(states.copy(), noise, self._period)
        if (row := heading_row(motion)) is not None:
            moved[row] = wrap(moved[row])
        stays = self._area.contains(*moved[: 2 + self._kind.has_z])
        stays &= self._rng.random(count) > 1 / MEAN_LIFE
        return moved[:, stays], stays

    def _arrivals(self, count: int) -> Array:
        """Draw states anywhere, and take each back along its course to where it came in."""
        motion, area, rng = self._kind.motion, self._area, self._rng
        states = draw_anywhere(motion, area, 5 * self._period, count, rng)
        if (rows := rows_of(motion, 'vx', 'vy')) is not None:
            course = rng.uniform(-math.pi, math.pi, count)
            speeds = self._speed() * rng.uniform(0.7, 1.3, count)
            states[rows] = speeds * np.array([np.cos(course), np.sin(course)])
        stride = motion.move(states.copy(), np.zeros((motion.noise_size, count)), self._period)[:2]
        stride = stride - states[:2]
        low, high = np.array([area.x, area.y]).T[:, :, None]
        behind = np.where(stride > 0, states[:2] - low, high - states[:2])
        steps = np.divide(behind, abs(stride), out=np.full_like(behind, np.inf), where=stride != 0)
        states[:2] -= stride * np.floor(np.nan_to_num(steps.min(axis=0), posinf=0.0))
        return states

    def _speed(self) -> float:
        """Return a speed v that the model's noise q changes by about itself over a distance L.

        That is v^2 = q^2 L / v. Anything slower would dither at the edge, and not cross the area.
        """
        noise, length = getattr(self._kind.motion, 'velocity_noise', 0.0), self._area.diagonal
        return max(float(np.cbrt(noise**2 * length)), length / (STEPS_TO_CROSS * self._period))

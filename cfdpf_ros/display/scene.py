"""What a picture of a running network shows, as plain data. Matplotlib and the markers draw it."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from cfdpf_ros.display.rays import LatestReadings, Ray, aimed_at, direction_of
from cfdpf_ros.display.trail import Trail
from cfdpf_ros.evaluation.offline.kind_scoring import Places
from cfdpf_ros.evaluation.offline.scoring import ELLIPSE_95, ELLIPSOID_95
from cfdpf_ros.models.geometry import Array
from cfdpf_ros.models.measurements.contract import Subject
from cfdpf_ros.models.space import Pose3
from cfdpf_ros.scenario.description import Scenario, Target
from cfdpf_ros.tracking.belief import Status
from cfdpf_ros.tracking.results import Estimate

#: The steps in the path of a target of a kind. Longer ones would tangle in a crowd.
TAIL = 30
#: A ray shows for this many periods after its reading.
RAY_PERIODS = 3

_ANGLES = np.linspace(0.0, math.tau, 33)
_CIRCLE = np.array([np.cos(_ANGLES), np.sin(_ANGLES), 0 * _ANGLES])
#: One stroke: two circles from the first axis, then a quarter of one to reach the third.
_SPHERE = np.hstack([_CIRCLE, _CIRCLE[[0, 2, 1]], _CIRCLE[:, :8], _CIRCLE[[2, 0, 1]]])


def outline(centre: Sequence[float] | Array, covariance: Array) -> Array:
    """Return, as rows, the 95% ellipse about x and y, or three sections of the ellipsoid with z."""
    size = len(centre)
    variances, directions = np.linalg.eigh(covariance[:size, :size])
    level, unit = (ELLIPSOID_95, _SPHERE) if size == 3 else (ELLIPSE_95, _CIRCLE[:2])
    offsets: Array = (directions * np.sqrt(level * variances.clip(0))) @ unit
    return np.reshape(centre, (size, 1)) + offsets


def trim(by_step: dict[int, Any], capacity: int) -> None:
    """Forget the earliest step if there are too many."""
    if len(by_step) > capacity:
        del by_step[min(by_step)]


class Track(NamedTuple):
    """A target in the picture."""

    target: Target
    subject: Subject
    #: The node whose estimates its path follows. The first sensor is the host of every kind.
    host: str
    trail: Trail


class Scene:
    """The tracks as one node or all of them report them, the sensors' rays, and the truth.

    An entry is a name in the scenario's `targets`: a declared target, or a kind. The scene of one
    `node` has only the trails of the targets that it hosts.
    """

    def __init__(self, scenario: Scenario, history: int, node: str | None = None) -> None:
        self._scenario, self._history, self._node = scenario, history, node
        self.tracks: dict[str, Track] = {}
        #: The poses of sensors that move with a known pose, where the owner knows them.
        self.carried: dict[str, Pose3] = {}
        #: For each entry, by step, where its targets were.
        self.truth: dict[str, dict[int, Places]] = {}
        #: The estimates that are shown, by node and entry.
        self._shown: dict[tuple[str, str], Sequence[Estimate]] = {}

    def note(self, estimate: Estimate, truth: Array | None = None) -> None:
        """Add an estimate to the trail of its target, which the scenario must know."""
        scenario, name = self._scenario, estimate.target
        if name not in self.tracks and (target := scenario.target(name)):
            host = next(iter(scenario.sensors)) if target.kind else scenario.host_of(name)
            trail = Trail(scenario.period, host, TAIL if target.kind else self._history)
            self.tracks[name] = Track(target, scenario.subject(name), host, trail)
        if self._node in (None, self.tracks[name].host):
            self.tracks[name].trail.add(estimate, truth)

    def show(self, node: str, estimates: Sequence[Estimate], entry: str = '') -> None:
        """Show noted estimates in place of the node's last: of one entry, or of all.

        A track of a kind has ended when no node shows it.
        """
        self._shown[node, entry] = estimates
        if entry not in self._scenario.targets:
            alive = {each.target for step in self._shown.values() for each in step}
            self.tracks = {n: t for n, t in self.tracks.items() if n in alive or not t.target.kind}

    def remove(self, name: str) -> None:
        """Forget a target."""
        if self.tracks.pop(name, None):
            for key, step in self._shown.items():
                self._shown[key] = [each for each in step if each.target != name]

    def note_truth(self, time: float, entry: str, places: Places) -> None:
        """Note where the targets of an entry were. A declared one stays where it was last known."""
        if places or entry not in self._scenario.targets:
            steps = self.truth.setdefault(entry, {})
            steps[round(time / self._scenario.period)] = places
            trim(steps, self._history)

    def clear(self) -> None:
        """Forget all targets, as for a new run."""
        for each in self.tracks, self.truth, self._shown:
            each.clear()

    def estimates(self, since: float = -math.inf) -> list[Estimate]:
        """Return those that are shown, the newest last, but for nodes that fell silent before."""
        shown = (each for step in self._shown.values() for each in step if each.time >= since)
        return sorted(shown, key=lambda each: each.time)

    def true_paths(self, until: float = math.inf) -> dict[str, list[Array]]:
        """Return the way that each true target has come, as of a time."""
        paths, last = {}, until / self._scenario.period + 0.5
        for entry, steps in self.truth.items():
            recent = [steps[step] for step in sorted(steps) if step < last]
            for name in recent[-1] if recent else ():
                own = recent if name == entry else recent[-TAIL:]
                paths[name] = [places[name] for places in own if name in places]
        return paths

    def poses(self, sensors: Iterable[str], since: float = -math.inf) -> dict[str, Pose3]:
        """Return those of the sensors that have a known place. A robot's own estimate leads."""
        poses, found = {}, self._found(since)
        for sensor in filter(None, map(self._scenario.sensors.get, sensors)):
            if sensor.position is not None:
                poses[sensor.name] = sensor.pose_on()
            elif seen := [each for each in found if each.target == sensor.mounted_on]:
                own = next((each for each in seen if each.node == sensor.name), seen[-1])
                poses[sensor.name] = sensor.pose_on(self.tracks[own.target].target.pose(own.mean))
            elif pose := self.carried.get(sensor.name):
                poses[sensor.name] = pose
        return poses

    def rays(self, readings: LatestReadings, now: float, since: float = -math.inf) -> Iterator[Ray]:
        """Yield the ray of each fresh reading. One with no label is of what it points at."""
        scenario, subject = self._scenario, self._scenario.subject
        fresh = [each for each in readings if abs(now - each.time) <= RAY_PERIODS * scenario.period]
        poses = self.poses({each.sensor for each in fresh}, since)
        found = {each.target: each.mean for each in self._found(since)}
        targets = {name: self.tracks[name].subject.point(mean) for name, mean in found.items()}
        with_map = targets | {n: subject(n).point(at) for n, at in scenario.landmarks.items()}
        for reading in fresh:
            if pose := poses.get(reading.sensor):
                sensor, name = scenario.sensors[reading.sensor], reading.target
                places = with_map if sensor.mounted_on else targets
                if not name or name in scenario.kinds:
                    name = aimed_at(reading, sensor, pose, places) or ''
                aim = with_map.get(name)
                direction = direction_of(reading, sensor, pose, aim)
                yield Ray(name, pose[:3], direction, math.dist(pose[:3], aim) if aim else None)

    def _found(self, since: float) -> list[Estimate]:
        return [each for each in self.estimates(since) if each.status != Status.LOST]

"""Where something was lately, and bearings that wait to learn where they were taken from."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections import deque
from collections.abc import Iterator, Sequence

from cfdpf_ros.models.geometry import Array, Pose, wrap
from cfdpf_ros.models.readings import Reading
from cfdpf_ros.models.space import Pose3

MAX_POSES = 4000
MAX_WAITING = 1000
#: Periods past the step that is due. The present is at most 1.2 past it.
MAX_AHEAD = 2


def pose_at(
    times: Array | list[float], poses: Array | Sequence[Sequence[float]], time: float, slack: float
) -> Pose3 | None:
    """Interpolate poses of x, y, z and unwrapped yaw, if one is within `slack` seconds."""
    index = bisect_left(times, time)
    before, after = max(index - 1, 0), min(index, len(times) - 1)
    start, end = times[before], times[after]
    if not min(abs(time - start), abs(time - end)) <= slack:
        return None
    pose = poses[after]
    if start < time < end:
        share = (time - start) / (end - start)
        pose = [a + share * (b - a) for a, b in zip(poses[before], pose, strict=True)]
    x, y, z, yaw = map(float, pose)
    return Pose3(x, y, 0.0 if math.isnan(z) else z, yaw)


def taken_from(pose: Pose3 | None, reading: Reading) -> Reading:
    """Return the reading with the pose of its sensor's carrier, if that is known."""
    return reading._replace(pose=pose.planar, pose_z=pose.z) if pose else reading


class PoseHistory:
    """The latest poses of one thing."""

    def __init__(self) -> None:
        self._times: list[float] = []
        self._poses: list[tuple[float, float, float, float]] = []

    @property
    def end(self) -> float:
        """The time of the last pose."""
        return self._times[-1] if self._times else -math.inf

    def add(self, time: float, pose: Pose, z: float = 0.0) -> None:
        """Note a finite pose. It replaces any with later times, as after a clock was set back."""
        if not all(map(math.isfinite, pose)):
            return
        kept = bisect_left(self._times, time)
        last = self._poses[kept - 1][3] if kept else pose.yaw
        self._times[kept:] = [time]
        self._poses[kept:] = [(pose.x, pose.y, z, last + wrap(pose.yaw - last))]
        if len(self._times) > MAX_POSES:
            del self._times[: MAX_POSES // 2], self._poses[: MAX_POSES // 2]

    def at(self, time: float, slack: float) -> Pose3 | None:
        """Interpolate, if there is a pose within `slack` seconds."""
        return pose_at(self._times, self._poses, time, slack) if self._times else None


class Carrier:
    """Holds each reading of a moving sensor until a pose from after it has arrived."""

    def __init__(self, period: float) -> None:
        self.history = PoseHistory()
        self._period = period
        self._waiting: deque[Reading] = deque()

    def hold(self, reading: Reading) -> None:
        """Keep a reading for `release`."""
        self._waiting.append(reading)

    def release(self, due: float = -math.inf) -> Iterator[Reading]:
        """Yield the readings whose pose has come, and those stamped up to `due` in any case.

        One with no pose within a period has None. Stamps far ahead are not waited for.
        """
        ready, horizon = max(self.history.end, due), due + MAX_AHEAD * self._period
        for _ in range(len(self._waiting)):
            reading = self._waiting.popleft()
            is_stray = math.isfinite(due) and reading.time > horizon
            if reading.time <= ready or is_stray or len(self._waiting) >= MAX_WAITING:
                yield taken_from(self.history.at(reading.time, self._period), reading)
            else:
                self._waiting.append(reading)

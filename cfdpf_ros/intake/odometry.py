"""A robot's recent odometry, integrated so that any stretch of it can be read off."""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from collections import deque
from statistics import median_low
from typing import NamedTuple

from cfdpf_ros.intake.odometry_check import OdometryCheck
from cfdpf_ros.journal import Journal
from cfdpf_ros.models.geometry import Pose, Twist
from cfdpf_ros.models.motion import Odometry
from cfdpf_ros.models.readings import OdometrySample
from cfdpf_ros.scenario.description import SharedSettings
from cfdpf_ros.schedule import RESOLUTION

MAX_SAMPLES = 100_000
#: A message expires after this many of the usual intervals, but no sooner than in these seconds.
EXPIRY_INTERVALS, MIN_EXPIRY = 2.5, 0.5
#: Seconds without fresh odometry before a warning.
QUIET = 5.0
#: Seconds over which the poses give the present twist. Less would magnify jitter in the stamps.
RECENT = 0.2


class _Entry(NamedTuple):
    sample: OdometrySample
    #: Dead-reckoned, in a frame of the log's own that never jumps.
    pose: Pose
    #: How the robot goes on from there, and up to what time.
    twist: Twist
    expiry: float
    #: How many times the odometry had expired before it.
    gaps: int


class OdometryLog:
    """Samples in the order of the times at which they take effect."""

    def __init__(
        self, period: float = 0.0, delay: float = 0.0, journal: Journal | None = None
    ) -> None:
        self._delay, self._journal = delay, journal or Journal()
        self._check = OdometryCheck(self._journal)
        self._times: list[float] = []
        self._entries: list[_Entry] = []
        self._intervals: deque[float] = deque(maxlen=9)
        self._period = period
        #: The end of the last stretch that was taken, and the pose that was assumed for it.
        self._taken: tuple[float, Pose | None] = -math.inf, None
        self._unknown_for = 0.0
        #: Whether the newest sample is so old, or so far ahead, that a warning was given.
        self.is_out_of_date = False

    @classmethod
    def of(
        cls, settings: SharedSettings, robot: str, journal: Journal | None = None
    ) -> OdometryLog:
        """Return an empty log for one of the robots."""
        motion = settings.targets[robot].motion
        assert isinstance(motion, Odometry)
        return cls(settings.period, motion.delay, journal)

    def add(self, sample: OdometrySample) -> None:
        """Add a sample. It overrules any that are stamped as late or later."""
        time = sample.time + self._delay
        if self._times and time <= self._times[-1]:
            kept = bisect_left(self._times, time)
            del self._times[kept:], self._entries[kept:]
        pose, gaps = Pose(), 0
        if self._entries:
            if sample.pose and self._entries[-1].sample.pose:
                self._revise_last(sample)
            last = self._entries[-1]
            pose, gaps = self.pose_at(time), last.gaps + (time > last.expiry)
        else:
            self._taken = -math.inf, None
        twist, expiry = sample.twist, math.inf
        if sample.pose:
            usual = median_low(self._intervals or [self._period])
            expiry = max(time, sample.time) + max(EXPIRY_INTERVALS * usual, MIN_EXPIRY)
            if self._entries and gaps == self._entries[-1].gaps and not self._check.trusts_twist:
                twist = self._recent_twist(time)
        self._times.append(time)
        self._entries.append(_Entry(sample, pose, twist, expiry, gaps))
        if len(self._times) > MAX_SAMPLES:
            self.forget(self._times[MAX_SAMPLES // 2])

    def between(self, start: float, end: float) -> Pose | None:
        """Return the displacement in the robot's frame at `start`.

        It is None if most of that time comes before the first sample, or any after one expired.
        """
        if not self._times or (start + end) / 2 < self._times[0] - RESOLUTION:
            return None
        first, last = (self._entries[self._index(time + RESOLUTION)] for time in (start, end))
        if first.gaps != last.gaps or end > last.expiry:
            return None
        return self.pose_at(start).inverse().compose(self.pose_at(end))

    def take(self, start: float, end: float) -> Pose | None:
        """Return the displacement in the next step, as `between` does.

        The step before may have ended after the newest sample. This one makes up for the error.
        """
        displacement, (taken_until, assumed) = self.between(start, end), self._taken
        pose = displacement and self.pose_at(end)
        if pose and assumed and abs(taken_until - start) < RESOLUTION:
            displacement = assumed.inverse().compose(pose)
        self._taken = end, pose
        if self._entries:
            self._unknown_for = 0.0 if pose else self._unknown_for + end - start
            self._watch(self._entries[-1].sample, end)
        return displacement

    def forget(self, time: float) -> None:
        """Drop the samples that matter only before `time`."""
        stale = self._index(time)
        del self._times[:stale], self._entries[:stale]

    def pose_at(self, time: float) -> Pose:
        """Return the dead-reckoned pose. There must be a sample."""
        index = self._index(time)
        entry = self._entries[index]
        elapsed = max(min(time, entry.expiry) - self._times[index], 0.0)
        return entry.pose.compose(entry.twist.after(elapsed))

    def _index(self, time: float) -> int:
        return max(bisect_right(self._times, time) - 1, 0)

    def _revise_last(self, sample: OdometrySample) -> None:
        """Replace the guess of how the robot went on from the last message by what happened."""
        last, (taken_until, assumed) = self._entries[-1], self._taken
        self._intervals.append(sample.time - last.sample.time)
        is_given_up = assumed is None and taken_until > last.expiry
        if not is_given_up and self._intervals[-1] < max(
            QUIET, 2 * (last.expiry - self._times[-1])
        ):
            recent = self._recent_twist(self._times[-1])
            if twist := self._check.between(last.sample, sample, recent):
                self._entries[-1] = last._replace(twist=twist, expiry=sample.time + self._delay)

    def _recent_twist(self, time: float) -> Twist:
        span = min(RECENT, time - self._times[0])
        moved = self.between(time - span, time) if span > RESOLUTION else None
        return Twist.of(moved, span) if moved else Twist()

    def _watch(self, newest: OdometrySample, now: float) -> None:
        """Warn, once for each spell, of odometry that has stopped or is on another clock."""
        if newest.pose:
            is_out_of_date = self._unknown_for > QUIET
            effect = 'it has stopped or is on another clock, so the motion is taken as unknown'
        else:
            is_out_of_date = any(newest.twist) and abs(now - newest.time) > QUIET
            effect = 'a speed and turn rate hold from their stamp until the next'
        if is_out_of_date and not self.is_out_of_date:
            self._journal.warn(
                f'the newest odometry of {newest.target} is stamped {newest.time - now:+.1f} s '
                f'from now; {effect}'
            )
        self.is_out_of_date = is_out_of_date

"""Decides between the pose and the twist of a robot's odometry messages."""

from __future__ import annotations

import math

import numpy as np

from cfdpf_ros.journal import Journal
from cfdpf_ros.models.geometry import Pose, Twist, wrap
from cfdpf_ros.models.readings import OdometrySample

#: A change of pose is a jump if it misses the expected one by more than the sum of these: metres or
#: radians, the motion in this many seconds, and the effect of this acceleration (m/s^2, rad/s^2).
LEEWAY, JITTER, ACCELERATION = 0.15, 0.25, 4.0
#: Metres and radians. A pose that lands this near to its origin may have been reset.
ORIGIN = 0.02
#: Pose and twist are compared over at least this many seconds, and intervals between messages.
WINDOW, MIN_INTERVALS = 2.0, 8
#: They disagree if their means differ by this much (m/s or rad/s) plus this share of the largest.
MIN_DIFFERENCE, MAX_SHARE = 0.03, 0.3


class OdometryCheck:
    """Trusts the pose, as AMCL does, once it has moved and except where it jumps."""

    def __init__(self, journal: Journal) -> None:
        self._journal = journal
        self._has_pose = self._has_twist = self._disagrees = False
        #: What the last pair of poses implied, be it a jump or not.
        self._implied = Twist()
        #: By the stamp at which an interval starts, so that one that is revised counts once: its
        #: seconds, then the twist by the poses and as given.
        self._window: dict[float, tuple[float, ...]] = {}

    @property
    def trusts_twist(self) -> bool:
        """Whether a message's twist tells how the robot goes on, better than its past poses do."""
        return not self._has_pose or (self._has_twist and not self._disagrees)

    def between(self, first: OdometrySample, second: OdometrySample, recent: Twist) -> Twist | None:
        """Return the steady twist that leads from one message's pose to the next, if they count.

        `recent` is how the robot moved before the first.
        """
        assert first.pose is not None
        assert second.pose is not None
        dt = second.time - first.time
        self._has_twist |= any(first.twist) or any(second.twist)
        x, y, turn = first.pose.inverse().compose(second.pose)
        expected_turn = dt * (first.turn_rate if self.trusts_twist else recent.turn_rate)
        implied = Twist.of(Pose(x, y, expected_turn + wrap(turn - expected_turn)), dt)
        if first.pose != second.pose:
            may_be_reset = max(map(abs, second.pose)) < ORIGIN
            leeway = LEEWAY + (0.0 if may_be_reset else ACCELERATION * dt * dt / 2)
            guesses = [(guess, JITTER) for guess in (first.twist, second.twist, recent)]
            guesses.append((self._implied, 0.0))  # the same jump twice in a row is motion
            self._implied = implied
            if not any(_miss(implied, guess, dt, jitter) < leeway for guess, jitter in guesses):
                self._journal.drop(
                    f'a jump in the odometry of {first.target}',
                    f'{math.hypot(x, y):.2f} m and {wrap(turn):.2f} rad in {dt:.3f} s, as after a '
                    'reset; the motion goes on from the new pose',
                )
                return None
            self._has_pose = True
        self._compare(first, implied, dt)
        return implied if self._has_pose else None

    def _compare(self, first: OdometrySample, implied: Twist, dt: float) -> None:
        """Warn, once, if the twist tells of another motion than the pose."""
        if self._disagrees:
            return
        self._window[first.time] = dt, *implied, *first.twist
        span = abs(first.time - next(iter(self._window)))
        if span < WINDOW or len(self._window) < MIN_INTERVALS:
            return
        rows = np.array([*self._window.values()])
        self._window.clear()
        by_pose, by_twist = np.average(rows[:, 1:], 0, rows[:, 0]).reshape(2, 3)
        ahead, left, turning = np.maximum(np.abs(rows[:, 4:]).max(axis=0), np.abs(by_pose))
        largest = np.array([math.hypot(ahead, left)] * 2 + [turning])
        if (np.abs(by_pose - by_twist) > MIN_DIFFERENCE + MAX_SHARE * largest).any():
            self._disagrees = True
            self._journal.warn(
                f'pose and twist in the odometry of {first.target} disagree: the pose gives '
                f'{_shown(*by_pose)}, and the twist {_shown(*by_twist)}; '
                + (
                    'the pose is used'
                    if self._has_pose
                    else 'the twist is used until the pose moves'
                )
            )


def _miss(implied: Twist, guess: Twist, dt: float, jitter: float) -> float:
    """Return the metres or radians by which a guess is off, beyond `jitter` seconds of motion."""
    return max(
        dt * math.dist(implied[:2], guess[:2]) - jitter * math.hypot(*guess[:2]),
        dt * abs(implied.turn_rate - guess.turn_rate) - jitter * abs(guess.turn_rate),
    )


def _shown(speed: float, lateral_speed: float, turn_rate: float) -> str:
    return f'{speed:.2f} m/s ahead, {lateral_speed:.2f} m/s left and {turn_rate:.2f} rad/s'

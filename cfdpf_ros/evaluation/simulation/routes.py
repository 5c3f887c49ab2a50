"""Closed paths for whatever the scenario does not move: odometry robots and carried sensors."""

from __future__ import annotations

import math
from dataclasses import dataclass

from cfdpf_ros.models.geometry import Area, Pose, wrap

#: Metres a second: a small indoor robot.
TOP_SPEED = 0.5
#: How far round the circuit, in radians, a robot looks for the point to steer at.
LOOKAHEAD = 0.5
#: A lap takes at least this many steps, so that it is smooth at any period.
STEPS_PER_LAP = 100


@dataclass(frozen=True)
class Circuit:
    """An ellipse, driven anticlockwise (`sense` 1) or clockwise (-1)."""

    centre: tuple[float, float]
    radii: tuple[float, float]
    sense: int
    speed: float

    @classmethod
    def inside(cls, area: Area, number: int, period: float) -> Circuit:
        """Return a circuit well inside `area`, and a different one for each `number`."""
        half_x, half_y = (area.x[1] - area.x[0]) / 2, (area.y[1] - area.y[0]) / 2
        turn = number * math.pi * (3 - math.sqrt(5))  # the golden angle never repeats
        cos, sin = math.cos(turn), math.sin(turn)
        centre = (
            area.x[0] + half_x * (1 + 0.2 * cos),
            area.y[0] + half_y * (1 + 0.2 * sin),
        )
        radii = (half_x * (0.45 + 0.1 * sin), half_y * (0.45 + 0.1 * cos))
        speed = min(TOP_SPEED, math.tau * min(radii) / (STEPS_PER_LAP * period))
        return cls(centre, radii, -1 if number % 2 else 1, speed)

    def pose_at(self, time: float) -> Pose:
        """Return the pose of something that has followed the circuit exactly for `time` seconds."""
        return self._pose(self.sense * time * self.speed / max(self.radii))

    def steer(self, pose: Pose) -> tuple[float, float]:
        """Return the speed and turn rate that bring a robot onto the circuit and keep it there."""
        phase = math.atan2(
            (pose.y - self.centre[1]) / self.radii[1], (pose.x - self.centre[0]) / self.radii[0]
        )
        goal = self._pose(phase + self.sense * LOOKAHEAD)
        off_course = wrap(math.atan2(goal.y - pose.y, goal.x - pose.x) - pose.yaw)
        gain = 2 * self.speed / (LOOKAHEAD * min(self.radii))
        return self.speed * max(math.cos(off_course), 0.0), gain * math.tanh(off_course)

    def _pose(self, phase: float) -> Pose:
        cos, sin = math.cos(phase), math.sin(phase)
        wide, tall = self.radii
        heading = math.atan2(self.sense * tall * cos, -self.sense * wide * sin)
        return Pose(self.centre[0] + wide * cos, self.centre[1] + tall * sin, heading)

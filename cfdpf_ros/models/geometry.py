"""Angles and poses in the plane: radians, counter-clockwise from x (REP 103)."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import pairwise
from statistics import median
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Singles = NDArray[np.float32]
Flags = NDArray[np.bool_]
Angle = TypeVar('Angle', float, Array)


def wrap(angle: Angle) -> Angle:
    """Return the same direction in [-pi, pi)."""
    return (angle + math.pi) % math.tau - math.pi


def circular_median(angles: Sequence[float]) -> float:
    """Return the median of the angles, cutting the circle opposite their mean direction."""
    if len(angles) == 1:
        return wrap(angles[0])
    centre = math.atan2(sum(map(math.sin, angles)), sum(map(math.cos, angles)))
    return wrap(centre + median(wrap(angle - centre) for angle in angles))


def circular_groups(angles: Sequence[float], gap: float, most: int) -> list[list[int]]:
    """Return the indices of groups of angles more than `gap` apart, the largest group first.

    A group under half the size of the largest is left out. Evenly spaced angles, as of something
    that moves fast, are one group.
    """
    if len(angles) == 1:
        return [[0]]
    order = sorted(range(len(angles)), key=lambda index: wrap(angles[index]))
    gaps = [wrap(angles[after]) - wrap(angles[before]) for before, after in pairwise(order)]
    gaps.insert(0, math.tau - sum(gaps))
    if len(angles) > 2:
        gap = max(gap, 3 * sorted(gaps)[(len(gaps) - 2) // 2])
    start = gaps.index(max(gaps))
    groups: list[list[int]] = []
    for place in range(start - len(order), start):
        if not groups or gaps[place] > gap:
            groups.append([])
        groups[-1].append(order[place])
    groups.sort(key=len, reverse=True)
    return [group for group in groups[:most] if 2 * len(group) >= len(groups[0])]


class Pose(NamedTuple):
    """A position and a heading; also the displacement from one pose to another."""

    x: float = 0.0
    y: float = 0.0
    yaw: float = 0.0

    def compose(self, other: Pose) -> Pose:
        """Return where `other`, given in this pose's frame, is in the outer frame."""
        cos, sin = math.cos(self.yaw), math.sin(self.yaw)
        return Pose(
            self.x + cos * other.x - sin * other.y,
            self.y + sin * other.x + cos * other.y,
            self.yaw + other.yaw,
        )

    def inverse(self) -> Pose:
        """Return the outer frame's origin as seen from this pose."""
        cos, sin = math.cos(self.yaw), math.sin(self.yaw)
        return Pose(-cos * self.x - sin * self.y, sin * self.x - cos * self.y, -self.yaw)


class Twist(NamedTuple):
    """A velocity in a robot's own frame: m/s ahead and to the left, and rad/s."""

    speed: float = 0.0
    lateral_speed: float = 0.0
    turn_rate: float = 0.0

    @classmethod
    def of(cls, displacement: Pose, dt: float) -> Twist:
        """Return the steady twist that gives `displacement` in `dt` seconds."""
        ahead, left, half_turn = Pose(yaw=-0.5 * displacement.yaw).compose(displacement)
        travel = dt * _sinc(half_turn)
        return cls(ahead / travel, left / travel, displacement.yaw / dt)

    def after(self, dt: float) -> Pose:
        """Return the displacement after `dt` seconds: an arc, whose chord points midway."""
        half_turn = 0.5 * self.turn_rate * dt
        cos, sin, travel = math.cos(half_turn), math.sin(half_turn), dt * _sinc(half_turn)
        ahead, left = self.speed * travel, self.lateral_speed * travel
        return Pose(cos * ahead - sin * left, sin * ahead + cos * left, 2 * half_turn)


def _sinc(angle: float) -> float:
    return math.sin(angle) / angle if angle else 1.0


class Area(NamedTuple):
    """A rectangle, as the lowest and highest value on each axis."""

    x: tuple[float, float]
    y: tuple[float, float]
    #: The heights of targets that have a state z.
    z: tuple[float, float] | None = None

    @property
    def diagonal(self) -> float:
        """The distance between opposite corners, in the plane."""
        return math.hypot(self.x[1] - self.x[0], self.y[1] - self.y[0])

    @property
    def middle(self) -> tuple[float, float, float]:
        """Its x, y and z. With no heights, z is 0."""
        return sum(self.x) / 2, sum(self.y) / 2, sum(self.z or ()) / 2

    def contains(self, x: Any, y: Any, z: Any = None) -> Any:
        """Tell whether a point, or each of an array of points, is inside."""
        inside = (x >= self.x[0]) & (x <= self.x[1]) & (y >= self.y[0]) & (y <= self.y[1])
        if z is None or self.z is None:
            return inside
        return inside & (z >= self.z[0]) & (z <= self.z[1])

"""Poses in three dimensions (REP 103). Whatever carries a sensor is level."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from cfdpf_ros.models.geometry import Array, Pose

Triple = tuple[float, float, float]


def rotation(yaw: float, pitch: float = 0.0, roll: float = 0.0) -> Array:
    """Return the matrix whose columns are a sensor's axes: ahead, left and up.

    It turns by the yaw, then by the pitch, which is positive downwards, and then by the roll.
    """
    return np.array(_rotation(yaw, pitch, roll)).reshape(3, 3)


@lru_cache(maxsize=256)
def _rotation(yaw: float, pitch: float, roll: float) -> tuple[float, ...]:
    (cy, sy), (cp, sp), (cr, sr) = ((math.cos(a), math.sin(a)) for a in (yaw, pitch, roll))
    return (
        *(cy * cp, cy * sp * sr - sy * cr, cy * sp * cr + sy * sr),
        *(sy * cp, sy * sp * sr + cy * cr, sy * sp * cr - cy * sr),
        *(-sp, cp * sr, cp * cr),
    )


def angles_of(sight: Array) -> tuple[Array, Array]:
    """Return the bearings and the elevations of points (..., 3) in a sensor's own frame."""
    ahead, left, up = sight[..., 0], sight[..., 1], sight[..., 2]
    return np.arctan2(left, ahead), np.arctan2(up, np.hypot(ahead, left))


def is_in_view(sight: Array, fov: float, max_range: float) -> Any:
    """Tell whether points (..., 3) in a sensor's own frame are within its view and its range."""
    is_near = np.einsum('...i,...i', sight, sight) <= max_range**2
    if fov >= math.tau:
        return is_near
    return is_near & (np.abs(np.arctan2(sight[..., 1], sight[..., 0])) <= fov / 2)


class Pose3(NamedTuple):
    """Where a sensor is, and how it is turned."""

    x: float = 0.0
    y: float = 0.0
    z: float = 0.0
    yaw: float = 0.0
    pitch: float = 0.0
    roll: float = 0.0

    @property
    def planar(self) -> Pose:
        """Its x, y and yaw."""
        return Pose(self.x, self.y, self.yaw)

    @property
    def is_level(self) -> bool:
        """Whether it has neither pitch nor roll."""
        return not (self.pitch or self.roll)

    @property
    def rotation(self) -> Array:
        """Its axes, as columns."""
        return rotation(self.yaw, self.pitch, self.roll)

    def on(self, carrier: Pose) -> Pose3:
        """Return where this pose, given in the carrier's frame, is in the outer frame."""
        x, y, yaw = carrier.compose(self.planar)
        return Pose3(x, y, self.z, yaw, self.pitch, self.roll)

    def sight(self, points: ArrayLike) -> Array:
        """Return points (..., 3) of the outer frame in this pose's own: ahead, left and up."""
        sight: Array = np.subtract(points, self[:3]) @ self.rotation
        return sight

    def sight_of(self, point: Sequence[float]) -> Triple:
        """Return `sight` for one point, where NumPy's overhead would be more than the work."""
        a, b, c, d, e, f, g, h, i = _rotation(*self[3:])
        x, y, z = point[0] - self.x, point[1] - self.y, point[2] - self.z
        return a * x + d * y + g * z, b * x + e * y + h * z, c * x + f * y + i * z

    def turned(self, direction: Sequence[float] | Array) -> Triple:
        """Return a direction of its own frame in the outer one."""
        (a, b, c, d, e, f, g, h, i), (x, y, z) = _rotation(*self[3:]), direction
        return a * x + b * y + c * z, d * x + e * y + f * z, g * x + h * y + i * z

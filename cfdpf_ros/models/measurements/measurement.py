"""A measurement between an observer and a subject, and its Jacobians.

The observer is the level pose that carries the sensor: x, y and a heading. The mount is the
sensor's pose in the observer's frame. With no observer, the mount is given in the world.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from cfdpf_ros.models.geometry import Array
from cfdpf_ros.models.measurements.contract import Value
from cfdpf_ros.models.space import Pose3, Triple

#: Three numbers, or three arrays that broadcast.
Vector = Sequence[Any] | Array
#: An observer's error lasts for many readings and does not average out. So where it is taken as
#: noise, its variance counts this many times.
PERSISTENCE = 2.0


class Sight:
    """Where a subject's point is in a sensor's frame, and the chain rule through that.

    Each `by_` method takes a function's gradient by `place`, and returns another of its gradients.
    """

    __slots__ = ('_carried', '_cos', '_mount', '_offset', '_sin', 'place')

    def __init__(self, mount: Pose3, point: Vector, observer: Vector | None = None) -> None:
        self._mount, (x, y, z), cos, sin = mount, point, 1.0, 0.0
        self._offset = x, y
        if observer is not None:
            library: Any = np if isinstance(observer[2], np.ndarray) else math
            cos, sin = library.cos(observer[2]), library.sin(observer[2])
            self._offset = x, y = x - observer[0], y - observer[1]
            x, y = cos * x + sin * y, cos * y - sin * x
        self._cos, self._sin, self._carried = cos, sin, (x, y, z)
        #: Ahead, left and up.
        self.place: tuple[Any, Any, Any] = mount.sight_of(self._carried)

    def by_subject(self, gradient: Vector) -> tuple[Any, Any, Any]:
        """Return the gradient by the point's x, y and z."""
        ahead, left, up = self._mount.turned(gradient)
        return self._cos * ahead - self._sin * left, self._sin * ahead + self._cos * left, up

    def by_observer(self, gradient: Vector) -> tuple[Any, Any, Any]:
        """Return the gradient by the observer's x, y and heading."""
        (by_x, by_y, _), (x, y) = self.by_subject(gradient), self._offset
        return -by_x, -by_y, by_x * y - by_y * x

    def by_mount(self, gradient: Vector) -> tuple[Any, ...]:
        """Return the gradient by the mount's x, y, z, yaw, pitch and roll."""
        mount, (_, left, up) = self._mount, self.place
        a, b, c = mount.turned(gradient)
        x, y, z = (point - own for point, own in zip(self._carried, mount[:3], strict=True))
        by_pitch = math.cos(mount.yaw) * (c * x - a * z) + math.sin(mount.yaw) * (c * y - b * z)
        return -a, -b, -c, a * y - b * x, by_pitch, gradient[1] * up - gradient[2] * left


class Jacobians(NamedTuple):
    """A measurement's linear form. The gradients are those of the predicted value."""

    residual: float
    by_sight: tuple[float, ...]
    variance: float
    sight: Sight

    @property
    def by_subject(self) -> Triple:
        """The gradient by the subject's x, y and z."""
        return self.sight.by_subject(self.by_sight)

    @property
    def by_observer(self) -> Triple:
        """The gradient by the observer's x, y and heading."""
        return self.sight.by_observer(self.by_sight)

    @property
    def by_mount(self) -> tuple[float, ...]:
        """The gradient by the mount's x, y, z, yaw, pitch and roll."""
        return self.sight.by_mount(self.by_sight)


class Measurement(NamedTuple):
    """One part, such as the bearing, of what a sensor read of one subject."""

    value: Value
    mount: Pose3
    #: Seconds before the end of its step.
    age: float = 0.0

    def linearise(
        self, point: Vector, observer: Vector | None = None, size: float = 0.0
    ) -> Jacobians:
        """Return its linear form, for a subject of some size at x, y and z."""
        sight = Sight(self.mount, point, observer)
        residual, gradient, variance, _ = self.value.linearise(sight.place, size)
        return Jacobians(residual, gradient, variance, sight)

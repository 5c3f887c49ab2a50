"""Directions that another node publishes as a vector, a point, a pose or several poses."""

from __future__ import annotations

import math
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any, ClassVar

from cfdpf_ros.settings import setting
from cfdpf_ros.sources.contract import Detection, Dropped, Report, Subscription


@dataclass(frozen=True)
class Vectors:
    """A vector of any length towards the target."""

    has_ids: ClassVar[bool] = False
    message_type: ClassVar[str] = 'geometry_msgs/msg/Vector3Stamped'
    is_scan: ClassVar[bool] = False

    topic: str = setting('The topic.', '<sensor>/direction')
    axes: str = setting(
        'Whether x is ahead and y left (body), or z ahead and x right (optical).',
        'body',
        choices=('body', 'optical'),
    )

    def subscriptions(self) -> list[Subscription]:
        """Return the one topic."""
        return [Subscription(self.topic, self.message_type, self._convert, self.is_scan)]

    def _convert(self, message: Any) -> list[Report]:
        return [self._report(message.vector, is_place=False)]

    def _report(self, vector: Any, is_place: bool) -> Report:
        """Return the direction of a vector. If it `is_place`, its length is the range."""
        x, y, z = vector.x, vector.y, vector.z
        ahead, left, up = (x, y, z) if self.axes == 'body' else (z, -x, -y)
        if not math.isfinite(x + y + z) or math.hypot(ahead, left) <= 1e-9 * math.hypot(x, y, z):
            return Dropped('directions that are zero, vertical or not finite', f'{x}, {y}, {z}')
        elevation = math.atan2(up, math.hypot(ahead, left))
        distance = math.hypot(x, y, z) if is_place else None
        return Detection('', math.atan2(left, ahead), elevation=elevation, range=distance)


@dataclass(frozen=True)
class Points(Vectors):
    """A point on the line to the target. Its distance is the range."""

    message_type = 'geometry_msgs/msg/PointStamped'

    def _convert(self, message: Any) -> list[Report]:
        return [self._report(message.point, is_place=True)]


@dataclass(frozen=True)
class Poses(Vectors):
    """A pose whose x axis points at the target, or else the target's own pose."""

    message_type = 'geometry_msgs/msg/PoseStamped'

    use: str = setting(
        'Which part of the pose gives the direction.',
        'orientation',
        choices=('orientation', 'position'),
    )

    def _convert(self, message: Any) -> list[Report]:
        poses = message.poses if self.is_scan else [message.pose]
        if self.use == 'position':
            return [self._report(pose.position, is_place=True) for pose in poses]
        return [self._report(_x_axis(pose.orientation), is_place=False) for pose in poses]


@dataclass(frozen=True)
class PoseArrays(Poses):
    """A pose for each thing that was found, as ODAS gives for the sound sources that it tracks."""

    message_type = 'geometry_msgs/msg/PoseArray'
    is_scan = True

    topic: str = setting('The topic. Each message is one scan.', '<sensor>/directions')


def _x_axis(quaternion: Any) -> SimpleNamespace:
    x, y, z, w = quaternion.x, quaternion.y, quaternion.z, quaternion.w
    ahead = w * w + x * x - y * y - z * z
    return SimpleNamespace(x=ahead, y=2 * (x * y + w * z), z=2 * (x * z - w * y))

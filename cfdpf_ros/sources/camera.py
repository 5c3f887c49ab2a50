"""What a detector found in a camera's image, turned into angles by its CameraInfo."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from cfdpf_ros.settings import setting
from cfdpf_ros.sources.contract import Detection, Dropped, Report, Subscription, whole_number_id
from cfdpf_ros.sources.lens import Lens, Ray


@dataclass(frozen=True)
class _Camera:
    message_type: ClassVar[str]

    topic: str = setting('The topic of the detections.', '<sensor>/detections')
    info_topic: str = setting("The topic of the camera's CameraInfo.", '<sensor>/camera_info')
    rectified: bool = setting('Whether the detector looks at the rectified image.', True)
    pitch_deg: float = setting(
        'How far the camera looks down from level.', 0.0, minimum=-90, maximum=90
    )

    @property
    def is_levelled(self) -> bool:
        """Whether its angles are those of a level camera in place of its own."""
        return bool(self.pitch_deg)

    def subscriptions(self) -> list[Subscription]:
        """Return the topics of the calibration and of the detections."""
        lens: Lens | None = None

        def calibrate(info: Any) -> list[Report]:
            nonlocal lens
            lens = None  # and so it stays if this one is refused
            lens = Lens(info, rectified=self.rectified)
            return []

        def convert(message: Any) -> Iterator[Report]:
            for detection in message.detections:
                yield self._report(lens, detection)

        return [
            Subscription(self.info_topic, 'sensor_msgs/msg/CameraInfo', calibrate),
            Subscription(self.topic, self.message_type, convert, is_scan=True),
        ]

    def _report(self, lens: Lens | None, detection: Any) -> Report:
        if lens is None:
            return Dropped('detections with no calibration', 'no usable CameraInfo has come')
        name, column, row = self._locate(detection)
        if (ray := lens.ray(column, row)) is None:
            return Dropped('pixels beyond the calibration', f'{column}, {row}')
        (right, down, ahead), pitch = ray, math.radians(self.pitch_deg)
        cos, sin = math.cos(pitch), math.sin(pitch)
        ahead, down = ahead * cos - down * sin, ahead * sin + down * cos
        return Detection(
            name,
            math.atan2(-right, ahead),
            elevation=math.atan2(-down, math.hypot(right, ahead)),
            range=self._range(lens, detection, ray),
        )

    def _locate(self, detection: Any) -> tuple[str, float, float]:
        """Return a detection's id, and the column and the row of its pixel."""
        raise NotImplementedError

    def _range(self, lens: Lens, detection: Any, ray: Ray) -> float | None:
        """Return how far along its `ray` a detection is, if that can be told."""
        raise NotImplementedError


@dataclass(frozen=True)
class AprilTags(_Camera):
    """The centres of AprilTags. An id is the tag's number."""

    message_type = 'apriltag_msgs/msg/AprilTagDetectionArray'
    canonical_id = staticmethod(whole_number_id)

    tag_size: float | None = setting(
        "Metres along a tag's edge, between the corners that are detected. It gives the range.",
        None,
        minimum=1e-4,
    )

    def _locate(self, detection: Any) -> tuple[str, float, float]:
        return str(detection.id), detection.centre.x, detection.centre.y

    def _range(self, lens: Lens, detection: Any, ray: Ray) -> float | None:
        if self.tag_size is None:
            return None
        corners = [lens.ray(corner.x, corner.y) for corner in detection.corners]
        return _distance_of_square(self.tag_size, ray, [each for each in corners if each])


@dataclass(frozen=True)
class Boxes(_Camera):
    """Bounding boxes."""

    message_type = 'vision_msgs/msg/Detection2DArray'
    #: A detector's own ids mean nothing for a kind, and its class does.
    defaults_for_kinds: ClassVar[dict[str, str]] = {'id_from': 'class'}
    #: For a kind with no height, whose elevation is that of the floor beneath it.
    defaults_for_floor: ClassVar[dict[str, str]] = {'point': 'foot'}

    id_from: str = setting(
        "Whether an id is the detection's own or its likeliest class. An empty id is the class.",
        'id',
        choices=('id', 'class'),
    )

    point: str = setting(
        'The centre of a box, or the middle of its lower edge, where a thing meets the floor.',
        'centre',
        choices=('centre', 'foot'),
    )

    def _locate(self, detection: Any) -> tuple[str, float, float]:
        name = detection.id if self.id_from == 'id' else ''
        if not name and detection.results:
            name = _likeliest(detection).hypothesis.class_id
        centre = detection.bbox.center.position
        return name, centre.x, centre.y + (detection.bbox.size_y / 2 if self.point == 'foot' else 0)

    def _range(self, lens: Lens, detection: Any, ray: Ray) -> float | None:
        """Use the pose that a detector with depth gives. Others leave it at zero."""
        if not detection.results:
            return None
        place = _likeliest(detection).pose.pose.position
        return math.hypot(place.x, place.y, place.z) or None


def _likeliest(detection: Any) -> Any:
    return max(detection.results, key=lambda result: result.hypothesis.score)


def _distance_of_square(edge: float, centre: Ray, corners: list[Ray]) -> float | None:
    """Return how far the centre of a square is, from the rays of its corners in order round it.

    Seen along the centre's ray, the harmonic mean of a diagonal's halves is free of perspective.
    However the square is turned, one direction in it is not foreshortened: the largest singular
    value of those two means is half a diagonal over the distance.
    """
    axis, rays = np.array(centre) / math.hypot(*centre), np.reshape(corners, (-1, 3))
    if len(rays) != 4 or not ((depths := rays @ axis) > 0).all():
        return None
    offsets = rays / depths[:, None] - axis
    near, far = np.linalg.norm(offsets, axis=1).reshape(2, 2)
    if not (near * far > 0).all():
        return None
    halves = (offsets[:2] - offsets[2:]) * (2 * near * far / (near + far) ** 2)[:, None]
    size = float(np.linalg.norm(halves, 2))
    return edge / math.sqrt(2) / size if size > 1e-9 else None

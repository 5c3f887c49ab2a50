"""The line of sight of a reading, for pictures."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from cfdpf_ros.limits import MAX_DETECTIONS
from cfdpf_ros.models.geometry import Array
from cfdpf_ros.models.readings import Reading
from cfdpf_ros.models.space import Pose3, angles_of
from cfdpf_ros.scenario.description import Sensor

#: A ray with no label is drawn up to a target that lies within this angle of it.
AIM = math.radians(6)


class Ray(NamedTuple):
    """A line of sight."""

    #: The target or landmark; empty if that is not known.
    subject: str
    start: Sequence[float]
    #: A unit vector.
    direction: Array
    #: How far away the subject is believed to be, if it is placed at all.
    distance: float | None


def direction_of(
    reading: Reading, sensor: Sensor, pose: Pose3, aim: Sequence[float] | None
) -> Array:
    """Return the unit vector along which `sensor`, at `pose`, saw something.

    A bearing alone leaves a half-plane. Then the elevation is that of `aim`, where it is believed.
    """
    bearing = -reading.bearing if sensor.clockwise else reading.bearing
    if sensor.response is not None:
        share = math.remainder(bearing, math.tau) / sensor.response
        bearing = sensor.response * math.atanh(min(max(share, -0.99), 0.99))
    elevation = reading.elevation if 'elevation' in sensor.parts else None
    if elevation is None or not abs(elevation) <= math.pi / 2:
        elevation = 0.0 if aim is None else float(angles_of(pose.sight(aim))[1])
    level = math.cos(elevation)
    return pose.rotation @ np.array(
        [level * math.cos(bearing), level * math.sin(bearing), math.sin(elevation)]
    )


def aimed_at(
    reading: Reading, sensor: Sensor, pose: Pose3, places: Mapping[str, Sequence[float]]
) -> str | None:
    """Return which of `places` lies nearest to the line of a reading with no label, if any does."""
    places = {
        name: place
        for name, place in places.items()
        if name != sensor.mounted_on and reading.target in ('', name.partition('/')[0])
    }
    if not places:
        return None
    offsets = np.array([*places.values()]) - pose[:3]
    ray = direction_of(reading, sensor, pose, None)
    if 'elevation' not in sensor.parts or reading.elevation is None:
        offsets, ray = offsets @ pose.rotation[:, :2], ray @ pose.rotation[:, :2]
    cosines = offsets @ ray / np.maximum(np.linalg.norm(offsets, axis=1), 1e-9)
    best = int(cosines.argmax())
    return [*places][best] if cosines[best] >= math.cos(AIM) else None


class LatestReadings:
    """Each sensor's last bearings under each label. Those with none, or of a kind, are a scan."""

    def __init__(self) -> None:
        self._scans: dict[tuple[str, str], tuple[float, dict[float, Reading]]] = {}

    def add(self, reading: Reading) -> None:
        """Note a reading. Of two with one bearing, a bare copy gives way to the whole."""
        key = reading.sensor, reading.target
        if key not in self._scans or self._scans[key][0] != reading.time:
            self._scans[key] = reading.time, {}
        scan = self._scans[key][1]
        is_news = reading.bearing not in scan or reading.elevation is not None
        if math.isfinite(reading.bearing) and is_news and len(scan) < MAX_DETECTIONS:
            scan[reading.bearing] = reading

    def __iter__(self) -> Iterator[Reading]:
        return (reading for _, scan in self._scans.values() for reading in scan.values())

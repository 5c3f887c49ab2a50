"""Elevations and ranges that no place explains: a wrong sign, height or unit, named as such."""

from __future__ import annotations

import math
from collections import Counter

from cfdpf_ros.journal import Journal
from cfdpf_ros.models.measurements.contract import Subject
from cfdpf_ros.models.readings import Reading
from cfdpf_ros.scenario.description import Sensor, SharedSettings

#: Each sensor's first so many readings of a part are checked, and this many must fail.
CHECKED, FAILED = 30, 24
#: Standard deviations by which a ray must point away from its subject's height.
AWAY = 3.0
#: A range fails if it is this many times the distance to the furthest corner of the area.
BEYOND = 5.0


class GeometryCheck:
    """Warns once of each sensor whose elevations or ranges contradict the scenario."""

    def __init__(self, settings: SharedSettings, journal: Journal) -> None:
        self._settings, self._journal = settings, journal
        self._checked: Counter[tuple[str, str]] = Counter()
        self._failed: Counter[tuple[str, str]] = Counter()

    def add(self, reading: Reading, sensor: Sensor) -> None:
        """Take a reading that was accepted."""
        has_elevation = reading.target and reading.elevation is not None
        if has_elevation and self._is_due(sensor, 'elevation'):
            subject = self._settings.subject(reading.target)
            if _points_away(reading, sensor, subject) and self._fails(sensor, 'elevation'):
                self._journal.warn(
                    f'the elevations of {sensor.name}, at z = {sensor.z + reading.pose_z:g} m, '
                    f'point away from {reading.target}, at a height of {subject.height:g} m; check '
                    'both, and pitch_deg, which is positive downwards'
                )
        if reading.range is not None and (area := self._settings.area):
            if not self._is_due(sensor, 'range'):
                return
            x, y, *_ = reading.pose or sensor.position or (area.x[0], area.y[0])
            reach = max(math.hypot(a - x, b - y, sensor.z) for a in area.x for b in area.y)
            reach += max(map(abs, area.z or (0.0,)))
            if reading.range > BEYOND * reach and self._fails(sensor, 'range'):
                self._journal.warn(
                    f'the ranges of {sensor.name}, such as {reading.range:g} m, end far outside '
                    'the area; check that they are in metres'
                )

    def _is_due(self, sensor: Sensor, part: str) -> bool:
        self._checked[sensor.name, part] += 1
        return self._checked[sensor.name, part] <= CHECKED and part in sensor.parts

    def _fails(self, sensor: Sensor, part: str) -> bool:
        """Count a failure, and tell whether it is the one that earns the warning."""
        self._failed[sensor.name, part] += 1
        return self._failed[sensor.name, part] == FAILED


def _points_away(reading: Reading, sensor: Sensor, subject: Subject) -> bool:
    """Tell whether a ray rises though its subject is below the sensor, or the other way round."""
    bearing, elevation = reading.bearing * (-1 if sensor.clockwise else 1), reading.elevation or 0.0
    if (
        subject.flies
        or sensor.mirrored
        or sensor.response
        or not math.isfinite(bearing + elevation)
    ):
        return False
    flat = math.cos(elevation)
    ray = flat * math.cos(bearing), flat * math.sin(bearing), math.sin(elevation)
    up, rise = sensor.pose_on().turned(ray)[2], subject.height - sensor.z - reading.pose_z
    return up * rise <= 0 and abs(up) > AWAY * (sensor.elevation_std or 0.0)

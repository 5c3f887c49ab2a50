"""A scan is all that a sensor found, so it also says which kinds of target were not there."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

from cfdpf_ros.intake.flaws import sole_label
from cfdpf_ros.models.readings import Reading
from cfdpf_ros.scenario.description import Sensor, SharedSettings


class Absences:
    """Knows which kinds one sensor looks for: those that its source names, and those it has seen.

    A sensor that only hears tags says nothing about people, however often it finds none.
    """

    def __init__(self, sensor: Sensor, settings: SharedSettings) -> None:
        self._sensor, self._kinds = sensor, settings.kinds
        #: What a reading with no label is, if it can be only one thing.
        self._sole = sole_label(sensor, settings)
        self._sought = self._among(sensor.source.names if sensor.source else [''])

    def of(self, time: float, scan: Sequence[Reading]) -> list[Reading]:
        """Return an empty reading for each kind that the sensor looks for and `scan` lacks."""
        found = self._among(reading.target for reading in scan)
        self._sought |= found
        absent = sorted(self._sought - found)
        if self._kinds and not (scan or absent or self._sensor.source):
            absent = ['']
        return [Reading(time, self._sensor.name, kind, math.nan) for kind in absent]

    def _among(self, names: Iterable[str]) -> set[str]:
        return self._kinds.keys() & {name or self._sole for name in names}

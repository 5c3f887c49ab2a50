"""From what a driver reports to a reading of a target, a kind or a landmark."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from cfdpf_ros.models.readings import PARTS, Reading
from cfdpf_ros.scenario.description import Sensor, SharedSettings
from cfdpf_ros.sources.contract import Detection, Dropped, Report
from cfdpf_ros.text import quoted

#: Unknown ids that are named. Further ones are counted together.
MAX_STRANGERS = 100


class Namer:
    """Looks up the ids of one sensor's device."""

    def __init__(self, sensor: Sensor, settings: SharedSettings) -> None:
        assert sensor.source is not None
        self._sensor, self._source = sensor.name, sensor.source
        #: Only a sensor that moves, and names no other source of its pose, goes by its GPS fix.
        self._origin = settings.origin if sensor.is_carried and not sensor.pose_topic else None
        self._subjects = set(settings.labels)
        self._has_kinds = bool(settings.kinds)
        self._strangers: set[str] = set()

    @property
    def goes_by_gps(self) -> bool:
        """Whether the sensor's pose comes from its device. Then each reading has one."""
        return self._origin is not None and bool(getattr(self._source.driver, 'has_gps', False))

    def scan(
        self, reports: Sequence[Report], time: float, is_scan: bool
    ) -> tuple[list[Reading] | None, list[Dropped]]:
        """Return the readings of one time, or None if nothing was made out, and the drops."""
        results = [self.name(report, time) for report in reports]
        readings = [each for each in results if isinstance(each, Reading)]
        drops = [each for each in results if isinstance(each, Dropped)]
        return readings if readings or (is_scan and self.is_empty_scan(reports)) else None, drops

    def name(self, report: Report, time: float) -> Reading | Dropped:
        """Return the reading at `time`, or why there is none."""
        if isinstance(report, Dropped):
            return report
        if not isinstance(report, Detection):
            raise TypeError(f'a source must give a Detection, not {type(report).__name__}')
        if (subject := self._source.subject(str(report.id), self._subjects)) is not None:
            parts = (getattr(report, part) for part in PARTS)
            numbers = float(report.bearing), float(report.variance)
            rest: list[Any] = [None if part is None else float(part) for part in parts]
            return self._placed(Reading(time, self._sensor, subject, *numbers, None, *rest), report)
        shown = quoted(str(report.id))
        if len(self._strangers) < MAX_STRANGERS:
            self._strangers.add(shown)
        which = f'the unknown id {shown}' if shown in self._strangers else 'further unknown ids'
        return Dropped(f'detections of {which}', "to use them, add the id to the source's 'ids'")

    def is_empty_scan(self, reports: Sequence[Report]) -> bool:
        """Tell whether the device looked and found nothing that the scenario has.

        An image with only a chair shows that no person is there. One that could not be read
        shows nothing.
        """
        return all(
            self._has_kinds
            and isinstance(report, Detection)
            and self._source.subject(str(report.id), self._subjects) is None
            for report in reports
        )

    def _placed(self, reading: Reading, report: Detection) -> Reading | Dropped:
        if self._origin is None or not self.goes_by_gps:
            return reading
        if report.fix is None:
            return Dropped(
                'detections with no GPS fix or heading',
                "the heading comes with some seconds of driving; give a fixed sensor a 'position'",
            )
        try:
            return reading._replace(pose=self._origin.to_pose(*report.fix))
        except ValueError as error:
            return Dropped('detections with a GPS fix far from the origin', str(error))

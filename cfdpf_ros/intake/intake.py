"""Raw readings in, each step's checked scans out."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping

from cfdpf_ros.intake.flaws import flaw_of, sole_label
from cfdpf_ros.intake.geometry_check import GeometryCheck
from cfdpf_ros.intake.odometry import OdometryLog
from cfdpf_ros.intake.scans import Detection, Scan, View, age_at, parts_of
from cfdpf_ros.journal import Journal
from cfdpf_ros.limits import MAX_DETECTIONS
from cfdpf_ros.models.geometry import Pose
from cfdpf_ros.models.measurements.antenna import MeanRssi, is_possible
from cfdpf_ros.models.measurements.bearing import Azimuth
from cfdpf_ros.models.readings import MAX_RATE, OdometrySample, Reading
from cfdpf_ros.models.space import Pose3
from cfdpf_ros.scenario.description import Sensor, SharedSettings
from cfdpf_ros.schedule import OPENS, step_of

#: Seconds. Stamps this close are one time, as where a driver stamps each detection of an image.
SAME_TIME = 0.002
#: In one step, a sensor has at most this many readings of one subject, and this many scans.
MAX_MERGED, MAX_SCANS = 1000, 20
#: A warning comes once this many more of a sensor's steps had contradicting readings than did not.
MAX_CONTRADICTIONS = 8
#: A harmless cause of drops: a sensor's readings count as one a step, however many there are.
SURPLUS = 'for a step that already has one'

#: A step, a sensor, and the one target or landmark that the label names, or else ''.
_Key = tuple[int, str, str]


class Intake:
    """Holds readings and odometry until their step is due, and counts what it must drop."""

    def __init__(
        self, settings: SharedSettings, sensors: Mapping[str, Sensor], journal: Journal
    ) -> None:
        self._settings, self._sensors, self._journal = settings, sensors, journal
        #: By the time of their scan. The readings of one subject are merged, and share the time 0.
        self._waiting: dict[_Key, dict[float, set[Reading]]] = {}
        #: By step, sensor and label: the time of the newest scan that has been taken, or infinity
        #: if no other may follow.
        self._taken: dict[_Key, float] = {}
        #: Each sensor's last stamp, and the time of the scan that it went to.
        self._stamps: dict[str, tuple[float, float]] = {}
        #: The kinds that each sensor has named.
        self._kinds: defaultdict[str, set[str]] = defaultdict(set)
        #: A kind that was once all that a sensor could see stays its label when targets are added.
        self._sole_kinds: dict[str, str] = {}
        #: The odometry of each robot that it reads.
        self.odometry: dict[str, OdometryLog] = {}
        self._geometry = GeometryCheck(settings, journal)
        self._mean_rssi = {name: MeanRssi() for name in sensors}
        self._contradictions: dict[tuple[str, str], int] = {}
        #: By sensor and subject, a sentence on each that contradicts itself at present.
        self.contradicting: dict[tuple[str, str], str] = {}
        #: How many readings it has accepted.
        self.accepted = 0

    def add_reading(self, reading: Reading, now: float) -> None:
        """Keep a reading for its step, or count it as dropped."""
        sensor, kinds = self._sensors[reading.sensor], self._settings.kinds
        if not reading.target:
            if reading.is_empty and not kinds:  # it says nothing of a target that surely exists
                return
            label = self._sole_kinds.get(sensor.name) or sole_label(sensor, self._settings)
            reading = reading._replace(target=label)
            if label in kinds:
                self._sole_kinds[sensor.name] = label
        subject = '' if reading.target in kinds else reading.target
        if sensor.stamp_on_receipt or not subject:
            time = now if sensor.stamp_on_receipt else reading.time
            reading = reading._replace(time=time if subject else self._scan_time(reading, time))
        flaw = flaw_of(reading, sensor, self._settings) or self._mistiming(reading, now)
        if flaw:
            self._journal.drop(f'bearings of {sensor.name} {flaw[0]}', flaw[1])
        elif (self._count_usable_parts(reading, sensor) or not subject) and self._keep(
            reading, subject
        ):
            self._geometry.add(reading, sensor)
            self.accepted += 1

    def add_odometry(self, sample: OdometrySample) -> None:
        """Keep a sample of a robot's odometry."""
        is_finite = all(map(math.isfinite, (sample.time, *(sample.pose or ()))))
        if sample.target not in self.odometry:
            self._journal.drop(f'odometry of {sample.target}', 'its model is not odometry')
        elif is_finite and sum(map(abs, sample.twist)) < MAX_RATE:
            self.odometry[sample.target].add(sample)
        else:
            self._journal.drop(f'odometry of {sample.target} with an impossible value')

    def first_step(self, due: int) -> int:
        """Return the step to start from when `due` is due: earlier if readings are waiting."""
        waiting = (step for step, _, _ in self._waiting if step >= due - self._settings.lag_steps)
        return min(due, min(waiting, default=due))

    def restart(self, step: int) -> None:
        """Forget what belongs to the time before the clock jumped to `step`."""
        self._taken.clear()
        self._waiting = {
            key: scans
            for key, scans in self._waiting.items()
            if abs(key[0] - step) <= self._settings.lag_steps + 1
        }

    def displacements(self, step: int) -> dict[str, Pose]:
        """Return how far each robot went during `step`, where that is known."""
        period = self._settings.period
        found = {}
        for name, log in self.odometry.items():
            log.forget((step - self._settings.lag_steps - 2) * period)
            start, end = (step - 1) * period, step * period
            prior = self._settings.targets[name].prior
            if prior is not None and prior.time is not None and start < prior.time < end:
                start = prior.time
            if (displacement := log.take(start, end)) is not None:
                found[name] = displacement
        return found

    def take(self, step: int) -> list[Scan]:
        """Return the scans of `step`, and those of earlier steps that came late.

        Those of one named subject come first. Of the others, later ones come before earlier ones.
        """
        oldest = step - self._settings.lag_steps - 1
        self._taken = {key: time for key, time in self._taken.items() if key[0] >= oldest}
        due = {key: self._waiting.pop(key) for key in sorted(self._waiting) if key[0] <= step}
        due = {key: scans for key, scans in due.items() if key[0] >= oldest}
        found = [self._merged(key, scans[0]) for key, scans in due.items() if key[2]]
        sought: set[tuple[str, str]] = set()
        for key in sorted((key for key in due if not key[2]), key=lambda key: -key[0]):
            found += self._scans(key, due, sought)
        for key, scans in due.items():
            if key[2]:
                self._taken[key] = math.inf
            else:
                self._taken |= {(*key[:2], r.target): t for t in sorted(scans) for r in scans[t]}
        return found

    def _scan_time(self, reading: Reading, time: float) -> float:
        """Return the time of a reading's scan: that of the first of a run of close stamps."""
        stamp = reading.time if reading.time and math.isfinite(reading.time) else time
        last, first = self._stamps.get(reading.sensor, (math.nan, math.nan))
        if abs(stamp - last) <= SAME_TIME and abs(time - first) <= OPENS * self._settings.period:
            time = first
        self._stamps[reading.sensor] = stamp, time
        return time

    def _mistiming(self, reading: Reading, now: float) -> tuple[str, str] | None:
        """Return what is wrong with the stamp of a reading: the cause, and the detail."""
        period, lag = self._settings.period, self._settings.lag_steps
        advice = 'synchronise the clocks, raise max_lag or set stamp_on_receipt'
        if reading.time - now > (lag + 1) * period:
            return 'from the future', f'stamped {reading.time - now:.3f} s ahead; {advice}'
        step = step_of(max(reading.time, now - (lag + 2) * period), period)
        if step_of(now, period) - step > lag:
            return 'later than max_lag', f'stamped {now - reading.time:.3f} s ago; {advice}'
        # The rest of a scan that has counted would pass for one that missed most targets.
        if reading.time <= self._taken.get((step, reading.sensor, reading.target), -math.inf):
            return SURPLUS, f'stamped {now - reading.time:.3f} s ago'
        return None

    def _count_usable_parts(self, reading: Reading, sensor: Sensor) -> int:
        """Return how many parts of a reading can be used, and count those that cannot be right."""
        if 'rssi' in sensor.parts and not (reading.rssi is None or is_possible(reading.rssi)):
            self._journal.drop(f'RSSIs of {sensor.name} that are impossible', f'{reading.rssi:g}')
        usable = 0
        for model in sensor.models:
            if not model.is_in(reading):
                continue
            if flaw := model.flaw(reading):
                self._journal.drop(f'{model.name} of {sensor.name} {flaw[0]}', flaw[1])
            else:
                usable += 1
        return usable

    def _keep(self, reading: Reading, subject: str) -> bool:
        """Put a reading with those that wait, and tell whether there was room."""
        step, name = step_of(reading.time, self._settings.period), reading.sensor
        scans = self._waiting.setdefault((step, name, subject), {})
        readings = scans.setdefault(0 if subject else reading.time, set())
        if len(readings) == (MAX_MERGED if subject else MAX_DETECTIONS):
            self._journal.drop(
                f'bearings of {name} beyond {MAX_MERGED} in a step'
                if subject
                else f'detections of {name} beyond {MAX_DETECTIONS} in a scan'
            )
            return False
        readings.add(reading)
        if reading.target in self._settings.kinds:
            self._kinds[name].add(reading.target)
        if len(scans) > MAX_SCANS:
            del scans[min(scans)]
            self._drop_scan(name)
        return True

    def _drop_scan(self, sensor: str, *, is_late: bool = False) -> None:
        if is_late:
            advice = 'one came late, with a newer one; if that happens often, raise the period'
            self._journal.drop(f'late scans of {sensor} {SURPLUS}', advice)
        else:
            advice = f'the newest counts, so those of one scan must be within {SAME_TIME:g} s'
            self._journal.drop(f'scans of {sensor} {SURPLUS}', advice)

    def _placed(
        self, sensor: Sensor, readings: list[Reading], end: float
    ) -> tuple[list[Reading], list[Pose3], bool]:
        """Return the readings as models take them, the sensor's poses, and `is_carried_on`."""
        if sensor.rssi_slope is not None:
            readings = list(map(self._mean_rssi[sensor.name].subtracted_from, readings))
        if sensor.mounted_on is None:
            return readings, [sensor.pose_on(each.pose, each.pose_z) for each in readings], False
        # A turning robot no longer faces, at the end of the step, the way it did for the reading.
        log = self.odometry.get(sensor.mounted_on)
        moves = [log.between(reading.time, end) if log else None for reading in readings]
        return readings, [sensor.pose_on(move and move.inverse()) for move in moves], all(moves)

    def _merged(self, key: _Key, own: Collection[Reading]) -> Scan:
        """Return all of a step's readings of one subject as a scan with one detection."""
        step, name, subject = key
        sensor, end = self._sensors[name], step * self._settings.period
        readings, poses, is_carried_on = self._placed(sensor, sorted(own, key=lambda r: r[:5]), end)
        parts = parts_of(sensor, readings, poses, end)
        first = parts[0][0]
        if len(readings) > 1 and first.value.code == Azimuth.code:
            self._note_contradiction(readings[0], len(parts[0]) > 1 + sensor.mirrored)
        view = View(first.mount, sensor.fov, sensor.max_range, first.age)
        return Scan(name, step, view, (Detection(subject, parts),), is_carried_on, subject)

    def _scans(
        self,
        key: _Key,
        due: Mapping[_Key, Mapping[float, set[Reading]]],
        sought: set[tuple[str, str]],
    ) -> Iterator[Scan]:
        """Yield a sensor's scans of one step from the latest back, as far as a step has room.

        Only the latest counts for a kind: `sought` has the sensors and kinds that have had theirs.
        """
        step, name, _ = key
        sensor, end, room = self._sensors[name], step * self._settings.period, MAX_DETECTIONS
        labelled = {each[2]: due[each][0] for each in due if each[:2] == key[:2] and each[2]}
        taken = {each[2] for each in self._taken if each[:2] == key[:2]}
        for time, own in sorted(due[key].items(), reverse=True):
            looked_for = {each.target for each in own} - {''}
            if any(each.is_empty and not each.target for each in own):
                looked_for |= self._kinds[name]
            kinds = tuple(kind for kind in sorted(looked_for) if (name, kind) not in sought)
            sought.update((name, kind) for kind in kinds)
            labels = kinds if room <= 0 else (*kinds, '')
            readings = sorted((each for each in own if each.target in labels), key=repr)
            if not (kinds or any(not each.is_empty for each in readings)):
                if looked_for or not all(each.is_empty for each in own):
                    is_late = any(each[0] > step and each[1:] == key[1:] for each in due)
                    self._drop_scan(name, is_late=is_late)
                continue
            readings, [pose, *_], is_carried_on = self._placed(sensor, readings, end)
            found = (Detection(r.target, parts_of(sensor, [r], [pose], end)) for r in readings)
            named = taken | {
                subject
                for subject, others in labelled.items()
                if any(abs(each.time - time) <= SAME_TIME for each in others)
            }
            room -= len(readings)
            view = View(pose, sensor.fov, sensor.max_range, age_at(end, time))
            detections = tuple(each for each in found if each.parts)
            yield Scan(name, step, view, detections, is_carried_on, '', kinds, named)

    def _note_contradiction(self, reading: Reading, contradicts: bool) -> None:
        """Warn of a sensor whose readings of one subject keep falling into groups."""
        source = reading.sensor, reading.target
        count = self._contradictions.get(source, 0) + (1 if contradicts else -2)
        self._contradictions[source] = count = min(max(count, 0), 2 * MAX_CONTRADICTIONS)
        if count == 0:
            self.contradicting.pop(source, None)
        elif count >= MAX_CONTRADICTIONS and source not in self.contradicting:
            text = f'bearings of {reading.target} by {reading.sensor} contradict each other'
            self.contradicting[source] = text
            self._journal.warn(
                f'{text} within a step; two things may have that name, or the sensor sees a '
                'reflection'
            )

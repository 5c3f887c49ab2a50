"""Scans in, sightings out: each scan is associated once, with all that it may have seen."""

from __future__ import annotations

import zlib
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from cfdpf_ros.association.choices import Choice, choices_of
from cfdpf_ros.association.detection import DetectionModel
from cfdpf_ros.association.pairing import Pairing
from cfdpf_ros.association.subjects import Subjects
from cfdpf_ros.association.watch import Leftovers
from cfdpf_ros.fusion.kinds.population import Population
from cfdpf_ros.intake.scans import Scan
from cfdpf_ros.journal import Journal
from cfdpf_ros.models.measurements.mixture import Mixture, Term
from cfdpf_ros.models.states import POSITION, Rows, pose_rows
from cfdpf_ros.scenario.description import Sensor, SharedSettings
from cfdpf_ros.tracking.expectations import Expectations, is_located
from cfdpf_ros.tracking.track import Track

Tracks = Mapping[str, Track[Mixture]]


class Sighting(NamedTuple):
    """One part of what a scan says of a declared target or a landmark, in the scan's own frame."""

    scan: Scan
    subject: str
    mixture: Mixture


class Associator:
    """Associates the scans of a filter's sensors with its tracks, the kinds and the landmarks."""

    def __init__(
        self,
        settings: SharedSettings,
        sensors: Mapping[str, Sensor],
        population: Population,
        journal: Journal,
    ) -> None:
        self.expectations = Expectations(settings, journal)
        self._settings, self._sensors, self._population = settings, sensors, population
        self._journal = journal
        self._models: dict[str, DetectionModel] = {}
        self._leftovers: defaultdict[str, Leftovers] = defaultdict(Leftovers)
        #: The steps, sensors and subjects that have had their one reading.
        self._counted: set[tuple[int, str, str]] = set()

    def sightings(self, step: int, scans: Sequence[Scan], tracks: Tracks) -> list[Sighting]:
        """Return at most one reading's parts for each sensor, subject and step.

        A label that names the subject settles it. Otherwise they are from the latest scan that
        probably has the subject. What the scans say of the kinds goes to the population.
        """
        found, chosen = [], dict[tuple[int, str, str], Choice]()
        oldest = step - self._settings.lag_steps - 1
        self._counted = {key for key in self._counted if key[0] >= oldest}
        for scan in scans:
            if (robot := self._sensors[scan.sensor].mounted_on) and robot not in tracks:
                self._journal.drop(f'bearings of {scan.sensor} while {robot} is not a target')
            elif scan.subject:
                self._counted.add((scan.step, scan.sensor, scan.subject))
                found += self._of_named(scan, tracks)
            else:
                for choice in self._associate(scan, tracks, robot):
                    key = scan.step, scan.sensor, choice.name
                    is_better = key not in chosen or choice.is_probable > chosen[key].is_probable
                    if is_better and key not in self._counted:
                        chosen[key] = choice
        self._counted.update(chosen)
        for (_, sensor, name), choice in chosen.items():
            mixtures = choice.mixtures(_source(sensor, name), self._pose_rows(sensor, tracks))
            found += [Sighting(choice.pairing.scan, name, each) for each in mixtures]
        return found

    def _of_named(self, scan: Scan, tracks: Tracks) -> list[Sighting]:
        name, parts = scan.subject, scan.detections[0].parts
        if (landmark := self._settings.landmarks.get(name)) is None and name not in tracks:
            return []  # it was removed while its reading waited
        body, rows = self._settings.subject(name), self._pose_rows(scan.sensor, tracks)
        terms = ([Term.of(each, body, landmark, rows) for each in part] for part in parts)
        source, weight = _source(scan.sensor, name), 1 / len(parts)
        return [Sighting(scan, name, Mixture.labelled(source, each, weight)) for each in terms]

    def _associate(self, scan: Scan, tracks: Tracks, robot: str | None) -> list[Choice]:
        subjects, unusable, observer = Subjects(), set[str](), None
        if scan.has_unlabelled:
            subjects, unusable = self.expectations.targets(scan, tracks, robot)
        if robot:
            if scan.kinds and not is_located(tracks[robot].predict_to(scan.step)):
                self._journal.drop(f'scans of {scan.sensor} while its robot is not located')
                scan = scan._replace(kinds=())
            if (
                observer := self.expectations.observer(scan, tracks[robot], subjects.points)
            ) is None:
                return []
        for kind in scan.kinds:
            subjects = subjects.then(self._population.kinds[kind].expect(scan))
        if observer and scan.has_unlabelled:
            subjects = subjects.then(self.expectations.landmarks(scan, observer))
        if not (subjects.names or scan.kinds):
            return []
        if scan.sensor not in self._models:
            self._models[scan.sensor] = DetectionModel(self._sensors[scan.sensor])
        model = self._models[scan.sensor]
        pairing, is_proven = model.associate(scan, subjects, observer)
        for kind in scan.kinds:
            self._population.kinds[kind].take(pairing, model)
        if not (scan.has_unlabelled and '' in subjects.kinds):
            return []
        if self._settings.kinds and not subjects.in_doubt:
            self._watch(pairing, model)
        return [each for each in choices_of(pairing, is_proven) if each.name not in unusable]

    def _watch(self, pairing: Pairing, model: DetectionModel) -> None:
        """Warn if detections with no label may be meant for a kind, which they do not feed."""
        scan, is_unlabelled = pairing.scan, [not each.label for each in pairing.scan.detections]
        left, clutter = float(pairing.unexplained[is_unlabelled].sum()), model.stated_clutter(scan)
        if counts := self._leftovers[scan.sensor].note(sum(is_unlabelled), left, clutter):
            self._journal.warn(
                f'no declared target or landmark explains {counts} unlabelled detections in a scan '
                f'of {scan.sensor}; if they are of {" or ".join(self._settings.kinds)}, give them '
                'that label, and else raise its clutter'
            )

    def _pose_rows(self, sensor: str, tracks: Tracks) -> Rows:
        robot = self._sensors[sensor].mounted_on
        return pose_rows(tracks[robot].target.motion) if robot else POSITION


def _source(sensor: str, subject: str) -> int:
    """Return the number that stands for a sensor and what it saw."""
    return zlib.crc32(f'{sensor} {subject} 0'.encode()) or 1

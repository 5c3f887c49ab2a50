"""One sensor's detection model: how often it finds a subject in view, and what else it reports."""

from __future__ import annotations

import numpy as np

from cfdpf_ros.association.clutter import ClutterMap
from cfdpf_ros.association.lines import Lines
from cfdpf_ros.association.pairing import Pairing, pair
from cfdpf_ros.association.subjects import Observer, Subjects
from cfdpf_ros.association.visibility import in_the_clear
from cfdpf_ros.inference.gaussian import invert
from cfdpf_ros.intake.scans import Scan
from cfdpf_ros.models.geometry import Array
from cfdpf_ros.scenario.description import Sensor

#: For a sensor that does not say.
DETECTION_RATE, CLUTTER = 0.9, 0.2
#: No sensor is taken to be better than this, or one miss would end a track, and one false
#: detection start one. None is taken to be quite blind.
BEST_RATE, LEAST_CLUTTER, LEAST_RATE = 0.95, 0.05, 0.05
#: Until the sensor has learned better, a subject that is hidden by a solid one keeps this share of
#: the detection rate. A point is first taken to hide nothing.
HIDDEN_SHARE = 0.5
#: The first guess counts as this many subjects in a scan, and about this many are remembered.
PRIOR_WEIGHT, MEMORY = 20.0, 1000.0
#: It learns from subjects that are at least this sure to exist, and to be in view.
SURE = 0.95
#: Any three bearings fit some pose, and four often do. So a scan proves a robot's pose only with
#: more pairs than this, and with this share of those that it could have.
PROOF, PROOF_SHARE = 4.5, 0.8
#: A slip that is more probable than this needs that proof. Without it the track is taken as it is.
SLIPPED, NO_SLIP = 0.3, np.array([1.0, 1e-9, 1e-12])


class DetectionModel:
    """Associates one sensor's scans, and learns from them, starting at the scenario's settings.

    It has a detection rate for a subject in the clear and one for a hidden subject. Both are
    fitted, by least squares, to the subjects that it has and has not detected.
    """

    def __init__(self, sensor: Sensor) -> None:
        self._sensor, self._clutter = sensor, ClutterMap()
        self._products, self._detections = np.zeros((2, 2)), np.zeros(2)
        rate = DETECTION_RATE if sensor.detection_rate is None else sensor.detection_rate
        #: The chance of a valid detection of a subject in view, before anything is learned.
        self.stated_rate = min(rate * (1 - sensor.noise.outlier_rate), BEST_RATE)

    def stated_clutter(self, scan: Scan) -> float:
        """Return the false detections that the scenario allows for in a scan, with its outliers."""
        sensor = self._sensor
        clutter = max(CLUTTER if sensor.clutter is None else sensor.clutter, LEAST_CLUTTER)
        return clutter + sensor.noise.outlier_rate * len(scan.detections)

    def associate(
        self, scan: Scan, subjects: Subjects, observer: Observer | None
    ) -> tuple[Pairing, bool]:
        """Return how a scan pairs with its subjects, and whether its sensor is surely in place."""
        lines, found = Lines.of(scan, subjects, observer), len(scan.detections)
        rate, clutter = self.stated_rate, self.stated_clutter(scan)
        if not scan.kinds:  # nothing can come or go, so the count of detections gives a first guess
            in_view = max(float(lines.visible.sum()) + subjects.omitted, 1e-3)
            if self._sensor.detection_rate is None:
                rate = min(rate, found / in_view)
            if self._sensor.clutter is None:
                clutter = max(clutter, found - rate * in_view)
        shares, rates = self._rates(subjects, lines, rate)
        scan = self.weighed(scan, clutter, rate * subjects.omitted)
        pairing = pair(scan, subjects, observer, lines, rates)
        is_proven = observer is None or observer.is_searched or _proves_pose(pairing)
        if observer is not None and pairing.slip > SLIPPED and not is_proven:
            observer = observer._replace(chances=NO_SLIP)
            pairing = pair(scan, subjects, observer, Lines.of(scan, subjects, observer), rates)
        if not (subjects.in_doubt or (observer is not None and observer.is_lost)):
            self._learn(pairing, shares)
        return pairing, is_proven

    def weighed(self, scan: Scan, guess: float = 0.0, more: float = 0.0) -> Scan:
        """Return a scan whose weights allow for the clutter: never less than the scenario's."""
        least = self.stated_clutter(scan)
        weights = 1 / (self._clutter.at(scan, max(guess, least), least) + more)
        each_with = zip(scan.detections, weights.tolist(), strict=True)
        return scan._replace(detections=tuple(d._replace(weight=w) for d, w in each_with))

    def _rates(self, subjects: Subjects, lines: Lines, guess: float) -> tuple[Array, Array]:
        """Return each subject's chances to be in the clear and hidden, and its rate if in view."""
        clear, noise = np.ones(len(subjects.points)), lines.noise[0, :, :1].ravel()
        if subjects.targets and noise.size and np.isfinite(noise[0]):  # else nothing can hide them
            clear = in_the_clear(lines.sight, subjects, noise)
        hidden = HIDDEN_SHARE if any(body.size for body in subjects.bodies) else 1.0
        inverse, _ = invert(self._products, plus=PRIOR_WEIGHT)
        fitted = inverse.dot(self._detections + PRIOR_WEIGHT * guess * np.array([1.0, hidden]))
        shares = np.array([clear, 1 - clear]).T
        return shares, shares.dot([min(max(r, LEAST_RATE), BEST_RATE) for r in fitted.tolist()])

    def _learn(self, pairing: Pairing, shares: Array) -> None:
        is_sure = np.minimum(pairing.lines.visible, pairing.subjects.existence) > SURE
        shares = shares[is_sure]
        kept = (1 - 1 / MEMORY) ** len(shares)
        self._products = kept * self._products + shares.T.dot(shares)
        self._detections = kept * self._detections + pairing.seen[is_sure].dot(shares)
        self._clutter.learn(pairing.scan, pairing.unexplained)


def _proves_pose(pairing: Pairing) -> bool:
    """Tell whether a scan fits the robot's pose in more ways than it could fit a wrong one."""
    is_known = np.array(pairing.subjects.existence) == 1
    is_known[[*pairing.subjects.sought]] = False
    most = min(len(pairing.scan.detections), pairing.lines.visible[is_known].sum())
    return bool(pairing.seen[is_known].sum() > max(PROOF, PROOF_SHARE * most))

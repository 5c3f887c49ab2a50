"""One kind of target at one node: what scans are compared with, and what comes of that."""

from __future__ import annotations

import zlib
from collections.abc import Callable, Iterator, Sequence
from statistics import fmean

import numpy as np

from cfdpf_ros.association.births import births, untracked_in
from cfdpf_ros.association.detection import DetectionModel
from cfdpf_ros.association.factors import Predictions, left_over, update
from cfdpf_ros.association.lines import Lines
from cfdpf_ros.association.pairing import Pairing, pair
from cfdpf_ros.association.subjects import Subjects
from cfdpf_ros.association.watch import ScanWatch
from cfdpf_ros.consensus.contract import Agreement
from cfdpf_ros.consensus.messages import ExactReading, Form, Key
from cfdpf_ros.consensus.scans import MIXTURE
from cfdpf_ros.fusion.kinds.ids import age_of
from cfdpf_ros.fusion.kinds.tracks import MAX_BIRTH_LOG_ODDS, Tracks
from cfdpf_ros.fusion.scanned import encode
from cfdpf_ros.inference.gaussian import identity, invert
from cfdpf_ros.intake.scans import Scan
from cfdpf_ros.journal import Journal
from cfdpf_ros.models.geometry import Array, Pose
from cfdpf_ros.models.measurements.contract import MIN_VARIANCE
from cfdpf_ros.models.measurements.measurement import PERSISTENCE
from cfdpf_ros.scenario.description import SharedSettings
from cfdpf_ros.tracking.belief import Belief, Status
from cfdpf_ros.tracking.lasting import InnovationSums
from cfdpf_ros.tracking.results import Estimate, estimate_of
from cfdpf_ros.tracking.table import TrackTable

#: A track is shown above these log odds. In the step of its birth, it needs all that a birth gives.
SHOWN_ABOVE = 0.5
#: It is `TRACKING` while its standard deviation is below this share of the area's diagonal.
FIXED = 0.05
#: Unexplained detections are of use for this many steps or seconds more: sensors may be slow.
STALE_STEPS, STALE_SECONDS = 3, 0.9
#: A scan says nothing of a track that it has a smaller chance to see.
UNSEEN = 1e-3


class KindTracker:
    """The tracks of one kind, and the detections that they do not explain.

    In each step, call `begin`, and then `expect` and `take` for each scan.
    """

    def __init__(
        self,
        name: str,
        settings: SharedSettings,
        table: TrackTable,
        rng: np.random.Generator,
        journal: Journal,
        unfused: Callable[[], Sequence[Agreement]],
    ) -> None:
        assert settings.area is not None, 'the reader asks for one'
        self._name, self._settings, self._area = name, settings, settings.area
        self._journal, self._unfused, self._subject = journal, unfused, settings.subject(name)
        self._form = Form.SCANNED_SPATIAL if self._subject.flies else Form.SCANNED
        self._stale_after = max(STALE_STEPS, STALE_SECONDS / settings.period)
        self.tracks = Tracks(settings.kinds[name], settings, table, rng, journal)
        self._speed = self.tracks.speed()
        #: What is unexplained in each sensor's newest scan: the node's own, and its neighbours'.
        self.own: dict[str, Scan] = {}
        self.heard: dict[str, Scan] = {}
        self._innovations: dict[int, InnovationSums] = {}
        self._watches: dict[str, ScanWatch] = {}
        self.begin(0)

    def begin(self, step: int) -> None:
        """Start on a step."""
        self._step, self._untracked = step, 0.0
        self._beliefs: dict[int, Belief] = {}
        #: What the step's scans say of each track, and the factors behind that.
        self.increments: dict[Key, Array] = {}
        self.readings: dict[Key, frozenset[ExactReading]] = {}

    def expect(self, scan: Scan) -> Subjects:
        """Return the tracks as they were at the time of a scan. A late one counts now."""
        if not self._beliefs:
            totals = {each.total.step: self.tracks.part_of(each.total) for each in self._unfused()}
            self._beliefs = {
                number: track.anticipate(self._step, totals)
                for number, track in self.tracks.by_id.items()
                if track.latest.step < self._step
            }
            old = self._innovations
            self._innovations = {n: old.get(n) or InnovationSums() for n in self._beliefs}
        subjects, self._predictions = self._seen(self._beliefs, self._age(scan, self._step))
        return subjects

    def take(self, pairing: Pairing, model: DetectionModel) -> None:
        """Keep what a scan says of each track that `expect` gave, and what no subject explains."""
        if self._beliefs:
            self._add_factors(pairing)
        scan, observer = model.weighed(pairing.scan), pairing.observer
        view = scan.view._replace(age=self._age(scan, self._step), detection_rate=model.stated_rate)
        if observer is not None:
            xx, yy, turn = (PERSISTENCE * observer.covariance.diagonal()).tolist()
            pose = view.pose.on(Pose(*observer.mean.tolist()))
            view = view._replace(pose=pose, position_variance=(xx + yy) / 2, heading_variance=turn)
        scan, clutter = scan._replace(step=self._step, view=view), model.stated_clutter(scan)
        self.own[scan.sensor] = left = left_over(scan, pairing.unexplained, self._name)
        self._untracked = max(self._untracked, untracked_in(left, clutter))
        if scan.sensor not in self._watches:
            size, distance = self._subject.size, self._area.diagonal / 2
            self._watches[scan.sensor] = ScanWatch(self._name, size, distance, self._journal)
        own = tuple(each for each in scan.detections if each.label == self._name)
        self._watches[scan.sensor].watch(
            scan._replace(detections=own), len(left.detections), clutter
        )

    def give_birth(self, step: int) -> None:
        """Start tracks where the node's own unexplained detections agree with the others."""
        self.heard = {
            n: scan for n, scan in self.heard.items() if step - scan.step <= self._stale_after
        }
        fresh = [scan for scan in self.own.values() if scan.step == step]
        if not any(scan.detections for scan in fresh):
            return
        own = [self._as_of(step, scan) for scan in fresh]
        others = [scan for scan in self.own.values() if scan.step != step] + [*self.heard.values()]
        others = [self._as_of(step, s) for s in others if abs(step - s.step) <= self._stale_after]
        for birth in births(own, others, self._area, self._subject, self._speed, self._untracked):
            self.tracks.start(birth, step)

    def estimates(self, step: int, node: str, now: float, sensors: float) -> Iterator[Estimate]:
        """Yield the confirmed tracks of a step."""
        time = step * self._settings.period
        has_ghosts = any(each.is_dense for each in self._watches.values())
        for number, track in sorted(self.tracks.by_id.items()):
            belief = track.latest
            least = SHOWN_ABOVE if age_of(number, step) > 0 else MAX_BIRTH_LOG_ODDS
            if belief.step == step and belief.log_odds >= least:
                if has_ghosts or not belief.cloud.major_std < FIXED * self._area.diagonal:
                    belief = belief._replace(status=Status.ACQUIRING)
                yield estimate_of(belief, track.target, node, time, now, sensors)

    def _add_factors(self, pairing: Pairing) -> None:
        sensor, settings, tracks = pairing.scan.sensor, self._settings, self._predictions
        start = pairing.subjects.kinds.index(self._name)
        rows = slice(start, start + len(self._beliefs))
        result = update(pairing, rows, tracks, settings.consensus.best_accuracy)
        increments = encode(result.increments, tracks.means, settings)
        terms, source = encode(result.terms, tracks.means, settings), zlib.crc32(sensor.encode())
        for index, (number, belief) in enumerate(self._beliefs.items()):
            if pairing.rates[start + index] <= UNSEEN:
                continue
            sums, parts = self._innovations[number], result.innovations[index].tolist()
            products = [sums.product((sensor, i), e, belief.lasting) for i, e in enumerate(parts)]
            values = np.array([*increments[index], result.detected[index], fmean(products)])
            key = Key(self.tracks.name(number), self._form)
            self.increments[key] = (
                self.increments[key] + values if key in self.increments else values
            )
            if settings.filter.exact_readings and self.tracks.by_id[number].wants_readings:
                own = terms[result.terms.owner == index].ravel().tolist()
                factor = ExactReading(source, MIXTURE, 0.0, 0.0, (result.floor.item(index), *own))
                self.readings[key] = self.readings.get(key, frozenset()) | {factor}

    def _seen(self, beliefs: dict[int, Belief], age: float) -> tuple[Subjects, Predictions]:
        """Return where some tracks were `age` seconds earlier, and how that depends on now."""
        dynamics, clouds = self.tracks.dynamics, [belief.cloud for belief in beliefs.values()]
        count, axes, rows = len(clouds), dynamics.axes, slice(dynamics.axes)
        means = np.array([cloud.mean[rows] for cloud in clouds]).reshape(count, axes)
        now = np.array([cloud.covariance[rows, rows] for cloud in clouds]).reshape(-1, axes, axes)
        points, then = np.full((count, 3), self._subject.height), np.zeros((count, 3, 3))
        points[:, rows], then[:, rows, rows] = means, now
        maps = identity(3)[None, :, rows].repeat(count, axis=0)
        motion = dynamics.retrodiction(None, self._settings.period)
        for index, cloud in enumerate(clouds if age > 1e-3 * self._settings.period else ()):
            earlier = cloud.moved_to(cloud.particles[rows] - age * motion.velocity(cloud)[rows])
            cross = (earlier.deviations * cloud.weights) @ cloud.deviations[rows].T
            noise = motion.noise(cloud, age)[rows]
            maps[index, rows] = cross @ invert(now[index], plus=MIN_VARIANCE)[0]
            points[index, rows] = earlier.mean
            then[index, rows, rows] = earlier.covariance + noise @ noise.T
        names, bodies = [*map(self.tracks.name, beliefs)], [self._subject] * count
        existence = [belief.existence for belief in beliefs.values()]
        subjects = Subjects(names, bodies, points, then, existence, [self._name] * count)
        return subjects, Predictions(means, now, maps, then - maps @ now @ maps.swapaxes(1, 2))

    def _age(self, scan: Scan, step: int) -> float:
        return max(scan.view.age + (step - scan.step) * self._settings.period, 0.0)

    def _as_of(self, step: int, scan: Scan) -> Scan:
        """Return a scan with its age at `step`, less what tracks born since then explain."""
        scan = scan._replace(view=scan.view._replace(age=self._age(scan, step)))
        young = [n for n in self.tracks.by_id if age_of(n, scan.step) <= 0]
        if not (young and scan.detections):
            return scan
        subjects, _ = self._seen({n: self.tracks.belief_at(n, step) for n in young}, scan.view.age)
        rates = np.full(len(young), scan.view.detection_rate)
        pairing = pair(scan, subjects, None, Lines.of(scan, subjects, None), rates)
        return left_over(scan, pairing.unexplained, self._name)

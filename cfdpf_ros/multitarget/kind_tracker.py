"""The tracker for one kind of target: its scans, its births and its estimates."""

from __future__ import annotations

import zlib
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from cfdpf_ros.consensus.contract import Agreement
from cfdpf_ros.consensus.messages import (
    Contribution,
    ExactReading,
    Key,
)
from cfdpf_ros.consensus.scans import MIXTURE
from cfdpf_ros.journal import Journal
from cfdpf_ros.models.geometry import Array, wrap
from cfdpf_ros.models.states import heading_row
from cfdpf_ros.multitarget.bernoulli import MAX_BIRTH_LOG_ODDS, BernoulliFilter, State
from cfdpf_ros.multitarget.birth import births
from cfdpf_ros.multitarget.clutter import ClutterMap
from cfdpf_ros.multitarget.density import RayDensity
from cfdpf_ros.multitarget.identity import age_of
from cfdpf_ros.multitarget.scan_update import left_over, update
from cfdpf_ros.multitarget.tracks import Tracks
from cfdpf_ros.multitarget.visibility import Visibility
from cfdpf_ros.scenario.description import SharedSettings
from cfdpf_ros.tracking.belief import Status
from cfdpf_ros.tracking.lasting import InnovationSums
from cfdpf_ros.tracking.results import Estimate
from cfdpf_ros.tracking.scans import Scan

#: A track is shown above these log odds. In the step of its birth, it needs all that a birth gives.
SHOWN_ABOVE = 0.5
#: It is `TRACKING` while its standard deviation is below this share of the area's diagonal.
FIXED = 0.05
#: Unexplained detections are of use for this many steps or seconds more: sensors may be slow.
STALE_STEPS, STALE_SECONDS = 3, 0.9
#: A scan says nothing of a track that it has a smaller chance to see.
UNSEEN = 1e-3
#: The scans' factors travel for a track that at most this share of `exact_readings` detected. Each
#: is larger than a reading, and among more sensors their product is nearly Gaussian.
FEW = 0.5


class KindTracker:
    """The tracks of one kind, and the detections that they do not explain."""

    def __init__(
        self, name: str, settings: SharedSettings, rng: np.random.Generator, journal: Journal
    ) -> None:
        assert settings.area is not None, 'the reader asks for one'
        self._settings, self._area = settings, settings.area
        self._stale_after = max(STALE_STEPS, STALE_SECONDS / settings.period)
        self._filter = BernoulliFilter(name, settings, rng)
        self.tracks = Tracks(name, settings, self._filter, journal)
        #: The newest of each sensor: the node's own, and its neighbours'.
        self.own: dict[str, Scan] = {}
        self.heard: dict[str, Scan] = {}
        self._innovations: dict[int, InnovationSums] = {}
        self._visibility: dict[str, Visibility] = {}
        self._clutter: defaultdict[str, ClutterMap] = defaultdict(ClutterMap)
        self._densities: dict[str, RayDensity] = {}
        self._journal, self._has_warned = journal, False

    def contribute(
        self, own: Contribution, scans: list[Scan], unfused: Sequence[Agreement]
    ) -> Contribution:
        """Associate one step's scans, and add what they say of each track."""
        totals = {each.total.step: self.tracks.totals_of(each.total) for each in unfused}
        numbers = [n for n, track in self.tracks.by_id.items() if track.latest.step < own.step]
        for scan in scans:
            self._watch(scan)
        if not numbers:
            for scan in scans:
                self._keep_unexplained(scan, [1.0] * len(scan.detections))
            return own
        states = [self.tracks.prediction(number, own.step, totals) for number in numbers]
        self._innovations = {n: self._innovations.get(n) or InnovationSums() for n in numbers}
        increments, readings = dict(own.increments), dict(own.readings)
        limit = self._settings.filter.exact_readings
        for scan in scans:
            for index, values, mixture in self._associate(scan, numbers, states):
                key = Key(self.tracks.name(numbers[index]), self._filter.form)
                increments[key] = increments[key] + values if key in increments else values
                if limit and states[index].detections < FEW * limit + 0.5:
                    readings[key] = readings.get(key, frozenset()) | {mixture}
        return own._replace(increments=increments, readings=readings)

    def _associate(
        self, scan: Scan, numbers: list[int], states: list[State]
    ) -> Iterator[tuple[int, Array, ExactReading]]:
        """Yield the index of each track in view, its increment, and the factor behind that."""
        predictions, whitening = self._filter.predictions(states, scan.view.age)
        visibility = self._visibility.setdefault(scan.sensor, self._new_visibility(scan))
        rates = visibility.rates(predictions, scan)
        weighed = self._clutter[scan.sensor].applied_to(scan)
        result = update(predictions, weighed, rates, self._settings.consensus.best_accuracy)
        visibility.learn(result.detected)
        self._keep_unexplained(scan, result.unexplained)
        products = [
            self._autocorrelation(scan.sensor, *each)
            for each in zip(numbers, states, result.innovations.tolist(), strict=True)
        ]
        factors = self._filter.encode(states, whitening, result.increments)
        increments = np.column_stack([factors, result.detected, products])
        terms = self._filter.encode(states, whitening, result.terms)
        source = zlib.crc32(scan.sensor.encode())
        for index in np.flatnonzero(rates > UNSEEN).tolist():
            own = terms[result.terms.track == index].ravel().tolist()
            mixture = ExactReading(source, MIXTURE, 0.0, 0.0, (float(result.floor[index]), *own))
            yield index, increments[index], mixture

    def _watch(self, scan: Scan) -> None:
        density = self._densities.setdefault(scan.sensor, RayDensity(self._area.diagonal / 2))
        density.watch(scan)
        if density.is_dense and not self._has_warned:
            self._has_warned = True
            self._journal.warn(
                f'the bearings of {scan.kind} by {scan.sensor} lie so close together that some '
                'tracks may be ghosts, so none is "tracking"; elevations or ranges would help'
            )

    def _new_visibility(self, scan: Scan) -> Visibility:
        return Visibility(scan.view.detection_rate, self._filter.subject.size > 0)

    def _keep_unexplained(self, scan: Scan, chances: list[float]) -> None:
        clutter = self._clutter[scan.sensor]
        clutter.learn(scan, chances)
        self.own[scan.sensor] = left_over(clutter.applied_to(scan), chances)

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
        for birth in births(own, others, self._area, self._filter.subject, self._filter.speed):
            self.tracks.start(birth, step)

    def estimates(self, step: int, node: str, now: float, sensors: float) -> Iterator[Estimate]:
        """Yield the confirmed tracks of a step."""
        time, heading = step * self._settings.period, heading_row(self._filter.model)
        has_ghosts = any(each.is_dense for each in self._densities.values())
        for number, track in sorted(self.tracks.by_id.items()):
            state = track.latest
            least = SHOWN_ABOVE if age_of(number, step) > 0 else MAX_BIRTH_LOG_ODDS
            if state.step != step or state.log_odds < least:
                continue
            cloud, mean = state.cloud, state.cloud.mean.copy()
            if heading is not None:
                mean[heading] = wrap(mean[heading])
            is_fixed = cloud.major_std < FIXED * self._area.diagonal
            yield Estimate(
                time,
                node,
                self.tracks.name(number),
                mean,
                state.lasting.inflate(cloud.covariance),
                now - time,
                Status.TRACKING if is_fixed and not has_ghosts else Status.ACQUIRING,
                sensors,
                cloud,
                has_z=self._filter.subject.flies,
                existence=state.existence,
            )

    def _autocorrelation(self, sensor: str, number: int, state: State, parts: list[float]) -> float:
        """Return `Evidence.autocorrelation`: the mean over the parts of a detection."""
        sums = self._innovations[number]
        products = [sums.product((sensor, i), each, state.lasting) for i, each in enumerate(parts)]
        return sum(products) / max(len(products), 1)

    def _as_of(self, step: int, scan: Scan) -> Scan:
        """Return a scan with its age at `step`, less what tracks born since then explain."""
        age = max(scan.view.age + (step - scan.step) * self._settings.period, 0.0)
        scan = scan._replace(view=scan.view._replace(age=age))
        young = [n for n in self.tracks.by_id if age_of(n, scan.step) <= 0]
        if not (young and scan.detections):
            return scan
        states = [self.tracks.state_at(number, step) for number in young]
        predictions, _ = self._filter.predictions(states, age)
        rates = self._new_visibility(scan).rates(predictions, scan)
        result = update(predictions, scan, rates, self._settings.consensus.best_accuracy)
        return left_over(scan, result.unexplained)

"""One target in the fusion filter: agreed increments in, beliefs out, and tracks handed over."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import numpy as np

from cfdpf_ros.consensus.exact import unpack
from cfdpf_ros.consensus.messages import (
    ROSTER_BITS,
    SCANNED_FORMS,
    Contribution,
    Form,
    Handover,
    Increment,
    Key,
    fits,
)
from cfdpf_ros.fusion.encoding import decode
from cfdpf_ros.fusion.scanned import Scanned
from cfdpf_ros.inference import proposals
from cfdpf_ros.inference.cloud import Cloud
from cfdpf_ros.inference.gaussian import Factor, identity
from cfdpf_ros.models.geometry import Area, Array
from cfdpf_ros.models.measurements.mixture import Mixture
from cfdpf_ros.models.prior import draw_anywhere
from cfdpf_ros.models.states import POSITION, heading_row
from cfdpf_ros.scenario.description import SensorView, SharedSettings, Target
from cfdpf_ros.tracking.belief import Belief, Status
from cfdpf_ros.tracking.dynamics import Dynamics
from cfdpf_ros.tracking.search import search_area
from cfdpf_ros.tracking.track import FIRST_CUSUM, MAX_CUSUM, Track
from cfdpf_ros.tracking.weighing import Evidence, Update, total_evidence

#: A normalised innovation squared (NIS) above the first (one step in 20,000, by chance) shows that
#: the cloud is too sure. It is widened until the NIS is about the second.
MAX_NIS = 20.0
USUAL_NIS = 4.0
#: A factor with a larger NIS than this is left out. If the next is too, the track is given up.
ABSURD_NIS = 1000.0
#: A working track gives way to a sharper one of a neighbour's if that has this share of its
#: variance or less, or if they are further apart than this chi-squared value.
MUCH_BETTER = 0.5
NOTICEABLE = 0.1
#: The scans' factors travel for a track of a kind that at most this share of `exact_readings`
#: detected. Each is larger than a reading, and among more sensors their product is nearly Gaussian.
FEW = 0.5

Item = Increment | Mixture | Scanned


class FusedTrack(Track[Item]):
    """A track that is corrected by the network's readings if they are few, else by increments."""

    def __init__(
        self,
        target: Target,
        view: SharedSettings,
        step: int,
        dynamics: Dynamics,
        anchored: bool = False,
        first: Belief | None = None,
    ) -> None:
        super().__init__(target, view, step, dynamics, view.filter.exact_readings > 0, first)
        #: The readings in the last step that had any. At first, a guess.
        self._readings = (
            len(view.neighbours) + 1.0 if isinstance(view, SensorView) and not first else 0.0
        )
        #: Whether it leaves out the bearings from other robots.
        self.anchored = anchored
        #: The belief after the last step that was fused.
        self.latest = self.run_to(step)
        #: While fusion lags: a later belief from provisional sums, and the step that it began from.
        self._provisional = self.latest, step
        #: Whether the last update took a neighbour's track, which others may then want too.
        self.took_over = False
        self._offered: Handover | None = None
        #: A neighbour's track counts only if it is newer than this.
        self._restarted = -float('inf')

    def update(self, total: Contribution) -> None:
        """Apply an agreed step, and what came late for earlier ones."""
        name, step, self.took_over = self.target.name, total.step, False
        if name in total.odometry:
            self.add_odometry(step, total.odometry[name])
        keys = self._keys(total)
        for age in sorted({key.age for key in keys}):
            for item in self._choose(total, [key for key in keys if key.age == age]):
                self.add(step - age, item)
        if name in total.resets:
            self.search(step)
        if self._offered is not None and self._offered.step <= step:
            self._take_over(self._offered)
            self._offered = None
        self.latest = belief = self.run_to(step)
        if name in total.resets or belief.status == Status.LOST != self.run_to(step - 1).status:
            self._restarted = step
        self.forget(step - self._settings.lag_steps - 1)

    def anticipate(self, step: int, unfused: Mapping[int, Contribution]) -> Belief:
        """Return the prediction for `step`, through the sums so far of the steps on the way.

        To go through n steps costs n updates, so only every nth starts from the fused belief.
        """
        (belief, start), fused = self._provisional, self.latest.step
        if belief.step <= fused or fused - start >= step - fused:
            belief, start = self.latest, fused
        while True:
            prediction = (
                self.predict_to(fused + 1) if belief is self.latest else self.predict(belief)
            )
            if prediction.step >= step:
                self._provisional = belief, start
                return prediction
            belief, total = prediction, unfused.get(prediction.step)
            if total and (keys := self._keys(total)):
                belief = self._test(belief, self._weigh(belief, [*self._choose(total, keys)]))

    def start_from(self, belief: Belief) -> None:
        """Take a belief as the latest, and forget all else."""
        self._inputs.clear()
        self.latest, self._provisional = belief, (belief, belief.step)
        self.restart(belief)

    @property
    def wants_readings(self) -> bool:
        """Whether the readings themselves are worth sending: if few, or if no Gaussian will do."""
        most = self._settings.filter.exact_readings * (FEW if self.target.kind else 1)
        return self._readings < most + 0.5 or not self.latest.fix.is_fixed

    def _keys(self, total: Contribution) -> list[Key]:
        """Return which increments are its own. A neighbour may have another model by its name."""
        target = self.target
        return [k for k in total.increments if k.target == target.name and fits(k.form, target)]

    def _choose(self, total: Contribution, keys: list[Key]) -> Sequence[Item]:
        """Return the readings of one step or else their increments, so that none counts twice.

        Until the position is fixed, a part of the readings does better than a Gaussian of all.
        """
        increments = [Increment.unpack(key.form, total.increments[key].tolist()) for key in keys]
        items: Sequence[Item] = increments
        count = sum(each.evidence.readings for each in increments)
        keys = [key for key in keys if key.form != Form.POSTERIOR]
        if keys and keys[0].form in SCANNED_FORMS:
            factors = total.readings.get(keys[0], ())
            are_few = len(factors) <= self._settings.filter.exact_readings
            items = [Scanned(increments[0], factors if are_few else ())]
        elif all(key in total.readings for key in keys):
            exact = [e for key in keys for e in unpack(key.form, total.readings[key], self._rows)]
            count = len({each.source for each in exact})
            if count <= self._settings.filter.exact_readings or not self.latest.fix.is_fixed:
                items = exact
        if keys and not keys[0].age:
            self._readings = count
        if self.anchored:
            items = [each for each in items if isinstance(each, Scanned) or not each.relative]
        says_nothing = all(isinstance(e, Increment) and e.form == Form.POSTERIOR for e in items)
        return [] if says_nothing else items

    def handover(self) -> Handover | None:
        """Return the latest belief, if it is in good order and a Gaussian describes it."""
        belief = self.run_to(self.latest.step)
        if belief.status != Status.TRACKING or belief.cusum > FIRST_CUSUM:
            return None
        if not belief.fix.is_fixed or any(rival.log_odds > -1 for rival in belief.rivals):
            return None
        return self.as_handover(belief)

    def as_handover(self, belief: Belief) -> Handover:
        """Return a belief as it travels: no sharper than the neighbours allow."""
        mean, floor = belief.cloud.mean, self._settings.consensus.best_accuracy**2 / ROSTER_BITS
        covariance = belief.cloud.covariance + floor * identity(len(mean))
        log_odds = belief.log_odds if belief.log_odds < math.inf else 0.0
        return Handover(self.target.name, belief.step, mean, covariance, log_odds)

    def offer(self, handover: Handover) -> None:
        """Consider a neighbour's track at the next update. The sharpest offer stands."""
        if handover.mean.shape != self.latest.cloud.mean.shape:
            return
        if handover.step > self._restarted and (
            self._offered is None or self._variance(handover) < self._variance(self._offered)
        ):
            self._offered = handover

    def set_pose(self, pose: Array, covariance: Array) -> None:
        """Start again from x, y and yaw, as a user gave them."""
        model, period, step = self.target.motion, self._settings.period, self.latest.step
        drawn = Cloud.gaussian(pose, covariance, self.dynamics.size, self._rng).particles
        area = self._settings.area or Area((0.0, 10.0), (0.0, 10.0))
        particles = draw_anywhere(model, area, period, self.dynamics.size, self._rng)
        particles[:2] = drawn[:2]
        if self.dynamics.axes == 3:  # the pose says nothing of the height
            around = search_area(self._settings, self.latest._replace(status=Status.WAITING))
            particles[2] = draw_anywhere(model, around, period, self.dynamics.size, self._rng)[2]
        if (row := heading_row(model)) is not None:
            particles[row] = drawn[2]
        self.start_from(
            self._placed(step, Cloud(particles), Status.ACQUIRING, FIRST_CUSUM, step * period)
        )
        self._offered, self._restarted = None, step + 1

    def _take_over(self, handover: Handover) -> None:
        """Replace the track by a neighbour's. Nothing is merged, so nothing counts twice."""
        _, step, mean, covariance, _ = handover
        own = self.run_to(step)
        if own.status == Status.TRACKING:
            rows = slice(self.dynamics.axes)
            gap = mean[rows] - own.cloud.mean[rows]
            both = covariance[rows, rows] + own.cloud.covariance[rows, rows]
            ratio = self._variance(handover) / (self._variance(own.cloud) + 1e-300)
            distance = gap @ np.linalg.pinv(both) @ gap
            if ratio > (1.0 if distance > NOTICEABLE else MUCH_BETTER) or distance > MAX_NIS:
                return
        self.took_over = True
        cloud = Cloud.gaussian(mean, covariance, self.dynamics.size, self._rng)
        time = step * self._settings.period
        taken = self._placed(step, cloud, Status.TRACKING, 0.0, time)
        fix = taken.fix._replace(is_fixed=True, distance=own.fix.distance)
        self.restart(
            taken._replace(odometry=own.odometry, fix=fix, lasting=own.lasting, updates=own.updates)
        )

    def _variance(self, track: Handover | Cloud) -> float:
        return float(track.covariance.diagonal()[: self.dynamics.axes].sum())

    def _weigh(self, prediction: Belief, items: list[Item]) -> Update:
        """Return the prediction times the increments, and times the exact readings."""
        if isinstance(items[0], Scanned):
            return items[0].weigh(prediction.cloud, self._settings, self._rng)
        exact = [each for each in items if isinstance(each, Mixture)]
        increments = [each for each in items if isinstance(each, Increment)]
        accuracy = self._settings.consensus.best_accuracy
        if all(each.form == Form.POSTERIOR for each in increments):
            return self._reweight(prediction, exact, accuracy)
        first = self._fuse(prediction.cloud, increments)
        if not exact:
            return first
        second = self._reweight(prediction._replace(cloud=first.cloud), exact, accuracy)
        evidence = total_evidence((first.evidence, second.evidence))
        return Update(second.cloud, evidence, {**first.information, **second.information})

    def _fuse(self, prediction: Cloud, items: list[Increment]) -> Update:
        """Return the prediction times the increments (Theorem 1)."""
        posteriors = [each for each in items if each.form == Form.POSTERIOR]
        increments = [each for each in items if each.form != Form.POSTERIOR]
        factor = decode(increments, prediction, self.target.motion)
        nis = factor.nis(prediction)
        if not nis < ABSURD_NIS:
            return Update(prediction, Evidence(0.6 * MAX_CUSUM))
        if nis > MAX_NIS:
            prediction = prediction.widened(nis / USUAL_NIS)
        is_planar = not self.target.has_z  # the product covers only x and y
        if posteriors and is_planar and self._settings.filter.proposal == 'product':
            product = decode(posteriors, prediction, self.target.motion)
            posterior = proposals.product(prediction, factor, product, self._rng)
        elif self._settings.filter.proposal == 'transition':
            posterior = proposals.transition(prediction, factor, self._rng)
        else:
            posterior = proposals.optimal(prediction, factor, self._rng)
        update = update_of(posterior, factor, increments)
        if self._settings.area is None and (places := self._settings.places):
            # Increments do not say where their sensors are, so the known places give the scale.
            mean = posterior.mean[POSITION].tolist()
            return update._replace(distance=max(math.dist(mean, place) for place in places))
        return update


def update_of(posterior: Cloud, factor: Factor, increments: list[Increment]) -> Update:
    """Return the outcome of applying the `factor` that some increments make."""
    information = np.zeros((3, 3))
    information[: len(factor.centre), : len(factor.centre)] = factor.information
    return Update(posterior, total_evidence(each.evidence for each in increments), {0: information})

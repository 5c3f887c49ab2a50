"""A centralized tracker of many targets, made of Stone Soup's parts, that gets every scan at once.

Stone Soup predicts, gates, associates and updates, one sensor's scan after another. None of its
initiators can place a track from bearings alone, so births are written here, with the usual
log-likelihood score to confirm and delete tracks.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np
from stonesoup.dataassociator.neighbour import GNNWith2DAssignment
from stonesoup.dataassociator.probability import JPDAwithLBP
from stonesoup.functions import gm_reduce_single
from stonesoup.hypothesiser.distance import DistanceHypothesiser
from stonesoup.hypothesiser.probability import PDAHypothesiser
from stonesoup.measures import Mahalanobis
from stonesoup.models.measurement.nonlinear import Cartesian2DToBearing
from stonesoup.models.transition.linear import (
    CombinedLinearGaussianTransitionModel,
    ConstantVelocity,
)
from stonesoup.predictor.kalman import KalmanPredictor
from stonesoup.types.angle import Bearing
from stonesoup.types.array import StateVectors
from stonesoup.types.detection import Detection
from stonesoup.types.state import GaussianState
from stonesoup.types.track import Track
from stonesoup.updater.kalman import ExtendedKalmanUpdater

from cfdpf_ros.evaluation.simulation.world import Snapshot
from cfdpf_ros.models.geometry import Array, wrap
from cfdpf_ros.scenario.description import Scenario
from cfdpf_ros.tracking.results import Estimate

EPOCH = datetime(2000, 1, 1)
#: From Stone Soup's x, vx, y, vy to x, y, vx, vy, and back.
ORDER = [0, 2, 1, 3]


class Tuning(NamedTuple):
    """What `crowd.py tune` searches. Scores are log-likelihood ratios against clutter."""

    #: `gnn` is the global nearest neighbour, and `jpda` joint probabilistic data association.
    association: str = 'jpda'
    #: In standard deviations.
    gate: float = 3.5
    #: The score that a crossing of unused bearings needs to start a track.
    birth: float = 8.0
    #: The score above that at which a track is reported.
    confirmation: float = 0.0
    #: A track is deleted once its score is this far below its best.
    deletion: float = 5.0
    #: The standard deviation of a newcomer's velocity, in m/s.
    speed: float = 0.8
    #: Metres outside the area at which a track ends.
    margin: float = 0.15


class Peer:
    """The tracker, for one kind with constant velocity, and like sensors that see all round."""

    def __init__(self, scenario: Scenario, tuning: Tuning) -> None:
        (self._kind,), sensors = scenario.kinds.values(), scenario.sensors.values()
        sensor = next(iter(sensors))
        self._area, self._tuning = scenario.area, tuning
        self._variance = sensor.noise.coefficients[0]
        self._detected, self._density = sensor.detection_rate, sensor.clutter / math.tau
        self._places = np.array([each.position for each in sensors])
        self._models = {
            each.name: Cartesian2DToBearing(
                ndim_state=4,
                mapping=(0, 2),
                noise_covar=np.array([[self._variance]]),
                translation_offset=np.array(each.position)[:, None],
            )
            for each in sensors
        }
        axis = ConstantVelocity(self._kind.motion.velocity_noise**2)
        self._predictor = KalmanPredictor(CombinedLinearGaussianTransitionModel([axis, axis]))
        self._updater = ExtendedKalmanUpdater(None)
        parts = self._predictor, self._updater
        self._gated = math.erf(tuning.gate / math.sqrt(2))
        self._missed = math.log(1 - self._detected * self._gated)
        if tuning.association == 'gnn':
            distances = DistanceHypothesiser(*parts, Mahalanobis(), missed_distance=tuning.gate)
            self._associator, self._update = GNNWith2DAssignment(distances), self._take_nearest
        else:
            odds = PDAHypothesiser(*parts, self._density, self._detected, self._gated)
            self._associator, self._update = JPDAwithLBP(odds), self._take_mixture
        self._scores: dict[Track, float] = {}
        self._best: dict[Track, float] = {}
        self._ids = itertools.count(1)

    def run(self, steps: Iterable[Snapshot]) -> Iterator[Estimate]:
        """Yield the confirmed tracks of each step."""
        for step in steps:
            time, unused = EPOCH + timedelta(seconds=step.time), []
            for sensor, model in self._models.items():
                bearings = (
                    r.bearing for r in step.readings if r.sensor == sensor and not r.is_empty
                )
                scan = [Detection([Bearing(b)], time, measurement_model=model) for b in bearings]
                used = self._take(scan, time)
                unused.append([float(d.state_vector[0, 0]) for d in scan if used[d] < 0.5])
            self._delete()
            self._start(unused, time)
            for track, best in self._best.items():
                if best >= self._tuning.confirmation:
                    mean, covariance = np.ravel(track.mean)[ORDER], track.covar[ORDER][:, ORDER]
                    name = f'{self._kind.name}/{track.id}'
                    yield Estimate(step.time, 'centralized', name, mean, np.asarray(covariance))

    def _take(self, scan: list[Detection], time: datetime) -> dict[Detection, float]:
        """Update every track by one scan. Return how likely each detection is some track's."""
        used = dict.fromkeys(scan, 0.0)
        if self._scores:
            found = self._associator.associate(set(self._scores), set(scan), time)
            for track, hypothesis in found.items():
                self._scores[track] += self._update(track, hypothesis, used)
        return used

    def _take_nearest(self, track: Track, hypothesis, used: dict) -> float:  # noqa: ANN001
        if not hypothesis:
            track.append(hypothesis.prediction)
            return self._missed
        track.append(self._updater.update(hypothesis))
        used[hypothesis.measurement] = 1.0
        return self._hit(hypothesis.distance**2, hypothesis.measurement_prediction.covar[0, 0])

    def _take_mixture(self, track: Track, hypotheses, used: dict) -> float:  # noqa: ANN001
        states = [self._updater.update(each) if each else each.prediction for each in hypotheses]
        weights = np.array([float(each.probability) for each in hypotheses])
        means = StateVectors([state.state_vector for state in states])
        covariances = np.stack([state.covar for state in states], axis=2)
        track.append(
            GaussianState(*gm_reduce_single(means, covariances, weights), states[0].timestamp)
        )
        for each in filter(None, hypotheses):
            used[each.measurement] += float(each.probability)
        # A miss has the prior odds of `_missed`, so its posterior gives the likelihood ratio.
        miss = hypotheses.get_missed_detection_probability()
        return self._missed - math.log(max(float(miss), 1e-12))

    def _hit(self, squared_distance: Array, variance: float) -> Array:
        peak = self._detected / (self._density * math.sqrt(math.tau * variance))
        return math.log(peak) - squared_distance / 2

    def _delete(self) -> None:
        """End the tracks that have left, and the one that has fallen furthest if that is too far.

        Two tracks of one target both fall, and the one that is left recovers.
        """
        for track, score in self._scores.items():
            self._best[track] = max(self._best[track], score)
        falls = {track: self._best[track] - score for track, score in self._scores.items()}
        low, high = np.array(self._area[:2]).T + self._tuning.margin * np.array([[-1], [1]])
        ended: list[Array] = []
        for track in sorted(falls, key=falls.get, reverse=True):
            place = np.ravel(track.mean)[::2]
            is_spared = any(math.dist(place, other) < 1 for other in ended)
            has_fallen = falls[track] > self._tuning.deletion or self._scores[track] < 0
            if (has_fallen and not is_spared) or (place < low).any() or (place > high).any():
                del self._scores[track], self._best[track]
                ended.append(place)

    def _start(self, unused: Sequence[list[float]], time: datetime) -> None:
        """Start a track at the best crossing of unused bearings, for as long as there is one."""
        rays = np.full((len(unused), max(map(len, unused))), np.nan)
        for row, bearings in zip(rays, unused, strict=True):
            row[: len(bearings)] = bearings
        while len(points := self._crossings(rays)):
            for _ in range(2):  # Gauss-Newton, on the nearest bearing of each sensor
                errors, nearest, gradients = self._compare(points, rays)
                gradients = gradients * (is_hit := abs(errors) < self._reach)[..., None]
                information = np.einsum('psi,psj->pij', gradients, gradients) + 1e-6 * np.eye(2)
                pull = np.einsum('psi,ps->pi', gradients, np.where(is_hit, errors, 0.0))
                points = points + np.linalg.solve(information, pull[..., None])[..., 0]
            errors, nearest, _ = self._compare(points, rays)
            is_hit = abs(errors) < self._reach
            hits = self._hit(errors**2 / self._variance, self._variance)
            scores = np.where(is_hit, hits, self._missed).sum(axis=1)
            scores[~self._area.contains(*points.T)] = -math.inf
            if scores[best := scores.argmax()] < self._tuning.birth:
                return
            rays[is_hit[best], nearest[best, is_hit[best]]] = np.nan
            covariance = np.eye(4) * self._tuning.speed**2
            covariance[::2, ::2] = self._variance * np.linalg.inv(information[best])
            state = GaussianState([points[best, 0], 0, points[best, 1], 0], covariance, time)
            track = Track([state], id=str(next(self._ids)))
            self._scores[track] = self._best[track] = scores[best] - self._tuning.birth

    @property
    def _reach(self) -> float:
        return self._tuning.gate * math.sqrt(self._variance)

    def _crossings(self, rays: Array) -> Array:
        """Return the points inside the area at which two sensors' bearings cross."""
        sensors, columns = np.nonzero(~np.isnan(rays))
        origins, ways = self._places[sensors] @ (1, 1j), np.exp(1j * rays[sensors, columns])
        one, other = np.nonzero(sensors[:, None] < sensors)
        sine, gap = (ways[one].conj() * ways[other]).imag, origins[other] - origins[one]
        points = origins[one] + ways[one] * (gap.conj() * ways[other]).imag / (sine + 1e-300)
        points = points[self._area.contains(points.real, points.imag)]
        return np.column_stack([points.real, points.imag])

    def _compare(self, points: Array, rays: Array) -> tuple[Array, Array, Array]:
        """Return by point and sensor the nearest bearing's error and index, and its gradient."""
        dx, dy = np.moveaxis(points[:, None] - self._places, 2, 0)
        errors = np.nan_to_num(wrap(rays - np.arctan2(dy, dx)[..., None]), nan=math.pi)
        nearest = abs(errors).argmin(axis=2)
        gradients = np.stack([-dy, dx], axis=2) / (dx**2 + dy**2)[..., None]
        return np.take_along_axis(errors, nearest[..., None], 2)[..., 0], nearest, gradients

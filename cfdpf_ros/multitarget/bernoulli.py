"""A Bernoulli track: a particle cloud, and the odds that its target exists at all."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection
from typing import NamedTuple

import numpy as np

from cfdpf_ros.consensus.messages import ExactReading, Form, Handover, Increment
from cfdpf_ros.consensus.scans import MAX_LOG_EVIDENCE, term_size
from cfdpf_ros.inference import proposals
from cfdpf_ros.inference.cloud import Cloud
from cfdpf_ros.inference.factor import Factor, invert
from cfdpf_ros.inference.resampling import centred_normal
from cfdpf_ros.inference.tempering import temper
from cfdpf_ros.models.geometry import Array
from cfdpf_ros.models.prior import draw_anywhere, search_speeds
from cfdpf_ros.models.states import POSITION, SPACE, heading_row, rows_of
from cfdpf_ros.multitarget.birth import Birth
from cfdpf_ros.multitarget.pairing import Predictions
from cfdpf_ros.multitarget.scan_update import Factors
from cfdpf_ros.scenario.description import SharedSettings
from cfdpf_ros.tracking.dynamics import RESAMPLE_BELOW
from cfdpf_ros.tracking.lasting import LastingErrors
from cfdpf_ros.tracking.retrodiction import Retrodiction
from cfdpf_ros.tracking.weighing import Update

#: The chance that a target is still there when sensors next look, and a second later, and a step
#: later if it is outside the area. So a short period does not wear a track out between scans.
SURVIVAL, SURVIVAL_OF_A_SECOND, SURVIVAL_OUTSIDE = 0.99, 0.99, 0.3
MAX_LOG_ODDS = 12.0
#: A birth's evidence is picked from many tries, so only half of it counts, and at most this.
MAX_BIRTH_LOG_ODDS = 4.0
#: Particles would miss the peak of factors that are this many times sharper than the prediction.
#: Those leave no doubt about the detections, so their increments do as well.
SHARPEST = 200.0
#: Standard normal points, which tell how much of a track is in view.
SAMPLES = centred_normal(3, 16, np.random.default_rng(0))


class Total(NamedTuple):
    """What a step's scans say about one track."""

    #: The summed increments.
    values: Array
    #: The factors behind them, unless there are too many.
    mixtures: Collection[ExactReading] = ()


class State(NamedTuple):
    """What is believed of one track at the end of a step."""

    step: int
    cloud: Cloud
    log_odds: float
    lasting: LastingErrors = LastingErrors()
    #: How many sensors detected it in the last step with scans.
    detections: float = 0.0
    #: Whether any sensor looked for it in this step.
    was_sought: bool = False

    @property
    def existence(self) -> float:
        """The probability that the target exists."""
        return 0.5 + 0.5 * math.tanh(self.log_odds / 2)


class BernoulliFilter:
    """Starts, predicts and updates the states of one kind's tracks."""

    def __init__(self, kind: str, settings: SharedSettings, rng: np.random.Generator) -> None:
        assert settings.area is not None, 'the reader asks for one'
        self._area, self._period, self._rng = settings.area, settings.period, rng
        self._size = settings.filter.particles
        self.model, self.subject = settings.kinds[kind].motion, settings.subject(kind)
        self.axes, self.rows = (3, SPACE) if self.subject.flies else (2, POSITION)
        self.form = Form.SCANNED_SPATIAL if self.subject.flies else Form.SCANNED
        spans = self._area.x, self._area.y, self._area.z or (0.0, 0.0)
        #: Increments are about this point, so that map coordinates cost them no precision.
        self._centre = np.mean(spans, axis=1)[self.rows]
        self._upper = np.triu_indices(self.axes)
        self._heading = heading_row(self.model)
        self._velocity = rows_of(self.model, *('vx', 'vy', 'vz')[: self.axes])
        self._motion = Retrodiction(
            self.model.move, self.model.noise_size, self._heading, self._period
        )
        #: The standard deviation of a new target's velocity on each axis, in m/s.
        self.speed = self._usual_speed()

    def start(self, birth: Birth, step: int) -> State:
        """Return the state of a new track. Only its position is known."""
        particles = self._anywhere()
        if self._velocity is not None:
            speed = self._usual_speed(min(2 * birth.reach / self._area.diagonal, 1.0))
            particles[self._velocity] = speed * centred_normal(self.axes, self._size, self._rng)
        place = Cloud.gaussian(birth.mean, birth.covariance, self._size, self._rng)
        particles[self.rows] = self._rng.permutation(place.particles, axis=1)
        return State(
            step, Cloud(particles), min(birth.log_odds, birth.log_odds / 2, MAX_BIRTH_LOG_ODDS)
        )

    def adopt(self, handover: Handover) -> State:
        """Return the state of a neighbour's track."""
        cloud = Cloud.gaussian(handover.mean, handover.covariance, self._size, self._rng)
        return State(handover.step, cloud, min(handover.log_odds, MAX_LOG_ODDS))

    def predict(self, state: State) -> State:
        """Return a state one step on."""
        cloud = state.cloud
        if cloud.ess < RESAMPLE_BELOW * cloud.size:
            cloud = cloud.resampled(self._rng)
        noise = centred_normal(self.model.noise_size, cloud.size, self._rng)
        cloud = cloud.moved_to(self.model.move(cloud.particles, noise, self._period))
        if self._heading is not None:
            cloud = cloud.unwrapped(self._heading)
        inside = float(cloud.weights @ self._area.contains(*cloud.particles[self.rows]))
        survival = SURVIVAL if state.was_sought else SURVIVAL_OF_A_SECOND**self._period
        existence = state.existence * (inside * survival + (1 - inside) * SURVIVAL_OUTSIDE)
        log_odds = math.log(existence / (1 - existence) + 1e-300)
        return state._replace(step=state.step + 1, cloud=cloud, log_odds=log_odds, was_sought=False)

    def update(self, prediction: State, total: Total) -> State:
        """Return a prediction times the scans' factors: themselves if few, else their increments.

        The product's mean over the prediction is the likelihood ratio of the target's existence.
        """
        _, triangle, vector, evidence = Increment.unpack(self.form, total.values.tolist())
        matrix = np.empty((self.axes, self.axes))
        matrix[self._upper] = matrix.T[self._upper] = triangle
        cloud, mean = prediction.cloud, prediction.cloud.mean[self.rows]
        offset, covariance = mean - self._centre, cloud.covariance[self.rows, self.rows]
        if total.mixtures and np.vdot(matrix, covariance) < SHARPEST:
            cloud, log_ratio = temper(cloud, self._product_of(total.mixtures), self._rng)
        else:
            slope = vector - matrix @ offset
            inverse, determinant = invert(matrix @ covariance, plus=1.0)
            rise = (vector + slope) @ offset + slope @ covariance @ inverse @ slope
            log_ratio = evidence.log_ratio + 0.5 * (float(rise) - math.log(abs(determinant)))
            cloud = proposals.optimal(cloud, Factor(mean, matrix, slope, self.rows), self._rng)
        lasting = prediction.lasting.after(Update(cloud, evidence, {0: matrix}), self.rows, True)
        log_odds = min(prediction.log_odds + log_ratio, MAX_LOG_ODDS)
        return State(prediction.step, cloud, log_odds, lasting, evidence.readings, True)

    def _product_of(self, mixtures: Collection[ExactReading]) -> Callable[[Cloud], Array]:
        """Return the function that gives the log of the mixtures' product at each particle."""
        ordered, size = sorted(mixtures), term_size(self.form)
        terms = np.array([n for each in ordered for n in each.values[1:]]).reshape(-1, size)
        counts = [len(each.values) // size for each in ordered]
        sums = np.repeat(np.eye(len(ordered)), counts, axis=1)
        floors = np.array([each.values[:1] for each in ordered])
        first, second = self._upper

        def log_product(cloud: Cloud) -> Array:
            place = cloud.particles[self.rows] - self._centre[:, None]
            squares = place[first] * place[second] * np.where(first == second, -0.5, -1.0)[:, None]
            logs = terms[:, :-1] @ np.concatenate([squares, place]) + terms[:, -1:]
            values = floors + sums @ np.exp(logs.clip(-MAX_LOG_EVIDENCE, MAX_LOG_EVIDENCE))
            product: Array = np.log(values).sum(axis=0)
            return product

        return log_product

    def predictions(self, states: list[State], age: float) -> tuple[Predictions, Array]:
        """Return where the tracks were `age` seconds earlier, and what whitens their positions."""
        count, axes, rows = len(states), self.axes, self.rows
        clouds = [state.cloud for state in states]
        covariances = np.array([cloud.covariance[rows, rows] for cloud in clouds])
        covariances += 1e-12 * (1 + np.trace(covariances, 0, 1, 2))[:, None, None] * np.eye(axes)
        roots, noise = np.zeros((count, 3, axes)), np.zeros((count, 3, 3))
        roots[:, :axes] = np.linalg.cholesky(covariances)
        whitening = np.linalg.inv(roots[:, :axes]).astype(float)
        points = np.full((count, 3), self.subject.height)
        points[:, :axes] = [cloud.mean[rows] for cloud in clouds]
        for index, cloud in enumerate(clouds if age > 1e-3 * self._period else ()):
            then = cloud.moved_to(cloud.particles[rows] - age * self._motion.velocity(cloud)[rows])
            root = (then.deviations * cloud.weights) @ cloud.deviations[rows].T @ whitening[index].T
            points[index, :axes], roots[index, :axes] = then.mean, root
            motion = self._motion.noise(cloud, age)[rows]
            noise[index, :axes, :axes] = then.covariance - root @ root.T + motion @ motion.T
        samples = points[:, None] + (roots @ SAMPLES[:axes]).transpose(0, 2, 1)
        existence = np.array([state.existence for state in states])
        return Predictions(points, roots, noise, samples, existence), whitening

    def encode(self, states: list[State], whitening: Array, factors: Factors) -> Array:
        """Return factors on whitened positions as rows of a triangle, a vector and a constant."""
        track, matrix, slope, constant = factors
        means = np.array([state.cloud.mean[self.rows] for state in states])
        offsets, whitening = means[track] - self._centre, whitening[track]
        matrix = whitening.transpose(0, 2, 1) @ matrix @ whitening
        matrix += 1e-9 * np.trace(matrix, 0, 1, 2)[:, None, None] * np.eye(self.axes)  # rounding
        slope = np.einsum('tji,tj->ti', whitening, slope)
        vector = slope + np.einsum('tij,tj->ti', matrix, offsets)
        constant = constant - 0.5 * ((slope + vector) * offsets).sum(axis=1)
        return np.column_stack([matrix[:, self._upper[0], self._upper[1]], vector, constant])

    def _anywhere(self) -> Array:
        return draw_anywhere(self.model, self._area, self._period, self._size, self._rng)

    def _usual_speed(self, share: float = 1.0) -> float:
        """Return the speed that noise q builds up across a `share` d of the area: v^3 = q^2 d.

        A model with little noise may still be fast, so the speed of a search is the least.
        """
        cloud = Cloud(self._anywhere())
        if self._velocity is None:
            return float(np.sqrt(np.square(self._motion.velocity(cloud)[self.rows]).mean()))
        noise = self._motion.noise(cloud, self._period)[self._velocity]
        intensity = float(np.square(noise).sum()) / (self.axes * self._period)
        built_up: float = (intensity * share * self._area.diagonal) ** (1 / 3)
        return max(built_up, share * search_speeds(self._area, self._period)['vx'])

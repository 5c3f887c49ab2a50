"""A robot learns the scale and bias of its own odometry from how its track gets corrected.

This is the bias stage of a two-stage Kalman filter, with the particle filter as the first stage. It
needs only that filter's means and covariances, so readings of any kind and from any sensor count.
"""

from __future__ import annotations

import math
from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cfdpf_ros.inference.gaussian import condition
from cfdpf_ros.models.geometry import Array, Pose, wrap
from cfdpf_ros.models.motion import Odometry
from cfdpf_ros.schedule import RESOLUTION
from cfdpf_ros.tracking.belief import Belief, Status

#: The standard deviations of the errors, in the order of `effect_of_errors`.
USUAL_ERRORS = np.array([0.05, 0.1, 0.05, 0.1, 0.05, 0.01])
#: The same with the seconds by which `delay` is off. That is estimated too, lest it pass for a
#: wrong scale, but never corrected.
_PRIOR = np.diag(np.append(USUAL_ERRORS, 0.15) ** 2)
#: An estimate of errors that do not exist only adds noise. So it is not applied until its squared
#: Mahalanobis distance from zero passes the first value, and is applied in full from the second.
NOTICEABLE, CERTAIN = 5.0, 9.0
#: Seconds of driving in which the errors may change by their usual size, as with a floor or a load.
MEMORY = 20_000.0
#: Metres. A turn slows a robot down, but does not push back one that turns on the spot.
TIGHTEST = 0.1
#: Seconds between updates.
WINDOW = 2.0
#: The variance that sampling adds to a correction, as a share of the prediction's.
SAMPLING_NOISE = 0.03
#: Above the first normalised innovation squared (NIS) a correction counts less. Above the second it
#: comes from a slip or a kidnapping, and does not count.
SUSPECT_NIS, ABSURD_NIS = 9.0, 40.0
#: Seconds after that, or after a loss, in which the track is still converging and teaches nothing.
SETTLING = 4.0
#: The errors are learned afresh once a CUSUM test finds the raw odometry better by this
#: log-likelihood ratio, as after a slippery patch. One update adds no more than the second value.
MAX_CUSUM, MAX_LOG_RATIO = 10.0, 4.0
#: The scenario's noises may be too wide or too narrow, so the corrections' scatter is measured over
#: about this many updates. It starts at 1 with this weight, and counts as no less than the last.
SCATTER_MEMORY, SCATTER_WEIGHT, MIN_SCATTER = 100, 10.0, 0.2


def effect_of_errors(displacement: Array, dt: float) -> Array:
    """Return the derivative of displacements (..., 3) by the errors, of shape (..., 3, 6).

    They are the scale of the speed, its change with the size of the turn rate, the scale of the
    lateral speed, the scale of the turn rate, its change with the speed, and its bias under way.
    """
    ahead, left, turn = (displacement[..., axis] for axis in range(3))
    effect = np.zeros((*displacement.shape, len(USUAL_ERRORS)))
    effect[..., 0, 0] = effect[..., 2, 4] = ahead
    effect[..., 0, 1] = np.copysign(np.minimum(np.abs(turn), np.abs(ahead) / TIGHTEST), ahead)
    effect[..., 1, 2] = left
    effect[..., 2, 3] = turn
    effect[..., 2, 5] = dt * (np.abs(displacement).max(axis=-1) > Odometry.CREEPING * dt)
    return effect


class _Step(NamedTuple):
    step: int
    #: What the filter was given.
    displacement: Pose
    #: By how much that is short: this matrix times the errors, the delay's, and a 1.
    shortfall: Array


@dataclass
class _Prediction:
    """Where a track would be had there been no readings since the last update."""

    step: int
    pose: Pose
    covariance: Array
    #: By how much it is off apart from noise, in the form of `_Step.shortfall`.
    sensitivity: Array
    elapsed: float = 0.0
    driven: float = 0.0

    @classmethod
    def at(cls, belief: Belief, sensitivity: Array) -> _Prediction:
        cloud = belief.cloud
        return cls(belief.step, Pose(*cloud.mean.tolist()), cloud.covariance, sensitivity)

    def advance(self, step: _Step, model: Odometry, dt: float) -> None:
        before, self.pose = self.pose, self.pose.compose(step.displacement)
        cos, sin = math.cos(before.yaw), math.sin(before.yaw)
        to_world = np.array([[cos, -sin, 0.0], [sin, cos, 0.0], [0.0, 0.0, 1.0]])
        jacobian = np.eye(3)
        jacobian[:2, 2] = before.y - self.pose.y, self.pose.x - before.x
        noise = to_world * model.noise_std(dt, step.displacement)
        self.covariance = jacobian @ self.covariance @ jacobian.T + noise @ noise.T
        self.sensitivity = jacobian @ self.sensitivity + to_world @ step.shortfall
        self.step, self.elapsed = step.step, self.elapsed + dt
        self.driven += dt * (max(map(abs, step.displacement)) > model.CREEPING * dt)


class BiasLearner:
    """Corrects one robot's displacements."""

    def __init__(self, model: Odometry, period: float) -> None:
        self._model, self._period = model, period
        self._steps: deque[_Step] = deque()
        self._previous, self._settling = np.zeros(3), 0.0
        self._prediction: _Prediction | None = None
        self._start_afresh()

    def _start_afresh(self) -> None:
        #: What is corrected, in the order of `effect_of_errors`.
        self.errors = np.zeros(len(USUAL_ERRORS))
        self._mean, self._covariance, self._cusum = np.zeros(len(_PRIOR)), _PRIOR, 0.0
        #: Discounted sums of the squared residuals, and of what they should be.
        self._squares = self._expected = SCATTER_WEIGHT

    def correct(self, step: int, displacement: Pose) -> Pose:
        """Return how far the robot really went in `step`, as far as is known."""
        if self._steps and step <= self._steps[-1].step:  # the clock was set back
            self._steps.clear()
        measured = np.array(displacement)
        effect = effect_of_errors(measured, self._period)
        of_delay, self._previous = (self._previous - measured) / self._period, measured
        correction = effect @ self.errors
        corrected = Pose(*(correction + displacement).tolist())
        self._steps.append(_Step(step, corrected, np.column_stack([effect, of_delay, -correction])))
        return corrected

    def learn(self, belief: Belief) -> None:
        """Take the final belief about each step in turn. One that is in doubt teaches nothing."""
        while self._steps and self._steps[0].step < belief.step:
            self._steps.popleft()
        self._settling = SETTLING if belief.status == Status.LOST else self._settling - self._period
        is_sound = belief.status == Status.TRACKING and belief.fix.is_fixed and self._settling <= 0
        is_current = abs((belief.time or 0.0) - belief.step * self._period) < RESOLUTION
        if not (is_sound and is_current and self._steps and self._steps[0].step == belief.step):
            self._prediction = None
        elif self._prediction is None or belief.step != self._prediction.step + 1:
            self._prediction = _Prediction.at(belief, np.zeros((3, len(_PRIOR) + 1)))
        else:
            self._prediction.advance(self._steps[0], self._model, self._period)
            if self._prediction.elapsed > WINDOW - RESOLUTION:
                self._prediction = self._update(self._prediction, belief)

    def _update(self, prediction: _Prediction, belief: Belief) -> _Prediction | None:
        """Learn from the gap between prediction and belief, and return the next prediction.

        There are axes in which the prediction's covariance is 1 and the belief's is 1 - gain. Along
        each, the gap is `gain` times the prediction's error, and its variance is `gain`.
        """
        gap = belief.cloud.mean - prediction.pose
        gap[2] = wrap(gap[2])
        floor = 1e-12 * (1 + np.trace(prediction.covariance)) * np.eye(3)
        whiten = np.linalg.inv(np.linalg.cholesky(prediction.covariance + floor))
        remaining, axes = np.linalg.eigh(whiten @ belief.cloud.covariance @ whiten.T)
        gain, whiten = 1 - np.clip(remaining, 0, 1), axes.T @ whiten
        removed = gain[:, None] * (whiten @ prediction.sensitivity)
        if not self._observe(whiten @ gap - removed[:, -1], removed[:, :-1], gain):
            return None
        kept = math.exp(-prediction.driven / MEMORY)
        self._mean = math.sqrt(kept) * self._mean
        self._covariance = kept * self._covariance + (1 - kept) * _PRIOR
        errors = self._mean[:-1]
        distance = errors @ np.linalg.solve(self._covariance[:-1, :-1], errors)
        self.errors = errors * np.interp(distance, [NOTICEABLE, CERTAIN], [0.0, 1.0])
        return _Prediction.at(belief, prediction.sensitivity - np.linalg.solve(whiten, removed))

    def _observe(self, observed: Array, design: Array, gain: Array) -> bool:
        """Do a robust Kalman update of the errors. Return whether the observation was credible."""
        variances, scatter = gain + SAMPLING_NOISE, max(self._squares / self._expected, MIN_SCATTER)
        innovation = observed - design @ self._mean
        spread = design @ self._covariance @ design.T + np.diag(scatter * variances)
        nis = float(innovation @ np.linalg.solve(spread, innovation))
        raw = observed - design[:, -1] * self._mean[-1]
        log_ratio = (nis - float(raw @ np.linalg.solve(spread, raw))) / 2
        self._cusum = max(self._cusum + min(max(log_ratio, -MAX_LOG_RATIO), MAX_LOG_RATIO), 0.0)
        if self._cusum > MAX_CUSUM:
            self._start_afresh()
            return False
        if not nis < ABSURD_NIS:
            self._settling = SETTLING
            return False
        kept = 1 - 1 / SCATTER_MEMORY
        self._squares = kept * self._squares + min(scatter * nis, SUSPECT_NIS)
        self._expected = kept * self._expected + float((gain / variances).sum())
        noise = (max(nis / SUSPECT_NIS, 1.0) ** 2 - 1) * spread + np.diag(scatter * variances)
        weighted = np.linalg.solve(noise, design).T
        move, self._covariance, _ = condition(
            self._covariance, weighted @ design, weighted @ innovation[:, None]
        )
        self._mean = self._mean + move[:, 0]
        return True

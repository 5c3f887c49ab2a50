"""The unscented transform, for the motion and for one reading, and the Kalman update."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from cfdpf_ros.inference.cloud import Cloud
from cfdpf_ros.inference.gaussian import Factor, square_root
from cfdpf_ros.inference.proposals import as_one, times
from cfdpf_ros.models.geometry import Array, wrap
from cfdpf_ros.models.measurements.mixture import Term
from cfdpf_ros.models.prior import Prior

#: Sigma points lie this many standard deviations out, which matches a Gaussian's fourth moment.
SPREAD = math.sqrt(3)
#: The weight of each but the central one.
WEIGHT = 1 / (2 * SPREAD**2)
#: A squared innovation over its variance. One valid reading in 1000 lies beyond it.
GATE = 10.83
#: Added to variances, so that even a state known exactly has a slope.
JITTER = 1e-12


class Gaussian(Cloud):
    """A mean and a covariance, as the smallest symmetric cloud that has them."""

    def __init__(self, mean: Array, covariance: Array) -> None:
        #: L, with L L^T = `covariance`.
        self.root = square_root(covariance)
        super().__init__(mean[:, None] + math.sqrt(len(mean)) * _both_ways(self.root))
        self.mean, self.covariance = mean, covariance

    @classmethod
    def like(cls, cloud: Cloud) -> Gaussian:
        """Return the Gaussian with a cloud's mean and covariance."""
        return cloud if isinstance(cloud, Gaussian) else cls(cloud.mean, cloud.covariance)

    @classmethod
    def of_prior(cls, prior: Prior) -> Gaussian:
        """Return the one Gaussian that covers all the peaks of a prior."""
        weights = np.array([peak.weight for peak in prior.peaks], float)
        centres = np.array([peak.mean for peak in prior.peaks], float).T
        between = Cloud(centres, np.log(np.maximum(weights, 1e-300)))
        within = between.weights @ np.square([peak.std for peak in prior.peaks])
        return cls(between.mean, between.covariance + np.diag(within))


def _both_ways(columns: Array) -> Array:
    return np.concatenate((columns, -columns), axis=1)


def propagate(
    belief: Cloud, move: Callable[[Array, Array], Array], noises: int, heading: int | None = None
) -> Gaussian:
    """Return a belief after `move(states, noise)`, with sigma points for the noise as well.

    The covariance is taken about the central point. That keeps it positive although the point's
    own weight is negative (Julier and Uhlmann's modified form).
    """
    size = len(belief.mean)
    root = np.eye(size + noises)
    root[:size, :size] = Gaussian.like(belief).root
    offsets = np.zeros((size + noises, 2 * len(root) + 1))
    offsets[:, 1:] = SPREAD * _both_ways(root)
    moved = move(belief.mean[:, None] + offsets[:size], offsets[size:])
    changes = moved - moved[:, :1]
    if heading is not None:  # a model may wrap its heading
        changes[heading] = offsets[heading] + wrap(changes[heading] - offsets[heading])
    return Gaussian(moved[:, 0] + WEIGHT * changes.sum(1), WEIGHT * changes @ changes.T)


def regress(
    prediction: Cloud, term: Term, gate: float | None, best_accuracy: float
) -> tuple[Factor, float]:
    """Fit a line to the measurement over the sigma points, and return the same as `factor_of`.

    What the line misses counts as noise, so one reading gives just the unscented Kalman update.
    A reading beyond the `gate` adds nothing but its evidence against the track.
    """
    rows, value = term.rows, term.measurement.value
    centre, size = prediction.mean[rows], len(prediction.mean[rows])
    residual, _, noise, _ = term.linearise(centre)
    root = square_root(prediction.covariance[rows][:, rows] + JITTER * np.eye(size))
    offsets = SPREAD * _both_ways(root)
    residuals = np.array([term.linearise(point).residual for point in centre + offsets.T])
    changes = residual - residuals
    is_bearing = value.is_angle and value.outlier_span == math.tau
    if is_bearing:  # turning a robot turns its bearings by as much, even past half a circle
        turns = -offsets[2] if size > term.axes else 0.0
        changes = turns + wrap(changes - turns)

    whitened = (changes[:size] - changes[size:]) / (2 * SPREAD)
    slope = np.linalg.solve(root.T, whitened)
    innovation = residual - WEIGHT * float(changes.sum())
    innovation = wrap(innovation) if is_bearing else innovation
    variance = WEIGHT * float(changes @ changes) + noise
    noise = max(variance - float(whitened @ whitened), noise)
    noise = max(noise, best_accuracy**2 * float(np.square(slope[: term.axes]).sum()))

    distance = innovation**2 / variance
    ratio = math.sqrt(math.tau / variance) * math.exp(-distance / 2)
    ratio *= value.outlier_span / math.tau
    weight = 0.0 if gate is not None and distance > gate else 1 / noise
    factor = Factor(centre, weight * slope[:, None] * slope, weight * innovation * slope, rows)
    return factor, ratio


def corrected(prediction: Cloud, factor: Factor) -> Gaussian:
    """Return the prediction times a factor. Neither needs to be invertible."""
    mean, _, covariance = times(as_one(prediction), factor)
    return Gaussian(mean[:, 0], (covariance + covariance.T) / 2)

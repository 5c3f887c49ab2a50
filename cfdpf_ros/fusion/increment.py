"""Increments: the ratio of a local posterior to its prediction, as a Gaussian."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from cfdpf_ros.consensus.messages import Form, Increment
from cfdpf_ros.fusion.encoding import encode
from cfdpf_ros.inference.cloud import Cloud
from cfdpf_ros.inference.factor import Factor, invert, variance_along
from cfdpf_ros.inference.resampling import square_root
from cfdpf_ros.models.geometry import Array
from cfdpf_ros.models.measurements.bearing import Bearing
from cfdpf_ros.models.measurements.candidate import Candidate
from cfdpf_ros.models.measurements.contract import Measurement
from cfdpf_ros.models.states import flies
from cfdpf_ros.tracking.belief import Belief
from cfdpf_ros.tracking.track import Track
from cfdpf_ros.tracking.weighing import Evidence, Measured, log_likelihood_ratio

#: The share of the prediction's variance by which a reading is blurred when it weights the
#: particles, so that even the sharpest one meets a few.
BLUR = 2e-4
#: Standard deviations from the prediction within which an increment must peak.
REACH = 5.0
#: A Gaussian has one peak. While the position is not fixed, an alternative needs this probability.
CLEAR = 0.9
#: Standard deviations over which a gradient's change is taken.
NUDGE = 1e-3


def increment_of(
    track: Track[Measured],
    prediction: Belief,
    measured: Measured,
    to_factor: Callable[[Cloud, Measurement], tuple[Factor, float]],
) -> Increment:
    """Return the increment of the likeliest alternative, or an empty one if none stands out.

    That of an unlabelled reading stands for all its candidates.
    """
    options = []
    for age, measurement in measured.alternatives:
        then = track.earlier(prediction, age)
        if isinstance(measurement, Candidate):
            factor, mean_ratio = to_factor(then, measurement.granted)
            mean_ratio *= measurement.share
        else:
            factor, mean_ratio = to_factor(then, measurement)
        options.append((mean_ratio, carried_on(factor, then, prediction.cloud)))
    best, factor = max(options, key=lambda option: option[0])
    total, rate = sum(mean_ratio for mean_ratio, _ in options), measurement.outlier_rate
    if not measured.is_labelled:
        factor = _matched(prediction.cloud, options, rate / (1 - rate))
    if best < CLEAR * total and not prediction.fix.is_fixed:
        factor = factor._replace(information=0 * factor.information, slope=0 * factor.slope)
    log_ratio = log_likelihood_ratio(total / len(options) if measured.is_labelled else total, rate)
    share = measured.share
    evidence = Evidence(share * log_ratio, share, share * measured.autocorrelation)
    return encode(factor, measured.relative, evidence, flies(track.target.motion))


def _matched(prediction: Cloud, options: list[tuple[float, Factor]], none: float) -> Factor:
    """Return the factor that gives the mean and the covariance of a mixture of posteriors.

    Each is the prediction times a factor, with a weight. The prediction itself has the weight
    `none`. The work is in the prediction's own standard deviations.
    """
    rows = options[0][1].rows
    mean, covariance = prediction.mean[rows], prediction.covariance[rows][:, rows]
    unit, total = np.eye(len(mean)), none + sum(weight for weight, _ in options)
    root = square_root(covariance + (1e-9 * covariance.trace() + 1e-18) * unit)
    shift, moments, most = 0 * mean, none / total * unit, 0.0
    for weight, (centre, information, slope, _) in options:
        own = np.linalg.inv(unit + root.T @ information @ root)
        moved = own @ root.T @ (slope + information @ (centre - mean))
        shift += weight / total * moved
        moments += weight / total * (own + np.outer(moved, moved))
        most = max(most, float(information.trace()))
    variances, axes = np.linalg.eigh(moments - np.outer(shift, shift))
    # Where the mixture is wider than the prediction, the factor pulls less, and must still peak.
    pulls = axes.T @ shift / np.maximum(variances, 1e-12)
    gains = np.maximum(1 / np.maximum(variances, 1e-12) - 1, np.abs(pulls) / REACH)
    back = np.linalg.solve(root.T, axes)
    information = (back * gains) @ back.T
    kept = min(most / (float(information.trace()) + 1e-300), 1.0)
    return Factor(mean, kept * information, kept * back @ pulls, rows)


def factor_of(
    prediction: Cloud, measurement: Measurement, best_accuracy: float
) -> tuple[Factor, float]:
    """Return what a measurement adds to a prediction (Theorem 1's ratio, for one sensor).

    The second result is the measurement's likelihood ratio, averaged over the prediction.

    The weighted particles give the posterior's mean, and the factor is the Gaussian that moves
    the prediction there. Its information is not taken from the particles' covariances, whose
    difference is mostly sampling noise when one reading adds little: see `_information`.
    """
    rows, rate = measurement.rows, measurement.outlier_rate
    mean, block = prediction.mean[rows], prediction.covariance[rows][:, rows]
    covariance = block.tolist()
    width = variance_along(measurement.linearise(mean).gradient, covariance)
    blur = BLUR * (min(width, 1.0) if measurement.is_angle else width)
    valid = prediction.weights * measurement.likelihood_ratio(mean, prediction.offsets[rows], blur)
    mean_ratio = float(valid.sum()) + 1e-100
    chance = (1 - rate) * mean_ratio / ((1 - rate) * mean_ratio + rate)
    shift_if_valid = prediction.deviations[rows] @ (valid / mean_ratio - prediction.weights)

    residual, gradient, noise, _ = measurement.linearise(mean + shift_if_valid)
    across = np.array(gradient)
    noise += blur
    if isinstance(
        measurement.plain if isinstance(measurement, Candidate) else measurement, Bearing
    ):
        # The further along the ray the target may be, the wider the ray is there.
        noise *= 1 + variance_along((gradient[1], -gradient[0]), covariance)
    else:
        noise += _curvature_variance(measurement, mean + shift_if_valid, block, across, noise)
    innovation = residual + float(across @ shift_if_valid)
    information = _information(chance, innovation, variance_along(gradient, covariance), noise)

    shift = chance * shift_if_valid
    slope = invert(block, plus=1e-6 * best_accuracy**2)[0] @ shift
    # A slope g with no curvature would make the factor grow without limit. So its part along the
    # ray is given the information g g^T, which puts the peak one standard deviation away. Across
    # the ray the information has a floor, which matters only where rounding has made the slope.
    pull = float(slope @ across) / (float(across @ across) + 1e-300)
    root = np.array([max(math.sqrt(information), abs(pull) / 50) * across, slope - pull * across])
    matrix = root.T @ root
    if (excess := sum(matrix.diagonal()[: measurement.axes].tolist()) * best_accuracy**2) > 1:
        matrix /= excess
        slope /= excess
    return Factor(mean + shift, matrix, slope, rows), mean_ratio


def _curvature_variance(
    measurement: Measurement, centre: Array, prior: Array, gradient: Array, noise: float
) -> float:
    """Return the variance that a linear form misses over the posterior, as a second-order EKF does.

    That is tr(H P H P) / 2, for the Hessian H and the posterior's covariance P.
    """
    cross = prior @ gradient
    root = square_root(prior - np.outer(cross, cross) / (float(gradient @ cross) + noise))
    beside = np.array([measurement.linearise(centre + NUDGE * axis).gradient for axis in root.T])
    return 0.5 * float(np.square((beside - gradient) @ root / NUDGE).sum())


def carried_on(factor: Factor, then: Cloud, now: Cloud) -> Factor:
    """Return a factor on the particles of `then` as one on the same particles `now`.

    It moves as they do on average, and is weakened by the spread of their moves.
    """
    if then is now:
        return factor
    moves = now.moved_to(now.particles[factor.rows] - then.particles[factor.rows])
    kept = 1 / (1 + float(np.vdot(factor.information, moves.covariance)))
    return Factor(
        factor.centre + moves.mean, kept * factor.information, kept * factor.slope, factor.rows
    )


def _information(chance: float, innovation: float, variance: float, noise: float) -> float:
    """Return 1 / posterior variance - 1 / `variance` for a reading valid with that `chance`.

    With chance p and an innovation e of variance S, the posterior's variance is v (1 - a v), where
    a = p / S - p (1 - p) e^2 / S^2. A doubtful reading widens the posterior, which would make the
    result negative; it is raised until the increment peaks within `REACH`.
    """
    total = variance + noise
    curvature = chance / total * (1 - (1 - chance) * innovation**2 / total)
    information = curvature / max(1 - curvature * variance, noise / total)
    return min(max(information, chance * abs(innovation) / (REACH * total**1.5)), 1 / noise)


def posterior_of(posterior: Cloud, best_accuracy: float) -> Increment:
    """Return the position's Gaussian in the layout of an increment, for the product proposal."""
    matrix = np.linalg.inv(posterior.covariance[:2, :2] + 2 * best_accuracy**2 * np.eye(2))
    triangle, vector = (*matrix[0], matrix[1, 1]), (matrix @ posterior.mean[:2]).tolist()
    return Increment(Form.POSTERIOR, triangle, vector, Evidence())

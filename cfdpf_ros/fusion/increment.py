"""Increments: the ratio of a local posterior to its prediction, as a Gaussian."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from cfdpf_ros.consensus.messages import Form, Increment
from cfdpf_ros.fusion.encoding import encode
from cfdpf_ros.inference.cloud import Cloud
from cfdpf_ros.inference.gaussian import (
    Factor,
    condition,
    invert,
    match,
    match_scalar,
    square_root,
    variance_along,
)
from cfdpf_ros.models.geometry import Array
from cfdpf_ros.models.measurements.contract import MIN_OUTLIER_RATE
from cfdpf_ros.models.measurements.mixture import Mixture, Term
from cfdpf_ros.tracking.belief import Belief
from cfdpf_ros.tracking.track import Track
from cfdpf_ros.tracking.weighing import Evidence, log_likelihood_ratio

#: The share of the prediction's variance by which a reading is blurred when it weights the
#: particles, so that even the sharpest one meets a few.
BLUR = 2e-4
#: A Gaussian has one peak. While the position is not fixed, an alternative needs this probability.
CLEAR = 0.9
#: Standard deviations over which a gradient's change is taken.
NUDGE = 1e-3


def increment_of(
    track: Track[Mixture],
    prediction: Belief,
    mixture: Mixture,
    to_factor: Callable[[Cloud, Term, float], tuple[Factor, float]],
) -> Increment:
    """Return the increment of the likeliest term, or an empty one if none stands out.

    That of an unlabelled reading stands for all its terms.
    """
    rate, weights, factors = mixture.outlier_rate, [], []
    for term in mixture.terms:
        then = track.earlier(prediction, term.measurement.age)
        factor, ratio = to_factor(then, term, rate if mixture.is_labelled else MIN_OUTLIER_RATE)
        weights.append(term.share * ratio)
        factors.append(carried_on(factor, then, prediction.cloud))
    best, total = max(weights), sum(weights)
    factor = factors[weights.index(best)]
    if not mixture.is_labelled:
        factor = _matched(prediction.cloud, factors, np.divide(weights, total + rate / (1 - rate)))
    if best < CLEAR * total and not prediction.fix.is_fixed:
        factor = factor._replace(information=0 * factor.information, slope=0 * factor.slope)
    weight, log_ratio = mixture.weight, log_likelihood_ratio(total, rate)
    evidence = Evidence(weight * log_ratio, weight, weight * mixture.autocorrelation)
    return encode(factor, mixture.relative, evidence, track.target.has_z)


def _matched(prediction: Cloud, factors: list[Factor], shares: Array) -> Factor:
    """Return the one factor that does to a prediction what a mixture of factors does."""
    rows, owner = factors[0].rows, np.zeros(len(factors), np.intp)
    mean, covariance = prediction.mean[rows], prediction.covariance[rows][:, rows]
    information = np.array([each.information for each in factors])
    slopes = np.array([each.slope + each.information @ (each.centre - mean) for each in factors])
    matched, _ = match(covariance[None], owner, shares, information, slopes[..., None])
    return Factor(mean, matched.information[0], matched.slope[0], rows)


def factor_of(
    prediction: Cloud, term: Term, rate: float, best_accuracy: float
) -> tuple[Factor, float]:
    """Return what a term with this outlier `rate` adds to a prediction (Theorem 1's ratio).

    The second result is the term's likelihood ratio, averaged over the prediction.

    The weighted particles give the posterior's mean, and the factor is the Gaussian that moves
    the prediction there. Its information is not taken from the particles' covariances, whose
    difference is mostly sampling noise when one reading adds little: see `match_scalar`.
    """
    rows, is_angle = term.rows, term.measurement.value.is_angle
    mean, block = prediction.mean[rows], prediction.covariance[rows][:, rows]
    covariance = block.tolist()
    width = variance_along(term.linearise(mean).gradient, covariance)
    blur = BLUR * (min(width, 1.0) if is_angle else width)
    valid = prediction.weights * term.likelihood_ratio(mean, prediction.offsets[rows], blur)
    mean_ratio = float(valid.sum()) + 1e-100
    chance = (1 - rate) * mean_ratio / ((1 - rate) * mean_ratio + rate)
    shift_if_valid = prediction.deviations[rows].dot(valid / mean_ratio - prediction.weights)

    residual, gradient, noise, _ = term.linearise(mean + shift_if_valid)
    across = np.array(gradient)
    noise += blur
    if term.is_ray:
        # The further along the ray the target may be, the wider the ray is there.
        noise *= 1 + variance_along((gradient[1], -gradient[0]), covariance)
    else:
        noise += _curvature_variance(term, mean + shift_if_valid, block, across, noise)
    innovation = residual + float(across.dot(shift_if_valid))
    information = match_scalar(chance, innovation, variance_along(gradient, covariance), noise)

    shift = chance * shift_if_valid
    slope = invert(block, plus=1e-6 * best_accuracy**2)[0].dot(shift)
    # A slope g with no curvature would make the factor grow without limit. So its part along the
    # ray is given the information g g^T, which puts the peak one standard deviation away. Across
    # the ray the information has a floor, which matters only where rounding has made the slope.
    pull = float(slope.dot(across)) / (float(across.dot(across)) + 1e-300)
    root = np.array([max(math.sqrt(information), abs(pull) / 50) * across, slope - pull * across])
    matrix = root.T.dot(root)
    if (excess := sum(matrix.diagonal()[: term.axes].tolist()) * best_accuracy**2) > 1:
        matrix /= excess
        slope /= excess
    return Factor(mean + shift, matrix, slope, rows), mean_ratio


def _curvature_variance(
    term: Term, centre: Array, prior: Array, gradient: Array, noise: float
) -> float:
    """Return the variance that a linear form misses over the posterior, as a second-order EKF does.

    That is tr(H P H P) / 2, for the Hessian H and the posterior's covariance P.
    """
    information = np.outer(gradient, gradient / noise)
    root = square_root(condition(prior, information, gradient[:, None])[1])
    beside = np.array([term.linearise(centre + NUDGE * axis).gradient for axis in root.T])
    return 0.5 * float(np.square((beside - gradient).dot(root) / NUDGE).sum())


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


def posterior_of(posterior: Cloud, best_accuracy: float) -> Increment:
    """Return the position's Gaussian in the layout of an increment, for the product proposal."""
    matrix = np.linalg.inv(posterior.covariance[:2, :2] + 2 * best_accuracy**2 * np.eye(2))
    triangle, vector = (*matrix[0], matrix[1, 1]), (matrix @ posterior.mean[:2]).tolist()
    return Increment(Form.POSTERIOR, triangle, vector, Evidence())

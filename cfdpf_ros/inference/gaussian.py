"""The algebra of Gaussians: the Kalman update, and moment matching. Both take batches.

A factor is a likelihood in information form, log f = -1/2 d^T J d + g^T d, where d is the state
less some centre. J is its information and g its slope.
"""

from __future__ import annotations

from functools import lru_cache
from operator import mul
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cfdpf_ros.models.geometry import Array
from cfdpf_ros.models.states import POSITION, Rows

if TYPE_CHECKING:
    from cfdpf_ros.inference.cloud import Cloud

Indices = NDArray[np.intp]

#: A matched factor must peak within this many standard deviations of an innovation, so that no sum
#: of such factors runs away.
REACH = 5.0
#: An identity matrix that is shared, and so must not be changed.
identity = lru_cache(np.identity)


class Factor(NamedTuple):
    """A factor on some `rows` of the state, about `centre`."""

    centre: Array
    information: Array
    slope: Array
    rows: Rows = POSITION

    def log_value(self, cloud: Cloud) -> Array:
        """Return log f of each particle."""
        offsets = cloud.particles[self.rows] - self.centre[:, None]
        values: Array = ((self.slope[:, None] - 0.5 * self.information @ offsets) * offsets).sum(0)
        return values

    def strength(self, cloud: Cloud) -> float:
        """Return the share of variance that it takes from a cloud, plus its squared pull."""
        _, information, slope, rows = self
        covariance = cloud.covariance[rows][:, rows]
        return float(np.vdot(information, covariance) + slope.dot(covariance).dot(slope))

    def nis(self, cloud: Cloud) -> float:
        """Return the normalised innovation squared (NIS), which is chi-squared if all is well."""
        centre, information, slope, rows = self
        slope = slope - information.dot(cloud.mean[rows] - centre)
        spread = information.dot(cloud.covariance[rows][:, rows]).dot(information) + information
        inverse, _ = invert(spread, plus=1e-6 * sum(spread.diagonal().tolist()) + 1e-60)
        return float(slope.dot(inverse).dot(slope))


class Factors(NamedTuple):
    """Factors, each about the mean of the Gaussian that `owner` names, and times exp(constant)."""

    owner: Indices
    information: Array
    slope: Array
    constant: Array


def condition(
    covariance: Array, information: Array, slopes: Array, rows: Rows = slice(None)
) -> tuple[Array, Array, Array]:
    """Multiply Gaussians by a factor on their `rows`: the Kalman update.

    Each column of `slopes` is the factor's slope at one mean. Return how far each mean moves, the
    new covariance, and the log of the factor's expectation over its value at each mean. Neither
    matrix needs to be invertible.
    """
    times: Any = np.matmul if covariance.ndim > 2 else np.ndarray.dot
    cross = covariance[..., rows]
    inverse, determinant = invert(times(information, cross[..., rows, :]), plus=1.0)
    gain = times(cross, inverse)
    moves = times(gain, slopes)
    rises = 0.5 * ((slopes * moves[..., rows, :]).sum(axis=-2) - np.log(abs(determinant)))
    return moves, covariance - times(times(gain, information), cross.swapaxes(-1, -2)), rises


def factor_of_lines(design: Array, residuals: Array, variances: Array) -> tuple[Array, Array]:
    """Return the information and the slope (a column) of independent linear measurements."""
    weighted = design.swapaxes(-1, -2) / variances[..., None, :]
    return weighted @ design, weighted @ residuals[..., None]


def moments(
    prior: Array, owner: Indices, shares: Array, moves: Array, covariances: Array
) -> tuple[Array, Array]:
    """Return the mean (a column) and the covariance of each prior's mixture of posteriors.

    Each posterior is a result of `condition`, with a share. The prior itself keeps the rest.
    """
    sums = (owner == np.arange(len(prior))[:, None]) * shares
    changes = covariances + moves @ moves.swapaxes(1, 2) - prior[owner]
    mean = (sums @ moves[..., 0])[..., None]
    change = (sums @ changes.reshape(len(owner), prior.shape[1] ** 2)).reshape(prior.shape)
    return mean, prior + change - mean @ mean.swapaxes(1, 2)


def match(
    prior: Array, owner: Indices, shares: Array, information: Array, slope: Array
) -> tuple[Factors, Array]:
    """Return, for each prior covariance, the one factor that does what a mixture of factors does.

    It gives the posterior the `moments` of the mixture, and its expectation is 1. Doubt about
    which factor holds may widen a posterior, which a sum of factors must never do, so there only
    the mean is matched. The second result is the log expectation of each of the given factors.
    """
    count, size, _ = prior.shape
    prior = prior + (1e-9 * prior.trace(0, 1, 2) + 1e-18)[:, None, None] * identity(size)
    moves, covariances, rises = condition(prior[owner], information, slope)
    mean, covariance = moments(prior, owner, shares, moves, covariances)
    whiten = np.linalg.inv(np.linalg.cholesky(prior))
    variances, axes = np.linalg.eigh(whiten @ covariance @ whiten.swapaxes(1, 2))
    whiten = axes.swapaxes(1, 2) @ whiten
    # On these axes the prior is a standard normal, and the factor a product of scalar ones.
    shifts, sharpest, strongest = (whiten @ mean)[..., 0], np.zeros(count), np.zeros(count)
    np.maximum.at(sharpest, owner, (information * prior[owner]).sum(axis=(1, 2)))
    np.maximum.at(strongest, owner, information.trace(0, 1, 2))
    least = np.abs(shifts) * np.sqrt(sharpest / (1 + sharpest))[:, None] / REACH
    gains = np.maximum(1 / np.maximum(variances, 1e-12) - 1, least)
    claimed = (gains * np.square(whiten).sum(axis=2)).sum(axis=1)
    kept = np.minimum(strongest / (claimed + 1e-100), 1.0)[:, None]
    gains, pulls = kept * gains, kept * shifts * (1 + gains)
    back = whiten.swapaxes(1, 2)
    constant = 0.5 * (np.log1p(gains) - pulls**2 / (1 + gains)).sum(axis=1)
    matched = (back * gains[:, None]) @ whiten, (back @ pulls[..., None])[..., 0]
    return Factors(np.arange(count), *matched, constant), rises[:, 0]


def match_scalar(chance: float, innovation: float, variance: float, noise: float) -> float:
    """Return the information of `match` for one reading valid with that `chance`, in closed form.

    With chance p and an innovation e of variance S, the posterior's variance is v (1 - a v), where
    a = p / S - p (1 - p) e^2 / S^2. A doubtful reading widens the posterior, which would make the
    result negative; it is raised until the increment peaks within `REACH`.
    """
    total = variance + noise
    curvature = chance / total * (1 - (1 - chance) * innovation**2 / total)
    information = curvature / max(1 - curvature * variance, noise / total)
    return min(max(information, chance * abs(innovation) / (REACH * total**1.5)), 1 / noise)


def square_root(covariance: Array) -> Array:
    """Return a matrix L with L L^T = `covariance`, which may be singular."""
    try:
        return np.asarray(np.linalg.cholesky(covariance), dtype=np.float64)
    except np.linalg.LinAlgError:
        values, vectors = np.linalg.eigh(covariance)
        root: Array = vectors * np.sqrt(np.maximum(values, 0.0))
        return root


def invert(matrix: Array, plus: float) -> tuple[Array, Any]:
    """Return the inverse and determinant of a matrix, or of a batch, with `plus` on the diagonal.

    One of 2 by 2 or 3 by 3 goes by cofactors, since LAPACK's overhead is ten times the work.
    """
    if matrix.shape not in ((2, 2), (3, 3)):
        matrix = matrix + plus * identity(matrix.shape[-1])
        return np.linalg.inv(matrix).astype(float), np.linalg.det(matrix)[..., None]
    if len(matrix) == 2:
        (a, b), (c, d) = matrix.tolist()
        a, d = a + plus, d + plus
        adjugate, determinant = [[d, -b], [-c, a]], a * d - b * c
    else:
        (a, b, c), (d, e, f), (g, h, i) = matrix.tolist()
        a, e, i = a + plus, e + plus, i + plus
        adjugate = [
            [e * i - f * h, c * h - b * i, b * f - c * e],
            [f * g - d * i, a * i - c * g, c * d - a * f],
            [d * h - e * g, b * g - a * h, a * e - b * d],
        ]
        determinant = a * adjugate[0][0] + b * adjugate[1][0] + c * adjugate[2][0]
    determinant = determinant or 1e-300
    return np.array(adjugate) / determinant, determinant


def variance_along(direction: tuple[float, ...], covariance: list[list[float]]) -> float:
    """Return d^T C d. At this size NumPy's overhead is more than the work."""
    variance = 0.0
    for index, first in enumerate(direction):
        variance += first * sum(map(mul, covariance[index], direction))
    return max(variance, 0.0)

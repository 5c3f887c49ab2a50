"""The paper's three ways to draw the fused posterior: the prediction times the agreed factor."""

from __future__ import annotations

import math

import numpy as np

from cfdpf_ros.inference.cloud import Cloud
from cfdpf_ros.inference.gaussian import Factor, Indices, condition, invert, square_root
from cfdpf_ros.inference.resampling import Kernels, ess_of, weights_of
from cfdpf_ros.inference.tempering import MAX_STAGES, required_ess, temper
from cfdpf_ros.models.geometry import Array, Singles

#: A factor is weak if it changes the covariance, or moves the mean, by less than this share.
WEAK = 0.1
#: The product proposal weighs each particle against every kernel: this many pairs at a time.
MAX_PAIRS = 1_000_000


def transition(prediction: Cloud, factor: Factor, rng: np.random.Generator) -> Cloud:
    """Keep the particles that the motion model drew, and weight them by the factor (SIR)."""
    return temper(prediction, factor.log_value, rng)[0]


def optimal(prediction: Cloud, factor: Factor, rng: np.random.Generator) -> Cloud:
    """Draw from the optimal proposal of each of the prediction's Gaussian kernels.

    A kernel times the factor is a Gaussian, and its integral is the kernel's new weight. The
    mixture keeps whatever shape the prediction had. A factor that hardly changes the prediction
    only reweights it, since a fresh draw would add more noise than the factor adds knowledge.
    """
    if factor.strength(prediction) < WEAK:
        return transition(prediction, factor, rng)
    cloud, remaining = prediction, 1.0
    for stage in range(1, MAX_STAGES + 1):
        mixture, power = cloud.kernels(), remaining
        wanted = required_ess(cloud) if stage < MAX_STAGES else 0.0
        while True:
            posterior = [times(kernels, factor, power) for kernels in mixture]
            weights = weights_of(posterior)
            if not ess_of(weights) < wanted:
                break
            power /= 2
        cloud = Cloud.from_kernels(posterior, weights, cloud.size, rng)
        remaining -= power
        if not remaining:
            break
    return cloud


def times(kernels: Kernels, factor: Factor, power: float = 1.0) -> Kernels:
    """Return the kernels times a power of the factor. Their weights are not normalised."""
    information, slope = power * factor.information, power * factor.slope[:, None]
    offsets = kernels.centres[factor.rows] - factor.centre[:, None]
    slopes = slope - information.dot(offsets)
    moves, covariance, rises = condition(kernels.covariance, information, slopes, factor.rows)
    values = 0.5 * ((slope + slopes) * offsets).sum(axis=0)
    return Kernels(kernels.centres + moves, kernels.log_weights + values + rises, covariance)


def as_one(cloud: Cloud) -> Kernels:
    """Return the one kernel that has a cloud's mean and covariance."""
    return Kernels(cloud.mean[:, None], np.zeros(1), cloud.covariance)


def product(
    prediction: Cloud, factor: Factor, posteriors: Factor, rng: np.random.Generator
) -> Cloud:
    """Draw positions from the product of the local posteriors, and weight by the prediction.

    The product counts the common prior once for each sensor, so it is too narrow to sample from
    and its mean hardly moves. It is widened until it covers the posterior. The other states come
    from the prediction, given the position.
    """
    product_covariance = np.linalg.inv(posteriors.information)
    mean = posteriors.centre + product_covariance @ posteriors.slope
    expected = times(as_one(prediction), factor)
    miss = expected.centres[:2, 0] - mean
    covariance = product_covariance + expected.covariance[:2, :2] + np.outer(miss, miss)

    standard = rng.standard_normal((2, prediction.size))
    positions = mean[:, None] + square_root(covariance) @ standard
    mixture = prediction.kernels()
    batches = math.ceil(prediction.size**2 / MAX_PAIRS)
    parts = [_complete(mixture, batch, rng) for batch in np.array_split(positions, batches, axis=1)]
    particles = np.concatenate([particles for particles, _ in parts], axis=1)
    log_prediction = np.concatenate([log_density for _, log_density in parts])
    log_proposal = -0.5 * (standard * standard).sum(axis=0)
    return Cloud(particles, log_prediction + factor.log_value(Cloud(particles)) - log_proposal)


def _complete(
    mixture: list[Kernels], positions: Array, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Return whole states drawn given `positions`, and the mixture's log density at each."""
    count = positions.shape[1]
    middle = positions.mean(axis=1, keepdims=True)
    blocks, precisions = [], []
    for centres, log_weights, covariance in mixture:
        precision, determinant = invert(covariance[:2, :2], plus=1e-18)
        root = square_root(precision).T
        near, drawn = root @ (centres[:2] - middle), root @ (positions - middle)
        own = log_weights - 0.5 * (math.log(abs(determinant)) + (near * near).sum(axis=0))
        left = np.array([*near, own, np.ones_like(own)], np.float32)
        right = np.array([*drawn, np.ones(count), -0.5 * (drawn * drawn).sum(axis=0)], np.float32)
        blocks.append(left.T @ right)
        precisions.append(precision)
    pairs = blocks[0] if len(blocks) == 1 else np.concatenate(blocks)
    best = pairs.max(axis=0)
    pairs -= best
    np.exp(np.maximum(pairs, -80.0, out=pairs), out=pairs)
    ancestors, totals = _pick_rows(pairs, rng)

    particles, start = np.empty((len(mixture[0].centres), count)), 0
    for (centres, _, covariance), precision in zip(mixture, precisions, strict=True):
        own = np.flatnonzero((ancestors >= start) & (ancestors < start + centres.shape[1]))
        chosen = centres[:, ancestors[own] - start]
        gain = covariance[:, :2] @ precision
        particles[:, own] = chosen + gain @ (positions[:, own] - chosen[:2])
        rest = square_root(covariance[2:, 2:] - gain[2:] @ covariance[:2, 2:])
        particles[2:, own] += rest @ rng.standard_normal((len(rest), len(own)))
        start += centres.shape[1]
    return particles, best + np.log(totals)


def _pick_rows(weights: Singles, rng: np.random.Generator) -> tuple[Indices, Array]:
    """Return a row for each column, drawn by its weight, and the columns' sums.

    It picks a group of rows and then a row within it, which saves a running sum over all.
    """

    def pick(choices: Singles) -> tuple[Indices, Array]:
        edges = choices.cumsum(axis=0, dtype=np.float64)
        return (edges >= edges[-1] * rng.random(columns)).argmax(axis=0), edges[-1]

    rows, columns = weights.shape
    size = next(size for size in range(math.isqrt(rows), 0, -1) if rows % size == 0)
    groups = weights.reshape(-1, size, columns)
    group, totals = pick(groups.sum(axis=1))
    within, _ = pick(groups[group, :, np.arange(columns)].T)
    return group * size + within, totals

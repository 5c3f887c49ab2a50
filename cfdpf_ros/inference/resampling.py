"""Systematic resampling, and the Gaussian kernels that regularise it."""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from cfdpf_ros.inference.gaussian import Indices, square_root
from cfdpf_ros.models.geometry import Array

#: Uneven weights put the moments of n effective particles off by a few parts in n. Resampling adds
#: this many, or the errors would pile up unreported in whatever the readings hardly touch.
WEIGHTING_ERROR = 6.0


def normalise(log_weights: Array) -> Array:
    """Return weights that sum to one."""
    weights: Array = np.exp(log_weights - log_weights[log_weights.argmax()])
    weights *= 1 / weights.sum()
    return weights


def ess_of(weights: Array) -> float:
    """Return the effective sample size (ESS): how many equal particles the weights are worth."""
    return 1.0 / float(weights.dot(weights))


def systematic_resample(weights: Array, count: int, rng: np.random.Generator) -> Indices:
    """Return `count` sorted indices, each about `count` times its weight."""
    edges = weights.cumsum()
    edges *= count / edges[-1]
    ends = np.minimum((edges + rng.random()).astype(np.intp), count)
    ends[-1] = count
    return np.bincount(ends, minlength=count + 1)[:count].cumsum()


def centred_normal(rows: int, count: int, rng: np.random.Generator) -> Array:
    """Return standard normal columns in opposite pairs, so that their noise moves no mean."""
    noise, half = np.empty((rows, count)), (count + 1) // 2
    noise[:, :half] = drawn = rng.standard_normal((rows, half))
    np.negative(drawn[:, : count - half], out=noise[:, half:])
    return noise


class Kernels(NamedTuple):
    """A weighted mixture of Gaussians that share one covariance."""

    centres: Array
    log_weights: Array
    covariance: Array

    def draw(self, chosen: Indices, weights: Array, rng: np.random.Generator) -> Array:
        """Return a particle from each chosen kernel, shifted to have the mixture's very mean."""
        noise = centred_normal(len(self.centres), len(chosen), rng)
        drawn: Array = square_root(self.covariance).dot(noise)
        drawn += self.centres.take(chosen, axis=1)
        unevenness = float(weights.dot(weights)) - 1 / len(weights)
        drawn *= math.sqrt(1 + min(WEIGHTING_ERROR * unevenness, 0.1))
        drawn += (self.centres.dot(weights) - drawn.dot(equal_weights(len(chosen))[1]))[:, None]
        return drawn


def weights_of(mixture: list[Kernels]) -> Array:
    """Return the weights of all the kernels in a mixture."""
    if len(mixture) == 1:
        return normalise(mixture[0].log_weights)
    return normalise(np.concatenate([kernels.log_weights for kernels in mixture]))


@lru_cache(maxsize=8)
def equal_weights(size: int) -> tuple[Array, Array]:
    """Return the log weights and the weights of `size` equal particles."""
    return np.zeros(size), np.full(size, 1.0 / size)

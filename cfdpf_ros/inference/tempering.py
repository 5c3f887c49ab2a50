"""A likelihood much sharper than the cloud is applied in stages, whose powers sum to one."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from cfdpf_ros.inference.cloud import Cloud
from cfdpf_ros.inference.gaussian import square_root
from cfdpf_ros.inference.resampling import systematic_resample
from cfdpf_ros.models.geometry import Array
from cfdpf_ros.models.states import POSITION

#: Each stage keeps this share of the effective sample size, or this size if that is less.
KEPT_ESS_SHARE = 0.3
SUFFICIENT_ESS = 1000
MAX_STAGES = 40
#: Each particle draws the scale of its step in position, down to this share of the longest.
SHORTEST_STEP = 0.02


def required_ess(cloud: Cloud) -> float:
    """Return the effective sample size that one stage must leave."""
    return min(KEPT_ESS_SHARE * cloud.ess, SUFFICIENT_ESS)


def temper(
    cloud: Cloud,
    log_likelihood: Callable[[Cloud], Array],
    rng: np.random.Generator,
    longest_step: float = 0.0,
) -> tuple[Cloud, float]:
    """Return the cloud times a likelihood, and the log of the likelihood's mean over the cloud.

    Between stages the particles are drawn anew from Gaussian kernels. In a wide cloud those would
    throw them off the likelihood's thin ridges. So with `longest_step`, in standard deviations of
    the cloud, they take Metropolis steps instead.
    """
    prior, remaining, log_evidence = cloud, 1.0, 0.0
    for _ in range(MAX_STAGES):
        values, power, wanted = log_likelihood(cloud), remaining, required_ess(cloud)
        while (weighted := Cloud(cloud.particles, cloud.log_weights + power * values)).ess < wanted:
            power /= 2
        best = int(weighted.weights.argmax())  # new weight = old weight x likelihood / evidence
        log_evidence += power * values[best] + math.log(
            cloud.weights[best] / weighted.weights[best] + 1e-300
        )
        if power == remaining:
            break
        remaining -= power
        if not longest_step:
            cloud = weighted.resampled(rng)
            continue
        chosen = systematic_resample(weighted.weights, cloud.size, rng)
        old = cloud.particles[:, chosen]
        steps = longest_step * rng.standard_normal(old.shape)
        steps[POSITION] *= SHORTEST_STEP ** rng.random(cloud.size)
        new = old + square_root(weighted.covariance) @ steps
        gain = (1 - remaining) * (log_likelihood(Cloud(new)) - values[chosen])
        gain += _log_density(prior, new) - _log_density(prior, old)
        cloud = Cloud(np.where(gain > -rng.exponential(size=cloud.size), new, old))
    return weighted, log_evidence


def _log_density(cloud: Cloud, states: Array) -> Array:
    """Return the log density of the Gaussian that fits the cloud, up to a constant."""
    offsets = states - cloud.mean[:, None]
    squares: Array = (offsets * (np.linalg.pinv(cloud.covariance) @ offsets)).sum(axis=0)
    return -0.5 * squares

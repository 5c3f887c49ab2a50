"""Two solid targets are never in one place. Without that, tracks in a crowd swap their targets."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from cfdpf_ros.inference.cloud import Cloud
from cfdpf_ros.models.geometry import Singles
from cfdpf_ros.models.states import Rows
from cfdpf_ros.tracking.belief import Belief

#: The point that sensors see strays within the body, so that is about this many sizes wide.
WIDTH = 6.0
#: A particle inside another target keeps this share of its weight, so that readings can overrule.
OVERLAP = 0.01
#: Particles that stand for a neighbour, and the most neighbours that count.
SAMPLES, MAX_NEIGHBOURS = 24, 6


def kept_apart(beliefs: Sequence[Belief], rows: Rows, size: float) -> list[Belief]:
    """Return the beliefs of one step, with less weight on particles that overlap another track."""
    if not size or len(beliefs) < 2:
        return list(beliefs)
    width, means = WIDTH * size, np.array([belief.cloud.mean[rows] for belief in beliefs])
    spreads = np.array([belief.cloud.major_std for belief in beliefs])
    gaps = np.linalg.norm(means[:, None] - means, axis=2)
    is_near = (gaps < width + 3 * np.hypot(spreads[:, None], spreads)) & (spreads < width)
    is_near &= np.array([belief.log_odds > 0 for belief in beliefs]) & ~np.eye(
        len(beliefs), dtype=bool
    )
    apart = list(beliefs)
    for index in np.flatnonzero(is_near.any(axis=1)).tolist():
        cloud, near = beliefs[index].cloud, np.flatnonzero(is_near[index])
        log_weights, own = cloud.log_weights.copy(), cloud.offsets[rows][:, :, None]
        for other in near[gaps[index, near].argsort()[:MAX_NEIGHBOURS]]:
            shift = (means[other] - means[index]).astype(np.float32)[:, None]
            theirs = _samples(beliefs[other].cloud)[rows] + shift
            squares = np.square((own - theirs[:, None]) / width).sum(axis=0)
            inside = np.exp(-np.minimum(squares * squares, 50.0)).mean(axis=1)
            log_weights += np.log1p(-(1 - OVERLAP) * beliefs[other].existence * inside)
        apart[index] = beliefs[index]._replace(cloud=Cloud(cloud.particles, log_weights))
    return apart


def _samples(cloud: Cloud) -> Singles:
    """Return some equally likely particles, less the mean."""
    return cloud.offsets[
        :, cloud.weights.cumsum().searchsorted((np.arange(SAMPLES) + 0.5) / SAMPLES)
    ]

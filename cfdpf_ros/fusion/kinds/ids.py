"""Ids that nodes give alike with no leader, and the tests that tell whether two tracks are one."""

from __future__ import annotations

import numpy as np

from cfdpf_ros.consensus.messages import Handover
from cfdpf_ros.inference.gaussian import identity
from cfdpf_ros.models.geometry import Area, Array

#: The area has this many cells each way, and each step this many ids.
CELLS, IDS_PER_STEP = 31, 1000
#: Steps are counted modulo this, which gives a time before 0 a positive id too.
STEPS = 10**14
#: Two tracks follow one target if their positions' squared Mahalanobis distance is below this.
SAME = 12.0
#: Two tracks with one id have parted if it is above this.
PARTED = 25.0
#: Of two that have not, one replaces the other if its variance is this many times smaller.
SHARPER = 4.0


def new_id(step: int, position: Array, area: Area) -> int:
    """Return the id of a track born at a step and place. An older track has a lower one."""
    column, row = (
        int(np.clip((value - low) / (high - low) * CELLS, 0, CELLS - 1))
        for value, (low, high) in zip(position[:2], (area.x, area.y), strict=True)
    )
    return step % STEPS * IDS_PER_STEP + row * CELLS + column


def age_of(number: int, step: int) -> int:
    """Return how many steps before `step` the track with this id was born."""
    return (step - number // IDS_PER_STEP + STEPS // 2) % STEPS - STEPS // 2


def id_of(name: str) -> int:
    """Return the id in `<kind>/<id>`."""
    return int(name.partition('/')[2])


def distances(track: Handover, others: list[Handover], axes: int) -> Array:
    """Return the squared Mahalanobis distance from one track's position to each of the others'."""
    gaps = np.array([other.mean[:axes] for other in others]) - track.mean[:axes]
    spreads = np.array([other.covariance[:axes, :axes] for other in others])
    spreads += track.covariance[:axes, :axes] + 1e-12 * identity(axes)
    squares: Array = (gaps * np.linalg.solve(spreads, gaps[..., None])[..., 0]).sum(axis=1)
    return squares


def rank(track: Handover, axes: int) -> tuple[float, float]:
    """Return what orders tracks of one id: the likelier is better, and then the sharper."""
    return track.log_odds, -sum(track.covariance.diagonal()[:axes].tolist())


def is_better(theirs: Handover, own: Handover, axes: int) -> bool:
    """Tell whether a neighbour's track should replace one's own of the same step.

    The test is never true both ways, so that a disagreement ends.
    """
    their_rank, own_rank = rank(theirs, axes), rank(own, axes)
    if their_rank <= own_rank:
        return False
    return SHARPER * their_rank[1] > own_rank[1] or distances(theirs, [own], axes)[0] > PARTED

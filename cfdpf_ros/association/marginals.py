"""Which detection belongs to which target: marginal probabilities by loopy belief propagation.

A target gives at most one detection in a scan, and a detection has at most one source. The method
is that of Williams and Lau, "Approximate evaluation of marginal association probabilities with
belief propagation". Its cost grows with targets times detections, and not with their permutations.
"""

from __future__ import annotations

import numpy as np

from cfdpf_ros.models.geometry import Array, Flags

MAX_ITERATIONS = 50
#: The messages have converged when none changes by more than this factor.
TOLERANCE = 1e-3
#: Larger odds than this would be lost to rounding where one is taken from a sum of them.
MAX_ODDS = 1e12
#: A pair with smaller odds than this is as good as impossible.
POSSIBLE = 0.005
#: Rows that compete for columns are each associated afresh, if there are at most this many.
MAX_CONTESTED = 10


def availability(odds: Array, is_sure: Flags | bool = True) -> Array:
    """Return the chance that no other row claims a column, were this row absent.

    `odds` are those of each pair against a miss and a false detection. Belief propagation alone
    gives two close rows a column each, as if it were sure. It has no such loop once the row is
    really taken out, which is worth its cost for a row that surely exists and must keep its name.
    """
    available = _propagate(odds)
    if np.count_nonzero(is_sure) == 0:
        return available
    notable = odds > POSSIBLE
    contested = np.flatnonzero(((notable & (notable.sum(axis=0) > 1)).sum(axis=1) > 1) & is_sure)
    if len(contested) > MAX_CONTESTED:  # one round alone has no time to grow sure
        available[contested] = _propagate(odds, 1)[contested]
    elif len(contested) > 1:
        for row in contested:
            others = np.delete(odds, row, axis=0)
            available[row] = unclaimed(probabilities(others, _propagate(others)))
    return available


def probabilities(odds: Array, available: Array) -> Array:
    """Return the probability of each pair."""
    claims = np.minimum(odds, MAX_ODDS) * available
    found: Array = claims / (1 + claims.sum(axis=1, keepdims=True))
    return found


def unclaimed(chances: Array) -> Array:
    """Return the probability that each column is no row's, given those of the pairs."""
    left: Array = np.maximum(1 - chances.sum(axis=0), 0.0)
    return left


def _propagate(odds: Array, iterations: int = MAX_ITERATIONS) -> Array:
    odds = np.minimum(odds, MAX_ODDS)
    available = np.ones(odds.shape)
    for _ in range(iterations if len(odds) > 1 and odds.size else 0):
        claims = odds * available
        wanted = odds / (1 + np.maximum(claims.sum(axis=1, keepdims=True) - claims, 0.0))
        previous = available
        available = 1 / (1 + np.maximum(wanted.sum(axis=0) - wanted, 0.0))
        if np.abs(available / previous - 1).max() < TOLERANCE:
            break
    return available

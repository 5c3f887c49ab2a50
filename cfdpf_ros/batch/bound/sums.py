"""Sums over a faultless network by average consensus, run until it has converged."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from cfdpf_ros.models.geometry import Array

#: Consensus ends when no node's value moves by more than this share of the largest input.
TOLERANCE = 1e-13
#: A chain of N nodes needs some N^2 rounds. After this many, each pass plays twice as many rounds
#: as the last, by squaring the matrix of weights.
SINGLE_ROUNDS = 256
_ROUNDS_PER_CHECK = 8


class SumConsensus:
    """Gives every node the sum over its part of the network, though none knows how many there are.

    The nodes elect a leader by passing on the lowest number that they have heard. The leader holds
    a token of 1 and the others 0, so the token's average is 1 / N, and a sum is an average divided
    by it.
    """

    def __init__(self, links: Mapping[str, Sequence[str]]) -> None:
        numbers = {name: number for number, name in enumerate(links)}
        linked = np.zeros((len(links), len(links)), bool)
        for name, neighbours in links.items():
            linked[numbers[name], [numbers[other] for other in neighbours]] = True
        degrees = linked.sum(1)
        self._weights = linked / (1.0 + np.maximum.outer(degrees, degrees))  # Metropolis
        self._weights += np.diag(1 - self._weights.sum(1))

        leaders = _elect(linked)
        self._token = leaders == np.arange(len(links))
        parts: dict[int, list[str]] = {}
        for name, leader in zip(links, leaders, strict=True):
            parts.setdefault(int(leader), []).append(name)
        #: The groups of nodes that can reach each other.
        self.parts = tuple(map(tuple, parts.values()))

    def sums(self, values: Array) -> Array:
        """Return what each node makes of the sum of `values`, whose first axis is the nodes."""
        flat = values.reshape(len(values), -1)
        used = flat.any(0)
        averages = self._average(np.column_stack([self._token, flat[:, used]]))
        sums = np.zeros(flat.shape)
        sums[:, used] = averages[:, 1:] / averages[:, :1]
        return sums.reshape(values.shape)

    def _average(self, values: Array) -> Array:
        weights, settled = self._weights, TOLERANCE * np.abs(values).max(0)
        rounds = 0
        while True:
            for _ in range(_ROUNDS_PER_CHECK):
                before, values = values, weights @ values
            if not (np.abs(values - before) > settled + np.finfo(float).tiny).any():
                return values
            rounds += _ROUNDS_PER_CHECK
            if rounds >= SINGLE_ROUNDS:
                weights = weights @ weights
                weights /= weights.sum(1, keepdims=True)
                weights[weights < 1e-100] = 0.0  # subnormal numbers are very slow


def _elect(linked: NDArray[np.bool_]) -> NDArray[np.intp]:
    """Return the lowest number that reaches each node."""
    listeners, speakers = np.nonzero(linked)
    lowest = np.arange(len(linked))
    while (lowest[speakers] < lowest[listeners]).any():
        np.minimum.at(lowest, listeners, lowest[speakers])
    return lowest

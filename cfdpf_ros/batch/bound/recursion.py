"""The recursions of the posterior Cramér-Rao bound (section V of the paper).

The paper's information form inverts the process noise. Here each bound is a covariance, kept as a
root S with S S' = P, so it stays positive whatever is singular and however long the run.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from cfdpf_ros.batch.bound.sums import SumConsensus
from cfdpf_ros.models.geometry import Array
from cfdpf_ros.models.jacobians import Jacobians


class Roots(NamedTuple):
    """The bounds of one step, as roots of covariances. All but the first have one for each node."""

    #: Proposition 1.
    centralized: Array
    #: Theorem 3.
    distributed: Array
    #: Proposition 1, with one sensor's readings.
    local: Array
    #: Proposition 2.
    local_prediction: Array
    #: The local prediction, with this step's increments of all nodes.
    node_approximation: Array


class Recursion:
    """Carries all the bounds forward from a prior with independent states."""

    def __init__(self, prior_std: Array, consensus: SumConsensus, nodes: int) -> None:
        self._consensus, self._nodes = consensus, nodes
        # The centralized bound, then each node's distributed one, then each node's local one.
        self._roots = np.tile(np.diag(prior_std), (1 + 2 * nodes, 1, 1))

    def advance(
        self, motions: Sequence[Jacobians], increments: Array
    ) -> Iterator[tuple[Roots, Array]]:
        """Yield each step's bounds, and the sum of increments that each node has agreed on.

        `increments` (node, step, state, state) is the information in each node's readings. That is
        exactly the local information less the local prediction's, which Theorem 3 sums; it stays
        finite where those two do not.
        """
        nodes = self._nodes
        agreed = self._consensus.sums(increments)
        gains = _root(np.concatenate([increments.sum(0, keepdims=True), agreed, increments]))
        for step, motion in enumerate(motions):
            predicted = _predict(self._roots, motion)
            alone, gain = predicted[-nodes:], gains[:, step]
            updated = _update(
                np.concatenate([predicted, alone]), np.concatenate([gain, gain[1 : 1 + nodes]])
            )
            self._roots = updated[:-nodes]
            distributed, local, approximate = updated[1:].reshape(3, *alone.shape)
            yield Roots(updated[0], distributed, local, alone, approximate), agreed[:, step]


def _predict(roots: Array, motion: Jacobians) -> Array:
    """Return roots of F P F' + G G'."""
    noise = np.broadcast_to(motion.by_noise, (len(roots), *motion.by_noise.shape))
    wide = np.concatenate([motion.by_state @ roots, noise], axis=2)
    return _triangle(wide.swapaxes(1, 2)).swapaxes(1, 2)


def _update(roots: Array, gains: Array) -> Array:
    """Return roots of (P^-1 + R'R)^-1 = S (I + S'R'R S)^-1 S', which needs no inverse of P."""
    identity = np.broadcast_to(np.eye(roots.shape[1]), roots.shape)
    triangle = _triangle(np.concatenate([gains @ roots, identity], axis=1))
    updated: Array = roots @ np.linalg.inv(triangle)
    return updated


def _triangle(tall: Array) -> Array:
    """Return square matrices T with T'T = A'A."""
    if np.lib.NumpyVersion(np.__version__) < '1.22.0':  # its qr takes one matrix at a time
        return np.array([np.linalg.qr(each, mode='r') for each in tall])
    return np.asarray(np.linalg.qr(tall, mode='r'))


def _root(information: Array) -> Array:
    """Return R with R'R = `information`, and only as many rows as there are states in view."""
    size = information.shape[-1]
    seen = np.flatnonzero(information.reshape(-1, size).any(0))
    root = np.zeros((*information.shape[:-2], len(seen), size))
    if len(seen):
        values, vectors = np.linalg.eigh(information[..., seen[:, None], seen])
        # Rounding must not pass for knowledge of a direction that nobody sees.
        values[values < 1e-14 * values[..., -1:]] = 0.0
        root[..., seen] = np.sqrt(values)[..., None] * vectors.swapaxes(-1, -2)
    return root

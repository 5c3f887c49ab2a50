"""Measures for tracks that come and go, and whose ids are their own: MOTA, IDF1 and GOSPA.

MOTA is that of Bernardin and Stiefelhagen's CLEAR MOT, IDF1 that of Ristani and others, and GOSPA
that of Rahmathullah, García-Fernández and Svensson, with p = 2, alpha = 2 and the gate as cut-off.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from cfdpf_ros.models.geometry import Array


@dataclass
class MotTally:
    """Running totals over the steps of one tracker."""

    #: Metres. A track that is further from a target is not of it.
    gate: float
    steps: int = 0
    matches: int = 0
    misses: int = 0
    #: Like misses, they count once in every step.
    false_tracks: int = 0
    switches: int = 0
    _gospa: float = 0.0
    #: The track that each target was last matched to.
    _partners: dict[str, str] = field(default_factory=dict)
    #: For each target and track, the steps in which they were within the gate.
    _overlaps: Counter[tuple[str, str]] = field(default_factory=Counter)

    def add(
        self, targets: Sequence[str], tracks: Sequence[str], distances: Array
    ) -> list[tuple[int, int]]:
        """Count a step, given a row of distances for each target. Return the matched indices."""
        near = distances <= self.gate
        self._overlaps.update((targets[i], tracks[j]) for i, j in np.argwhere(near).tolist())
        # A pair lasts while it is within the gate, even if another track is nearer.
        pairs, columns = [], {track: column for column, track in enumerate(tracks)}
        for row, target in enumerate(targets):
            column = columns.get(self._partners.get(target, ''))
            if column is not None and near[row, column]:
                pairs.append((row, column))
                near[row, :] = near[:, column] = False
        # A pair outside the gate costs more than all others together, so as many as can are made.
        for row, column in _cheapest(np.where(near, distances, (len(targets) + 1) * self.gate)):
            if near[row, column]:
                self.switches += targets[row] in self._partners
                self._partners[targets[row]] = tracks[column]
                pairs.append((row, column))
        self.steps += 1
        self.matches += len(pairs)
        self.misses += len(targets) - len(pairs)
        self.false_tracks += len(tracks) - len(pairs)
        self._gospa += gospa(distances, self.gate)
        return pairs

    @property
    def mota(self) -> float:
        """One less the misses, false tracks and switches per true position; NaN with no target."""
        errors, truths = self.misses + self.false_tracks + self.switches, self.matches + self.misses
        return 1 - errors / truths if truths else math.nan

    @property
    def idf1(self) -> float:
        """The F1 score if each target may have one track for the whole run; NaN with no target."""
        if not self.matches + self.misses:
            return math.nan
        return 2 * self._identified() / (2 * self.matches + self.misses + self.false_tracks)

    @property
    def gospa(self) -> float:
        """The mean over the steps, in metres."""
        return self._gospa / self.steps if self.steps else math.nan

    def _identified(self) -> int:
        """Return the most steps of overlap that a one-to-one pairing of the ids can have."""
        from scipy.sparse import csr_matrix, hstack, identity
        from scipy.sparse.csgraph import min_weight_full_bipartite_matching

        if not self._overlaps:
            return 0
        rows, columns = (
            np.unique(names, return_inverse=True)[1] for names in zip(*self._overlaps, strict=True)
        )
        # Sparse, since a long run has many ids and few of them meet. Each target also has a column
        # of its own that stands for no track. Zero is no edge, so every weight has 1 added.
        steps = csr_matrix((1.0 + np.array(list(self._overlaps.values())), (rows, columns)))
        weights = hstack([steps, identity(steps.shape[0])], format='csr')
        chosen = min_weight_full_bipartite_matching(weights, maximize=True)
        return round(weights[chosen].sum()) - int(steps.shape[0])


def gospa(distances: Array, cutoff: float) -> float:
    """Return the GOSPA distance between two sets, given the distance of each pair."""
    costs = np.minimum(distances, cutoff) ** 2
    unpaired = abs(costs.shape[0] - costs.shape[1])
    return math.sqrt(sum(costs[pair] for pair in _cheapest(costs)) + unpaired * cutoff**2 / 2)


def _cheapest(costs: Array) -> list[tuple[int, int]]:
    from scipy.optimize import linear_sum_assignment

    rows, columns = linear_sum_assignment(costs)
    return list(zip(rows.tolist(), columns.tolist(), strict=True))

"""Score each node's tracks of one kind against the truth, as its estimates stream by."""

from __future__ import annotations

import math
from collections.abc import Iterable
from functools import lru_cache

import numpy as np

from cfdpf_ros.evaluation.offline.mot import MotTally
from cfdpf_ros.evaluation.offline.scoring import Score
from cfdpf_ros.models.geometry import Array
from cfdpf_ros.recordings.truth import Truth
from cfdpf_ros.scenario.description import SharedSettings
from cfdpf_ros.schedule import RESOLUTION, step_of
from cfdpf_ros.tracking.results import Estimate

#: Metres.
DEFAULT_GATE = 1.0
#: The truth of this many steps is kept, since nodes report a step at different times.
REMEMBERED_STEPS = 256


class KindScore:
    """MOTA, IDF1 and GOSPA of each node, from the step `first` on.

    A step of which a node says nothing is one in which it has no track. Each node's estimates must
    come in the order of their steps.
    """

    def __init__(
        self,
        scenario: SharedSettings,
        kind: str,
        truth: Truth,
        first: int,
        gate: float = DEFAULT_GATE,
    ) -> None:
        self.nodes: dict[str, MotTally] = {}
        #: The error and the coverage of the estimates that were matched to a target.
        self.matched = Score()
        self._kind, self._period, self._first, self.gate = kind, scenario.period, first, gate
        self._truth, self._names = truth, truth.of_kind(kind)
        self._spans = np.array([truth.path(name)[0, [0, -1]] for name in self._names]).reshape(
            -1, 2
        )
        self._axes = 2 + scenario.kinds[kind].has_z
        self._waiting: dict[str, dict[str, Estimate]] = {}
        self._present = lru_cache(REMEMBERED_STEPS)(self._look_up)

    def add(self, estimate: Estimate) -> None:
        """Take an estimate. One of another kind, or of a step that is scored, is left out."""
        if estimate.target.startswith(f'{self._kind}/'):
            step = step_of(estimate.time, self._period)
            if self._score_before(estimate.node, step) == step:
                self._waiting[estimate.node][estimate.target] = estimate

    def finish(self, nodes: Iterable[str], last: int) -> None:
        """Score the steps up to `last`, also at those of `nodes` that never had a track."""
        for node in dict.fromkeys([*nodes, *self.nodes]):
            self._score_before(node, last + 1)

    def _score_before(self, node: str, end: int) -> int:
        """Score a node's steps before `end`, and return its first step that is still open."""
        if node not in self.nodes:
            self.nodes[node], self._waiting[node] = MotTally(self.gate), {}
        tally = self.nodes[node]
        for step in range(self._first + tally.steps, end):
            (targets, places), tracks = self._present(step), self._waiting[node]
            estimates, self._waiting[node] = list(tracks.values()), {}
            means = np.array([each.mean[: self._axes] for each in estimates])
            gaps = places[:, None, :] - means.reshape(-1, self._axes)
            if self._axes == 3:
                gaps[np.isnan(places[:, 2]), :, 2] = 0.0
            distances = np.linalg.norm(gaps, axis=2)
            distances[np.isnan(distances)] = math.inf
            for row, column in tally.add(targets, list(tracks), distances):
                self.matched.add(estimates[column]._replace(target=self._kind), places[row])
        return self._first + tally.steps

    def _look_up(self, step: int) -> tuple[list[str], Array]:
        """Return who is there at the end of a step, and a row with the position of each."""
        time, (start, end) = step * self._period, self._spans.T
        is_there = (time >= start - RESOLUTION) & (time <= end + RESOLUTION)
        names = [self._names[index] for index in np.flatnonzero(is_there)]
        places = [self._truth.in_space(name, time)[: self._axes, 0] for name in names]
        return names, np.array(places).reshape(-1, self._axes)

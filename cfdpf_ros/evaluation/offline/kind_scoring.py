"""Match each node's tracks of one kind to the true targets, so that they can be scored."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache, partial

import numpy as np

from cfdpf_ros.evaluation.offline.mot import MotTally
from cfdpf_ros.evaluation.offline.scoring import Score
from cfdpf_ros.limits import DEFAULT_GATE
from cfdpf_ros.models.geometry import Array
from cfdpf_ros.recordings.truth import Truth
from cfdpf_ros.scenario.description import SharedSettings
from cfdpf_ros.schedule import step_of
from cfdpf_ros.tracking.results import Estimate

#: The truth of this many steps is kept, since nodes report a step at different times.
REMEMBERED_STEPS = 256

#: The x, y and z of each true target in one step. A z that is not known is NaN.
Places = Mapping[str, Array]


def true_places(truth: Truth, settings: SharedSettings, entry: str, time: float) -> Places:
    """Return where a declared target was, if that is known, or all of a kind that were there."""
    if entry in settings.kinds:
        return truth.present(entry, time)
    place = truth.in_space(entry, time)[:, 0]
    return {entry: place} if np.isfinite(place[:2]).all() else {}


class KindScore:
    """MOTA, IDF1 and GOSPA of each node, and how many tracks it had.

    Give it whole steps, or else a `truth` and single estimates. Then a step from `first` on of
    which a node says nothing is one in which it has no track.
    """

    def __init__(
        self,
        scenario: SharedSettings,
        kind: str,
        truth: Truth | None = None,
        first: int = 0,
        gate: float = DEFAULT_GATE,
    ) -> None:
        self._kind, self._period, self._first, self.gate = kind, scenario.period, first, gate
        #: The error and the coverage of the estimates that were matched to a target.
        self.matched = Score()
        #: The names that each node has used, and how many it had in its last whole step.
        self.ids: defaultdict[str, set[str]] = defaultdict(set)
        self.present: dict[str, int] = {}
        self._tallies: defaultdict[str, MotTally] = defaultdict(partial(MotTally, gate))
        self._waiting: defaultdict[str, dict[str, Estimate]] = defaultdict(dict)
        self._truth_at = lru_cache(REMEMBERED_STEPS)(truth.present) if truth else None

    @property
    def nodes(self) -> dict[str, MotTally]:
        """Each node's totals. One that was silent for a while has missed all of that."""
        most = max((each.matches + each.misses for each in self._tallies.values()), default=0)
        return {n: replace(each, misses=most - each.matches) for n, each in self._tallies.items()}

    def add_step(
        self, node: str, tracks: Sequence[Estimate], truth: Places | None
    ) -> dict[str, Array]:
        """Count all of a node's tracks in a step. Return the true place of each that is matched."""
        self.present[node] = len(tracks)
        for track in tracks:
            self._count(track)
        # The empty steps in which a run starts up would make the mean of GOSPA look better.
        if truth is None or not (truth or tracks or self._tallies):
            return {}
        return self._match(node, tracks, truth)

    def add(self, estimate: Estimate) -> None:
        """Take an estimate, in the order of its node's steps. One of another kind is left out."""
        if estimate.target.startswith(f'{self._kind}/'):
            self._count(estimate)
            step = step_of(estimate.time, self._period)
            if self._score_before(estimate.node, step) == step:
                self._waiting[estimate.node][estimate.target] = estimate

    def finish(self, nodes: Iterable[str], last: int) -> None:
        """Score the steps up to `last`, also at those of `nodes` that never had a track."""
        for node in dict.fromkeys([*nodes, *self._tallies]):
            self._score_before(node, last + 1)

    def _count(self, track: Estimate) -> None:
        self.ids[track.node].add(track.target)
        self.matched.max_lag = max(self.matched.max_lag, track.lag)

    def _score_before(self, node: str, end: int) -> int | None:
        """Score a node's steps before `end`, and return its first step that is still open."""
        if self._truth_at is None:
            return None
        while (step := self._first + self._tallies[node].steps) < end:
            tracks = [*self._waiting.pop(node, {}).values()]
            self._match(node, tracks, self._truth_at(self._kind, step * self._period))
        return step

    def _match(self, node: str, tracks: Sequence[Estimate], truth: Places) -> dict[str, Array]:
        axes, names = 2 + any(each.has_z for each in tracks), [each.target for each in tracks]
        places = np.reshape([*truth.values()], (-1, 1, 3))[..., :axes]
        means = np.reshape([each.mean[:axes] for each in tracks], (-1, axes))
        gaps = np.where(np.isnan(places), 0.0, places - means)
        distances = np.nan_to_num(np.linalg.norm(gaps, axis=2), nan=np.inf, posinf=np.inf)
        pairs = self._tallies[node].add(list(truth), names, distances)
        for row, column in pairs:
            self.matched.add(tracks[column]._replace(target=self._kind), places[row, 0])
        return {names[column]: places[row, 0] for row, column in pairs}

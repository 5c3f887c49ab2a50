"""The part of a run's summary that is about one kind of target."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from statistics import fmean

from cfdpf_ros.cli.reporting import count, table
from cfdpf_ros.evaluation.offline.kind_scoring import KindScore
from cfdpf_ros.tracking.results import Estimate

#: For each figure of a `MotTally`: its name, its format, and which of the nodes' is the worst.
_MEASURES: dict[str, tuple[str, str, Callable[..., str]]] = {
    'mota': ('MOTA', '{:.3f}', min),
    'idf1': ('IDF1', '{:.3f}', min),
    'gospa': ('GOSPA', '{:.3f} m', max),
    'switches': ('identity switches', '{:,.0f}', max),
    'misses': ('misses', '{:,.0f}', max),
    'false_tracks': ('false tracks', '{:,.0f}', max),
}


class KindSummary:
    """How many tracks the nodes had, and their score if there is one."""

    def __init__(self, kind: str, score: KindScore | None = None) -> None:
        self._kind, self.score = kind, score
        self._ids: defaultdict[str, set[str]] = defaultdict(set)
        self._max_lag = 0.0

    def add(self, estimate: Estimate) -> None:
        """Count one estimate of a target of this kind."""
        self._ids[estimate.node].add(estimate.target)
        self._max_lag = max(self._max_lag, estimate.lag)
        if self.score is not None:
            self.score.add(estimate)

    def __str__(self) -> str:
        text = f'{self._kind}: no track was confirmed.'
        if numbers := [len(ids) for ids in self._ids.values()]:
            fewest = f'{min(numbers):,} to ' if min(numbers) < max(numbers) else ''
            where = f' at each of {len(numbers)} nodes' if len(numbers) > 1 else ''
            text = (
                f'{self._kind}: {fewest}{count(max(numbers), "track")}{where}; '
                f'largest lag {self._max_lag:.3g} s.'
            )
        return text if self.score is None else f'{text}\n\n{table(_rows(self.score))}'


def _rows(score: KindScore) -> Sequence[Sequence[str]]:
    nodes, matched = score.nodes, score.matched
    rows = [[f'with a {score.gate:g} m gate', f'mean of {len(nodes)} nodes', 'worst node']]
    for measure, (name, form, worst) in _MEASURES.items():
        values = {node: getattr(tally, measure) for node, tally in nodes.items()}
        rows.append([name, *_cells(values, form, worst)])
    if matched.count:
        errors = {node: tally.rmse for node, tally in matched.nodes.items()}
        shares = {node: tally.coverage for node, tally in matched.nodes.items()}
        rows.append([f'RMSE{" in 3D" * bool(matched.in_space)}', *_cells(errors, '{:.3f} m', max)])
        rows.append([f'in 95% {matched.region}', *_cells(shares, '{:.0%}', min)])
    if len(nodes) == 1:
        return [[rows[0][0], *nodes], *(row[:2] for row in rows[1:])]
    return rows


def _cells(values: Mapping[str, float], form: str, worst: Callable[..., str]) -> list[str]:
    """Return the mean, and the worst value with its node unless all nodes have it."""
    if math.isnan(mean := fmean(values.values())):
        return ['-', '-']
    node = worst(values, key=values.get)
    where = f' at {node}' if len(set(values.values())) > 1 else ''
    return [form.format(mean), form.format(values[node]) + where]

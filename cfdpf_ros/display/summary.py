"""The figures of a run, and their wording: as tables after a recording, as lines in a log."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from statistics import fmean

from cfdpf_ros.display.words import count, table
from cfdpf_ros.evaluation.offline.kind_scoring import KindScore, Places
from cfdpf_ros.evaluation.offline.scoring import Score, Tally
from cfdpf_ros.limits import DEFAULT_GATE
from cfdpf_ros.recordings.truth import Truth
from cfdpf_ros.scenario.description import SharedSettings
from cfdpf_ros.tracking.belief import Status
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


class Summary:
    """Scores some nodes: by single estimates against `truth`, or by steps that bring their own."""

    def __init__(
        self,
        settings: SharedSettings,
        gate: float = DEFAULT_GATE,
        truth: Truth | None = None,
        first: int = 0,
    ) -> None:
        #: That of the declared targets.
        self.score = Score(truth)
        self.kinds = {n: KindScore(settings, n, truth, first, gate) for n in settings.kinds}
        #: The nodes that have given a step.
        self.nodes: set[str] = set()
        self._statuses: defaultdict[str, dict[str, Status]] = defaultdict(dict)
        self._losses: Counter[tuple[str, str]] = Counter()

    def add(self, estimate: Estimate) -> None:
        """Count one estimate."""
        if kind := self.kinds.get(estimate.target.partition('/')[0]):
            kind.add(estimate)
            return
        self.score.add(estimate)
        statuses = self._statuses[estimate.target]
        if estimate.status == Status.LOST and statuses.get(estimate.node) != Status.LOST:
            self._losses[estimate.target, estimate.node] += 1
        statuses[estimate.node] = estimate.status

    def add_step(
        self, node: str, entry: str, estimates: Sequence[Estimate], truth: Places | None
    ) -> Places:
        """Count a node's step of a declared target or a kind. Return the truth of each estimate."""
        self.nodes.add(node)
        if kind := self.kinds.get(entry):
            return kind.add_step(node, estimates, truth)
        for estimate in estimates:
            self.score.add(estimate, truth.get(entry) if truth else None)
        return truth or {}

    def tables(self) -> Iterator[str]:
        """Yield the paragraphs that follow a recording."""
        score = self.score
        rows = [['target', 'RMSE', f'in 95% {score.region}', 'largest lag', 'status at the end']]
        for name, tally in score.targets.items():
            scored = [f'{tally.rmse:.3f} m', f'{tally.coverage:.0%}'] if tally.count else ['-', '-']
            rows.append([name, *scored, f'{tally.max_lag:.3g} s', self._status(name)])
        if score.count:
            yield table(rows)
            yield (
                f'Position RMSE {score.rmse:.3f} m{" in 3D" * bool(score.in_space)} '
                f'over {count(score.count, "estimate")} by {count(len(score.nodes), "node")}.'
            )
        elif score.targets:
            yield table([[row[0], *row[3:]] for row in rows])
        for name, kind in self.kinds.items():
            where = f' at each of {len(kind.ids)} nodes' * (len(kind.ids) > 1)
            found = f'{_tracks(kind)}{where}; largest lag {kind.matched.max_lag:.3g} s'
            yield f'{name}: {found if kind.ids else "no track was confirmed"}.'
            if kind.nodes:
                yield table(_rows(kind))

    def lines(self, owner: str = '') -> Iterator[str]:
        """Yield the same in brief, for a log. `owner` names a filter other than the network."""
        targets, overall = self.score.targets, _figures(self.score)
        if len(targets) > 1 and not owner:
            yield from (f'  {name}: {_figures(targets[name])}' for name in sorted(targets))
        if targets:
            yield f'{owner}: {overall}.' if owner else f'{overall[0].upper()}{overall[1:]}.'
        for name, kind in self.kinds.items() if self.nodes else ():
            yield f'{owner and f"{owner} on "}{name}: {_tracks(kind)} in all{_verdict(kind)}.'
            if kind.matched.count:
                yield f'  Of those on a target: {_figures(kind.matched)}.'

    def progress(self) -> Iterator[str]:
        """Yield a few words on each part of a run that goes on."""
        yield f'{len(self.nodes)} nodes'
        if self.score.count:
            yield f'{self.score.rmse:.3f} m off'
        for name, kind in self.kinds.items():
            yield f'{max(kind.present.values(), default=0)} x {name}'

    def _status(self, target: str) -> str:
        """Say, for example, 'tracking' or 'tracking at 3 nodes, lost at 1 node'."""
        nodes = self._statuses[target]
        shares = Counter(nodes.values()).most_common()
        text = ', '.join(
            status.name.lower() + (f' at {count(number, "node")}' if len(shares) > 1 else '')
            for status, number in shares
        )
        losses = max(self._losses[target, node] for node in nodes)
        return f'{text} (was lost {count(losses, "time")})' if losses else text


def _figures(tally: Tally) -> str:
    lag = f'largest lag {tally.max_lag:.3g} s'
    if not tally.count:
        return f'no truth to score against; {lag}'
    return (
        f'position RMSE {tally.rmse:.3f} m over {tally.count} estimates; '
        f'the 95% {tally.region} holds {tally.coverage:.0%}; {lag}'
    )


def _tracks(kind: KindScore) -> str:
    """Say how many ids the nodes gave, as in '4 to 6 tracks'."""
    numbers = [len(kind.ids.get(node, ())) for node in {*kind.ids, *kind.present}] or [0]
    return f'{min(numbers):,} to ' * (min(numbers) < max(numbers)) + count(max(numbers), 'track')


def _verdict(kind: KindScore) -> str:
    if not (nodes := kind.nodes.values()):
        return ''
    gospa = f'GOSPA {max(each.gospa for each in nodes):.3f} m'
    if not any(each.matches + each.misses for each in nodes):
        return f', and no true target; {gospa}'
    return (
        f'; MOTA {min(each.mota for each in nodes):.3f}, '
        f'IDF1 {min(each.idf1 for each in nodes):.3f}, {gospa}'
        f'{" at the worst node" * (len(nodes) > 1)}, with a {kind.gate:g} m gate'
    )


def _rows(kind: KindScore) -> Sequence[Sequence[str]]:
    nodes, matched = kind.nodes, kind.matched
    rows = [[f'with a {kind.gate:g} m gate', f'mean of {len(nodes)} nodes', 'worst node']]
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

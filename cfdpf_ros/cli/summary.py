"""The table that sums up a run, one row for each target."""

from __future__ import annotations

from collections import Counter, defaultdict

from cfdpf_ros.cli.reporting import count, table
from cfdpf_ros.evaluation.offline.scoring import Score, Tally
from cfdpf_ros.recordings.truth import Truth
from cfdpf_ros.tracking.belief import Status
from cfdpf_ros.tracking.results import Estimate


class Summary:
    """The score of a stream of estimates, and how each node last stood with each target."""

    def __init__(self, truth: Truth | None = None) -> None:
        self.score = Score(truth)
        self._statuses: defaultdict[str, dict[str, Status]] = defaultdict(dict)
        self._losses: Counter[tuple[str, str]] = Counter()

    def add(self, estimate: Estimate) -> None:
        """Count one estimate."""
        self.score.add(estimate)
        statuses = self._statuses[estimate.target]
        if estimate.status == Status.LOST and statuses.get(estimate.node) != Status.LOST:
            self._losses[estimate.target, estimate.node] += 1
        statuses[estimate.node] = estimate.status

    def __str__(self) -> str:
        rows = [
            ['target', 'RMSE', f'in 95% {self.score.region}', 'largest lag', 'status at the end']
        ]
        for name, tally in self.score.targets.items():
            rows.append([name, *_figures(tally), self._status(name)])
        if not self.score.count:
            return table([[row[0], *row[3:]] for row in rows])
        overall = f'Position RMSE {self.score.rmse:.3f} m{" in 3D" * bool(self.score.in_space)}'
        return (
            f'{table(rows)}\n\n{overall} over {count(self.score.count, "estimate")} '
            f'by {count(len(self.score.nodes), "node")}.'
        )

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


def _figures(tally: Tally) -> list[str]:
    scored = [f'{tally.rmse:.3f} m', f'{tally.coverage:.0%}'] if tally.count else ['-', '-']
    return [*scored, f'{tally.max_lag:.3g} s']

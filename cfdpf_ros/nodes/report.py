"""What the monitor has made of a run: a line of progress, and a summary."""

from __future__ import annotations

import math

from cfdpf_ros.evaluation.offline.scoring import Score, Tally
from cfdpf_ros.models.geometry import Array
from cfdpf_ros.nodes.crowd_score import CrowdScore
from cfdpf_ros.nodes.listener import HeardStep
from cfdpf_ros.scenario.description import Scenario
from cfdpf_ros.schedule import MAX_SKIPPED_STEPS
from cfdpf_ros.tracking.results import Estimate


class Report:
    """The score of some nodes: the sensors, or the centralized filter."""

    def __init__(self, scenario: Scenario, gate: float) -> None:
        self._scenario, self._score = scenario, Score()
        self._kinds = {name: CrowdScore(kind, gate) for name, kind in scenario.kinds.items()}
        #: The nodes that it has heard, and how many steps.
        self.nodes: set[str] = set()
        self.steps, self._latest = 0, -math.inf

    def add(self, estimate: Estimate, truth: Array | None) -> None:
        """Score an estimate of a declared target."""
        self._score.add(estimate, truth)
        self._note(estimate.node, estimate.time)

    def add_step(self, step: HeardStep) -> None:
        """Score a node's tracks of all kinds."""
        for kind, score in self._kinds.items():
            score.add(step.node, step.estimates, step.truth.get(kind))
        self._note(step.node, step.time)

    def progress(self) -> str:
        """Return a short line."""
        parts = [f'step {self.steps}', f'{len(self.nodes)} nodes']
        if self._score.count:
            parts.append(f'{self._score.rmse:.3f} m off')
        for kind, score in self._kinds.items():
            parts.append(f'{max(score.present.values(), default=0)} x {kind}')
        return ', '.join(parts)

    def summary(self) -> list[str]:
        """Return the lines on the sensors."""
        if not self.nodes:
            return ['No estimate was heard.']
        sensors, targets = self._scenario.sensors, self._score.targets
        lines = [f'Heard {len(self.nodes)} of {len(sensors)} nodes.']
        if silent := [name for name in sensors if name not in self.nodes]:
            lines[0] += f' Silent: {", ".join(silent)}.'
        if len(targets) > 1:
            lines += [f'  {name}: {_figures(targets[name])}' for name in sorted(targets)]
        if targets:
            figures = _figures(self._score)
            lines.append(f'{figures[0].upper()}{figures[1:]}.')
        return lines + self._on_kinds('{}')

    def as_baseline(self) -> list[str]:
        """Return the lines on the centralized filter, if it was heard."""
        lines = [f'The centralized filter: {_figures(self._score)}.'] if self._score.nodes else []
        return lines + (self._on_kinds('The centralized filter on {}') if self.nodes else [])

    def _on_kinds(self, heading: str) -> list[str]:
        lines = []
        for kind, score in self._kinds.items():
            lines.append(f'{heading.format(kind)}: {score}.')
            if score.matched.count:
                lines.append(f'  Of those on a target: {_figures(score.matched)}.')
        return lines

    def _note(self, node: str, time: float) -> None:
        self.nodes.add(node)
        if time < self._latest - MAX_SKIPPED_STEPS * self._scenario.period:  # a new run
            self.steps, self._latest = 0, -math.inf
        if time > self._latest:
            self._latest, self.steps = time, self.steps + 1


def _figures(tally: Tally) -> str:
    lag = f'largest lag {tally.max_lag:.3g} s'
    if not tally.count:
        return f'no truth to score against; {lag}'
    return (
        f'position RMSE {tally.rmse:.3f} m over {tally.count} estimates; '
        f'the 95% {tally.region} holds {tally.coverage:.0%}; {lag}'
    )

"""The monitor's figures for one kind of target, from the steps that it happens to hear."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from cfdpf_ros.evaluation.offline.mot import MotTally
from cfdpf_ros.evaluation.offline.scoring import Score
from cfdpf_ros.models.geometry import Array
from cfdpf_ros.scenario.description import Target
from cfdpf_ros.tracking.results import Estimate


class CrowdScore:
    """MOTA, IDF1 and GOSPA of each node, and the error of the tracks that are on a target."""

    def __init__(self, kind: Target, gate: float) -> None:
        self._kind, self._axes, self._gate = kind.name, 2 + kind.has_z, gate
        self.matched = Score()
        #: How many tracks each node had in its last step.
        self.present: dict[str, int] = {}
        self._tallies: dict[str, MotTally] = {}
        self._ids: defaultdict[str, set[str]] = defaultdict(set)

    def add(
        self, node: str, estimates: Sequence[Estimate], truth: Mapping[str, Array] | None
    ) -> None:
        """Count one step of a node. `truth` has x, y and z of each target, if that is known."""
        tracks = [each for each in estimates if each.target.startswith(f'{self._kind}/')]
        names = [each.target for each in tracks]
        self.present[node] = len(tracks)
        self._ids[node].update(names)
        self.matched.max_lag = max([self.matched.max_lag, *(each.lag for each in tracks)])
        # The empty steps in which a run starts up would make the mean of GOSPA look better.
        if truth is None or not (truth or tracks or self._tallies):
            return
        places = np.reshape([*truth.values()], (-1, 3))[:, : self._axes]
        means = np.reshape([each.mean[: self._axes] for each in tracks], (-1, self._axes))
        gaps = np.where(np.isnan(places[:, None]), 0.0, places[:, None] - means)
        distances = np.nan_to_num(np.linalg.norm(gaps, axis=2), nan=np.inf)
        tally = self._tallies.setdefault(node, MotTally(self._gate))
        for row, column in tally.add(list(truth), names, distances):
            self.matched.add(tracks[column]._replace(target=self._kind), places[row])

    def tallies(self) -> dict[str, MotTally]:
        """Return each node's totals. One that was silent for a while has missed all of that."""
        most = max((each.matches + each.misses for each in self._tallies.values()), default=0)
        return {n: replace(each, misses=most - each.matches) for n, each in self._tallies.items()}

    def __str__(self) -> str:
        fewest, most = (pick(map(len, self._ids.values()), default=0) for pick in (min, max))
        text = f'{fewest} to ' * (fewest < most) + f'{most} track{"s" * (most != 1)} in all'
        if not (tallies := self.tallies().values()):
            return text
        gospa = f'GOSPA {max(each.gospa for each in tallies):.3f} m'
        if not any(each.matches + each.misses for each in tallies):
            return f'{text}, and no true target; {gospa}'
        return (
            f'{text}; MOTA {min(each.mota for each in tallies):.3f}, '
            f'IDF1 {min(each.idf1 for each in tallies):.3f}, {gospa}'
            f'{" at the worst node" * (len(tallies) > 1)}, with a {self._gate:g} m gate'
        )

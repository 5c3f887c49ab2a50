"""All that one sensor computes. The ROS nodes and the offline runner both drive this."""

from __future__ import annotations

from collections.abc import Mapping

from cfdpf_ros.consensus.averaging.protocol import Averaging
from cfdpf_ros.consensus.contract import Scheme
from cfdpf_ros.consensus.screening import Screen
from cfdpf_ros.consensus.tree.protocol import Tree
from cfdpf_ros.fusion.fusion_filter import FusionFilter, FusionOutput
from cfdpf_ros.fusion.kinds.population import Population
from cfdpf_ros.fusion.local_filter import LocalFilter
from cfdpf_ros.scenario.description import SensorView, SharedSettings, Target
from cfdpf_ros.tracking.results import Estimate
from cfdpf_ros.tracking.table import TrackTable

#: By the value of `consensus.scheme`.
SCHEMES: dict[str, type[Scheme]] = {'average': Averaging, 'tree': Tree}


def screen_of(settings: SharedSettings) -> Screen:
    """Return the checks on messages under the scheme that the settings choose."""
    return Screen(settings, SCHEMES[settings.consensus.scheme])


class Engine:
    """Wires a sensor's local filter, consensus and fusion filter to one table of tracks.

    Readings and odometry go to `local`, and neighbours' messages and a user's commands to `fusion`.
    """

    #: A baseline puts its own filters here.
    local_type: type[LocalFilter] = LocalFilter
    fusion_type: type[FusionFilter] = FusionFilter

    def __init__(self, view: SensorView, seed: int = 0, screen: Screen | None = None) -> None:
        #: The targets that it follows. Add and remove them here, at any time.
        self.tracks = TrackTable(view.targets)
        self.view = self.tracks.seen_through(view)
        self._seed, self._screen = seed, screen or screen_of(view)
        self._population = Population(self.view, self.tracks, view.sensor.name, seed)
        self._wire()
        self.tracks.follow(self._on_added, self._on_removed)

    def restart(self, targets: Mapping[str, Target] = {}) -> None:
        """Forget all but the declared targets, as a sensor that was switched off does.

        Those of them that are in `targets` start from the priors there.
        """
        self.tracks.restart(targets)
        self._wire()
        for target in self.view.targets.values():
            self._on_added(target)

    def next_tick(self, now: float) -> float:
        """Return when to call `advance` next. A message that is received may bring it forward."""
        return min(self.local.next_tick(now), self.fusion.next_tick(now))

    def advance(self, now: float) -> FusionOutput:
        """Do what is due: the local filter's step, a round of consensus, fusion and feedback."""
        output = self.fusion.advance(self.local.advance(now), now)
        if output.times:
            estimates = self.local.allow_for_swaps(output.estimates)
            self.tracks.note(each for each in estimates if each.time == output.times[-1])
            output = output._replace(estimates=tuple(estimates))
        for feedback in self.fusion.take_feedback():
            self.local.add_feedback(feedback)
        return output

    def predictions(self, now: float) -> list[Estimate]:
        """Return, for each target whose fusion lags, the fused track carried on to the present."""
        return self.local.swaps.widened(self.fusion.predictions(now))

    def _wire(self) -> None:
        scheme = SCHEMES[self.view.consensus.scheme]
        self.local = self.local_type(self.view, self._population, self._seed)
        self.fusion = self.fusion_type(
            self.view, self._population, self._seed, self._screen, scheme
        )

    def _on_added(self, target: Target) -> None:
        if not target.kind:  # the population, which starts the others, keeps their tracks too
            self.local.add_target(target)
            self.fusion.add_target(target)

    def _on_removed(self, name: str) -> None:
        self.local.remove_target(name)
        self.fusion.remove_target(name)
        self._population.remove(name)

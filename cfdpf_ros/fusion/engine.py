"""All that one sensor computes. The ROS nodes and the offline runner both drive this."""

from __future__ import annotations

from cfdpf_ros.consensus.averaging.protocol import Averaging
from cfdpf_ros.consensus.contract import Scheme
from cfdpf_ros.consensus.screening import Screen
from cfdpf_ros.consensus.tree.protocol import Tree
from cfdpf_ros.fusion.fusion_filter import FusionFilter, FusionOutput
from cfdpf_ros.fusion.local_filter import LocalFilter
from cfdpf_ros.scenario.description import SensorView, SharedSettings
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
        self.view, self._seed, self._screen = view, seed, screen or screen_of(view)
        self.tracks = TrackTable(view.targets)
        self.restart()

    def restart(self) -> None:
        """Forget everything, as a sensor that was switched off does."""
        self.tracks.restart(self.view.targets)
        self.local = self.local_type(self.view, self.tracks, self._seed)
        scheme = SCHEMES[self.view.consensus.scheme]
        self.fusion = self.fusion_type(
            self.view, self.tracks, self._seed, self._screen, scheme, self.local.take_scans
        )

    def next_tick(self, now: float) -> float:
        """Return when to call `advance` next. A message that is received may bring it forward."""
        return min(self.local.next_tick(now), self.fusion.next_tick(now))

    def advance(self, now: float) -> FusionOutput:
        """Do what is due: the local filter's step, a round of consensus, fusion and feedback."""
        output = self.fusion.advance(self.local.advance(now), now)
        if output.estimates:
            output = output._replace(estimates=(*self.local.allow_for_swaps(output.estimates),))
        if output.times:
            last = [each for each in output.estimates if each.time == output.times[-1]]
            for name in self.tracks.latest.keys() - {each.target for each in last}:
                if self.tracks.targets[name].kind:
                    self.tracks.remove(name)
            for name in (each.target for each in last):
                if name not in self.tracks.targets and (target := self.view.target(name)):
                    self.tracks.add(target)
            self.tracks.note(last)
        for feedback in self.fusion.take_feedback():
            self.local.add_feedback(feedback)
        return output

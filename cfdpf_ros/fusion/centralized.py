"""The reference: one regularised particle filter that gets every reading."""

from __future__ import annotations

from cfdpf_ros.consensus.contract import Agreement
from cfdpf_ros.consensus.messages import Contribution
from cfdpf_ros.fusion.base_filter import BaseFilter
from cfdpf_ros.fusion.kinds.population import Population
from cfdpf_ros.inference.seeding import stream
from cfdpf_ros.scenario.description import Scenario, SharedSettings, Target
from cfdpf_ros.tracking.results import Estimate, estimate_of
from cfdpf_ros.tracking.table import TrackTable


class CentralizedFilter(BaseFilter):
    """A filter on the readings of all sensors or, as the standalone baseline, of `only` one."""

    def __init__(self, scenario: Scenario, seed: int = 0, only: str | None = None) -> None:
        self._name = only or 'centralized'
        rng = stream(seed, 'centralized', self._name)
        #: The targets that it follows.
        self.tracks = TrackTable(scenario.targets)
        given: SharedSettings = scenario.view(only) if only else scenario
        settings = self.tracks.seen_through(given)
        sensors = {only: scenario.sensors[only]} if only else scenario.sensors
        particles = scenario.filter.particles if only else scenario.filter.centralized_particles
        self.has_rivals = scenario.filter.exact_readings > 0
        #: The times of the steps that the last `advance` finished, with or without estimates.
        self.times: list[float] = []
        population = Population(settings, self.tracks, self._name, seed)
        super().__init__(settings, sensors, population, particles, rng)
        population.journal = self.journal
        self.tracks.follow(self._on_added, self._on_removed)

    def advance(self, now: float) -> list[Estimate]:
        """Return an estimate of each target for each step that has come due."""
        found, self.times, sensors = [], [], len(self._sensors)
        for step in self._due_steps(now):
            self._take_odometry(step)
            for measured in self._take_measurements(step):
                self._apply(*measured)
            time = step * self._settings.period
            estimates = [
                estimate_of(track.run_to(step), track.target, self._name, time, now, sensors)
                for track in self._tracks.values()
            ]
            total = self._population.contribute(Contribution(step, {}))
            estimates += self._population.fuse(Agreement(total, sensors), now)
            estimates = self.allow_for_swaps(estimates)
            self.tracks.note(estimates)
            self.times.append(time)
            found += estimates
        return found

    def _start(self, step: int) -> None:
        super()._start(step)
        self._population.restart()

    def _on_added(self, target: Target) -> None:
        if not target.kind:
            self.add_target(target)

    def _on_removed(self, name: str) -> None:
        self.remove_target(name)
        self._population.remove(name)

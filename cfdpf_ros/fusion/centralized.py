"""The reference: one regularised particle filter that gets every reading."""

from __future__ import annotations

from cfdpf_ros.consensus.contract import Agreement
from cfdpf_ros.consensus.messages import Contribution
from cfdpf_ros.inference.seeding import stream
from cfdpf_ros.multitarget.population import Population
from cfdpf_ros.scenario.description import Scenario
from cfdpf_ros.tracking.base_filter import BaseFilter
from cfdpf_ros.tracking.results import Estimate, estimate_of
from cfdpf_ros.tracking.table import TrackTable


class CentralizedFilter(BaseFilter):
    """A filter on the readings of all sensors or, as the standalone baseline, of `only` one."""

    def __init__(self, scenario: Scenario, seed: int = 0, only: str | None = None) -> None:
        self._name = only or 'centralized'
        rng = stream(seed, 'centralized', self._name)
        if only is None:
            sensors, robots = scenario.sensors, scenario.robots
            particles = scenario.filter.centralized_particles
        else:
            sensors, robots = {only: scenario.sensors[only]}, scenario.view(only).odometry_read
            particles = scenario.filter.particles
        self.has_rivals = scenario.filter.exact_readings > 0
        self._sensors = len(sensors)
        #: The times of the steps that the last `advance` finished, with or without estimates.
        self.times: list[float] = []
        super().__init__(scenario, TrackTable(scenario.targets), sensors, robots, particles, rng)

    def advance(self, now: float) -> list[Estimate]:
        """Return an estimate of each target for each step that has come due."""
        estimates, self.times = [], []
        for step in self._due_steps(now):
            self._take_odometry(step)
            for measured in self._take_measurements(step):
                self._apply(*measured)
            time = step * self._settings.period
            estimates += [
                estimate_of(track.run_to(step), track.target, self._name, time, now, self._sensors)
                for track in self._tracks.values()
            ]
            total = self._population.contribute(Contribution(step, {}), self.take_scans(step), list)
            estimates += self._population.fuse(Agreement(total, self._sensors), now)
            self.times.append(time)
        return [*self.allow_for_swaps(estimates)]

    def _start(self, step: int) -> None:
        super()._start(step)
        self._population = Population(self._settings, self._name, self._rng, self.journal)

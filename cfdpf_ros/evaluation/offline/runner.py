"""Run a filter over a recording, as fast as it goes."""

from __future__ import annotations

import heapq
from collections.abc import Callable, Collection, Iterable, Iterator
from functools import partial
from itertools import cycle
from operator import attrgetter

from cfdpf_ros.errors import InputError
from cfdpf_ros.evaluation.baselines.unscented_engine import UnscentedEngine
from cfdpf_ros.evaluation.offline.network import Network
from cfdpf_ros.evaluation.offline.stamps import Input, stretches, well_stamped
from cfdpf_ros.fusion.centralized import CentralizedFilter
from cfdpf_ros.fusion.driving import Tracker, drive
from cfdpf_ros.journal import Journal
from cfdpf_ros.models.readings import OdometrySample, Reading
from cfdpf_ros.scenario.description import Scenario
from cfdpf_ros.tracking.results import Estimate


class _Unlinked:
    """Filters that exchange nothing: one for all sensors, or one for each."""

    def __init__(self, scenario: Scenario, seed: int, journal: Journal, shared: bool) -> None:
        names = [None] if shared else list(scenario.sensors)
        self._filters = [CentralizedFilter(scenario, seed, name) for name in names]
        self._by_sensor = dict(zip(scenario.sensors, cycle(self._filters)))
        self._scenario = scenario
        self._journal = journal

    def add_reading(self, reading: Reading, now: float) -> None:
        self._by_sensor[reading.sensor].add_reading(reading, now)

    def add_odometry(self, sample: OdometrySample) -> None:
        self._by_sensor[self._scenario.host_of(sample.target)].add_odometry(sample)

    def next_tick(self, now: float) -> float:
        return self._filters[0].next_tick(now)

    def advance(self, now: float) -> list[Estimate]:
        estimates = [estimate for member in self._filters for estimate in member.advance(now)]
        for member in self._filters:
            self._journal.absorb(member.journal)
        return estimates


#: By name, what makes a tracker from a scenario, a seed, the start time and a journal.
FILTERS: dict[str, Callable[[Scenario, int, float, Journal], Tracker]] = {
    'cfdpf': Network,
    'centralized': lambda scenario, seed, _, journal: _Unlinked(scenario, seed, journal, True),
    'standalone': lambda scenario, seed, _, journal: _Unlinked(scenario, seed, journal, False),
    'ukf': partial(Network, make_engine=UnscentedEngine),
}


def track(
    scenario: Scenario,
    readings: Iterable[Reading],
    odometry: Iterable[OdometrySample] = (),
    *,
    filter: str = 'cfdpf',
    seed: int = 0,
    journal: Journal | None = None,
) -> Iterator[Estimate]:
    """Yield each node's estimate of each target for each step from the first input to the last.

    Both inputs must be in time order. What is dropped, and why, is noted in `journal`.
    """
    if filter not in FILTERS:
        raise InputError(f'unknown filter {filter!r}; choose from {", ".join(FILTERS)}')
    if filter == 'ukf' and scenario.kinds:
        raise InputError("the ukf filter tracks only declared targets, and not 'count: unknown'")
    journal = journal or Journal()
    period = scenario.period
    readings = _known(readings, 'bearings', 'sensor', scenario.sensors, journal)
    odometry = _known(odometry, 'odometry', 'target', scenario.targets, journal)
    streams: list[Iterable[Reading | OdometrySample]] = [
        well_stamped(readings, 'bearings', period, journal),
        well_stamped(odometry, 'odometry', period, journal),
    ]
    make = partial(FILTERS[filter], scenario, seed)
    return (
        estimate
        for stretch in stretches(heapq.merge(*streams, key=attrgetter('time')), period, journal)
        for estimate in drive(lambda start: make(start, journal), scenario, stretch)
    )


def _known(
    inputs: Iterable[Input], what: str, field: str, names: Collection[str], journal: Journal
) -> Iterator[Input]:
    """Yield the inputs that have one of `names` in `field`. No filter is there for the others."""
    for item in inputs:
        if (name := getattr(item, field)) in names:
            yield item
        else:
            journal.drop(f'{what} of an unknown {field}', repr(name))

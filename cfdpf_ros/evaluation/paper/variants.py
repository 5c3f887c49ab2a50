"""The filters that the experiments compare, and the size of the experiments."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import takewhile
from typing import Any

import numpy as np

from cfdpf_ros.errors import InputError
from cfdpf_ros.evaluation.baselines.unscented_engine import UnscentedEngine
from cfdpf_ros.evaluation.offline.network import Network
from cfdpf_ros.evaluation.offline.runner import FILTERS
from cfdpf_ros.fusion.driving import drive
from cfdpf_ros.journal import Journal
from cfdpf_ros.models.readings import Reading
from cfdpf_ros.scenario.description import ConsensusSettings, FilterSettings, Scenario
from cfdpf_ros.tracking.results import Estimate

#: The first steps, which the prior dominates, are left out of every total.
SETTLING = 5
#: Consensus that ends within a step, and consensus that takes two.
FAST = ConsensusSettings(rounds_per_step=10)
SLOW = ConsensusSettings(rounds_per_step=5, min_rounds=10)
_FILTERS = FILTERS | {'textbook': partial(Network, make_engine=partial(UnscentedEngine, gate=None))}


@dataclass(frozen=True)
class Plan:
    """How much to run. The runs, sensors and particles default to the paper's."""

    runs: int = 100
    seed: int = 0
    sensors: int = 20
    steps: int = 30
    filter: FilterSettings = field(default_factory=FilterSettings)
    #: One more run, long and with few sensors, shows whether a lag keeps growing.
    long_steps: int = 1000
    long_sensors: int = 4

    def __post_init__(self) -> None:
        if self.runs < 1 or min(self.steps, self.long_steps) <= 2 * SETTLING:
            raise InputError(f'the experiments need a run, and more than {2 * SETTLING} steps')

    @property
    def distribution_steps(self) -> list[int]:
        """The steps at which whole distributions are compared."""
        return [5, min(22, self.steps)]

    @property
    def approximating_nodes(self) -> list[int]:
        """The nodes, counted from 1, whose approximate bound is shown."""
        return sorted({min(node, self.sensors) for node in (12, 17)})

    def seed_of(self, run: int) -> int:
        """Return a run's own seed, so that two plans with different seeds share no run."""
        return int(np.random.SeedSequence([self.seed, run]).generate_state(1)[0])


@dataclass(frozen=True)
class Variant:
    """One filter with its settings."""

    label: str
    filter: str = 'cfdpf'
    settings: Mapping[str, Any] = field(default_factory=dict)
    consensus: ConsensusSettings = FAST

    def run(self, scenario: Scenario, readings: Sequence[Reading], seed: int) -> Iterator[Estimate]:
        """Yield the estimates that come within `max_lag` of the last reading."""
        settings = replace(scenario.filter, exact_readings=0, **self.settings)  # the paper's method
        scenario = replace(scenario, filter=settings, consensus=self.consensus)
        deadline = readings[-1].time + scenario.lag_steps * scenario.period
        if self.filter == 'standalone':
            name, sensor = next(iter(scenario.sensors.items()))
            scenario = replace(scenario, sensors={name: sensor}, links={name: ()})
            readings = [reading for reading in readings if reading.sensor == name]
        make = partial(_FILTERS[self.filter], scenario, seed)
        estimates = drive(lambda start: make(start, Journal()), scenario, readings)
        return takewhile(lambda estimate: estimate.time + estimate.lag <= deadline, estimates)


VARIANTS = {
    'centralized': Variant('centralized', 'centralized'),
    'cfdpf': Variant('CF/DPF, optimal proposal', settings={'proposal': 'optimal'}),
    'product': Variant('CF/DPF, product proposal', settings={'proposal': 'product'}),
    'transition': Variant('CF/DPF, transition proposal', settings={'proposal': 'transition'}),
    'no_feedback': Variant('CF/DPF, no feedback', settings={'feedback': False}),
    'standalone': Variant('standalone, one sensor', 'standalone'),
    'modified': Variant('modified fusion filter', settings={'fusion': 'modified'}, consensus=SLOW),
    'plain': Variant('plain fusion filter', settings={'fusion': 'plain'}, consensus=SLOW),
    'ukf': Variant('unscented, with a gate', 'ukf'),
    'ukf_no_gate': Variant('unscented, no gate', 'textbook'),
}
PROPOSALS = ('cfdpf', 'product', 'transition')
#: By the paper's scenario, what it compares. The first two share their fields and reference.
SCENARIOS = {
    1: ('centralized', *PROPOSALS, 'no_feedback', 'standalone'),
    2: ('centralized', 'modified', 'plain'),
    3: ('centralized', 'cfdpf', 'ukf', 'ukf_no_gate'),
}

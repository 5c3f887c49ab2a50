"""Simulate, track and score one crowd, for crowd.py."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import cache
from statistics import fmean
from typing import NamedTuple

from common import readings_of

# isort: split
import numpy as np

from cfdpf_ros import Estimate, World, read_scenario, track
from cfdpf_ros.evaluation.offline.kind_scoring import KindScore
from cfdpf_ros.evaluation.simulation.world import Snapshot
from cfdpf_ros.models.geometry import Area
from cfdpf_ros.recordings.truth import Truth
from cfdpf_ros.scenario.bundled import bundled
from cfdpf_ros.scenario.description import Faults, Scenario

CROWD = read_scenario(bundled('crowd'))

Tracker = Callable[[Scenario, list[Snapshot], int], Iterable[Estimate]]


class Result(NamedTuple):
    """One run, or the mean of several. Each figure of accuracy is that of the worst node."""

    mota: float
    idf1: float
    gospa: float
    rmse: float
    coverage: float
    #: Of the CPU for a step, at all nodes together.
    milliseconds: float
    #: How many targets were there on average, and the most ids that a node gave.
    targets: float
    ids: float

    @property
    def cells(self) -> list[str]:
        """The cells under `ACCURACY`."""
        return [*(f'{each:.3f}' for each in self[:4]), f'{self.coverage:.2f}']


ACCURACY = ('MOTA', 'IDF1', 'GOSPA (m)', 'RMSE (m)', 'coverage')


def network(scenario: Scenario, steps: list[Snapshot], seed: int) -> Iterable[Estimate]:
    """Run the CF/DPF."""
    return track(scenario, readings_of(steps), seed=seed)


def centralized(scenario: Scenario, steps: list[Snapshot], seed: int) -> Iterable[Estimate]:
    """Run this package's centralized filter, with as many particles as a node has."""
    settings = replace(scenario.filter, centralized_particles=scenario.filter.particles)
    alike = replace(scenario, filter=settings)
    return track(alike, readings_of(steps), filter='centralized', seed=seed)


@cache
def stone_soup(**changes: object) -> Tracker:
    """Return the peer, with some of its settings changed."""
    from crowd_peer import Peer, Tuning

    return lambda scenario, steps, _: Peer(scenario, Tuning(**changes)).run(steps)


def measure(tracker: Tracker, scenario: Scenario, seed: int, count: int) -> Result:
    """Simulate one run, track it and score it. Only the tracking is timed."""
    world, paths = World(scenario, seed), {}
    steps = [world.step() for _ in range(count)]
    for step in steps:
        for name, state in step.states.items():
            paths.setdefault(name, []).append((step.time, *state[:2]))
    began = time.process_time()
    estimates = [each._replace(cloud=None) for each in tracker(scenario, steps, seed)]
    spent = time.process_time() - began
    truth = Truth({name: np.array(path).T for name, path in paths.items()})
    score, ids = KindScore(scenario, 'person', truth, first=1), {}
    for estimate in estimates:
        score.add(estimate)
        ids.setdefault(estimate.node, set()).add(estimate.target)
    score.finish(scenario.sensors if tracker is network else ['centralized'], count)
    nodes, matched = score.nodes.values(), score.matched.nodes.values()
    return Result(
        min(each.mota for each in nodes),
        min(each.idf1 for each in nodes),
        max(each.gospa for each in nodes),
        max((each.rmse for each in matched), default=math.nan),
        min((each.coverage for each in matched), default=math.nan),
        1000 * spent / count,
        fmean(len(step.states) for step in steps),
        max(map(len, ids.values()), default=0),
    )


@cache
def runs_of(tracker: Tracker, seeds: range, steps: int, loss: float) -> list[Result]:
    """Return the results on the bundled scenario."""
    scenario = replace(CROWD, faults=Faults(loss=loss))
    return [measure(tracker, scenario, seed, steps) for seed in seeds]


@cache
def false_tracks(tracker: Tracker, steps: int) -> float:
    """Return how many tracks are confirmed where there is nobody."""
    return measure(tracker, crowd_of(0), 0, steps).ids


def mean(results: Sequence[Result]) -> Result:
    """Return the mean of each figure."""
    return Result(*map(fmean, zip(*results, strict=True)))


def crowd_of(count: float, scale: float = 1.0, height: float = 0.0) -> Scenario:
    """Return the scenario with `count` people, `scale` times as wide but as accurate in metres.

    Sensors at a `height` also measure the elevation.
    """
    sensors = {
        name: replace(
            each,
            position=tuple(scale * np.array(each.position)),
            noise=each.noise.scaled(scale**-2),
            z=scale * height,
            elevation_std=math.sqrt(each.noise.coefficients[0]) / scale if height else None,
        )
        for name, each in CROWD.sensors.items()
    }
    area = Area(*((scale * low, scale * high) for low, high in CROWD.area[:2]))
    kinds = {'person': replace(CROWD.kinds['person'], simulated_count=count)}
    return replace(CROWD, area=area, sensors=sensors, kinds=kinds)

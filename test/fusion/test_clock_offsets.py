"""Hosts whose clocks disagree. Each stamps its own bearings and runs its own rounds."""

import heapq
import math

import numpy as np
import pytest
from scenes import room, sightings

from cfdpf_ros import Score, World
from cfdpf_ros.fusion.engine import Engine
from cfdpf_ros.models.prior import Peak, Prior

HEXAGON = {
    name: (5 + 6 * math.cos(index * math.pi / 3), 5 + 6 * math.sin(index * math.pi / 3))
    for index, name in enumerate('abcdef')
}
#: The paths are drawn from it.
PRIOR = Prior((Peak((3.0, 4.0, 0.1, 0.05), (0.3, 0.3, 0.05, 0.05)),), time=0.0)
SCENARIO = room(HEXAGON, prior=PRIOR, velocity_noise=0.02)
STEPS, SETTLED = 25, 5
SEEDS = range(3)


def run(offsets, seeds):
    """Return the score, the mean of the effective sensors, and the causes of drops.

    The period is 1 s. A clock that is ahead reads, and stamps, the target before it gets to where
    the stamp says. Estimates are scored against the truth at their stamps.
    """
    score, sensors, causes = Score(), [], set()
    for seed in seeds:
        world = World(SCENARIO, seed, 0.0)
        path = np.array(
            [world.states['tag'][:2], *(world.step().states['tag'][:2] for _ in range(STEPS))]
        )

        def place(time, path=path):
            return np.array([np.interp(time, range(len(path)), axis) for axis in path.T])

        views = {name: SCENARIO.view(name) for name in HEXAGON}
        engines = {n: Engine(v, seed) for n, v in views.items()}
        readings = {
            name: sightings(
                room({name: position}),
                range(1, STEPS),
                lambda stamp, name=name: place(stamp - offsets.get(name, 0)),
                [seed, ord(name)],
            )
            for name, position in HEXAGON.items()
        }
        agenda = sorted((1.2 - offsets.get(name, 0), name, 1.2) for name in HEXAGON)
        while agenda:
            true_time, name, now = heapq.heappop(agenda)
            engine = engines[name]
            while readings[name] and readings[name][0].time <= now:
                engine.local.add_reading(readings[name].pop(0), now)
            output = engine.advance(now)
            for other in SCENARIO.links[name] if output.message else ():
                engines[other].fusion.receive(output.message, true_time + offsets.get(other, 0))
            for estimate in output.estimates:
                if SETTLED < estimate.time < STEPS - SETTLED:
                    score.add(estimate, place(estimate.time))
                    sensors.append(estimate.effective_sensors)
            if (due := engine.next_tick(now)) < STEPS:
                heapq.heappush(agenda, (due - offsets.get(name, 0), name, due))
        causes.update(*(engine.fusion.journal.drops for engine in engines.values()))
    return score, np.mean(sensors), causes


def alternating(offset):
    """The worst case: the clocks at the two ends of every link differ by `offset`."""
    return dict.fromkeys('ace', offset / 2) | dict.fromkeys('bdf', -offset / 2)


@pytest.fixture(scope='module')
def synchronised():
    return run({}, SEEDS)[0]


@pytest.mark.parametrize('offsets', [alternating(0.5), {'a': 0.5}, {'a': -0.5}])
def test_half_a_period_costs_little(offsets, synchronised):
    score, sensors, causes = run(offsets, SEEDS)
    assert score.count == synchronised.count
    assert score.rmse < 1.25 * synchronised.rmse
    assert synchronised.rmse < 0.15
    assert score.coverage > 0.85
    assert 4 < sensors <= 6
    assert not causes


def test_beyond_max_lag_a_host_is_refused_and_named_and_goes_on_alone(synchronised):
    score, sensors, causes = run({'a': 8.0}, SEEDS)
    assert causes == {'messages from a from the future'}
    assert score.count == synchronised.count
    assert sensors < 5

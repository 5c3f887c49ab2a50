"""The time of one step, against Stone Soup and `particles` on the same data.

Run it in an environment with benchmarks/requirements.txt:
python benchmarks/peers.py [--runs 10] [--steps 30] [--particles 10000] [--only TABLE]
"""

from __future__ import annotations

import argparse
import copy
import math
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from importlib.metadata import version
from statistics import median
from typing import NamedTuple

from common import SETTLING, print_table, simulate, verdict, with_degree

# isort: split
import numpy as np
from peer_filters import Problem, particles_library, stone_soup

from cfdpf_ros.consensus.messages import Message
from cfdpf_ros.evaluation.offline.network import Network
from cfdpf_ros.evaluation.paper.fields import random_field
from cfdpf_ros.evaluation.simulation.world import Snapshot, World
from cfdpf_ros.fusion.centralized import CentralizedFilter
from cfdpf_ros.fusion.engine import Engine
from cfdpf_ros.journal import Journal
from cfdpf_ros.models.geometry import Array
from cfdpf_ros.models.motion import ConstantVelocity
from cfdpf_ros.models.noise import BearingNoise
from cfdpf_ros.models.prior import Peak, Prior
from cfdpf_ros.scenario.description import FilterSettings, Scenario, Target
from cfdpf_ros.schedule import Schedule

NOISE = BearingNoise.from_std(math.radians(2))
MOTION = ConstantVelocity(velocity_noise=0.03)
START = Peak(mean=(-4.0, -3.0, 0.25, 0.2), std=(0.2, 0.2, 0.05, 0.05))
OWN, STOCK = 'cfdpf_ros', 'Stone Soup, stock models'
VECTORISED, PARTICLES = 'Stone Soup, one vectorised model', 'particles'
#: How many times as long as our centralized step each peer's should take.
SPEED_UPS = {STOCK: 10, VECTORISED: 2, PARTICLES: 2}
ONE_SENSOR = 'Stone Soup, one bearing'

#: By name, a filter that yields a position for each step, and the true steps if it is scored.
Contenders = dict[str, tuple[Iterator[Array], list[Snapshot] | None]]


class Result(NamedTuple):
    """How one contender did."""

    milliseconds: float
    rmse: float


def straight_field(seed: int, sensors: int, particles: int) -> Scenario:
    """Return a field with Gaussian bearings and a constant-velocity target."""
    field = random_field('bot', seed, sensors)
    return replace(
        field,
        targets={'target': Target('target', MOTION, Prior((START,), time=0.0))},
        sensors={name: replace(sensor, noise=NOISE) for name, sensor in field.sensors.items()},
        filter=FilterSettings(centralized_particles=particles),
    )


def straight_run(field: Scenario, seed: int, count: int) -> tuple[list[Snapshot], Problem]:
    """Return the steps of a straight field, and the same as the peers take it."""
    world = World(field, seed)
    steps = [world.step() for _ in range(count)]
    return steps, Problem(
        np.array([sensor.position for sensor in field.sensors.values()]),
        np.array([[reading.bearing for reading in step.readings] for step in steps]),
        NOISE.coefficients[0],
        MOTION.velocity_noise,
        np.array(START.mean),
        np.array(START.std),
        field.filter.centralized_particles,
    )


def centralized(field: Scenario, steps: list[Snapshot], seed: int) -> Iterator[Array]:
    """Filter through the interface that the centralized node uses."""
    tracker = CentralizedFilter(field, seed)
    for step in steps:
        for reading in step.readings:
            tracker.add_reading(reading, step.time)
        yield tracker.advance(tracker.next_tick(step.time))[-1].mean[:2]


def round_times(field: Scenario, step: Snapshot) -> list[float]:
    """Return the times of a step's rounds, and of its fusion."""
    schedule = Schedule(field.period, field.consensus.rounds_per_step)
    first = schedule.tick_at(schedule.opening(round(step.time / field.period)))
    return [schedule.time_of(first + position) for position in range(schedule.rounds + 1)]


def overhear(field: Scenario, steps: list[Snapshot], name: str) -> dict[float, list[Message]]:
    """Run the whole network, and return by time a copy of each message that `name` receives."""
    network = Network(field, 0, 0.0, Journal())
    sent: list[Message] = []
    network.tap = sent.append
    heard = {}
    for step in steps:
        for reading in step.readings:
            network.add_reading(reading, step.time)
        for now in round_times(field, step):
            network.advance(now)
            heard[now] = [copy.deepcopy(m) for m in sent if m.sender in field.links[name]]
            sent.clear()
    return heard


def one_sensor(field: Scenario, steps: list[Snapshot], degree: int) -> Iterator[Array]:
    """Record the neighbours of one sensor now, and return its two filters fed with them."""
    name = min(field.links, key=lambda name: abs(len(field.links[name]) - degree))
    heard = overhear(field, steps, name)
    inputs = [
        (next(each for each in step.readings if each.sensor == name), round_times(field, step))
        for step in steps
    ]
    engine = Engine(field.view(name))

    def positions() -> Iterator[Array]:
        for reading, times in inputs:
            engine.local.add_reading(reading, reading.time)
            position = np.full(2, np.nan)  # stays so while fusion lags
            for now in times:
                output = engine.advance(now)
                for message in heard[now]:
                    engine.fusion.receive(message, now)
                for estimate in output.estimates:
                    if estimate.time == reading.time:
                        position = estimate.mean[:2]
            yield position

    return positions()


def race(runs: int, line_up: Callable[[int], Contenders]) -> dict[str, Result]:
    """Let the contenders take turns run by run; return the median of each run's time per step."""
    times, errors = defaultdict(list), defaultdict(list)
    for seed in range(runs):
        np.random.seed(seed)  # noqa: NPY002  (the peers' generator)
        for name, (positions, steps) in line_up(seed).items():
            for _ in range(SETTLING):  # also lets `particles` compile
                next(positions)
            start = time.process_time()
            track = list(positions)
            times[name].append((time.process_time() - start) / len(track))
            for position, step in zip(track, (steps or [])[SETTLING:], strict=False):
                (true,) = step.states.values()
                errors[name].append(math.dist(position, true[:2]) ** 2)
    return {
        name: Result(1e3 * median(times[name]), math.sqrt(np.nanmean(errors[name] or [0])))
        for name in times
    }


def centralized_table(runs: int, count: int, particles: int) -> None:
    """Print the centralized step against each peer's."""

    def line_up(seed: int) -> Contenders:
        field = straight_field(seed, 20, particles)
        steps, problem = straight_run(field, seed, count)
        return {
            OWN: (centralized(field, steps, seed), steps),
            STOCK: (stone_soup(problem), steps),
            VECTORISED: (stone_soup(problem, vectorised=True), steps),
            PARTICLES: (particles_library(problem), steps),
        }

    results, rows = race(runs, line_up), []
    for name, (milliseconds, rmse) in results.items():
        ratio, wanted = milliseconds / results[OWN].milliseconds, SPEED_UPS.get(name)
        target = verdict(f'at least {wanted}', ratio >= wanted) if wanted else ''
        rows.append((name, f'{rmse:.4f}', f'{milliseconds:.2f}', f'{ratio:.2f}', target))
    print_table(
        f'Centralized step: 20 bearings, {particles} particles, {runs} runs of {count} steps. '
        f'Stone Soup {version("stonesoup")}, particles {version("particles")}.',
        ('filter', 'RMSE (m)', 'CPU (ms a step)', 'times ours', 'target'),
        rows,
    )


def sensor_table(runs: int, count: int) -> None:
    """Print one sensor's whole step against Stone Soup's step on one bearing."""

    def line_up(seed: int) -> Contenders:
        field = random_field('bot', seed)
        steps = simulate(field, seed, count)
        _, problem = straight_run(straight_field(seed, 1, field.filter.particles), seed, count)
        return {
            ONE_SENSOR: (stone_soup(problem), None),
            f'{OWN}, 4 neighbours': (one_sensor(with_degree(field, 4), steps, 4), None),
            f'{OWN}, 10 neighbours': (one_sensor(field, steps, 10), steps),
        }

    results, rows = race(runs, line_up), []
    for name, (milliseconds, rmse) in results.items():
        ratio = milliseconds / results[ONE_SENSOR].milliseconds
        target = '' if name == ONE_SENSOR else verdict('at most 0.5', ratio <= 0.5)
        error = f'{rmse:.4f}' if rmse else ''
        rows.append((name, error, f'{milliseconds:.3f}', f'{ratio:.2f}', target))
    print_table(
        f"One sensor's step: 500 particles a filter, 5 rounds, {runs} runs of {count} steps.",
        ('filter', 'RMSE (m)', 'CPU (ms a step)', "times Stone Soup's", 'target'),
        rows,
    )


def main() -> None:
    """Print the chosen tables."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument('--runs', type=int, default=10)
    parser.add_argument('--steps', type=int, default=30)
    parser.add_argument('--particles', type=int, default=10_000, help='of the centralized filters')
    parser.add_argument('--only', choices=('centralized', 'sensor'))
    args = parser.parse_args()
    if args.only != 'sensor':
        centralized_table(args.runs, args.steps, args.particles)
    if args.only != 'centralized':
        sensor_table(args.runs, args.steps)


if __name__ == '__main__':
    main()

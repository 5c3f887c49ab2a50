"""The multi_robot scenario with its labels removed, beside the same readings with them.

python benchmarks/look_alikes.py [--runs 10] [--steps 120] [--filter cfdpf]
"""

from __future__ import annotations

import argparse
import math
import time
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from common import CHECKOUT, print_table, verdict

# isort: split
import numpy as np

from cfdpf_ros import Reading, Score, World, read_scenario, track
from cfdpf_ros.evaluation.offline.runner import FILTERS
from cfdpf_ros.evaluation.simulation.world import Snapshot
from cfdpf_ros.scenario.description import Scenario

#: The detection rate, the clutter and the cameras' view. The filters are told only the last.
CASES = {
    'as bundled': (1.0, 0.0, math.tau),
    '20% missed, 1 false a scan': (0.8, 1.0, math.tau),
    'cameras of 100 degrees': (1.0, 0.0, math.radians(100)),
}
MEAN_RATIO = 1.3


class Outcome(NamedTuple):
    """One run. The RMSE and the coverage are each those of the worst node."""

    rmse: float
    coverage: float
    seconds: float


def run(
    scenario: Scenario, steps: list[Snapshot], readings: list[Reading], filter: str, seed: int
) -> Outcome:
    """Track some readings, and score the estimates against the steps' truth."""
    truth, score = {round(step.time, 6): step.states for step in steps}, Score()
    odometry = [sample for step in steps for sample in step.odometry]
    start = time.process_time()
    for each in track(scenario, readings, odometry, filter=filter, seed=seed):
        score.add(each, truth[round(each.time, 6)][each.target][:2])
    nodes, seconds = score.nodes.values(), time.process_time() - start
    return Outcome(max(n.rmse for n in nodes), min(n.coverage for n in nodes), seconds)


def rows(runs: int, length: int, filter: str) -> Iterator[list[str]]:
    """Yield a row for each case."""
    bundled = read_scenario(CHECKOUT / 'config' / 'multi_robot.yaml')
    for case, (rate, clutter, fov) in CASES.items():
        cameras = {n: replace(s, fov=fov) for n, s in bundled.sensors.items() if s.mounted_on}
        scenario, outcomes = replace(bundled, sensors={**bundled.sensors, **cameras}), []
        for seed in range(runs):
            world, rng = World(scenario, seed), np.random.default_rng(seed)
            steps = [world.step() for _ in range(length)]
            labelled = [each for step in steps for each in step.readings if rng.random() < rate]
            unlabelled = [each._replace(target='') for each in labelled] + [
                Reading(step.time, name, '', rng.uniform(-math.pi, math.pi))
                for step in steps
                for name in scenario.sensors
                for _ in range(rng.poisson(clutter))
            ]
            unlabelled.sort(key=lambda each: each.time)
            outcomes.append([run(scenario, steps, r, filter, seed) for r in (labelled, unlabelled)])
        rmse, coverage, seconds = np.mean(outcomes, axis=0).T
        yield [
            case,
            f'{rmse[0]:.3f} / {rmse[1]:.3f}',
            f'{rmse[1] / rmse[0]:.2f}',
            verdict(f'{MEAN_RATIO}', rmse[1] <= MEAN_RATIO * rmse[0]),
            f'{max(without.rmse / given.rmse for given, without in outcomes):.2f}',
            f'{coverage[0]:.2f} / {coverage[1]:.2f}',
            f'{seconds[1] / seconds[0]:.1f}',
        ]


def main() -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument('--runs', type=int, default=10)
    parser.add_argument('--steps', type=int, default=120)
    parser.add_argument('--filter', choices=FILTERS, default='cfdpf')
    options = parser.parse_args()
    print_table(
        f'{options.runs} runs of {options.steps} steps, with labels / without.',
        ['case', 'RMSE (m)', 'ratio', 'target', 'worst run', 'coverage', 'CPU ratio'],
        rows(options.runs, options.steps, options.filter),
    )


if __name__ == '__main__':
    main()

"""Random small deployments, with blind spells, wrong stretches and poor geometry.

python benchmarks/small.py [--deployments 100] [--only INDEX ...] [--seed 0]
"""

from __future__ import annotations

import argparse
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from multiprocessing import Pool
from typing import NamedTuple

from common import print_table, verdict

# isort: split
import numpy as np
from tqdm import tqdm

from cfdpf_ros import Reading, Score, Status, track
from cfdpf_ros.evaluation.offline.scoring import ELLIPSE_95
from cfdpf_ros.models.geometry import Area, Array, wrap
from cfdpf_ros.models.motion import ConstantVelocity
from cfdpf_ros.models.noise import BearingNoise
from cfdpf_ros.models.prior import Peak, Prior
from cfdpf_ros.scenario.description import Scenario, Sensor, Target

#: The first steps are not scored, since half of the deployments have to search.
PERIOD, STEPS, UNSCORED = 0.25, 100, 8
FILTERS = {'cfdpf': 'CF/DPF', 'centralized': 'centralized', 'ukf': 'gated unscented'}
#: Every 20 deployments have each of these with each number of sensors from 2 to 6.
LAYOUTS = ('around', 'one wall', 'around', 'one corner')
#: An estimate is sure and wrong if it is `tracking` and the truth is outside its 95% ellipse,
#: even with the axes this many times as long.
FAR = 2.0
MEAN_RATIO, WORST_RATIO, COVERAGE = 1.05, 1.3, (0.90, 0.99)


class Spell(NamedTuple):
    """Some sensors during some steps."""

    sensors: tuple[str, ...] = ()
    steps: range = range(0)

    def covers(self, sensor: str, step: int) -> bool:
        """Tell whether a reading falls in it."""
        return sensor in self.sensors and step in self.steps

    def __str__(self) -> str:
        return f'{"".join(self.sensors)} {self.steps[0]}-{self.steps[-1]}' if self.steps else 'no'


@dataclass(frozen=True)
class Deployment:
    """A room, its sensors and their faults, and one walk through it."""

    scenario: Scenario
    layout: str
    blind: Spell
    wrong: Spell
    #: The true position at each step from 0, as rows.
    path: Array
    readings: list[Reading]


class Outcome(NamedTuple):
    """One filter on one deployment. Shares are of all nodes' scored estimates."""

    rmse: float
    coverage: float
    tracking: float
    sure_and_wrong: float


def deployment(index: int) -> Deployment:
    """Return the deployment with that index, which is always the same."""
    rng = np.random.default_rng([index, *b'small'])
    names, layout = list('abcdef'[: 2 + index % 5]), LAYOUTS[index % len(LAYOUTS)]
    size = rng.uniform(8, 30) * np.array([1, rng.uniform(0.5, 1)])
    noise = BearingNoise.from_std(math.radians(6 ** rng.random()), rng.uniform(0.02, 0.1))
    motion = ConstantVelocity(rng.uniform(0.1, 0.5))
    states = walk(motion, size, rng)
    places = size * positions(layout, len(names), rng)
    std = (0.5, 0.5, 0.3, 0.3)
    prior = Prior((Peak(tuple(rng.normal(states[0], std)), std),), time=0.0)
    reach = rng.choice([1, len(names)])  # a chain, or everyone hears everyone
    scenario = Scenario(
        period=PERIOD,
        area=Area((0.0, size[0]), (0.0, size[1])),
        sensors={n: Sensor(n, noise, tuple(p)) for n, p in zip(names, places, strict=True)},
        links={
            name: tuple(other for j, other in enumerate(names) if 0 < abs(i - j) <= reach)
            for i, name in enumerate(names)
        },
        targets={'tag': Target('tag', motion, prior if rng.random() < 0.5 else None)},
    )
    blind, wrong = spell(names, rng.integers(len(names)) + 1, rng), spell(names, 1, rng)
    offset = rng.choice([-1, 1]) * math.radians(rng.uniform(20, 90))
    detection_rate, readings = rng.uniform(0.8, 1), []
    for step in range(1, STEPS + 1):
        for name, (dx, dy) in zip(names, states[step, :2] - places, strict=True):
            error = noise.draw(math.hypot(dx, dy), rng) + offset * wrong.covers(name, step)
            if rng.random() < detection_rate and not blind.covers(name, step):
                bearing = wrap(math.atan2(dy, dx) + error)
                readings.append(Reading(step * PERIOD, name, 'tag', bearing))
    return Deployment(scenario, layout, blind, wrong, states[:, :2], readings)


def positions(layout: str, count: int, rng: np.random.Generator) -> Array:
    """Return places on the walls of a unit square, as rows, unevenly spread over some of them."""
    start, length = {
        'around': (rng.uniform(0, 4), 4),
        'one wall': (0, 1),
        'one corner': (-0.3, 0.6),
    }[layout]
    along = start + length * (np.arange(count) + rng.uniform(0.2, 0.8, count)) / count
    corners = (0, 1, 1, 0), (0, 0, 1, 1)
    return np.column_stack([np.interp(along, range(4), axis, period=4) for axis in corners])


def walk(motion: ConstantVelocity, size: Array, rng: np.random.Generator) -> Array:
    """Return states, as rows, that follow the model but for a pull that keeps them in the room.

    The pull is a spring of frequency w and damping w, so that positions have variance q^2 / 2 w^3.
    """
    spread = size / 4
    frequency = np.cbrt(motion.velocity_noise**2 / (2 * spread**2))
    while True:
        states = [rng.normal(0, [*spread, *(frequency * spread)])]
        for noise in rng.standard_normal((STEPS, motion.noise_size, 1)):
            state = motion.move(states[-1][:, None], noise, PERIOD)[:, 0]
            state[2:] -= PERIOD * frequency * (frequency * state[:2] + state[2:])
            states.append(state)
        path = np.array(states)
        if (np.abs(path[:, :2]) < size / 2).all():
            path[:, :2] += size / 2
            return path


def spell(names: list[str], count: int, rng: np.random.Generator) -> Spell:
    """Return, half of the time, `count` of the sensors for 10% to 30% of the run."""
    length = round(STEPS * rng.uniform(0.1, 0.3))
    first = int(rng.integers(UNSCORED + 1, STEPS - length))
    chosen = tuple(sorted(rng.choice(names, count, replace=False).tolist()))
    return Spell(chosen, range(first, first + length)) if rng.random() < 0.5 else Spell()


def outcome(site: Deployment, name: str, seed: int) -> Outcome:
    """Run one filter on one deployment."""
    score, tracking, far = Score(), 0, 0
    for estimate in track(site.scenario, site.readings, filter=name, seed=seed):
        if (step := round(estimate.time / PERIOD)) > UNSCORED:
            score.add(estimate, site.path[step])
            if estimate.status == Status.TRACKING:
                error = site.path[step] - estimate.mean[:2]
                distance = error @ np.linalg.solve(estimate.covariance[:2, :2], error)
                tracking += 1
                far += distance > FAR**2 * ELLIPSE_95
    return Outcome(score.rmse, score.coverage, tracking / score.count, far / score.count)


def run(seed: int, index: int) -> dict[str, Outcome]:
    """Run every filter on the same readings."""
    site = deployment(index)
    return {name: outcome(site, name, seed) for name in FILTERS}


def ratio(outcomes: dict[str, Outcome], name: str = 'cfdpf') -> float:
    """Return a filter's RMSE over the centralized one's."""
    return outcomes[name].rmse / outcomes['centralized'].rmse


def summary(runs: Sequence[dict[str, Outcome]]) -> Iterator[list[str]]:
    """Yield a row for each figure, with a cell for each filter. Deployments count equally."""
    ratios = np.array([[ratio(each, name) for name in FILTERS] for each in runs])
    rmse, coverage, tracking, far = np.array([list(each.values()) for each in runs]).transpose(
        2, 0, 1
    )
    for label, values, form, bounds in (
        ('median RMSE (m)', np.median(rmse, axis=0), '.3f', None),
        ('RMSE over centralized, mean', ratios.mean(0), '.3f', (0, MEAN_RATIO)),
        ('RMSE over centralized, worst', ratios.max(0), '.3f', (0, WORST_RATIO)),
        ('coverage, mean', coverage.mean(0), '.3f', COVERAGE),
        ('coverage, worst', coverage.min(0), '.3f', None),
        ('tracking', tracking.mean(0), '.1%', None),
        ('sure and wrong', far.mean(0), '.2%', None),
    ):
        target = ''
        if bounds:
            low, high = bounds
            text = f'{low:.2f} to {high}' if low else f'at most {high}'
            target = verdict(text, low <= values[0] <= high)
        yield [label, *(format(value, form) for value in values), target]


def details(index: int, outcomes: dict[str, Outcome]) -> list[object]:
    """Return the row of one deployment."""
    site = deployment(index)
    return [
        *(index, len(site.scenario.sensors), site.layout, site.blind, site.wrong),
        f'{ratio(outcomes):.2f}',
        *(
            ' / '.join(format(getattr(each, figure), form) for each in outcomes.values())
            for figure, form in (('rmse', '.2f'), ('coverage', '.2f'), ('sure_and_wrong', '.0%'))
        ),
    ]


def main() -> None:
    """Run the deployments on all cores, and print the figures and the worst cases."""
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add('--deployments', type=int, default=100)
    add('--only', type=int, nargs='+', metavar='INDEX', help='run and list just these deployments')
    add('--seed', type=int, default=0, help="the filters' seed, which leaves the readings alone")
    add('--worst', type=int, default=4, help='how many to list by ratio, and by coverage')
    add('--processes', type=int, help='default: one for each core')
    args = parser.parse_args()
    indices = args.only or range(args.deployments)
    if min(indices, default=-1) < 0:
        parser.error('there must be a deployment, and indices start at 0')
    with Pool(args.processes) as pool:
        results = tqdm(
            pool.imap(partial(run, args.seed), indices), total=len(indices), disable=None
        )
        runs = dict(zip(indices, results, strict=True))
    print_table(
        f'{len(runs)} deployments of {STEPS} steps.',
        ['figure', *FILTERS.values(), 'target'],
        summary(list(runs.values())),
    )
    by_ratio = sorted(runs, key=lambda index: -ratio(runs[index]))[: args.worst]
    by_coverage = sorted(runs, key=lambda index: runs[index]['cfdpf'].coverage)[: args.worst]
    figures = ['ratio', 'RMSE (m)', 'coverage', 'sure and wrong']
    print_table(
        f'Single deployments: {" / ".join(FILTERS.values())}. Faults give sensors and steps.',
        ['index', 'sensors', 'layout', 'blind', 'wrong', *figures],
        (details(i, runs[i]) for i in args.only or dict.fromkeys(by_ratio + by_coverage)),
    )


if __name__ == '__main__':
    main()

"""Accuracy and honesty against the centralized filter, on good and bad networks.

python benchmarks/accuracy.py [--scheme average] [--runs 100] [--first-seed 0] [CASE ...]
"""

from __future__ import annotations

import argparse
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from multiprocessing import Pool

from tqdm import tqdm

from cfdpf_ros.evaluation.offline.runner import track
from cfdpf_ros.evaluation.offline.scoring import Score, Tally
from cfdpf_ros.evaluation.paper.fields import field_world, random_field
from cfdpf_ros.fusion.engine import SCHEMES
from cfdpf_ros.models.geometry import Array
from cfdpf_ros.scenario.description import ConsensusSettings, Faults, FaultWindow, Scenario
from cfdpf_ros.tracking.results import Estimate

STEPS = {'bot': 30, 'unicycle': 60}
ISLAND = frozenset({'s01', 's02', 's03', 's04'})
#: Metres. A run counts as lost if any node is ever further off, once scoring has begun.
LOST = 1.0


def rounds(field: Scenario, count: int) -> Scenario:
    """Return the field with that many rounds a step."""
    return replace(field, consensus=ConsensusSettings(rounds_per_step=count))


def good(field: Scenario) -> Scenario:
    """Ten rounds a step."""
    return rounds(field, 10)


def lossy(field: Scenario) -> Scenario:
    """Five rounds a step, with 30% loss."""
    return replace(field, faults=Faults(loss=0.3))


def very_lossy(field: Scenario) -> Scenario:
    """Five rounds a step, with 70% loss."""
    return replace(field, faults=Faults(loss=0.7))


def root_dies(field: Scenario) -> Scenario:
    """Switch the sensor with the lowest name off for good, at step 11."""
    return replace(field, faults=Faults(outages=(FaultWindow(11, 99, frozenset({'s01'})),)))


def outages(field: Scenario) -> Scenario:
    """From step 6, switch each fifth of the sensors off in turn, for five steps."""
    names = list(field.sensors)
    windows = (FaultWindow(6 + 5 * n, 11 + 5 * n, frozenset(names[n::5])) for n in range(5))
    return replace(field, faults=Faults(outages=tuple(windows)))


def split(field: Scenario) -> Scenario:
    """Four sensors reach only each other while steps 11 to 20 are agreed on."""
    return replace(field, faults=Faults(partitions=(FaultWindow(11, 21, ISLAND),)))


def ring(field: Scenario) -> Scenario:
    """Two neighbours each, and two rounds a step."""
    names = list(field.sensors)
    links = {name: (names[i - 1], names[(i + 1) % len(names)]) for i, name in enumerate(names)}
    return replace(rounds(field, 2), links=links)


def no_prior(field: Scenario) -> Scenario:
    """Let the target be anywhere."""
    return replace(field, targets={n: replace(t, prior=None) for n, t in field.targets.items()})


def slow(field: Scenario) -> Scenario:
    """Each delivery takes up to two periods, and one in five comes twice."""
    return replace(field, faults=Faults(delay=(0.0, 2.0), repeat=0.2))


def no_feedback(field: Scenario) -> Scenario:
    """Use the paper's architecture."""
    return replace(good(field), filter=replace(field.filter, feedback=False))


@dataclass(frozen=True)
class Case:
    """A change to the field, and which estimates are scored."""

    change: Callable[[Scenario], Scenario]
    kind: str = 'bot'
    first: int = 6
    last: int = 60
    nodes: frozenset[str] | None = None

    def scores(self, estimate: Estimate) -> bool:
        """Tell whether an estimate counts."""
        wanted = self.nodes is None or estimate.node in self.nodes | {'centralized'}
        return wanted and self.first <= estimate.time <= self.last


CASES = {
    'turning': Case(good),
    'unicycle': Case(good, 'unicycle'),
    'loss': Case(lossy),
    'heavy-loss': Case(very_lossy),
    'root-dies': Case(root_dies),
    'outages': Case(outages),
    'island': Case(split, first=11, last=20, nodes=ISLAND),
    'healed': Case(split, first=25),
    'ring': Case(ring),
    'no-prior': Case(no_prior, first=11),
    'delay': Case(slow),
    'no-feedback': Case(no_feedback),
}


@lru_cache(maxsize=16)
def errors(
    kind: str, change: Callable[[Scenario], Scenario] | None, seed: int, name: str
) -> list[tuple[Estimate, Array]]:
    """Return the estimates on one field, each with the true position.

    `name` is a scheme's, or 'centralized'.
    """
    field = random_field(kind, seed)
    world = field_world(field, seed)
    steps = [world.step() for _ in range(STEPS[kind])]
    readings = (reading for step in steps for reading in step.readings)
    if change:
        field = change(field)
        field, name = replace(field, consensus=replace(field.consensus, scheme=name)), 'cfdpf'
    return [
        (estimate._replace(cloud=None), steps[round(estimate.time) - 1].states[kind][:2])
        for estimate in track(field, readings, filter=name, seed=seed)
    ]


def score(case: Case, seed: int, name: str) -> tuple[Score, bool]:
    """Return a filter's score in one case on one field, and whether it lost the target."""
    total = Score()
    pairs = errors(case.kind, case.change if name in SCHEMES else None, seed, name)
    worst = max(total.add(estimate, true) for estimate, true in pairs if case.scores(estimate))
    return total, worst > LOST


def pooled(scores: Sequence[Score]) -> Tally:
    """Return the totals of several runs."""
    return Tally(
        sum(score.count for score in scores),
        sum(score.squared_error for score in scores),
        sum(score.inside for score in scores),
        max(score.max_lag for score in scores),
    )


def run(scheme: str, names: list[str], seed: int) -> list[tuple[Score, bool, Score]]:
    """Return, for each case on one field, its score, whether it got lost, and the reference's."""
    cases = [CASES[name] for name in names]
    return [(*score(case, seed, scheme), score(case, seed, 'centralized')[0]) for case in cases]


def rows(names: list[str], runs: list[list[tuple[Score, bool, Score]]]) -> Iterator[str]:
    """Yield the lines of a Markdown table."""
    yield '| case | RMSE (m) | centralized (m) | ratio | coverage | runs lost | largest lag (s) |'
    yield '| --- ' * 7 + '|'
    for name, results in zip(names, zip(*runs, strict=True), strict=True):
        scores, lost, references = zip(*results, strict=True)
        own, reference = pooled(scores), pooled(references)
        yield (
            f'| {name} | {own.rmse:.4f} | {reference.rmse:.4f} | {own.rmse / reference.rmse:.3f} '
            f'| {own.coverage:.3f} | {sum(lost)} | {own.max_lag:.2f} |'
        )


def main() -> None:
    """Run the chosen cases on all cores and print the table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument('cases', nargs='*', metavar='CASE', help=', '.join(CASES))
    parser.add_argument('--scheme', choices=SCHEMES, default='average')
    parser.add_argument('--runs', type=int, default=100)
    parser.add_argument('--first-seed', type=int, default=0)
    args = parser.parse_args()
    names = args.cases or list(CASES)
    seeds = range(args.first_seed, args.first_seed + args.runs)
    with Pool() as pool:
        runs = list(
            tqdm(pool.imap(partial(run, args.scheme, names), seeds), total=args.runs, disable=None)
        )
    print('\n'.join(rows(names, runs)))


if __name__ == '__main__':
    main()

"""Accuracy against what each node sends: the two schemes, the paper's, and relayed bearings.

python benchmarks/traffic.py [--sizes 20 100 500] [--runs 20] [--plot docs/traffic.png]
"""

from __future__ import annotations

import argparse
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from multiprocessing import Pool
from numbers import Number
from pathlib import Path
from statistics import fmean
from typing import Any, NamedTuple

from common import (
    SETTLING,
    print_table,
    readings_of,
    simulate,
    step_in,
    tapped,
    verdict,
    with_scheme,
)

# isort: split
from rclpy.serialization import serialize_message
from tqdm import tqdm

from cfdpf_ros.consensus.messages import Message
from cfdpf_ros.evaluation.offline.runner import track
from cfdpf_ros.evaluation.offline.scoring import Score
from cfdpf_ros.evaluation.paper.fields import random_field
from cfdpf_ros.evaluation.simulation.world import Snapshot
from cfdpf_ros.nodes.adapters.consensus import to_consensus
from cfdpf_ros.nodes.adapters.wire import HEADER_SIZE
from cfdpf_ros.scenario.description import ConsensusSettings, Scenario
from cfdpf_ros.tracking.results import Estimate

TREE, FIXED, DEFAULTS = 'tree', 'averaging, fixed rounds', 'averaging, default settings'
PAPER, RELAY = "the paper's messages", 'relayed bearings'
MARKERS = {TREE: 'P', FIXED: 'o-', DEFAULTS: 'D', PAPER: 's--', RELAY: '*'}
#: A mean and a covariance of four states, for the local posterior and the local prediction.
PAPER_NUMBERS = 28
#: A relayed bearing is a uint16 for its sensor and a float32.
RELAYED_BYTES = 6
#: The tree's targets. It must also take fewer bytes than relaying.
MAX_RATIO, MAX_NUMBERS = 1.04, 30
#: Under averaging and relaying all sensors send alike, so only this many are watched.
WATCHED = 20


class Case(NamedTuple):
    """One point of the plot."""

    sensors: int
    protocol: str
    rounds: int = 0


class Outcome(NamedTuple):
    """The mean squared error, and what one node sends in one step."""

    squared_error: float
    messages: float
    numbers: float
    bytes: float


class Result(NamedTuple):
    """One case over all its fields."""

    fields: int
    #: The RMSE over the centralized filter's.
    ratio: float
    messages: float
    numbers: float
    bytes: float


def numbers_in(value: Any) -> int:
    """Count every numeric field and array element of a ROS message."""
    if hasattr(value, 'get_fields_and_field_types'):
        return sum(numbers_in(getattr(value, name)) for name in value.get_fields_and_field_types())
    if isinstance(value, str):
        return 0
    return 1 if isinstance(value, Number) else sum(map(numbers_in, value))


def header_bytes(field: Scenario) -> int:
    """Return the serialized size of a sender's name, a step and two empty arrays."""
    name = 4 + len(next(iter(field.sensors))) + 1
    return HEADER_SIZE + 8 * math.ceil(name / 8) + 8 + 2 * 4


def batches(field: Scenario, sensor: str) -> int:
    """Return how many messages a flooding node sends: its own bearing, then one for each hop."""
    reached, newest, count = {sensor}, {sensor}, 0
    while newest:
        newest = {other for name in newest for other in field.links[name]} - reached
        reached, count = reached | newest, count + 1
    return count


def squared_error(estimates: Iterable[Estimate], steps: list[Snapshot]) -> float:
    """Return the mean squared position error after the first steps."""
    score = Score()
    for estimate in estimates:
        if (step := round(estimate.time)) > SETTLING:
            score.add(estimate, steps[step - 1].states[estimate.target][:2])
    return score.rmse**2


def measure(job: tuple[Case, int, int]) -> Outcome:
    """Run one case, on the field of one seed, for some steps."""
    (sensors, protocol, rounds), seed, count = job
    field = random_field('bot', seed, sensors)
    steps, watched = simulate(field, seed, count), list(field.sensors)[:WATCHED]
    if protocol == RELAY:
        estimates = track(field, readings_of(steps), filter='centralized', seed=seed)
        messages = fmean(batches(field, sensor) for sensor in watched)
        size = messages * header_bytes(field) + sensors * RELAYED_BYTES
        return Outcome(squared_error(estimates, steps), messages, messages + 2 * sensors, size)

    if protocol == TREE:
        field, watched = with_scheme(field, 'tree'), list(field.sensors)
    elif protocol != DEFAULTS:
        field = replace(
            field,
            consensus=ConsensusSettings(rounds_per_step=rounds, max_lag=field.period),
            filter=replace(field.filter, feedback=protocol != PAPER),
        )
    sent, step = [], 0

    def tap(message: Message) -> None:
        nonlocal step
        step = step_in(message) or step
        if message.sender not in watched or not SETTLING < step <= count:
            return
        if protocol == PAPER:
            sent.append((1, 1 + PAPER_NUMBERS, header_bytes(field) + 8 * PAPER_NUMBERS))
        else:
            wire = to_consensus(message)
            sent.append((1, numbers_in(wire), len(serialize_message(wire))))

    error = squared_error(tapped(field, steps, seed, tap), steps)
    node_steps = len(watched) * (count - SETTLING)
    return Outcome(error, *(sum(column) / node_steps for column in zip(*sent, strict=True)))


def summary(own: list[Outcome], centralized: list[Outcome]) -> Result:
    """Return the means over some fields, against the centralized filter on the same ones."""
    error, *sent = map(fmean, zip(*own, strict=True))
    reference = fmean(each.squared_error for each in centralized[: len(own)])
    return Result(len(own), math.sqrt(error / reference), *sent)


def rows(outcomes: dict[Case, Result]) -> Iterator[tuple[object, ...]]:
    """Yield a row for each case."""
    for case, (fields, ratio, messages, numbers, size) in outcomes.items():
        target = ''
        if case.protocol == TREE:
            is_lean = numbers <= MAX_NUMBERS and size < outcomes[Case(case.sensors, RELAY)].bytes
            goal = f'{MAX_RATIO} within {MAX_NUMBERS} numbers and fewer bytes than relaying'
            target = verdict(goal, ratio <= MAX_RATIO and is_lean)
        figures = f'{messages:.2f}', f'{numbers:.0f}', f'{size:.0f}', f'{ratio:.3f}'
        yield case.sensors, case.protocol, case.rounds or '', fields, *figures, target


def plot(outcomes: dict[Case, Result], path: Path) -> None:
    """Draw RMSE against bytes, in a panel for each size of network."""
    from matplotlib.figure import Figure
    from matplotlib.ticker import LogLocator, NullFormatter

    sizes = sorted({case.sensors for case in outcomes})
    figure = Figure(figsize=(10, 4), layout='constrained')
    panels = figure.subplots(1, len(sizes), sharex=True, sharey=True, squeeze=False)[0]
    for sensors, axes in zip(sizes, panels, strict=True):
        for protocol, marker in MARKERS.items():
            cases = [case for case in outcomes if case[:2] == (sensors, protocol)]
            points = [(outcomes[case].bytes, outcomes[case].ratio) for case in cases]
            if not cases:
                continue
            size = {RELAY: 12, TREE: 9}.get(protocol, 5)
            axes.plot(*zip(*points, strict=True), marker, markersize=size, label=protocol)
            for case, point in zip(cases, points, strict=True):
                if protocol in (FIXED, PAPER):
                    offset = (4, 4) if protocol == PAPER else (-9, -12)
                    axes.annotate(str(case.rounds), point, offset, textcoords='offset points')
        axes.axhline(MAX_RATIO, color='grey', linestyle=':', label=f'{MAX_RATIO:.2f} times')
        axes.set(title=f'{sensors} sensors', xscale='log', xlabel='bytes sent per node and step')
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 3)))
        axes.xaxis.set_major_formatter('{x:g}')
        axes.xaxis.set_minor_formatter(NullFormatter())
        axes.set_yscale('log')
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 1.1, 1.2, 1.5, 2, 3, 5, 7)))
        axes.yaxis.set_major_formatter('{x:g}')
        axes.yaxis.set_minor_formatter(NullFormatter())
        axes.margins(0.1)
    panels[0].set_ylabel("RMSE over the centralized filter's")
    figure.legend(
        *panels[0].get_legend_handles_labels(),
        loc='outside lower center',
        ncol=3,
        frameon=False,
        title='Numbers beside the points are rounds a step.',
    )
    figure.savefig(path, dpi=90)


def main() -> None:
    """Run all cases on all cores, print the table, and draw it if asked."""
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add('--sizes', type=int, nargs='+', default=[20, 100, 500], help='numbers of sensors')
    add('--rounds', type=int, nargs='*', default=[3])
    add('--paper-rounds', type=int, nargs='*', default=[5])
    add('--runs', type=int, default=20, help='at the smallest size; larger ones get fewer')
    add('--steps', type=int, default=30)
    add('--tree-only', action='store_true', help='leave averaging out, which is most of the time')
    add('--plot', type=Path, help='draw the table into this image')
    args = parser.parse_args()
    if args.steps <= SETTLING:
        parser.error(f'the first {SETTLING} steps are not scored, so --steps must be more')
    protocols = [
        (TREE, 0),
        *((FIXED, rounds) for rounds in args.rounds),
        (DEFAULTS, ConsensusSettings().rounds_per_step),
        *((PAPER, rounds) for rounds in args.paper_rounds),
        (RELAY, 0),
    ]
    if args.tree_only:
        protocols = [(TREE, 0), (RELAY, 0)]

    def fields(sensors: int, protocol: str) -> int:
        """Return how many to run. Averaging is slow to simulate, and its error is plain to see."""
        share = min(args.sizes) / sensors
        return math.ceil(args.runs * (math.sqrt(share) if protocol in (TREE, RELAY) else share))

    jobs = [
        (Case(sensors, protocol, rounds), seed, args.steps)
        for sensors in args.sizes
        for protocol, rounds in protocols
        for seed in range(fields(sensors, protocol))
    ]
    by_case = defaultdict(list)
    with Pool() as pool:
        done = tqdm(pool.imap(measure, jobs), total=len(jobs), disable=None)
        for (case, _, _), outcome in zip(jobs, done, strict=True):
            by_case[case].append(outcome)
    outcomes = {
        case: summary(each, by_case[Case(case.sensors, RELAY)]) for case, each in by_case.items()
    }
    print_table(
        f'Sent per node and step, over {args.steps} steps of the turning target.',
        (
            *('sensors', 'protocol', 'rounds', 'fields', 'messages', 'numbers', 'bytes'),
            *('RMSE over centralized', 'target'),
        ),
        rows(outcomes),
    )
    if args.plot:
        plot(outcomes, args.plot)


if __name__ == '__main__':
    main()

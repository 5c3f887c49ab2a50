"""`cfdpf simulate`: write a simulated recording."""

from __future__ import annotations

import argparse
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

from cfdpf_ros.cli.options import add_scenario, add_seed, step_count
from cfdpf_ros.cli.reporting import progress
from cfdpf_ros.display.words import count
from cfdpf_ros.errors import InputError
from cfdpf_ros.evaluation.simulation.world import Snapshot, World
from cfdpf_ros.limits import MAX_TABLE_ROWS
from cfdpf_ros.recordings.output import check_outputs, make_folder, replacing
from cfdpf_ros.recordings.writers import write_bearings, write_odometry, write_truth
from cfdpf_ros.scenario.bundled import find_scenario
from cfdpf_ros.scenario.reader import read_scenario


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command line."""
    add_scenario(parser)
    parser.add_argument(
        '--steps', type=step_count, required=True, metavar='N', help='how many periods to simulate'
    )
    parser.add_argument(
        '--out',
        type=Path,
        required=True,
        metavar='DIR',
        help='the folder for bearings.csv, truth.csv and, if a robot has any, odometry.csv',
    )
    parser.add_argument(
        '--unlabelled',
        action='store_true',
        help='leave the column target empty, as of devices that do not say whom they saw',
    )
    add_seed(parser)


def run(args: argparse.Namespace) -> int:
    """Simulate, and replace the old tables only when all the new ones are complete."""
    scenario_file = find_scenario(args.scenario)
    scenario = read_scenario(scenario_file)
    rows = args.steps * World(scenario).readings_per_step
    if rows > MAX_TABLE_ROWS:
        raise InputError(
            f'{args.steps:,} steps make {rows:,} bearings, and a table holds at most '
            f'{MAX_TABLE_ROWS:,}; ask for fewer steps'
        )
    names = ['bearings', 'truth']
    if scenario.robots:
        names.append('odometry')
    paths = {name: args.out / f'{name}.csv' for name in names}
    make_folder(args.out)
    check_outputs(paths.values(), [scenario_file])

    axes = {name: 2 + target.has_z for name, target in scenario.targets_and_kinds.items()}

    def steps(name: str) -> Iterator[Snapshot]:
        """Simulate the same run again for each table, so that no table is held in memory."""
        world = World(scenario, args.seed, labelled=not args.unlabelled)
        with progress(args.steps, name) as bar:
            for _ in range(args.steps):
                yield world.step(read=name == 'bearings')
                bar.update()

    with ExitStack() as stack:
        drafts = {name: stack.enter_context(replacing(path)) for name, path in paths.items()}
        write_bearings(
            drafts['bearings'], (reading for step in steps('bearings') for reading in step.readings)
        )
        write_truth(
            drafts['truth'],
            (
                (step.time, target, *state[: axes[target.partition('/')[0]]].tolist())
                for step in steps('truth')
                for target, state in step.states.items()
            ),
        )
        if 'odometry' in drafts:
            write_odometry(
                drafts['odometry'],
                (sample for step in steps('odometry') for sample in step.odometry),
            )

    targets = [count(len(scenario.targets), 'target')] if scenario.targets else []
    targets += [
        f'{count(kind.simulated_count, "target")} of the kind {name} on average'
        for name, kind in scenario.kinds.items()
    ]
    print(
        f'Simulated {count(args.steps, "step")} of {", ".join(targets)} '
        f'and {count(len(scenario.sensors), "sensor")}.'
    )
    for path in paths.values():
        print(f'Wrote {path}')
    return 0

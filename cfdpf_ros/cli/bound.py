"""`cfdpf bound`: the best accuracy that any filter could reach."""

from __future__ import annotations

import argparse
import csv
import math
import sys
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from cfdpf_ros.batch.bound.accuracy_map import accuracy_maps
from cfdpf_ros.batch.bound.pcrlb import linked_targets
from cfdpf_ros.cli.options import add_scenario, add_seed, step_count, whole_number
from cfdpf_ros.cli.reporting import progress, warn
from cfdpf_ros.display.bound import MAX_PANELS, bound_figure, map_figure
from cfdpf_ros.display.files import check_picture_name, save_picture
from cfdpf_ros.display.words import count
from cfdpf_ros.errors import InputError
from cfdpf_ros.evaluation.offline.bound_table import (
    BoundTable,
    bound_table,
    moving_sensors,
    part_column,
)
from cfdpf_ros.recordings.output import check_outputs
from cfdpf_ros.recordings.writers import format_name, format_number, format_time, write_table
from cfdpf_ros.scenario.bundled import find_scenario
from cfdpf_ros.scenario.description import Faults, Scenario
from cfdpf_ros.scenario.reader import read_scenario

MAX_PATHS = 100_000
#: Names in one warning.
MAX_NAMES = 6


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command line."""
    add_scenario(parser)
    add = parser.add_argument
    add('--steps', type=step_count, metavar='N', help='how many periods to follow the targets')
    add('--out', type=Path, metavar='F', help='the table of bounds (default: standard output)')
    add('--plot', type=Path, metavar='F', help='a picture of the bounds over time')
    add(
        '--map',
        type=Path,
        metavar='F',
        help="a picture of the best accuracy over the area, from one step's readings; "
        'it needs no --steps',
    )
    add(
        '--paths',
        type=whole_number(1, MAX_PATHS),
        metavar='N',
        help='average over N random paths (default: the noise-free path from the prior mean)',
    )
    add(
        '--node',
        metavar='SENSOR',
        help="whose view the table gives, where nodes differ (default: each target's host)",
    )
    add_seed(parser)


def run(args: argparse.Namespace) -> int:
    """Compute all that was asked for, and then write it."""
    _check_options(args)
    scenario_file = find_scenario(args.scenario)
    given = read_scenario(scenario_file)
    scenario = _seen_from(replace(given, targets=given.targets_and_kinds, kinds={}), args.node)
    check_outputs([args.out, args.plot, args.map], [scenario_file])
    if given.kinds:
        warn(f'{_listed(list(given.kinds))}: the bound is for one of them, known from all others')
    if any(s.clutter or (s.detection_rate or 1) < 1 for s in scenario.sensors.values()):
        warn('the bound ignores misses and clutter, so it is lower than a filter can reach')

    maps = accuracy_maps(scenario) if args.map else []
    if args.steps is not None:
        _report(scenario, args, scenario_file.stem)
    if args.map:
        if moving := moving_sensors(scenario):
            warn(f'the map leaves out the sensors that move: {_listed(moving)}')
        title = f'Best reachable accuracy: {scenario_file.stem}'
        save_picture(map_figure(scenario, maps, title), args.map)
    for path in filter(None, (args.out, args.plot, args.map)):
        print(f'Wrote {path}', file=sys.stderr)
    return 0


def _check_options(args: argparse.Namespace) -> None:
    if args.steps is None:
        for option in ('out', 'plot', 'paths', 'node'):
            if getattr(args, option) is not None:
                raise InputError(f'--{option} needs --steps N')
        if args.map is None:
            raise InputError('give --steps N for the bound over time, or --map F for the area')
    for picture in filter(None, (args.plot, args.map)):
        check_picture_name(picture)


def _seen_from(scenario: Scenario, node: str | None) -> Scenario:
    """Make `node` the host of every target."""
    if node is None:
        return scenario
    if node not in scenario.sensors:
        raise InputError(f'--node: no sensor {node!r}; there are {_listed(list(scenario.sensors))}')
    targets = {name: replace(target, host=node) for name, target in scenario.targets.items()}
    return replace(scenario, targets=targets)


def _report(scenario: Scenario, args: argparse.Namespace, name: str) -> None:
    """Write the table, and its picture if one is wanted."""
    work = args.steps * (args.paths or 1) * len(linked_targets(scenario))
    with progress(work, 'bound') as bar:
        table = bound_table(scenario, args.steps, args.paths, args.seed, bar.update)
    for text in _caveats(scenario, table):
        warn(text)

    header = ['time', 'target', *next(iter(table.columns.values()))]
    if args.out:
        write_table(args.out, header, _rows(table))
    else:
        writer = csv.writer(sys.stdout, lineterminator='\n')
        writer.writerow(header)
        writer.writerows(_rows(table))
    if args.plot:
        if len(table.columns) > MAX_PANELS:
            warn(f'the picture has only the first {MAX_PANELS} targets')
        along = count(args.paths, 'random path') if args.paths else 'the noise-free path'
        title = f'Posterior Cramér-Rao bound: {name}, along {along}'
        save_picture(bound_figure(scenario, table, title), args.plot)


def _rows(table: BoundTable) -> Iterator[list[str]]:
    for step, time in enumerate(table.times):
        for target, columns in table.columns.items():
            if not math.isnan(columns['centralized'][step]):
                errors = (format_number(column[step]) for column in columns.values())
                yield [format_time(time), format_name(target), *errors]


def _caveats(scenario: Scenario, table: BoundTable) -> Iterator[str]:
    """Yield what the bound had to assume, and what a reader of it could misread."""
    if len(table.parts) > 1:
        parts = [f'{part_column(part)} ({count(len(part), "sensor")})' for part in table.parts]
        yield (
            f'the network is split into {len(parts)} parts, so no node reaches the centralized '
            f'bound. Each part has its own column: {_listed(parts)}'
        )
    targets = scenario.targets.values()
    for names, text in (
        (
            [target.name for target in targets if target.prior is None],
            'no prior, so the path starts at a random place (see --seed and --paths)',
        ),
        (
            [target.name for target in targets if target.prior and len(target.prior.peaks) > 1],
            'the prior has several peaks, and the bound takes the true one as known',
        ),
        (
            scenario.robots + moving_sensors(scenario),
            'the scenario gives no route, so the bound follows that of `cfdpf simulate`',
        ),
    ):
        if names:
            yield f'{_listed(names)}: {text}'
    if scenario.faults != Faults():
        yield "the bound is for a faultless network: it ignores the scenario's faults"


def _listed(names: Sequence[str]) -> str:
    more = f' and {len(names) - MAX_NAMES:,} more' if len(names) > MAX_NAMES else ''
    return ', '.join(names[:MAX_NAMES]) + more

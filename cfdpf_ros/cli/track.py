"""`cfdpf track`: run the filters on a recording, over a simulated network."""

from __future__ import annotations

import argparse
from collections import deque
from collections.abc import Iterable, Iterator
from pathlib import Path
from time import perf_counter

from cfdpf_ros.cli.options import add_gate, add_recording, add_scenario, add_seed
from cfdpf_ros.cli.reporting import progress, warn
from cfdpf_ros.display.files import check_picture_name, save_picture
from cfdpf_ros.display.summary import Summary
from cfdpf_ros.display.track import TrackPlot
from cfdpf_ros.display.words import count
from cfdpf_ros.errors import InputError
from cfdpf_ros.evaluation.offline.runner import FILTERS, track
from cfdpf_ros.journal import Journal
from cfdpf_ros.limits import DEFAULT_GATE
from cfdpf_ros.models.readings import OdometrySample, Reading
from cfdpf_ros.recordings.bags.files import with_contents
from cfdpf_ros.recordings.inputs import odometry_during, odometry_file, truth_during
from cfdpf_ros.recordings.output import check_outputs, make_folder
from cfdpf_ros.recordings.series import Bearings
from cfdpf_ros.recordings.tables import read_bearings
from cfdpf_ros.recordings.tum import Trajectories, tum_files
from cfdpf_ros.recordings.writers import write_track
from cfdpf_ros.scenario.bundled import find_scenario
from cfdpf_ros.scenario.description import Scenario
from cfdpf_ros.scenario.reader import read_scenario
from cfdpf_ros.schedule import step_of
from cfdpf_ros.text import FilePath
from cfdpf_ros.tracking.results import Estimate


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command line."""
    add_scenario(parser)
    add_recording(parser, 'to score against')
    add = parser.add_argument
    add_gate(add)
    add('--filter', choices=list(FILTERS), default='cfdpf', help='the filter (default: cfdpf)')
    add_seed(parser)
    add('--out', type=Path, metavar='F', help="write every node's estimates to this table")
    add('--plot', type=Path, metavar='F', help='draw the track in this .png, .pdf or .svg file')
    add('--tum', type=Path, metavar='DIR', help='write TARGET.tum for evo into this folder')


def run(args: argparse.Namespace) -> int:
    """Check everything, track, and report."""
    scenario_file = find_scenario(args.scenario)
    scenario = read_scenario(scenario_file)
    if args.gate and not (args.truth and scenario.kinds):
        warn("--gate has no effect without --truth and a target with 'count: unknown'")
    _check_outputs(args, scenario_file, scenario)
    bearings = read_bearings(args.bearings, scenario)
    first, last = (step_of(time, scenario.period) for time in (bearings.start, bearings.end))
    steps = last - first + 1
    odometry_path = odometry_file(args.odometry, args.bearings, scenario)
    odometry = _read_odometry(odometry_path, scenario, bearings)
    truth = truth_during(args.truth, scenario, bearings) if args.truth else None
    for kind in scenario.kinds:
        if truth is not None and not truth.of_kind(kind):
            warn(f'{args.truth} has no {kind}/<id>, so every track of a {kind} counts as false')

    journal, summary = Journal(), Summary(scenario, args.gate or DEFAULT_GATE, truth, first)
    span = first * scenario.period, last * scenario.period
    plot = TrackPlot(scenario, truth, span) if args.plot else None
    trajectories = Trajectories(scenario)

    def readings() -> Iterator[Reading]:
        """Show progress by the readings, since a step with no target has no estimate."""
        done = first - 1
        with progress(steps, 'tracking') as bar:
            for reading in bearings:
                if (step := step_of(reading.time, scenario.period)) > done:
                    bar.update(step - done)
                    done = step
                    _report_warnings(journal)
                yield reading

    def estimates() -> Iterator[Estimate]:
        is_empty = True
        for estimate in track(
            scenario, readings(), odometry, filter=args.filter, seed=args.seed, journal=journal
        ):
            is_empty = False
            summary.add(estimate)
            if plot is not None:
                plot.add(estimate, summary.score.true_place(estimate))
            if args.tum and estimate.target in scenario.targets:
                trajectories.add(estimate)
            yield estimate
        _report_warnings(journal)
        for cause, number in journal.drops.most_common():
            warn(f'dropped in all: {number:,} x {cause}')
        if is_empty and (not scenario.kinds or journal.drops.total() >= len(bearings)):
            raise InputError('no bearing could be used, so there is no track', args.bearings)

    began = perf_counter()
    if args.out:
        write_track(args.out, scenario, estimates())
    else:
        deque(estimates(), maxlen=0)
    elapsed = perf_counter() - began
    if plot is not None:
        save_picture(plot.figure(f'{args.bearings.name}, {args.filter} filter'), args.plot)
    tum = list(trajectories.write(args.tum, truth)) if args.tum else []

    if truth is not None:
        for name, tally in summary.score.targets.items():
            if not tally.count:
                warn(f'{name} is not scored: {args.truth} has no position of it during the run')
            elif scenario.targets[name].has_z and not tally.in_space:
                warn(f'{name} is scored in x and y alone: {args.truth} has no z of it')
    found = sum(not each.is_empty for each in bearings) if scenario.kinds else len(bearings)
    print(
        f'Tracked {count(found, "bearing")} over {count(steps, "step")} '
        f'({steps * scenario.period:g} s) with the {args.filter} filter in {elapsed:.1f} s.\n'
    )
    for score in summary.kinds.values():
        score.finish(['centralized'] if args.filter == 'centralized' else scenario.sensors, last)
    print(*summary.tables(), sep='\n\n')
    for path in filter(None, (args.out, args.plot, *tum)):
        print(f'Wrote {path}')
    return 0


def _check_outputs(args: argparse.Namespace, scenario_file: Path, scenario: Scenario) -> None:
    outputs = [args.out, args.plot]
    if args.plot:
        check_picture_name(args.plot)
    if args.tum:
        if scenario.kinds:
            cause = "--tum writes only declared targets; for those with 'count: unknown' use --out"
            if not scenario.targets:
                raise InputError(cause)
            warn(cause)
        make_folder(args.tum)
        outputs += [file for name in scenario.targets for file in tum_files(args.tum, name)]
    check_outputs(outputs, with_contents([scenario_file, args.bearings, args.odometry, args.truth]))


def _read_odometry(
    path: FilePath | None, scenario: Scenario, bearings: Bearings
) -> Iterable[OdometrySample]:
    if path is None:
        return ()
    odometry = odometry_during(path, scenario, bearings)
    reported = {sample.target for sample in odometry}
    for name in scenario.robots:
        if name not in reported:
            warn(f'{path} has no odometry of {name}, so its motion is taken as unknown')
    return odometry


def _report_warnings(journal: Journal) -> None:
    for text in journal.take_warnings():
        warn(text)

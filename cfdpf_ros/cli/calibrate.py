"""`cfdpf calibrate`: correct each sensor's orientation and noise, and each odometry's delay."""

from __future__ import annotations

import argparse
import os
from collections import Counter
from dataclasses import replace
from pathlib import Path

from cfdpf_ros.batch.calibration.corrected import write_corrected
from cfdpf_ros.batch.calibration.delay import find_delay
from cfdpf_ros.batch.calibration.findings import calibrate
from cfdpf_ros.batch.calibration.samples import certain_subject
from cfdpf_ros.cli.calibration_report import delay_table, notes, sensor_table
from cfdpf_ros.cli.options import add_recording, add_scenario
from cfdpf_ros.cli.reporting import warn
from cfdpf_ros.display.words import count
from cfdpf_ros.errors import InputError
from cfdpf_ros.recordings.bags.files import with_contents
from cfdpf_ros.recordings.inputs import odometry_during, odometry_file, truth_during
from cfdpf_ros.recordings.output import check_outputs
from cfdpf_ros.recordings.series import Bearings, OdometrySamples
from cfdpf_ros.recordings.tables import read_bearings
from cfdpf_ros.scenario.bundled import find_scenario
from cfdpf_ros.scenario.description import Scenario
from cfdpf_ros.scenario.reader import read_scenario

NEEDS_LABELS = (
    'calibration must know what each bearing is of, so record one target alone, and declare it by '
    'name in the scenario'
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command line."""
    add_scenario(parser)
    add_recording(parser, 'for the sensors')
    add = parser.add_argument
    add('--out', type=Path, metavar='F', help='the new scenario (default: NAME.calibrated.yaml)')


def run(args: argparse.Namespace) -> int:
    """Fit every sensor and every delay that the inputs allow, report, and write the scenario."""
    source = find_scenario(args.scenario)
    out = args.out or _default_output(source, is_bundled=not os.path.exists(args.scenario))
    check_outputs([out], with_contents([source, args.bearings, args.truth, args.odometry]))
    scenario = read_scenario(source)
    if not scenario.targets:
        raise InputError(f"its targets have 'count: unknown'; {NEEDS_LABELS}", source)
    if not scenario.robots and (args.odometry or not args.truth):
        raise InputError(
            'no target has the odometry model, so there is no delay to find; the sensors are '
            'calibrated with --truth and no --odometry',
            source,
        )
    bearings = read_bearings(args.bearings, scenario)
    labels = Counter(certain_subject(scenario, each) for each in bearings if not each.is_empty)
    if unknown := sum(labels[name] for name in ('', *scenario.kinds)):
        if unknown == labels.total():
            raise InputError(f'no bearing says whom it is of; {NEEDS_LABELS}', args.bearings)
        warn(f'left out: {count(unknown, "bearing")} with no label or of a kind')
    odometry = _odometry(args, scenario, bearings)
    findings, delays, reports, changes = [], [], [], []
    if args.truth:
        findings = calibrate(scenario, bearings, truth_during(args.truth, scenario, bearings))
        reports.append(sensor_table(findings))
        changes.append(count(sum(each.new != each.old for each in findings), 'sensor'))
    if odometry is not None:
        mended = replace(
            scenario, sensors={**scenario.sensors, **{f.new.name: f.new for f in findings}}
        )
        delays = [find_delay(mended, robot, bearings, odometry) for robot in scenario.robots]
        reports.append(delay_table(delays))
        changes.append(count(sum(each.new != each.old for each in delays), 'robot'))
    print(*reports, notes(findings, delays), sep='\n\n')
    for caveat in write_corrected(source, scenario, findings, delays, out):
        warn(f'{out}: {caveat}')
    print(f'\nWrote {out}, with changes to {" and ".join(changes)}.')
    return 0


def _odometry(
    args: argparse.Namespace, scenario: Scenario, bearings: Bearings
) -> OdometrySamples | None:
    """Return the odometry. With truth, the sensors can be calibrated without it."""
    try:
        path = odometry_file(args.odometry, args.bearings, scenario)
        return odometry_during(path, scenario, bearings) if path else None
    except InputError as error:
        if args.odometry or not args.truth:
            raise
        warn(f'no delay is fitted: {error}')
        return None


def _default_output(source: Path, is_bundled: bool) -> Path:
    name = f'{source.stem}.calibrated.yaml'
    beside = not is_bundled and os.access(source.parent, os.W_OK)
    return source.with_name(name) if beside else Path(name)

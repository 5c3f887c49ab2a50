"""The odometry and the truth that go with some bearings, checked against their clock."""

from __future__ import annotations

import numpy as np

from cfdpf_ros.errors import InputError, warn
from cfdpf_ros.limits import MAX_SILENT_STEPS
from cfdpf_ros.recordings.bags.files import is_bag
from cfdpf_ros.recordings.series import Bearings, OdometrySamples
from cfdpf_ros.recordings.tables import read_odometry, read_truth
from cfdpf_ros.recordings.truth import Truth
from cfdpf_ros.scenario.description import Scenario
from cfdpf_ros.text import FilePath

#: Odometry is taken to be in milliseconds if its span is over this many times that of the
#: bearings, and also over `MIN_SUSPECT_STEPS` steps.
MAX_SPAN_RATIO = 300
MIN_SUSPECT_STEPS = 10_000
#: A target of a kind may have been away if its truth pauses for this many of its usual intervals.
SUSPECT_PAUSE = 10


def odometry_file(
    given: FilePath | None, bearings: FilePath, scenario: Scenario
) -> FilePath | None:
    """Return where the odometry is: where it was given, or else in the bag of the bearings."""
    if given or not scenario.robots:
        return given
    if is_bag(bearings):
        return bearings
    raise InputError(
        f'the odometry model of {", ".join(scenario.robots)} needs measured motion: give '
        '--odometry (odometry:= to a launch file) a table with the columns time, target, speed '
        'and turn_rate'
    )


def odometry_during(path: FilePath, scenario: Scenario, bearings: Bearings) -> OdometrySamples:
    """Return the odometry in a table or a bag, unless it is from another time."""
    odometry = read_odometry(path, scenario)
    # A sample holds until the next, so odometry may well end before the bearings begin.
    held_until = odometry.end + MAX_SILENT_STEPS * scenario.period
    if odometry.start > bearings.end or held_until < bearings.start:
        raise _other_clock(path, odometry.start, odometry.end, bearings)
    span, expected = odometry.end - odometry.start, bearings.end - bearings.start
    if span > max(MAX_SPAN_RATIO * expected, MIN_SUSPECT_STEPS * scenario.period):
        raise InputError(
            f'its times span {span:.6g} s, and those of the bearings {expected:.6g} s; if these are'
            ' milliseconds, divide by 1000 to get seconds, else cut it to the time of the bearings',
            path,
        )
    return odometry


def truth_during(path: FilePath, scenario: Scenario, bearings: Bearings) -> Truth:
    """Return the truth in a table or a bag, unless it is of other targets or another time."""
    truth = read_truth(path, scenario)
    if scenario.kinds and not truth.targets:  # nobody came
        return truth
    targets = list(filter(None, map(scenario.target, truth.targets)))
    times = [truth.path(target.name)[0] for target in targets]
    if not times:
        wanted = ', '.join([*scenario.targets, *(f'{kind}/<id>' for kind in scenario.kinds)])
        raise InputError(f"there is no row for any of the scenario's targets ({wanted})", path)
    start, end = min(each[0] for each in times), max(each[-1] for each in times)
    if start > bearings.end + scenario.period or end < bearings.start:
        raise _other_clock(path, start, end, bearings)
    _warn_of_pauses(path, truth, [each.name for each in targets if each.kind], scenario.period)
    return truth


def _warn_of_pauses(path: FilePath, truth: Truth, names: list[str], period: float) -> None:
    for name in names:
        times = truth.path(name)[0]
        gaps = np.diff(times)
        if len(gaps) and gaps.max() > SUSPECT_PAUSE * max(float(np.median(gaps)), period):
            cause = (
                f'{name} has no position for {gaps.max():g} s after {times[gaps.argmax()]:.12g}, '
                'and counts as there meanwhile; give a new id to each that leaves and comes back'
            )
            warn(cause, path)
            return


def _other_clock(path: FilePath, start: float, end: float, bearings: Bearings) -> InputError:
    return InputError(
        f'its times ({start:.12g} to {end:.12g} s) miss those of the bearings '
        f'({bearings.start:.12g} to {bearings.end:.12g} s); both must follow the same clock',
        path,
    )

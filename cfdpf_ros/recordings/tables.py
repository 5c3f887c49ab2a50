"""Read bearings, odometry and truth from tables or bags."""

from __future__ import annotations

import math
import re
import unicodedata
import warnings
from collections.abc import Collection

import numpy as np
from numpy.typing import NDArray

from cfdpf_ros import limits
from cfdpf_ros.errors import InputError, InputWarning
from cfdpf_ros.models.geometry import Array, wrap
from cfdpf_ros.models.readings import PARTS
from cfdpf_ros.recordings import plausibility
from cfdpf_ros.recordings.bags import reading as bags
from cfdpf_ros.recordings.bags.files import is_bag
from cfdpf_ros.recordings.columns import Table, read_table
from cfdpf_ros.recordings.header import Layout
from cfdpf_ros.recordings.series import Bearings, OdometrySamples
from cfdpf_ros.recordings.truth import Truth
from cfdpf_ros.recordings.writers import POSE_COLUMNS
from cfdpf_ros.scenario.description import Scenario
from cfdpf_ros.scenario.scene import has_flyers
from cfdpf_ros.text import FilePath, quoted, unknown

_BEARINGS = Layout(
    [['time'], ['sensor'], ['target'], ['bearing', 'bearing_deg']], POSE_COLUMNS, unnamed=['target']
)
_ODOMETRY = Layout([['time'], ['target'], ['speed'], ['turn_rate']], extra=['lateral_speed'])
_TRUTH = Layout([['time'], ['target'], ['x'], ['y']])
#: With a larger share of its values beyond a right angle, a column is taken to be in degrees.
MAX_STEEP_SHARE = 0.25


def read_bearings(path: FilePath, scenario: Scenario) -> Bearings:
    """Return the readings in a table. A bearing that is missing or not finite is NaN."""
    if is_bag(path):
        return bags.read_bearings(path, scenario)
    extra = [part for part in PARTS if any(part in s.parts for s in scenario.sensors.values())]
    extra += ['elevation_deg'] if 'elevation' in extra else []
    if any(sensor.is_carried for sensor in scenario.sensors.values()) and scenario.has_heights:
        extra.append('sensor_z')
    table = read_table(path, _BEARINGS._replace(extra=extra))
    table.check_names('sensor', scenario.sensors)
    table.check_names('target', [*scenario.targets, *scenario.kinds, *scenario.landmarks])
    times = _times(table, scenario.period)
    sensors = table.names['sensor']
    _report(table, plausibility.sparse_time(times, sensors.codes, scenario.period, evidence=3))
    numbers = [_angles(table, 'bearing' if 'bearing' in table.numbers else 'bearing_deg')]
    poses, parts = _poses(table, scenario), _parts(table, scenario, ~np.isnan(numbers[0]))
    if poses or parts:
        numbers += [np.zeros(len(times)), *(poses or [np.full(len(times), np.nan)] * 3), *parts]
    return Bearings(times, [sensors, table.names['target']], numbers)


def read_odometry(path: FilePath, scenario: Scenario) -> OdometrySamples:
    """Return the samples in a table."""
    if is_bag(path):
        return bags.read_odometry(path, scenario)
    table = read_table(path, _ODOMETRY)
    table.check_names('target', scenario.targets)
    times, targets = _times(table, scenario.period), table.names['target']
    # A value holds until the next, so a short list of rare commands is quite plausible.
    _report(table, plausibility.sparse_time(times, targets.codes, scenario.period, evidence=100))
    numbers = [_finite(table, 'speed'), _finite(table, 'turn_rate')]
    if 'lateral_speed' in table.numbers:
        numbers.append(np.nan_to_num(_extra(table, 'lateral_speed')))
    return OdometrySamples(times, [targets], numbers)


def read_truth(path: FilePath, scenario: Scenario | None = None) -> Truth:
    """Return the positions in a table. A row with no position is a gap, which is bridged.

    It may have more targets than `scenario`, but no second spelling of one.
    """
    if is_bag(path):
        return bags.read_truth(path, scenario)
    may_be_empty = scenario and scenario.kinds  # nobody may have come
    extra = ['z'] if scenario is None or has_flyers(scenario) else []
    table = read_table(path, _TRUTH._replace(needs_rows=not may_be_empty, extra=extra))
    if not len(table.lines):
        return Truth({})
    if scenario and scenario.kinds:
        _check_kinds(table, scenario)
    _check_spellings(table, scenario.targets if scenario else ())
    known = np.isfinite(table.numbers['x']) & np.isfinite(table.numbers['y'])
    if not known.any():
        raise InputError('no row has both x and y', path, table.header_line)
    rows = np.array([_times(table), _finite(table, 'x', known), _finite(table, 'y', known)])
    if 'z' in table.numbers:
        rows = np.vstack([rows, _extra(table, 'z', np.isfinite(table.numbers['z']))])
    codes, targets = table.names['target']
    groups = np.split(np.argsort(codes), np.cumsum(np.bincount(codes))[:-1])
    return Truth({target: rows[:, group] for target, group in zip(targets, groups, strict=True)})


def _check_kinds(table: Table, scenario: Scenario) -> None:
    """Refuse what is nearly `<kind>/<id>`. Left out, it would make a good track count as false."""
    (codes, names), kinds = table.names['target'], scenario.kinds
    for code, name in enumerate(names):
        kind, _, identity = name.partition('/')
        meant = next((each for each in kinds if each.casefold() == kind.strip().casefold()), None)
        if meant and name not in scenario.targets and not (kind in kinds and identity):
            cause = f"target: {quoted(name)} is of a kind, so write it as '{meant}/<id>'"
            raise InputError(cause, table.path, int(table.lines[(codes == code).argmax()]))


def _check_spellings(table: Table, valid: Collection[str]) -> None:
    codes, names = table.names['target']
    commonest_first = [names[code] for code in np.argsort(-np.bincount(codes), kind='stable')]
    spellings: dict[str, str] = {}
    for name in (*valid, *commonest_first):
        letters = re.sub(r'[\W_]+(?!\d)', '', unicodedata.normalize('NFKC', name).casefold())
        usual = spellings.setdefault(letters, name)
        if usual != name and name not in valid:
            line = int(table.lines[(codes == names.index(name)).argmax()])
            raise InputError(unknown('target', name, [usual]), table.path, line)


def _report(table: Table, finding: plausibility.Finding | None) -> None:
    if finding is None:
        return
    if finding.is_fatal:
        raise InputError(finding.cause, table.path, int(table.lines[finding.row]))
    warnings.warn(f'{table.path}: {finding.cause}', InputWarning, stacklevel=3)


def _times(table: Table, period: float | None = None) -> Array:
    times = table.numbers['time']
    table.refuse(~np.isfinite(times), lambda row: 'time: the cell is empty or not finite')
    _report(table, plausibility.implausible_time(times, period))
    return times


def _finite(table: Table, column: str, needed: NDArray[np.bool_] | bool = True) -> Array:
    values = table.numbers[column]
    table.refuse(
        needed & ~np.isfinite(values), lambda row: f'{column}: the cell is empty or not finite'
    )
    table.refuse(
        needed & (np.abs(values) > limits.MAX_MAGNITUDE),
        lambda row: f'{column}: {values[row]:g} is over the limit of {limits.MAX_MAGNITUDE:g}',
    )
    return values


def _extra(table: Table, column: str, needed: NDArray[np.bool_] | bool = True) -> Array:
    """Return one of the layout's `extra`, with NaN for an empty cell."""
    with table.ignoring_if_bad(column):
        _finite(table, column, needed & ~np.isnan(table.numbers[column]))
    return table.numbers[column]


def _angles(table: Table, column: str) -> Array:
    """Return a column in radians, with NaN for whatever is not finite."""
    angles = np.where(np.isfinite(table.numbers[column]), table.numbers[column], np.nan)
    if column.endswith('_deg'):
        table.refuse(
            np.abs(angles) > plausibility.MAX_DEGREES,
            lambda row: f'{column}: {angles[row]:g} is more than two full turns',
        )
        return np.radians(angles)
    fix = "name the column 'bearing_deg'" if column == 'bearing' else 'convert them'
    table.refuse(
        np.abs(angles) > plausibility.MAX_RADIANS,
        lambda row: (
            f'{column}: {angles[row]:g} is more than a full turn in radians;'
            f' if these are degrees, {fix}'
        ),
    )
    return angles


def _parts(table: Table, scenario: Scenario, has_bearing: NDArray[np.bool_]) -> list[Array]:
    """Return the columns of the fields that follow a reading's pose, or none if all are missing.

    A value that cannot be right is left for the filters to drop and count.
    """
    columns = table.numbers
    _settle_elevations(table)
    sensors, parts = table.names['sensor'], []
    for part in PARTS:
        rows = sensors.rows_of(
            name for name, each in scenario.sensors.items() if part in each.parts
        )
        if (rows & has_bearing).any() and part not in columns:
            cause = f'the scenario has a noise key for the {part}, but the table has no such column'
            warnings.warn(f'{table.path}: {cause}', InputWarning, stacklevel=3)
        parts.append((rows, columns.get(part)))
    if 'sensor_z' in columns:
        rows = sensors.rows_of(name for name, each in scenario.sensors.items() if each.is_carried)
        parts.append((rows, _extra(table, 'sensor_z', rows)))
    while parts and parts[-1][1] is None:
        parts.pop()
    return [np.where(rows, np.nan if values is None else values, np.nan) for rows, values in parts]


def _settle_elevations(table: Table) -> None:
    """Leave the elevations, if there are any, in the column `elevation` and in radians."""
    columns = table.numbers
    if (angles := columns.get('elevation')) is not None:
        steep = np.abs(angles) > math.pi / 2
        with table.ignoring_if_bad('elevation'):
            table.refuse(
                steep & (steep.sum() > max(1, MAX_STEEP_SHARE * np.isfinite(angles).sum())),
                lambda row: (
                    f'elevation: {angles[row]:g} is beyond a right angle in radians, like many'
                    " others; if these are degrees, name the column 'elevation_deg'"
                ),
            )
    if 'elevation_deg' in columns:
        if np.isnan(columns.get('elevation', math.nan)).all():
            columns['elevation'] = np.radians(columns['elevation_deg'])
        else:
            cause = "'elevation_deg' is ignored, since the header has 'elevation' too; keep one"
            warnings.warn(f'{table.path}: {cause}', InputWarning, stacklevel=4)


def _poses(table: Table, scenario: Scenario) -> list[Array]:
    """Return x, y and yaw of the sensors that move with a known pose, and NaN for the others."""
    carried = (name for name, sensor in scenario.sensors.items() if sensor.is_carried)
    moving = table.names['sensor'].rows_of(carried)
    missing = [column for column in POSE_COLUMNS if column not in table.numbers]
    if missing:
        table.refuse(
            moving,
            lambda row: (
                f"sensor {table.name('sensor', row)!r} has no 'position' or 'mounted_on' in the"
                f' scenario, so the table needs its pose: add the columns {",".join(missing)}'
            ),
        )
        return []
    moving |= _strays_from_position(table, scenario)
    x, y, _ = (_finite(table, column, moving) for column in POSE_COLUMNS)
    table.numbers['sensor_yaw'][~moving] = np.nan
    # A fixed sensor's yaw_deg is in the world's frame, so the table's yaw takes its place.
    codes, names = table.names['sensor']
    sensors = (scenario.sensors[name] for name in names)
    replaced = np.array([0.0 if sensor.is_carried else sensor.yaw for sensor in sensors])[codes]
    yaw = _angles(table, 'sensor_yaw') - replaced
    return [np.where(moving, values, np.nan) for values in (x, y, yaw)]


def _strays_from_position(table: Table, scenario: Scenario) -> NDArray[np.bool_]:
    """Return the rows with a pose of each fixed sensor that the table shows to be elsewhere."""
    codes, names = table.names['sensor']
    sensors = [scenario.sensors[name] for name in names]
    declared = np.array([(*(s.position or (np.nan, np.nan)), s.yaw) for s in sensors])[codes].T
    x, y, yaw = (table.numbers[column] for column in POSE_COLUMNS)
    with np.errstate(all='ignore'):
        distance, turn = np.hypot(x - declared[0], y - declared[1]), wrap(yaw - declared[2])
    given = np.isfinite(distance)
    elsewhere = given & ((distance > 1e-3) | (np.abs(turn) > 1e-3))
    return given & np.isin(codes, codes[elsewhere])

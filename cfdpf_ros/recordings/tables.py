"""Read bearings, odometry and truth from tables or bags."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Collection
from functools import partial

import numpy as np
from numpy.typing import NDArray

from cfdpf_ros import limits
from cfdpf_ros.errors import InputError, warn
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
    table.check_names('target', scenario.labels)
    times, sensors = _times(table, scenario.period), table.names['sensor']
    _report(table, plausibility.sparse_time(times, sensors.codes, scenario.period, evidence=3))
    bearings = _angles(table, 'bearing' if 'bearing' in table.numbers else 'bearing_deg')
    fields = _poses(table, scenario) | _parts(table, scenario, ~np.isnan(bearings))
    return Bearings(times, [sensors, table.names['target']], {'bearing': bearings, **fields})


def read_odometry(path: FilePath, scenario: Scenario) -> OdometrySamples:
    """Return the samples in a table."""
    if is_bag(path):
        return bags.read_odometry(path, scenario)
    table = read_table(path, _ODOMETRY)
    table.check_names('target', scenario.targets)
    times, targets = _times(table, scenario.period), table.names['target']
    # A value holds until the next, so a short list of rare commands is quite plausible.
    _report(table, plausibility.sparse_time(times, targets.codes, scenario.period, evidence=100))
    fields = {column: _finite(table, column) for column in ('speed', 'turn_rate')}
    if 'lateral_speed' in table.numbers:
        fields['lateral_speed'] = np.nan_to_num(_extra(table, 'lateral_speed'))
    return OdometrySamples(times, [targets], fields)


def read_truth(path: FilePath, scenario: Scenario | None = None) -> Truth:
    """Return the positions in a table. A row with no position is a gap, which is bridged.

    It may have more targets than `scenario`, but no second spelling of one.
    """
    if is_bag(path):
        return bags.read_truth(path, scenario)
    may_be_empty = scenario and scenario.kinds  # nobody may have come
    extra = ['z'] if scenario is None or scenario.has_flyers else []
    table = read_table(path, _TRUTH._replace(needs_rows=not may_be_empty, extra=extra))
    if not len(table.lines):
        return Truth({})
    if scenario:
        table.refuse_names('target', partial(_fault_in_member, scenario))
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


def _fault_in_member(scenario: Scenario, name: str) -> str | None:
    """Refuse what is nearly `<kind>/<id>`. Left out, it would make a good track count as false."""
    kind, _, identity = name.partition('/')
    is_known = scenario.target(name) if identity else name in scenario.targets
    for meant in () if is_known else scenario.kinds:
        if meant.casefold() == kind.strip().casefold():
            return f"target: {quoted(name)} is of a kind, so write it as '{meant}/<id>'"
    return None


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
    warn(finding.cause, table.path)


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


def _parts(table: Table, scenario: Scenario, has_bearing: NDArray[np.bool_]) -> dict[str, Array]:
    """Return the parts of the sensors that use them, and the height of those that move.

    A value that cannot be right is left for the filters to drop and count.
    """
    _settle_elevations(table)
    fields = {}
    for part in PARTS:
        users = (name for name, each in scenario.sensors.items() if part in each.parts)
        rows = table.names['sensor'].rows_of(users)
        if part in table.numbers:
            fields[part] = np.where(rows, table.numbers[part], np.nan)
        elif (rows & has_bearing).any():
            cause = f'the scenario has a noise key for the {part}, but the table has no such column'
            warn(cause, table.path)
    if 'sensor_z' in table.numbers:
        rows = _carried(table, scenario)
        fields['pose_z'] = np.nan_to_num(np.where(rows, _extra(table, 'sensor_z', rows), 0.0))
    return fields


def _carried(table: Table, scenario: Scenario) -> NDArray[np.bool_]:
    carried = (name for name, sensor in scenario.sensors.items() if sensor.is_carried)
    return table.names['sensor'].rows_of(carried)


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
            warn(cause, table.path)


def _poses(table: Table, scenario: Scenario) -> dict[str, Array]:
    """Return x, y and yaw of the sensors that move with a known pose, and NaN for the others."""
    moving = _carried(table, scenario)
    if missing := [column for column in POSE_COLUMNS if column not in table.numbers]:
        table.refuse(
            moving,
            lambda row: (
                f"sensor {table.name('sensor', row)!r} has no 'position' or 'mounted_on' in the"
                f' scenario, so the table needs its pose: add the columns {",".join(missing)}'
            ),
        )
        return {}
    # A fixed sensor moves too if the table shows it elsewhere. Its yaw_deg is in the world's
    # frame, so the table's yaw takes its place.
    codes, names = table.names['sensor']
    sensors = [scenario.sensors[name] for name in names]
    declared = [(*s.position, s.yaw) if s.position else (np.nan, np.nan, 0.0) for s in sensors]
    fixed_x, fixed_y, fixed_yaw = np.array(declared)[codes].T
    x, y, yaw = (table.numbers[column] for column in POSE_COLUMNS)
    with np.errstate(all='ignore'):
        distance, turn = np.hypot(x - fixed_x, y - fixed_y), wrap(yaw - fixed_yaw)
    given = np.isfinite(distance)
    elsewhere = given & ((distance > 1e-3) | (np.abs(turn) > 1e-3))
    moving |= given & np.isin(codes, codes[elsewhere])
    for column in POSE_COLUMNS:
        table.numbers[column] = np.where(moving, _finite(table, column, moving), np.nan)
    x, y = table.numbers['sensor_x'], table.numbers['sensor_y']
    return {'x': x, 'y': y, 'yaw': _angles(table, 'sensor_yaw') - fixed_yaw}

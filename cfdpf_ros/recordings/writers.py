"""Write tables: row by row, and completely or not at all."""

from __future__ import annotations

import csv
import math
import tempfile
from collections.abc import Iterable, Sequence
from itertools import compress
from typing import Any

from cfdpf_ros.models.geometry import wrap
from cfdpf_ros.models.readings import PARTS, OdometrySample, Reading
from cfdpf_ros.recordings.output import replacing
from cfdpf_ros.recordings.plausibility import MAX_RADIANS
from cfdpf_ros.scenario.description import SharedSettings
from cfdpf_ros.text import FilePath
from cfdpf_ros.tracking.results import Estimate

POSE_COLUMNS = ('sensor_x', 'sensor_y', 'sensor_yaw')
TRACK_COLUMNS = ('time', 'node', 'target', 'x', 'y', 'var_x', 'cov_xy', 'var_y', 'lag')
Z_COLUMNS = ('cov_xz', 'cov_yz', 'var_z')
EARTH_COLUMNS = ('latitude', 'longitude')


def format_time(time: float) -> str:
    """Return a time to the microsecond, with no trailing zeros."""
    return f'{round(float(time), 6) + 0.0:.6f}'.rstrip('0').rstrip('.')


def format_number(number: float) -> str:
    """Return a number to 12 digits, which keeps a tenth of a millimetre in UTM coordinates."""
    return f'{number + 0.0:.12g}'


def format_name(name: str) -> str:
    """Return a name that no spreadsheet takes for a formula."""
    return f"'{name}" if name.startswith(('=', '+', '-', '@', "'", '\t', '\r')) else name


def _format_angle(angle: float) -> str:
    return format_number(wrap(float(angle)) if abs(angle) > MAX_RADIANS else angle)


def write_table(path: FilePath, header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Write cells that are already text as CSV in UTF-8."""
    with replacing(path) as temporary, temporary.open('w', encoding='utf-8', newline='') as file:
        writer = csv.writer(file, lineterminator='\n')
        writer.writerow(header)
        writer.writerows(rows)


def _write_ragged(
    path: FilePath, header: Sequence[str], least: int, rows: Iterable[list[str]]
) -> None:
    """Write a table with the first `least` columns of `header`, and the others that are used."""
    used = [place < least for place in range(len(header))]
    # The header depends on the last row too, so the rows wait on disk.
    with tempfile.TemporaryFile('w+', encoding='utf-8', newline='') as waiting:
        writer = csv.writer(waiting)
        for row in rows:
            for place, cell in enumerate(row[least:], least):
                used[place] |= bool(cell)
            writer.writerow(row)
        waiting.seek(0)
        blank = [''] * len(header)
        kept = (list(compress(row + blank, used)) for row in csv.reader(waiting))
        write_table(path, list(compress(header, used)), kept)


def write_bearings(path: FilePath, readings: Iterable[Reading]) -> None:
    """Write a bearings table, with the columns of a pose or a part only if a reading has one."""

    def row(reading: Reading) -> list[str]:
        time, sensor, target, bearing, _, pose = reading[:6]
        cells = [format_time(time), format_name(sensor), format_name(target)]
        cells.append('' if math.isnan(bearing) else _format_angle(bearing))
        if pose is None:
            cells += [''] * len(POSE_COLUMNS)
        else:
            cells += [format_number(pose.x), format_number(pose.y), _format_angle(pose.yaw)]
        rest = reading.pose_z or None, reading.elevation, reading.range, reading.rssi
        return cells + ['' if number is None else format_number(number) for number in rest]

    header = 'time', 'sensor', 'target', 'bearing', *POSE_COLUMNS, 'sensor_z', *PARTS
    _write_ragged(path, header, 4, map(row, readings))


def write_odometry(path: FilePath, samples: Iterable[OdometrySample]) -> None:
    """Write an odometry table, with `lateral_speed` only if some sample has one."""

    def row(sample: OdometrySample) -> list[str]:
        lateral = [format_number(sample.lateral_speed)] if sample.lateral_speed else []
        return _target_row(sample[:4]) + lateral

    header = 'time', 'target', 'speed', 'turn_rate', 'lateral_speed'
    _write_ragged(path, header, 4, map(row, samples))


def write_truth(path: FilePath, rows: Iterable[Sequence[Any]]) -> None:
    """Write rows of time, target, x, y and perhaps z."""
    _write_ragged(path, ('time', 'target', 'x', 'y', 'z'), 4, map(_target_row, rows))


def _target_row(row: Sequence[Any]) -> list[str]:
    time, target, *numbers = row
    return [format_time(time), format_name(target), *map(format_number, numbers)]


def write_track(path: FilePath, scenario: SharedSettings, estimates: Iterable[Estimate]) -> None:
    """Write a row per estimate. A state that its target's model lacks is left empty."""
    targets = scenario.targets_and_kinds
    states = {name: tuple(target.motion.states) for name, target in targets.items()}
    others = list(dict.fromkeys(state for names in states.values() for state in names[2:]))
    z_columns = Z_COLUMNS if scenario.has_flyers else ()
    origin = scenario.origin
    existence = ('existence',) if scenario.kinds else ()
    last = (*z_columns, *(EARTH_COLUMNS if origin else ()), *existence)

    def row(estimate: Estimate) -> list[str]:
        names = states[estimate.target.partition('/')[0]]
        mean = dict(zip(names, map(format_number, estimate.mean), strict=True))
        (var_x, cov_xy), (_, var_y) = estimate.covariance[:2, :2].tolist()
        return [
            format_time(estimate.time),
            format_name(estimate.node),
            format_name(estimate.target),
            mean['x'],
            mean['y'],
            *map(format_number, (var_x, cov_xy, var_y)),
            format_time(estimate.lag),
            *(mean.get(state, '') for state in others),
            *(
                map(format_number, estimate.covariance[:3, 2])
                if estimate.has_z
                else ['' for _ in z_columns]
            ),
            *(map(format_number, origin.to_earth(*estimate.mean[:2])) if origin else ()),
            *(format_number(estimate.existence) for _ in existence),
        ]

    headings = [f'state_{state}' if state in TRACK_COLUMNS + last else state for state in others]
    write_table(path, (*TRACK_COLUMNS, *map(format_name, headings), *last), map(row, estimates))

"""The tables that `cfdpf calibrate` prints."""

from __future__ import annotations

import math
from collections import defaultdict

from cfdpf_ros.batch.calibration.corrected import rounded
from cfdpf_ros.batch.calibration.delay import DelayFinding
from cfdpf_ros.batch.calibration.findings import Finding
from cfdpf_ros.batch.calibration.fit import Measured
from cfdpf_ros.batch.calibration.parts import Spread
from cfdpf_ros.display.words import table

_COLUMNS = ('direction', 'yaw (deg)', 'noise (deg)', 'outliers (%)')
_FURTHER_COLUMNS = (
    'pitch (deg)',
    'roll (deg)',
    'response (deg)',
    'elevation noise (deg)',
    'range noise (m)',
    'RSSI slope',
)
_DIRECTIONS = {False: 'counter-clockwise', True: 'clockwise'}
_LEGEND = (
    'Each figure is the fit +- its standard error. "old -> new" marks a change; elsewhere the\n'
    'scenario is within two standard errors, and stays as it is. Where errors last from step to\n'
    'step, the noise stays wider than its fit, which is then in brackets.'
)


def sensor_table(findings: list[Finding]) -> str:
    """Return a row for each sensor, and a second table for what only some sensors have."""
    found = [(f.old.name, {'samples': f'{f.samples:,}', **_cells(f)}) for f in findings]
    further = [name for name in _FURTHER_COLUMNS if any(name in cells for _, cells in found)]
    tables = []
    for columns in filter(None, [['samples', *_COLUMNS], further]):
        rows = ([name, *(cells.get(each, '-') for each in columns)] for name, cells in found)
        tables.append(table([['sensor', *columns], *rows]))
    return '\n\n'.join(tables)


def delay_table(delays: list[DelayFinding]) -> str:
    """Return a row for each robot."""
    rows = [['robot', 'samples', 'delay (s)']]
    for each in delays:
        cell = _cell(each.fit, 1, each.old, each.new != each.old) if each.fit else '-'
        rows.append([each.robot, f'{each.samples:,}', cell])
    return table(rows)


def notes(findings: list[Finding], delays: list[DelayFinding]) -> str:
    """Return the legend, and why some were kept."""
    names = defaultdict(list)
    for name, reason in [(f.old.name, f.reason) for f in findings] + [
        (d.robot, d.reason) for d in delays
    ]:
        names[reason].append(name)
    legend = [_LEGEND] if names.pop('', None) else []
    return '\n'.join(legend + [f'Kept {", ".join(kept)}: {why}.' for why, kept in names.items()])


def _cells(finding: Finding) -> dict[str, str]:
    """Return the cell of each column that the recording can tell."""
    if (figures := finding.figures) is None:
        return {}
    old, new, degrees = finding.old, finding.new, math.degrees(1)
    flipped = f'{_DIRECTIONS[old.clockwise]} -> ' if new.clockwise != old.clockwise else ''
    cells = {'direction': flipped + _DIRECTIONS[new.clockwise]}
    for field in ('yaw', 'pitch', 'roll', 'response', 'rssi_slope'):
        column, unit = ('RSSI slope', 1.0) if field == 'rssi_slope' else (f'{field} (deg)', degrees)
        before = getattr(old, field)
        if fit := getattr(figures, field):
            cells[column] = _cell(fit, unit, before, getattr(new, field) != before)
    if old.response and not new.response:
        cells['response (deg)'] = f'{old.response * degrees:.4g} -> none'
    for column, spread, unit in (
        ('noise (deg)', figures.noise, degrees),
        ('elevation noise (deg)', figures.elevation_noise, degrees),
        ('range noise (m)', figures.range_noise, 1.0),
    ):
        if spread:
            cells[column] = _spread_cell(spread, unit)
    if old.range_std and new.range_std and new.range_std != old.range_std:
        cells['range noise (m)'] += ' as [{:.3g}, {:.3g}]'.format(*new.range_std)
    rate, old_rate, new_rate = figures.outlier_rate, old.noise.outlier_rate, new.noise.outlier_rate
    if new_rate != old_rate:
        rate = rate._replace(value=new_rate)
    cells['outliers (%)'] = _cell(rate, 100, old_rate, new_rate != old_rate)
    return cells


def _spread_cell(spread: Spread, unit: float) -> str:
    """Show the fit, and what is taken in its place if the errors last."""
    if spread.new == spread.std.value or not spread.std.contradicts(spread.old):
        return _cell(spread.std, unit, spread.old, spread.new != spread.old)
    taken = f'{spread.new * unit:.3g} ({_cell(spread.std, unit, None, False)})'
    return taken if spread.new == spread.old else f'{spread.old * unit:.4g} -> {taken}'


def _cell(measured: Measured, unit: float, old: float | None, changed: bool) -> str:
    fit = ' +- '.join(rounded(part * unit, measured.error * unit) for part in measured)
    before = 'none' if old is None else f'{old * unit:.4g}'
    return f'{before} -> {fit}' if changed else fit

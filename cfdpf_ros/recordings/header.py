"""Find a table's header, and with it the delimiter and the order of the columns."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterator, Sequence
from itertools import chain, islice
from typing import NamedTuple

from cfdpf_ros.errors import InputError
from cfdpf_ros.text import FilePath, nearest, plain, quoted

DELIMITERS = ',;\t| '
#: The header is among this many lines at the top.
MAX_PREAMBLE = 100

#: Matches a heading that spells out its column's standard unit, such as `time_s`.
_OWN_UNIT = re.compile(
    r'(time)_(?:s|secs?|seconds)|(bearing|elevation|sensor_yaw)_rad(?:ians)?'
    r'|((?:sensor_)?[xyz]|range)_m|(rssi)_dbm?'
    r'|((?:lateral_)?speed)_m_s|(turn_rate)_rad_s|((?:bearing|elevation)_deg)rees'
)


class Layout(NamedTuple):
    """The columns of one sort of table."""

    #: For each column that must be there, the names of which it has exactly one.
    required: Sequence[Sequence[str]]
    optional: Sequence[str] = ()
    #: The columns of names in which a cell may be empty.
    unnamed: Sequence[str] = ()
    needs_rows: bool = True
    #: Optional columns of numbers that an earlier release ignored. They may hold anything, so one
    #: that cannot be read is ignored with a warning.
    extra: Sequence[str] = ()

    @property
    def known(self) -> list[str]:
        """Every column that is read."""
        return [*chain(*self.required), *self.optional, *self.extra]


class Header(NamedTuple):
    """A line of headings."""

    line: int
    delimiter: str
    #: The heading of each column, in its standard spelling.
    names: list[str]


def standard(heading: str) -> str:
    """Return a heading in lower case with underscores, such as `bearing_deg` for Bearing (deg)."""
    name = '_'.join(re.findall(r'[^\W_]+', plain(heading).lower().replace('\u00b0', ' deg')))
    match = _OWN_UNIT.fullmatch(name)
    return match[match.lastindex or 0] if match else name


def find_header(lines: Iterator[str], layout: Layout, path: FilePath) -> Header:
    """Take lines up to the first that names every required column."""
    best, best_count = None, -1
    for number, line in enumerate(islice(lines, MAX_PREAMBLE), 1):
        for delimiter in DELIMITERS if line.strip() else '':
            text = line.lstrip('#% ') if delimiter == ' ' else line
            cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True), [])
            header = Header(number, delimiter, [standard(cell) for cell in cells])
            count = sum(not set(names).isdisjoint(header.names) for names in layout.required)
            is_prose = delimiter == ' ' and bool(set(line) & set(',;:'))
            if count == len(layout.required) and not is_prose:
                _check_unambiguous(header, layout, path)
                return header
            if count > best_count and not is_prose:
                best, best_count = header, count
    if best is None:
        raise InputError('the file is empty', path, 1)
    raise InputError(_what_is_missing(best, layout), path, best.line)


def _check_unambiguous(header: Header, layout: Layout, path: FilePath) -> None:
    for names in (*layout.required, *([name] for name in layout.optional)):
        found = [name for name in header.names if name in names]
        if len(found) > 1:
            cause = f'the header has both {found[0]!r} and {found[1]!r}; keep one'
            if found[0] == found[1]:
                cause = f'the header has {found[0]!r} twice; keep one'
            raise InputError(cause, path, header.line)


def _what_is_missing(header: Header, layout: Layout) -> str:
    wanted = ','.join(names[0] for names in layout.required)
    missing = [names for names in layout.required if set(names).isdisjoint(header.names)]
    if len(missing) == len(layout.required):
        return f'found no header; the table needs the columns {wanted}'
    cause = f'the header has no column {" or ".join(map(repr, missing[0]))}'
    similar = nearest(missing[0][0], (name for name in header.names if name not in layout.known))
    if similar is None:
        return f'{cause}; the table needs the columns {wanted}'
    return f'{cause}; if {quoted(similar)} is meant, rename it (units: seconds, metres, radians)'

"""From the text of cells to numbers and times."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Collection, Sequence
from datetime import datetime, timezone

import numpy as np

from cfdpf_ros.errors import InputError
from cfdpf_ros.models.geometry import Array
from cfdpf_ros.text import FilePath, plain, quoted, to_number

#: What spreadsheets, R, pandas and C libraries write for "no value".
_MISSING = frozenset({'', 'na', 'n/a', '#n/a', '<na>', 'null', 'none', '-nan(ind)'})
_ISO_TIME = re.compile(
    r'(\d{4})[-/](\d\d?)[-/](\d\d?)[T ]+(\d\d?):(\d\d):(\d\d)(?:[.,](\d+))?'
    r' *(?:Z|UTC|GMT|([-+])(\d\d):?(\d\d)?)?',
    re.ASCII | re.IGNORECASE,
)
_MAYBE_THOUSANDS = re.compile(r'[-+]?[1-9]\d{0,2}[.,]\d{3}')


def clean(cell: str) -> str:
    """Return a cell without padding, and without the apostrophe that marks it as text."""
    return plain(cell).strip().removeprefix("'")


class NumberReader:
    """Reads the numbers of one table, with decimal points or decimal commas."""

    def __init__(self, path: FilePath) -> None:
        self._path = path
        #: By column, the decimal marks seen where they cannot be thousands separators.
        self._marks: defaultdict[str, set[str]] = defaultdict(set)
        #: By column and mark, the first cell and its line where the mark may separate thousands.
        self._doubtful: dict[tuple[str, str], tuple[str, int]] = {}

    def read(self, column: str, cells: Sequence[str], lines: Sequence[int]) -> Array:
        """Return the numbers in `cells`; NaN where there is none."""
        joined = ' '.join(cells)
        try:
            if '_' in joined or not joined.isascii():  # Python's float() takes more than we do.
                raise ValueError
            numbers = np.fromiter(map(float, cells), float, len(cells))
        except ValueError:
            return np.array(
                [self._read_one(column, *pair) for pair in zip(cells, lines, strict=True)]
            )
        for cell, line in zip(cells, lines, strict=True) if '.' in joined else ():
            if '.' in self._marks[column]:
                break
            self._note_mark(column, cell.strip(), line)
        return numbers

    def check_marks(self, column: str, delimiter: str, *others: Collection[str]) -> None:
        """Refuse a cell like 1,234 unless its column, or else some `others`, show what it means."""
        for (name, mark), (cell, line) in self._doubtful.items():
            shown = (self._marks[name] or self._marks_in(each, delimiter) for each in others)
            if name == column and {mark} not in shown:
                raise InputError(
                    f'{column}: {quoted(cell)} may have a decimal mark or a thousands separator;'
                    ' write all numbers with a decimal point and no separators',
                    self._path,
                    line,
                )

    def _marks_in(self, columns: Collection[str], delimiter: str) -> set[str]:
        """Return the decimal marks of some columns. If they show none, return the customary one."""
        has_commas = any((column, ',') in self._doubtful for column in columns)
        customary = ',' if delimiter == ';' and has_commas else '.'
        return set().union(*(self._marks[column] for column in columns)) or {customary}

    def _read_one(self, column: str, cell: str, line: int) -> float:
        text = clean(cell)
        number = to_number(text.replace(',', '.'))
        if number is not None:
            self._note_mark(column, text, line)
            return number
        if text.lower() in _MISSING:
            return math.nan
        if column == 'time' and (time := _iso_time(text)) is not None:
            return time
        cause = f'{column}: {quoted(text)} is not a number'
        if to_number(re.sub("[., '\u2019]", '', text)) is not None:
            cause += '; write it without thousands separators'
        elif column == 'time':
            cause += ' of seconds, nor a time like 2024-05-31T14:30:05.25Z'
        raise InputError(cause, self._path, line)

    def _note_mark(self, column: str, text: str, line: int) -> None:
        if _MAYBE_THOUSANDS.fullmatch(text):
            self._doubtful.setdefault((column, text[-4]), (text, line))
        else:
            self._marks[column].update(mark for mark in '.,' if mark in text)


def _iso_time(text: str) -> float | None:
    """Return seconds since 1970. A time with no zone is in UTC."""
    match = _ISO_TIME.fullmatch(text)
    if match is None:
        return None
    year, month, day, hour, minute, second = map(int, match.groups()[:6])
    fraction, sign, hours, minutes = match.groups('0')[6:]
    try:
        moment = datetime(year, month, day, hour, minute, second, tzinfo=timezone.utc)
    except ValueError:
        return None
    offset = (3600 * int(hours) + 60 * int(minutes)) * (-1 if sign == '-' else 1)
    return moment.timestamp() - offset + float(f'0.{fraction}')

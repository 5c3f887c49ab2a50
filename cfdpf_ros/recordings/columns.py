"""Read a delimited file into columns, a block of rows at a time."""

from __future__ import annotations

import csv
import re
from array import array
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import TextIO

import numpy as np
from numpy.typing import NDArray

from cfdpf_ros import limits
from cfdpf_ros.errors import InputError, warn
from cfdpf_ros.models.geometry import Array
from cfdpf_ros.recordings.cells import NumberReader, clean
from cfdpf_ros.recordings.header import Header, Layout, find_header, standard
from cfdpf_ros.recordings.series import Names
from cfdpf_ros.text import UNDECODED, FilePath, open_text, quoted, unknown

NAME_COLUMNS = ('sensor', 'target')

_ROWS_AT_ONCE = 512
_SPREADSHEET_ERROR = re.compile(r'#(N/A|[A-Z/0]+[!?])')


@dataclass(frozen=True)
class Table:
    """The known columns of a file, in the file's order of rows."""

    path: FilePath
    header_line: int
    lines: NDArray[np.int32]
    names: dict[str, Names]
    numbers: dict[str, Array]

    def refuse(self, rows: NDArray[np.bool_], cause: Callable[[int], str]) -> None:
        """Raise an error about the first of `rows`, if there is any."""
        if rows.any():
            row = int(rows.argmax())
            raise InputError(cause(row), self.path, int(self.lines[row]))

    @contextmanager
    def ignoring_if_bad(self, column: str) -> Iterator[None]:
        """Meanwhile, an error only gives a warning and empties one of the layout's `extra`."""
        try:
            yield
        except InputError as error:
            warn(f'{error.cause}; the column is ignored', self.path, error.line)
            self.numbers[column] = np.full(len(self.lines), np.nan)

    def name(self, column: str, row: int) -> str:
        """Return the name in one cell."""
        codes, distinct = self.names[column]
        return distinct[codes[row]]

    def refuse_names(self, column: str, fault: Callable[[str], str | None]) -> None:
        """Raise an error about the first name in `column` that has a fault."""
        faults = {name: cause for name in self.names[column].distinct if (cause := fault(name))}
        self.refuse(self.names[column].rows_of(faults), lambda row: faults[self.name(column, row)])

    def check_names(self, column: str, valid: Collection[str]) -> None:
        """Refuse any name in `column` that is not `valid`. An empty cell is no name."""
        strange = ~self.names[column].rows_of([*valid, ''])
        self.refuse(strange, lambda row: unknown(column, self.name(column, row), valid))


def read_table(path: FilePath, layout: Layout) -> Table:
    """Return the columns that `layout` knows, with the rows and the names that it needs."""
    reader = NumberReader(path)
    with open_text(path, limits.MAX_TABLE_BYTES) as file:
        text = _lines(file, path)
        header = find_header(text, layout, path)
        places = {name: header.names.index(name) for name in layout.known if name in header.names}
        indices: dict[str, dict[str, int]] = {name: {} for name in places if name in NAME_COLUMNS}
        codes = {name: array('i') for name in indices}
        numbers = {name: array('d') for name in places if name not in indices}
        faults = {
            name: InputError(f'the header has {name!r} twice', path, header.line)
            for name in layout.extra
            if header.names.count(name) > 1
        }
        all_lines = array('i')
        rows = _rows(text, header, path)
        while block := list(islice(rows, _ROWS_AT_ONCE)):
            lines, cells_by_row = zip(*block, strict=True)
            all_lines.extend(lines)
            for name, place in places.items():
                cells = [row[place] for row in cells_by_row]
                if name in indices:
                    index = indices[name]
                    code = {
                        cell: index.setdefault(clean(cell), len(index))
                        for cell in dict.fromkeys(cells)
                    }
                    codes[name].extend(map(code.__getitem__, cells))
                elif name not in faults:
                    try:
                        numbers[name].frombytes(reader.read(name, cells, lines).tobytes())
                    except InputError as error:
                        if name not in layout.extra:
                            raise
                        faults[name] = error
    if layout.needs_rows and not all_lines:
        raise InputError('the table has a header but no rows', path, header.line)
    table = Table(
        path,
        header.line,
        np.asarray(all_lines),
        {name: Names(np.asarray(codes[name]), list(index)) for name, index in indices.items()},
        {name: np.asarray(column) for name, column in numbers.items()},
    )
    # The extra columns may settle what a mark means, but must not put it in doubt.
    usual = [name for name in numbers if name not in layout.extra]
    for name in numbers:
        with table.ignoring_if_bad(name) if name in layout.extra else nullcontext():
            if name in faults:
                raise faults[name]
            reader.check_marks(name, header.delimiter, {*usual, name}, numbers)
    for name in table.names:
        table.refuse_names(name, partial(_fault_in_name, name, name in layout.unnamed))
    return table


def _fault_in_name(column: str, may_be_empty: bool, name: str) -> str | None:
    if not (name or may_be_empty):
        return f'{column}: the cell is empty'
    if UNDECODED in name:
        return f'{column}: {quoted(name)} is in an unknown encoding; save the file as UTF-8'
    return None if name.isprintable() else f'{column}: {quoted(name)} has a control character'


def _lines(file: TextIO, path: FilePath) -> Iterator[str]:
    number = 0
    while line := file.readline(limits.MAX_LINE_LENGTH + 1):
        number += 1
        if len(line) > limits.MAX_LINE_LENGTH:
            cause = f'the line is over the limit of {limits.MAX_LINE_LENGTH:,} characters'
            raise InputError(cause, path, number)
        if number > limits.MAX_TABLE_ROWS:
            raise InputError(f'over the limit of {limits.MAX_TABLE_ROWS:,} rows', path, number)
        if '\0' in line:
            raise InputError(
                'the line has NUL bytes: the file is damaged or not text', path, number
            )
        yield line


def _rows(text: Iterator[str], header: Header, path: FilePath) -> Iterator[tuple[int, list[str]]]:
    """Yield the line and cells of each row of data, with a cell for every heading."""
    width = max(place for place, name in enumerate(header.names, 1) if name)
    time_place = header.names.index('time')
    rows = csv.reader(text, delimiter=header.delimiter, skipinitialspace=True)
    last = header.line
    try:
        for cells in rows:
            line, last = last + 1, header.line + rows.line_num
            if last > line and _swallows_rows(cells, header.delimiter, width):
                raise InputError('a quotation mark is opened here and not closed', path, line)
            if len(cells) != width or not cells[time_place][:1].isdigit() or '#' in cells[0]:
                if _is_no_data(cells, header):
                    continue
                is_long = any(map(clean, cells[len(header.names) :]))
                if is_long or (len(cells) < width and header.delimiter == ' '):
                    cause = f'the row has {len(cells)} cells, but the header has {width}'
                    if header.delimiter == ',':
                        cause += '; with decimal commas, put semicolons between the cells'
                    raise InputError(cause, path, line)
                cells += [''] * (width - len(cells))
            yield line, cells
    except csv.Error:
        raise InputError('a quotation mark is opened here and not closed', path, last + 1) from None


def _is_no_data(cells: list[str], header: Header) -> bool:
    """Tell whether a row is blank, a comment, or the header again, as in joined files."""
    joined = clean(''.join(cells))
    if not joined:
        return True
    if clean(cells[0]).startswith('#') and not _SPREADSHEET_ERROR.fullmatch(clean(cells[0])):
        # A first column of the user's own may well hold values such as #12.
        return header.names[0] in ('time', *NAME_COLUMNS) or len(cells) != len(header.names)
    return 'time' in joined.lower() and [standard(cell) for cell in cells] == header.names


def _swallows_rows(cells: list[str], delimiter: str, width: int) -> bool:
    """Tell whether a quoted cell of several lines contains table rows, rather than a note."""
    lines = (line for cell in cells for line in cell.split('\n')[1:])
    return any(line.count(delimiter) >= width - 1 and re.search(r'\d', line) for line in lines)

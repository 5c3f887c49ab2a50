"""Readings and odometry in memory: compact, in time order, and each row once."""

from __future__ import annotations

import math
from array import array
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import repeat
from typing import Any, ClassVar, Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from cfdpf_ros.models.geometry import Array, Pose
from cfdpf_ros.models.readings import OdometrySample, Reading
from cfdpf_ros.schedule import RESOLUTION

_ROWS_AT_ONCE = 4096
_NO_POSE = (math.nan,) * 3
_Record = TypeVar('_Record')
_Made = TypeVar('_Made', bound='_Series[Any]')


class Names(NamedTuple):
    """A column of names, as indices into the different ones."""

    codes: NDArray[np.int32]
    distinct: Sequence[str]

    def rows_of(self, names: Iterable[str]) -> NDArray[np.bool_]:
        """Return which rows have one of `names`."""
        wanted = set(names)
        return np.array([name in wanted for name in self.distinct], dtype=bool)[self.codes]


class _Series(Generic[_Record]):
    """A recording, which can be gone through any number of times."""

    #: Its fields are the time, then `_name_count` names, and then numbers and a pose.
    _record: ClassVar[Any]
    _name_count: ClassVar[int]

    def __init__(self, times: Array, names: Sequence[Names], fields: Mapping[str, Array]) -> None:
        """Take the columns of a record's fields. Sort the rows, and drop repeats.

        The pose is in `x`, `y` and `yaw`. NaN stands for None, and no column for the default.
        """
        numbers = fields.values()
        codes = [column.codes for column in names]
        ranks = [np.argsort(np.argsort(column.distinct))[column.codes] for column in names]
        order = np.lexsort([*numbers, *reversed(ranks), times])
        differs = np.arange(len(order)) == 0
        columns: list[NDArray[Any]] = [times, *codes, *numbers]
        for column in columns:
            ordered = column[order]
            both_nan = np.isnan(ordered[1:]) & np.isnan(ordered[:-1])
            differs[1:] |= (ordered[1:] != ordered[:-1]) & ~both_nan
        kept = np.sort(order[differs])
        # Rows that share a time and names stay in their order: the last odometry sample holds.
        kept = kept[np.lexsort([*(rank[kept] for rank in reversed(ranks)), times[kept]])]
        self.times = times[kept]
        self._names = [Names(column.codes[kept], column.distinct) for column in names]
        self._numbers = {field: column[kept] for field, column in fields.items()}

    @classmethod
    def from_rows(cls: type[_Made], records: Iterable[Any]) -> _Made:
        """Return the recording of these records."""
        first = 1 + cls._name_count
        fields = [field for field in cls._record._fields[first:] if field != 'pose']
        indices: list[dict[str, int]] = [{} for _ in range(cls._name_count)]
        flat = array('d')
        for record in records:
            flat.append(record.time)
            for name, index in zip(record[1:], indices, strict=False):
                flat.append(index.setdefault(name, len(index)))
            numbers = (getattr(record, field) for field in fields)
            flat.extend(math.nan if number is None else number for number in numbers)
            flat.extend(record.pose or _NO_POSE)
        fields += Pose._fields
        times, *columns = np.asarray(flat).reshape(-1, first + len(fields)).T
        names = [Names(columns.pop(0).astype(np.int32), list(index)) for index in indices]
        return cls(times, names, dict(zip(fields, columns, strict=True)))

    def __iter__(self) -> Iterator[_Record]:
        fields = self._record._fields[1 + self._name_count :]
        for first in range(0, len(self), _ROWS_AT_ONCE):
            part = slice(first, first + _ROWS_AT_ONCE)
            names = [[known[code] for code in codes[part].tolist()] for codes, known in self._names]
            rest = (self._values(field, part) for field in fields)
            yield from map(self._record, self.times[part].tolist(), *names, *rest)

    def _values(self, field: str, part: slice) -> Iterable[Any]:
        default = self._record._field_defaults.get(field, math.nan)
        if field == 'pose' and 'x' in self._numbers:
            poses = map(Pose, *(self._numbers[axis][part].tolist() for axis in Pose._fields))
            return (None if math.isnan(pose.x) else pose for pose in poses)
        if field not in self._numbers:
            return repeat(default)
        values: list[float] = self._numbers[field][part].tolist()
        return (None if math.isnan(v) else v for v in values) if default is None else values

    def __len__(self) -> int:
        return len(self.times)

    @property
    def start(self) -> float:
        """The earliest time; NaN if there are no rows."""
        return float(self.times[0]) if len(self) else math.nan

    @property
    def end(self) -> float:
        """The latest time; NaN if there are no rows."""
        return float(self.times[-1]) if len(self) else math.nan


class Bearings(_Series[Reading]):
    """A recording of readings."""

    _record, _name_count = Reading, 2


class OdometrySamples(_Series[OdometrySample]):
    """A recording of odometry samples."""

    _record, _name_count = OdometrySample, 1


def repeated(
    samples: Iterable[OdometrySample], interval: float, end: float
) -> Iterator[OdometrySample]:
    """Yield the samples, and each that holds again at every `interval` until the next or `end`."""
    holding: dict[str, OdometrySample] = {}

    def repeats(until: float) -> Iterator[OdometrySample]:
        while holding:
            oldest = min(holding.values())
            if oldest.time + interval > until - RESOLUTION:
                return
            holding[oldest.target] = oldest._replace(time=oldest.time + interval)
            yield holding[oldest.target]

    for sample in samples:
        yield from repeats(sample.time)
        holding.pop(sample.target, None)
        if sample.pose is None:
            holding[sample.target] = sample
        yield sample
    yield from repeats(end)

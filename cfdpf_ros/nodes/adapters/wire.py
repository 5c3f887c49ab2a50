"""Read a serialized `Consensus` message straight into the engine's types.

A sensor gets dozens of these a step, and having rclpy build a message object for each part costs
as much as the fusion filter does. The fields are read in the order of the files in `msg/`.
"""

from __future__ import annotations

import struct
from functools import lru_cache
from typing import Any

import numpy as np

from cfdpf_ros.consensus.averaging.share import SKETCH_SIZE, Share
from cfdpf_ros.consensus.messages import (
    ROSTER_BITS,
    SIZES,
    Contribution,
    ExactReading,
    Form,
    Handover,
    Key,
    Message,
    Unexplained,
)
from cfdpf_ros.consensus.tree.report import Route, Stage, Sum, TreeReport
from cfdpf_ros.models.geometry import Pose

#: Plain CDR, little-endian, as every ROS middleware writes it on every supported machine.
HEADER = b'\x00\x01'
HEADER_SIZE = 4

_KINDS = {kind.value: kind for kind in Form}
_STAGES = {stage.value: stage for stage in Stage}
_BYTE, _COUNT, _STEP, _POSE = (struct.Struct(f'<{code}') for code in ('B', 'I', 'q', '3d'))
_DOUBLE, _SCAN = struct.Struct('<d'), struct.Struct('<q10d')
_SHORT, _SUM = struct.Struct('<H'), struct.Struct('<iHB')
_SHARE = struct.Struct(f'<q{ROSTER_BITS // 8}sd{SKETCH_SIZE * 8}s')
#: Odometry, resets and exact readings.
_News = tuple[dict[str, Pose], frozenset[str], dict[Key, frozenset[ExactReading]]]


class MalformedError(ValueError):
    """The parts of a message do not fit together. The fusion filter judges the numbers."""


@lru_cache(maxsize=128)  # sensors that share a process hear many of the same messages
def read_consensus(serialized: bytes, sender: str) -> Message:
    """Return what a serialized message from `sender` says, or raise `MalformedError`."""
    if not serialized.startswith(HEADER):
        raise MalformedError('it is not in little-endian CDR')
    try:
        message = _Reader(serialized[HEADER_SIZE:]).message()
    except (struct.error, UnicodeDecodeError):
        raise MalformedError('it cannot be deserialized') from None
    if message.sender != sender:
        raise MalformedError(f'it claims to come from {message.sender[:40]!r}')
    return message


class _Reader:
    """A position in CDR data, where each number starts at a multiple of its own size."""

    def __init__(self, data: bytes) -> None:
        self._data, self._position = data, 0

    def message(self) -> Message:
        sender, fingerprint = self._text(), self._count()
        shares = tuple([self._share() for _ in range(self._count())])
        wanted = self._texts()
        handovers = tuple([self._handover() for _ in range(self._count())])
        unexplained = tuple([self._unexplained() for _ in range(self._count())])
        tree = self._report() if self._is_present() else None
        return Message(sender, fingerprint, shares, wanted, handovers, unexplained, tree)

    def _share(self) -> Share:
        step, roster, mass, sketch = self._fields(_SHARE, 8)
        keys, numbers, news = self._increments()
        values = np.frombuffer(b''.join([sketch, *numbers]))
        return Share(step, int.from_bytes(roster, 'little'), mass, tuple(keys), values, *news)

    def _report(self) -> TreeReport:
        (heartbeat,), route = self._fields(_STEP, 8), self._route()
        (serial,), asks, answers = self._fields(_SHORT, 2), self._texts(), self._texts()
        sums = tuple([self._sum(route, heartbeat) for _ in range(self._count())])
        return TreeReport(route, heartbeat, serial, asks, answers, sums)

    def _route(self) -> Route:
        return Route(self._text(), self._text(), *self._fields(_SHORT, 2))

    def _sum(self, present: Route, heartbeat: int) -> Sum:
        offset, sensors, code = self._fields(_SUM, 4)
        if code not in _STAGES:
            raise MalformedError(f'a sum at the unknown stage {code}')
        route = self._route() if self._is_present() else present
        keys, numbers, news = self._increments()
        increments = dict(zip(keys, map(np.frombuffer, numbers), strict=True))
        return Sum(
            Contribution(heartbeat + offset, increments, *news), sensors, _STAGES[code], route
        )

    def _increments(self) -> tuple[list[Key], list[bytes], _News]:
        """Read what a share and a sum both end with."""
        keys, numbers, readings = [], [], {}
        for _ in range(self._count()):
            target, (code,), (age,) = self._text(), self._fields(_BYTE, 1), self._fields(_SHORT, 2)
            kind, values = _KINDS.get(code), self._doubles()
            if kind is None:
                raise MalformedError(f'an increment of unknown kind {code}')
            if len(values) != 8 * SIZES[kind]:
                size = len(values) // 8
                raise MalformedError(f'an increment of {size} numbers, not {SIZES[kind]}')
            keys.append(Key(target, kind, age))
            numbers.append(values)
            if count := self._count():
                readings[keys[-1]] = frozenset([self._reading() for _ in range(count)])
        odometry = {self._text(): Pose(*self._fields(_POSE, 8)) for _ in range(self._count())}
        return keys, numbers, (odometry, frozenset(self._texts()), readings)

    def _reading(self) -> ExactReading:
        source, (code,), values = (
            self._count(),
            self._fields(_BYTE, 1),
            np.frombuffer(self._doubles()),
        )
        if len(values) < 2:
            raise MalformedError(f'a reading of {len(values)} numbers')
        age, product, *numbers = values.tolist()
        return ExactReading(source, code, age, product, tuple(numbers))

    def _handover(self) -> Handover:
        target, (step,) = self._text(), self._fields(_STEP, 8)
        mean, upper = np.frombuffer(self._doubles()), np.frombuffer(self._doubles())
        size = len(mean)
        if len(upper) != size * (size + 1) // 2:
            raise MalformedError(f'a handover of {size} states with {len(upper)} covariances')
        rows, columns = np.triu_indices(size)
        covariance = np.empty((size, size))
        covariance[rows, columns] = covariance[columns, rows] = upper
        return Handover(target, step, mean, covariance, *self._fields(_DOUBLE, 8))

    def _unexplained(self) -> Unexplained:
        kind, (step, *view) = self._text(), self._fields(_SCAN, 8)
        weights = tuple(np.frombuffer(self._doubles()).tolist())
        readings = tuple([self._reading() for _ in range(self._count())])
        return Unexplained(kind, step, tuple(view), weights, readings)

    def _fields(self, layout: struct.Struct, alignment: int) -> tuple[Any, ...]:
        start = self._position + -self._position % alignment
        self._position = start + layout.size
        return layout.unpack_from(self._data, start)

    def _count(self) -> int:
        self._position = end = (self._position + 7) & -4  # the commonest field, so done by hand
        count: int = _COUNT.unpack_from(self._data, end - 4)[0]
        return count

    def _is_present(self) -> bool:
        """Read the length of an optional field."""
        if (count := self._count()) > 1:
            raise struct.error
        return bool(count)

    def _sequence(self, width: int) -> bytes:
        size = width * self._count()
        start = self._position + (-self._position % width if size else 0)
        self._position = start + size
        if self._position > len(self._data):
            raise struct.error
        return self._data[start : self._position]

    def _text(self) -> str:
        return self._sequence(1)[:-1].decode()

    def _texts(self) -> tuple[str, ...]:
        count = self._count()
        return tuple([self._text() for _ in range(count)]) if count else ()

    def _doubles(self) -> bytes:
        return self._sequence(8)

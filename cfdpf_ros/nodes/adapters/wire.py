"""Read a serialized `Consensus` message straight into the engine's types.

A sensor gets dozens of these a step, and rclpy's deserializer would nearly double what each costs.
`msg/Consensus.msg` gives the layout.
"""

from __future__ import annotations

import struct
from array import array
from functools import lru_cache
from itertools import islice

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
    in_triangle,
)
from cfdpf_ros.consensus.tree.report import Route, Stage, Sum, TreeReport
from cfdpf_ros.models.geometry import Array, Pose
from cfdpf_ros.msg import Consensus

#: Plain CDR, little-endian, as every ROS middleware writes it on every supported machine.
HEADER = b'\x00\x01'
HEADER_SIZE = 4

_FORMS = {form.value: form for form in Form}
_STAGES = {stage.value: stage for stage in Stage}
#: Every message needs these, and the class looks its constants up slowly.
_HANDOVER, _UNEXPLAINED = Consensus.HANDOVER, Consensus.UNEXPLAINED
_ROOT, _WANTED = Consensus.ROOT, Consensus.WANTED
_COUNT, _PAIR = struct.Struct('<I').unpack_from, struct.Struct('<II').unpack_from
#: The form and the name of each.
_Entries = list[tuple[int, str]]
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
        reader = _Reader(serialized[HEADER_SIZE:])
    except (struct.error, ValueError):
        raise MalformedError('it cannot be deserialized, or its lists do not match') from None
    if reader.sender != sender:
        raise MalformedError(f'it claims to come from {reader.sender[:40]!r}')
    try:
        return reader.message()
    except StopIteration:
        raise MalformedError('it has too few integers') from None


class _Reader:
    """Takes the integers and the values of a message in order."""

    def __init__(self, data: bytes) -> None:
        """Find the fields. In CDR, a list follows its length, and numbers are aligned."""
        end = 4 + _COUNT(data)[0]
        self.sender, at = data[4 : end - 1].decode(), end + 3 & -4
        self._fingerprint, size = _PAIR(data, at)
        at += 8 + (at & 4 if size else 0)
        numbers = struct.unpack_from(f'<{size}q{size + 2}I', data, at)
        self._steps, self._counts, at = numbers[:size], numbers[size + 1 : -1], at + 12 * size + 8
        if numbers[size] != size or sum(self._counts) > numbers[-1]:
            raise ValueError('the counts do not match the steps or the names')
        names = []
        for _ in range(numbers[-1]):
            end = at + 4 + _COUNT(data, at)[0]
            names.append(data[at + 4 : end - 1].decode())
            at = end + 3 & -4
        end = at + 4 + _COUNT(data, at)[0]
        self._entries, at = [*zip(data[at + 4 : end], names, strict=True)], end + 3 & -4
        end = at + 4 + 4 * _COUNT(data, at)[0]
        (size,), self._integers = _COUNT(data, end), iter(array('I', data[at + 4 : end]))
        self._values = np.frombuffer(data, float, size, end + 11 & -8 if size else 0)
        self._taken = 0

    def message(self) -> Message:
        shares, sums, handovers, scans, end = [], [], [], [], 0
        report: TreeReport | None = None
        for index, step in enumerate(self._steps):
            start, end = end, end + self._counts[index]
            own = self._entries[start:end]
            form, name = own[0] if own else (None, '')
            if form == _HANDOVER and len(own) == 1:
                handovers.append(self._handover(name, step))
            elif form == _UNEXPLAINED and len(own) == 1:
                scans.append(self._scan(name, step))
            elif report:
                sums.append(self._sum(step, own, report.route))
            elif form == _ROOT:
                serial, route = next(self._integers), self._route(own)
                asks, answers = _names(own[2:], Consensus.ASKS, Consensus.ANSWERS)
                report = TreeReport(route, step, serial, asks, answers)
            else:
                shares.append(self._share(step, own))
        if self._taken < len(self._values) or next(self._integers, None) is not None:
            raise MalformedError('it has numbers left over')
        (wanted,) = _names(self._entries[end:], _WANTED)
        tree = report and report._replace(sums=(*sums,))
        parts = (*shares,), wanted, (*handovers,), (*scans,), tree
        return Message(self.sender, self._fingerprint, *parts)

    def _share(self, step: int, entries: _Entries) -> Share:
        roster = int.from_bytes(array('I', islice(self._integers, ROSTER_BITS // 32)), 'little')
        keys, size, news = self._contents(entries)
        values = self._take(1 + SKETCH_SIZE + size)
        return Share(step, roster, values.item(0), (*keys,), values[1:], *news)

    def _sum(self, step: int, entries: _Entries, route: Route) -> Sum:
        sensors, stage = next(self._integers), next(self._integers)
        if stage not in _STAGES:
            raise MalformedError(f'a sum at the unknown stage {stage}')
        if entries and entries[0][0] == _ROOT:
            route, entries = self._route(entries), entries[2:]
        keys, _, news = self._contents(entries)
        increments = {key: self._take(SIZES[key.form]) for key in keys}
        return Sum(Contribution(step, increments, *news), sensors, _STAGES[stage], route)

    def _route(self, entries: _Entries) -> Route:
        if len(entries) < 2 or entries[1][0] != Consensus.PARENT:
            raise MalformedError('a route with no parent')
        return Route(entries[0][1], entries[1][1], next(self._integers))

    def _contents(self, entries: _Entries) -> tuple[list[Key], int, _News]:
        """Read a share's or a sum's entries, and count the increments' values, which come last."""
        keys, size, odometry, resets, readings = [], 0, {}, [], {}
        for form, name in entries:
            if form in _FORMS:
                keys.append(Key(name, _FORMS[form], next(self._integers)))
                size += SIZES[_FORMS[form]]
                if count := next(self._integers):
                    readings[keys[-1]] = frozenset(self._readings(count))
            elif form == Consensus.ODOMETRY:
                odometry[name] = Pose(*self._take(3).tolist())
            elif form == Consensus.RESET:
                resets.append(name)
            else:
                raise MalformedError(f'an entry of the unexpected form {form}')
        return keys, size, (odometry, frozenset(resets), readings)

    def _readings(self, count: int) -> list[ExactReading]:
        readings = []
        for _ in range(count):
            source, code = next(self._integers), next(self._integers)
            age, product, *values = self._take(2 + next(self._integers)).tolist()
            readings.append(ExactReading(source, code, age, product, tuple(values)))
        return readings

    def _handover(self, target: str, step: int) -> Handover:
        size = next(self._integers)
        log_odds, mean = self._take(1).item(), self._take(size)
        covariance = self._take(size * (size + 1) // 2)[in_triangle(size)]
        return Handover(target, step, mean, covariance, log_odds)

    def _scan(self, kind: str, step: int) -> Unexplained:
        view = self._take(next(self._integers)).tolist()
        weights = self._take(next(self._integers)).tolist()
        readings = self._readings(next(self._integers))
        return Unexplained(kind, step, (*view,), (*weights,), (*readings,))

    def _take(self, count: int) -> Array:
        start = self._taken
        self._taken = end = start + count
        if end > len(self._values):
            raise MalformedError('it has too few values')
        return self._values[start:end]


def _names(entries: _Entries, *forms: int) -> list[tuple[str, ...]]:
    """Return the names in the entries of each form. There may be no other entries."""
    if not entries:
        return [()] * len(forms)
    if others := {form for form, _ in entries}.difference(forms):
        raise MalformedError(f'an entry of the unexpected form {min(others)}')
    return [tuple(name for form, name in entries if form == each) for each in forms]

"""Readings that travel as they are, beside the increments that they make.

Sets of them merge by union, so loss and repeats do no harm. A fusion filter uses either the
readings behind an increment or the increment, never both.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import lru_cache
from hashlib import blake2s
from itertools import groupby
from operator import attrgetter

from cfdpf_ros.consensus.messages import (
    RELATIVE_FORMS,
    Carrier,
    ExactReading,
    Form,
    Key,
)
from cfdpf_ros.models.measurements.catalogue import UNPACKERS
from cfdpf_ros.models.measurements.contract import Measurement
from cfdpf_ros.models.motion import MotionModel
from cfdpf_ros.models.states import POSITION, flies, pose_rows
from cfdpf_ros.tracking.weighing import Measured

#: Alternatives of one part of one source.
MAX_ALTERNATIVES = 6


def pack(measured: Measured) -> frozenset[ExactReading]:
    """Return a sensor's reading as it travels."""
    source, alternatives, product, _ = measured
    return frozenset(
        ExactReading(source, m.code, age, product, m.pack()) for age, m in alternatives
    )


def unpack(form: Form, readings: Iterable[ExactReading], model: MotionModel) -> list[Measured]:
    """Return each source's parts, or raise ValueError or KeyError if they cannot be."""
    found = []
    for (source, _), group in groupby(sorted(readings), attrgetter('source', 'code')):
        parts = list(group)
        alternatives = tuple(
            (
                part.age,
                UNPACKERS[part.code](part.values, pose_rows(model), False)
                if form == Form.POSE
                else _of_position(part.code, part.values, form in RELATIVE_FORMS),
            )
            for part in parts
        )
        if any(each.axes == 3 for _, each in alternatives) and not flies(model):
            raise ValueError('the target has no z')
        found.append(Measured(source, alternatives, parts[0].autocorrelation))
    sources = [each.source for each in found]
    if len(set(sources)) == len(sources):
        return found
    return [each._replace(share=1 / sources.count(each.source)) for each in found]


@lru_cache(maxsize=256)
def _of_position(code: int, values: tuple[float, ...], relative: bool) -> Measurement:
    """Unpack a reading once, though it is screened in several messages before it is used."""
    return UNPACKERS[code](values, POSITION, relative)


def union(shares: Sequence[Carrier], limit: int) -> dict[Key, frozenset[ExactReading]]:
    """Return the readings of each key for which no share has left its own out.

    Of more than `limit` sources, one more than that is kept, to show that there are too many.
    """
    merged = {}
    for key in {key for share in shares for key in share.readings}:
        if all(key in share.readings for share in shares if key in share.keys):
            readings = frozenset().union(*(share.readings.get(key, ()) for share in shares))
            merged[key] = some_of(readings, limit + 1, shares[0].step)
    return merged


def some_of(readings: frozenset[ExactReading], count: int, step: int) -> frozenset[ExactReading]:
    """Return the readings of `count` sources. Every node picks the same, and each step others."""
    if len(readings) <= count:
        return readings
    sources = {reading.source for reading in readings}
    chosen = sorted(sources, key=lambda source: blake2s(b'%d %d' % (step, source)).digest())[:count]
    return frozenset(reading for reading in readings if reading.source in chosen)

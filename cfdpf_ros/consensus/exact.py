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
    FEATURES,
    RELATIVE_FORMS,
    Carrier,
    ExactReading,
    Form,
    Key,
)
from cfdpf_ros.models.measurements.contract import MIN_OUTLIER_RATE
from cfdpf_ros.models.measurements.mixture import Mixture, Term
from cfdpf_ros.models.states import SPACE, Rows

#: The code of a term with no label is this much more than that of its part. Its numbers start with
#: its share, and with its mixture's outlier rate and `is_local`.
UNLABELLED = 128


def pack(mixture: Mixture) -> frozenset[ExactReading]:
    """Return a sensor's reading as it travels."""
    packed = set()
    for term in mixture.terms:
        code, numbers, age = mixture.code, term.pack(), term.measurement.age
        if not mixture.is_labelled:
            code += UNLABELLED
            numbers = term.share, mixture.outlier_rate, float(mixture.is_local), *numbers
        packed.add(ExactReading(mixture.source, code, age, mixture.autocorrelation, numbers))
    return frozenset(packed)


def unpack(form: Form, readings: Iterable[ExactReading], rows: Rows = SPACE) -> list[Mixture]:
    """Return each source's parts, or raise ValueError or LookupError if they cannot be.

    `rows` are those of the pose, for readings of a pose.
    """
    is_pose, is_relative = form == Form.POSE, form in RELATIVE_FORMS
    groups = [[*group] for _, group in groupby(sorted(readings), attrgetter('source', 'code'))]
    sources, found = [group[0].source for group in groups], []
    for group in groups:
        source, code, _, product, numbers = group[0]
        terms = [_term(each, 1 / len(group), is_pose) for each in group]
        if is_pose and rows != SPACE:
            terms = [term._replace(rows=rows) for term in terms]
        if FEATURES[form] != 3 and any(term.subject.flies for term in terms):
            raise ValueError('the target has no z')
        is_labelled, weight = code < UNLABELLED, 1 / sources.count(source)
        rate = terms[0].measurement.value.outlier_rate if is_labelled else numbers[1]
        flags = is_labelled, not is_labelled and bool(numbers[2]), is_relative
        found.append(Mixture(source, (*terms,), rate, weight, *flags, product))
    return found


@lru_cache(maxsize=256)  # a reading is screened in several messages before it is used
def _term(reading: ExactReading, share: float, is_pose: bool) -> Term:
    _, code, age, _, numbers = reading
    if code >= UNLABELLED:
        (share, rate, _), numbers = numbers[:3], numbers[3:]
        if not (0 <= share <= 1 and MIN_OUTLIER_RATE <= rate < 1):
            raise ValueError('the chances are impossible')
    return Term.unpack(code % UNLABELLED, numbers, age, is_pose, share)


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

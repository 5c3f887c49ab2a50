"""What a sensor says under averaging, and the checks on it."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

from cfdpf_ros.consensus.messages import ROSTER_BITS, SIZES, Contribution, ExactReading, Key
from cfdpf_ros.consensus.plausibility import MALFORMED, SLACK, FlawError
from cfdpf_ros.models.geometry import Array, Pose

#: Random signs averaged along with the increments.
SKETCH_SIZE = 4
_LONGEST_SKETCH, _NO_ROSTER = SLACK * math.sqrt(SKETCH_SIZE), 1 << ROSTER_BITS


class Share(NamedTuple):
    """A sensor's present average for one open step."""

    step: int
    #: One bit for each sensor in the average.
    roster: int
    #: Its weight when averaged with others, in (0, 1].
    mass: float
    keys: tuple[Key, ...]
    #: The `SKETCH_SIZE` averaged signs, then the averaged increments in the order of `keys`.
    values: Array
    odometry: Mapping[str, Pose] = {}
    resets: frozenset[str] = frozenset()
    readings: Mapping[Key, frozenset[ExactReading]] = {}

    def contribution(self, sensors: float = 1.0) -> Contribution:
        """Return the average, times a number of sensors."""
        values = self.values if sensors == 1 else sensors * self.values
        increments = {key: values[span] for key, span in _layout(self.keys)[0]}
        return Contribution(self.step, increments, self.odometry, self.resets, self.readings)


@lru_cache(maxsize=64)
def _layout(keys: tuple[Key, ...]) -> tuple[list[tuple[Key, slice]], int]:
    """Return where each increment lies in the values, and their number. A key counts once."""
    spans, end = [], SKETCH_SIZE
    for key in dict.fromkeys(keys):
        start, end = end, end + SIZES.get(key.form, 0)
        spans.append((key, slice(start, end)))
    return spans, end


def increments_of(share: Share) -> dict[Key, list[float]]:
    """Return a share's increments, or raise `FlawError` unless averaging gives such a share."""
    (spans, size), values = _layout(share.keys), share.values.tolist()
    if not (
        1e-6 <= share.mass <= SLACK
        and 0 < share.roster < _NO_ROSTER
        and len(values) == size
        and math.hypot(*values[:SKETCH_SIZE]) <= _LONGEST_SKETCH
    ):
        raise FlawError(MALFORMED)
    return {key: values[span] for key, span in spans}

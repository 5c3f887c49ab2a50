"""What a sensor says under averaging, and the checks on it."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import NamedTuple

from cfdpf_ros.consensus.messages import ROSTER_BITS, SIZES, Contribution, ExactReading, Key
from cfdpf_ros.consensus.plausibility import SLACK
from cfdpf_ros.models.geometry import Array, Pose

#: Random signs averaged along with the increments.
SKETCH_SIZE = 4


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
        increments, end = {}, SKETCH_SIZE
        for key in self.keys:
            start, end = end, end + SIZES[key.form]
            increments[key] = values[start:end]
        return Contribution(self.step, increments, self.odometry, self.resets, self.readings)


def is_sound_share(share: Share) -> bool:
    """Tell whether averaging gives such weights, and there are as many values as the keys need."""
    size = SKETCH_SIZE + sum([SIZES.get(key.form, math.inf) for key in {*share.keys}])
    return (
        1e-6 <= share.mass <= SLACK
        and share.roster > 0
        and share.roster.bit_length() <= ROSTER_BITS
        and len(share.values) == size
        and math.hypot(*share.values[:SKETCH_SIZE].tolist()) <= SLACK * math.sqrt(SKETCH_SIZE)
    )

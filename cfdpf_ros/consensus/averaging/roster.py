"""How many sensors an average is worth, worked out without knowing how many there are.

An average with weights w is as good as 1 / sum(w^2) sensors. In each step a sensor draws a slot
from its name. The slots in an average are ORed into a roster, and the slots' lowest bits, taken as
signs, are averaged along with the increments. With n slots in the roster,

    sum(w^2) = 1 / n + sum((w - 1 / n)^2),

and the last sum is estimated by how far the averaged signs are from the roster's own mean. So the
count is exact once the weights are even, and is never more than the sensors that were heard. Two
sensors that draw one slot only lower it.
"""

from __future__ import annotations

from functools import lru_cache
from hashlib import blake2b

import numpy as np

from cfdpf_ros.consensus.averaging.share import SKETCH_SIZE
from cfdpf_ros.consensus.messages import ROSTER_BITS
from cfdpf_ros.models.geometry import Array

#: For each sign, the slots in which it is +1.
_POSITIVE = [
    sum(1 << slot for slot in range(ROSTER_BITS) if slot >> bit & 1) for bit in range(SKETCH_SIZE)
]


def enrol(sensor: str, step: int) -> int:
    """Return the roster that holds only `sensor`."""
    digest = blake2b(f'{sensor} {step}'.encode(), digest_size=2).digest()
    return 1 << int.from_bytes(digest, 'big') % ROSTER_BITS


@lru_cache(maxsize=16)
def even_sketch(roster: int) -> Array:
    """Return the averaged signs of a roster whose slots all weigh the same."""
    count = roster.bit_count()
    return np.array([2 * (roster & positive).bit_count() / count - 1 for positive in _POSITIVE])


def effective_sensors(roster: int, sketch: Array) -> float:
    """Return 1 / sum(w^2) for the average with this roster and these averaged signs."""
    unevenness = sketch - even_sketch(roster)
    return max(1 / (1 / roster.bit_count() + float(unevenness.dot(unevenness)) / SKETCH_SIZE), 1.0)

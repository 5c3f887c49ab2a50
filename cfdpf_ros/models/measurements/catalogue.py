"""The parts of a reading that can travel in a message."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from cfdpf_ros.models.measurements import bearing, distance, elevation
from cfdpf_ros.models.measurements.contract import Value

#: By a part's `code`: how many numbers its value has, and what makes the value from them. That
#: raises ValueError for numbers that no sensor could have sent.
UNPACKERS: dict[int, tuple[int, Callable[[Sequence[float]], Value]]] = {
    bearing.Azimuth.code: (5, bearing.unpack),
    elevation.Elevation.code: (3, elevation.unpack),
    distance.Range.code: (4, distance.unpack),
}


def unpack_value(code: int, numbers: Sequence[float]) -> tuple[Value, Sequence[float]]:
    """Return the value that some numbers start with, and the rest of them."""
    count, unpack = UNPACKERS[code]
    return unpack(numbers[:count]), numbers[count:]

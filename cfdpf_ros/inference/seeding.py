"""Random streams that are repeatable, and differ from one filter to the next."""

from __future__ import annotations

import zlib

import numpy as np


def stream(seed: int, *names: str) -> np.random.Generator:
    """Return the random stream that belongs to `seed` and `names`."""
    entropy = [seed % 2**64, *(zlib.crc32(name.encode()) for name in names)]
    return np.random.Generator(np.random.SFC64(entropy))

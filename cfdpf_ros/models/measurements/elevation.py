"""An elevation: the angle above the sensor's own x-y plane."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from cfdpf_ros.models.geometry import Array, Singles
from cfdpf_ros.models.measurements.contract import (
    MIN_OUTLIER_RATE,
    MIN_SQUARED_RANGE,
    MIN_VARIANCE,
    NEAREST,
    Linearisation,
    Merged,
)
from cfdpf_ros.models.measurements.merging import merge_values
from cfdpf_ros.models.noise import glint_factors
from cfdpf_ros.models.readings import Reading
from cfdpf_ros.models.space import Pose3

#: Straight up. A reading may be over by what rounding to a few digits adds.
ZENITH, ROUNDING = math.pi / 2, 1e-3


@dataclass(frozen=True)
class ElevationModel:
    """The `MeasurementModel` of an elevation. An outlier is anywhere between down and up."""

    std: float
    outlier_rate: float = 0.0
    name: ClassVar[str] = 'elevations'

    def is_in(self, reading: Reading) -> bool:
        """See `MeasurementModel.is_in`."""
        return reading.elevation is not None and not math.isnan(reading.elevation)

    def flaw(self, reading: Reading) -> tuple[str, str] | None:
        """Refuse an angle beyond straight up or down."""
        if abs(reading.elevation or 0.0) > ZENITH + ROUNDING:
            return 'beyond 90 degrees', f'{reading.elevation:g} radians'
        return None

    def merge(self, readings: Sequence[Reading], poses: Sequence[Pose3]) -> list[Merged]:
        """See `MeasurementModel.merge`."""
        samples = [(r.time, r.elevation or 0.0, p) for r, p in zip(readings, poses, strict=True)]
        rate = max(self.outlier_rate, MIN_OUTLIER_RATE)
        return merge_values(samples, self.std, lambda angle: Elevation(angle, self.std**2, rate))

    def simulate(self, sight: Sequence[float], rng: np.random.Generator) -> dict[str, Any]:
        """Draw an elevation. An error that passes the zenith comes down on the other side."""
        if rng.random() < self.outlier_rate:
            return {'elevation': rng.uniform(-ZENITH, ZENITH)}
        angle = rng.normal(math.atan2(sight[2], math.hypot(*sight[:2])), self.std)
        return {'elevation': math.asin(math.sin(angle))}

    def information_root(self, sight: Array, size: float = 0.0) -> Array:
        """See `MeasurementModel.information_root`."""
        flat = np.maximum(np.hypot(sight[..., :1], sight[..., 1:2]), NEAREST)
        squared = flat**2 + sight[..., 2:] ** 2
        std = np.sqrt(self.std**2 + size**2 / squared)
        kept, _ = glint_factors(2 * std, self.outlier_rate)  # outliers fill only half a circle
        upwards = np.concatenate([-sight[..., :2] * sight[..., 2:] / flat, flat], axis=-1)
        root: Array = (upwards * np.sqrt(kept) / (std * squared))[..., None, :]
        return root


@dataclass(frozen=True)
class Elevation:
    """The `Value` of an elevation."""

    angle: float
    variance: float
    outlier_rate: float
    code: ClassVar[int] = 1
    is_angle: ClassVar[bool] = True
    outlier_span: ClassVar[float] = math.pi

    def likelihood_ratio(self, sights: Singles, size: float, blur: float) -> Singles:
        """Take the error as the chord that it cuts from the unit circle, as for a bearing."""
        squares = sights * sights
        flat = squares[0] + squares[1]
        distance = flat + squares[2]
        distance += MIN_SQUARED_RANGE
        variance: Any = self.variance + blur + MIN_VARIANCE
        if size:
            variance = variance + size**2 / distance
        np.sqrt(distance, out=distance)
        chord = np.square(np.sqrt(flat) / distance - math.cos(self.angle))
        chord += np.square(sights[2] / distance - math.sin(self.angle))
        ratio: Singles = np.exp(chord * (-0.5 / variance))
        ratio *= (1 + ZENITH / variance) ** 0.5  # the height of the peak: 1 for endless noise
        return ratio

    def linearise(self, sight: Sequence[float], size: float) -> Linearisation:
        """See `Value.linearise`."""
        ahead, left, up = sight
        flat = math.sqrt(ahead * ahead + left * left + MIN_SQUARED_RANGE)
        squared = flat * flat + up * up
        outwards = -up / (flat * squared)
        return Linearisation(
            self.angle - math.atan2(up, flat),
            (outwards * ahead, outwards * left, flat / squared),
            self.variance + size**2 / squared + MIN_VARIANCE,
        )

    def pack(self) -> tuple[float, ...]:
        """See `Value.pack`."""
        return self.angle, self.variance, self.outlier_rate


def unpack(values: Sequence[float]) -> Elevation:
    """Return the value that gave these numbers, or raise ValueError."""
    angle, variance, outlier_rate = values
    if variance < 0 or not MIN_OUTLIER_RATE <= outlier_rate < 1:
        raise ValueError('the noise is impossible')
    return Elevation(angle, variance, outlier_rate)

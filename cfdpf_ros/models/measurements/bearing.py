"""A bearing: its likelihood, Jacobian, merging, simulation and Fisher information."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import median
from typing import Any, ClassVar

import numpy as np

from cfdpf_ros.models.geometry import Array, Singles, wrap
from cfdpf_ros.models.measurements.contract import (
    MIN_OUTLIER_RATE,
    MIN_SQUARED_RANGE,
    MIN_VARIANCE,
    NEAREST,
    Linearisation,
    Merged,
)
from cfdpf_ros.models.measurements.merging import merge_values
from cfdpf_ros.models.noise import BearingNoise, glint_factors
from cfdpf_ros.models.readings import Reading
from cfdpf_ros.models.space import Pose3

#: Square radians. A reading's own variance counts as no more than this, where it says nothing.
MAX_VARIANCE = 1e6
#: Metres. The noise at this range decides which bearings of one step contradict each other.
USUAL_RANGE = 10.0


@dataclass(frozen=True)
class BearingModel:
    """The `MeasurementModel` of a bearing."""

    noise: BearingNoise
    clockwise: bool = False
    #: Whether it reads the same for a subject in front and for its mirror image behind.
    mirrored: bool = False
    name: ClassVar[str] = 'bearings'

    def is_in(self, reading: Reading) -> bool:
        """See `MeasurementModel.is_in`."""
        return not math.isnan(reading.bearing)

    def flaw(self, reading: Reading) -> tuple[str, str] | None:
        """Refuse numbers that are not finite, and a negative variance."""
        if not (math.isfinite(reading.bearing) and math.isfinite(reading.variance)):
            return 'that are not finite', f'bearing {reading.bearing}, variance {reading.variance}'
        return ('with a negative variance', str(reading.variance)) if reading.variance < 0 else None

    def merge(self, readings: Sequence[Reading], poses: Sequence[Pose3]) -> list[Merged]:
        """Make one bearing of each large group that agrees, and one of its mirror image."""
        noise, samples = self.noise, []
        if variances := [reading.variance for reading in readings if reading.variance]:
            noise = replace(noise, coefficients=(min(median(variances), MAX_VARIANCE), 0.0, 0.0))
        for reading, pose in zip(readings, poses, strict=True):
            bearing = _folded(reading.bearing) if self.mirrored else reading.bearing
            samples.append((reading.time, -bearing if self.clockwise else bearing, pose))
        std, make = math.sqrt(noise.variance(USUAL_RANGE)), lambda a: Azimuth(wrap(a), noise)
        merged = merge_values(samples, std, make, is_azimuth=True)
        if self.mirrored:
            behind = [(time, math.pi - angle, pose) for time, angle, pose in samples]
            merged += merge_values(behind, std, make, is_azimuth=True)
        return merged

    def simulate(self, sight: Sequence[float], rng: np.random.Generator) -> dict[str, Any]:
        """Draw a bearing as the device would count it."""
        error = self.noise.draw(math.hypot(*sight), rng)
        bearing = math.atan2(sight[1], sight[0]) + error
        bearing = _folded(bearing) if self.mirrored else bearing
        return {'bearing': wrap(-bearing if self.clockwise else bearing)}

    def information_root(self, sight: Array, size: float = 0.0) -> Array:
        """Return a row for the angle, and one for what its scatter tells of the range."""
        flat = np.maximum(np.hypot(sight[..., 0], sight[..., 1]), NEAREST)
        distance = np.hypot(flat, sight[..., 2])
        variance = self.noise.variance(distance) + (size / flat) ** 2
        std = np.sqrt(variance)
        centre, width = glint_factors(std, self.noise.outlier_rate)
        _, linear, quadratic = self.noise.coefficients
        across = np.sqrt(centre) / std
        along = np.sqrt(width / 2) * (linear + 2 * quadratic * distance) / variance

        root = np.zeros((*distance.shape, 2, 3))
        root[..., 0, :2] = sight[..., 1::-1] * [-1, 1] * (across / flat**2)[..., None]
        root[..., 1, :] = sight * (along / distance)[..., None]
        return root


@dataclass(frozen=True)
class Azimuth:
    """The `Value` of a bearing: counter-clockwise, in the sensor's own x-y plane."""

    angle: float
    noise: BearingNoise

    code: ClassVar[int] = 0
    is_angle: ClassVar[bool] = True
    outlier_span: ClassVar[float] = math.tau

    @property
    def outlier_rate(self) -> float:
        """See `Value.outlier_rate`."""
        return max(self.noise.outlier_rate, MIN_OUTLIER_RATE)

    def likelihood_ratio(self, sights: Singles, size: float, blur: float) -> Singles:
        """See `Value.likelihood_ratio`."""
        (ahead, left, up), cos, sin = sights.copy(), math.cos(self.angle), math.sin(self.angle)
        return self.ratio_along(ahead, left, cos, sin, blur, size, up)

    def ratio_along(
        self,
        dx: Singles,
        dy: Singles,
        cos: Any,
        sin: Any,
        blur: float,
        size: float = 0.0,
        up: Singles | None = None,
    ) -> Singles:
        """Return the ratio at offsets (dx, dy), which it uses up, for a ray along (cos, sin).

        The angle is taken as the chord that it cuts from the unit circle, as in the von Mises
        density: that wraps by itself and needs no arctangent.
        """
        squared = dx * dx
        squared += dy * dy
        squared += MIN_SQUARED_RANGE
        flat = np.sqrt(squared)
        constant, linear, quadratic = self.noise.coefficients
        variance: Any = constant + blur + MIN_VARIANCE
        if linear or quadratic:
            distance = flat if up is None else np.sqrt(squared + up * up)
            variance += distance * (linear + quadratic * distance)
        if size:
            variance += size**2 / squared
        for offset, direction in ((dx, cos), (dy, sin)):
            offset /= flat
            offset -= direction
            offset *= offset
        ratio = dx
        ratio += dy
        ratio *= -0.5 / variance
        np.exp(ratio, out=ratio)
        ratio *= (1 + math.tau / variance) ** 0.5  # the height of the peak: 1 for endless noise
        return ratio

    def linearise(self, sight: Sequence[float], size: float) -> Linearisation:
        """See `Value.linearise`."""
        ahead, left, _ = sight
        flat_squared = ahead * ahead + left * left + MIN_SQUARED_RANGE
        return Linearisation(
            wrap(self.angle - math.atan2(left, ahead)),
            (-left / flat_squared, ahead / flat_squared, 0.0),
            self.noise.variance(math.hypot(*sight)) + size**2 / flat_squared + MIN_VARIANCE,
        )

    def pack(self) -> tuple[float, ...]:
        """See `Value.pack`."""
        return self.angle, *self.noise.coefficients, self.noise.outlier_rate


def unpack(values: Sequence[float]) -> Azimuth:
    """Return the value that gave these numbers, or raise ValueError."""
    angle, constant, linear, quadratic, outlier_rate = values
    if min(constant, linear, quadratic) < 0 or not 0 <= outlier_rate < 1:
        raise ValueError('the noise is impossible')
    return Azimuth(angle, BearingNoise((constant, linear, quadratic), outlier_rate))


def _folded(bearing: float) -> float:
    """Return the bearing or its mirror image, whichever is in front."""
    return math.asin(math.sin(bearing))

"""A range: the distance from the sensor, in a straight line."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median
from typing import Any, ClassVar

import numpy as np

from cfdpf_ros.models.geometry import Array, Singles
from cfdpf_ros.models.measurements.contract import (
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

#: An outlier is anywhere from 0 to this many times the range, so that no scale needs setting.
OUTLIER_SPAN = 2.0
#: A blocked path spoils a range more often than a bearing, so at least this share is allowed for.
LEAST_OUTLIER_RATE = 0.01
#: Metres. A longer range is corrupt.
MAX_RANGE = 1e8


@dataclass(frozen=True)
class RangeModel:
    """The `MeasurementModel` of a range r, whose variance is `constant`^2 + (`share` r)^2."""

    constant: float
    share: float
    outlier_rate: float = 0.0
    name: ClassVar[str] = 'ranges'

    def is_in(self, reading: Reading) -> bool:
        """See `MeasurementModel.is_in`."""
        return reading.range is not None

    def flaw(self, reading: Reading) -> tuple[str, str] | None:
        """Refuse a range that is negative or endless."""
        if (metres := reading.range or 0.0) < 0:
            return 'that are negative', f'{metres:g} m'
        return None if metres < MAX_RANGE else ('that are not finite', f'{metres:g} m')

    def merge(self, readings: Sequence[Reading], poses: Sequence[Pose3]) -> list[Merged]:
        """See `MeasurementModel.merge`."""
        samples = [(r.time, r.range or 0.0, pose) for r, pose in zip(readings, poses, strict=True)]
        std = math.hypot(self.constant, self.share * median(each[1] for each in samples))
        noise = self.constant, self.share, max(self.outlier_rate, LEAST_OUTLIER_RATE)
        return merge_values(samples, std, lambda r: Range(max(r, 0.0), *noise), is_angle=False)

    def simulate(self, sight: Sequence[float], rng: np.random.Generator) -> dict[str, Any]:
        """Draw a range."""
        distance = math.hypot(*sight)
        if rng.random() < self.outlier_rate:
            return {'range': rng.uniform(0.0, OUTLIER_SPAN * distance)}
        return {
            'range': abs(rng.normal(distance, math.hypot(self.constant, self.share * distance)))
        }

    def information_root(self, sight: Array, size: float = 0.0) -> Array:
        """Return one row, for what the range itself and its scatter tell."""
        distance = np.maximum(np.linalg.norm(sight, axis=-1, keepdims=True), NEAREST)
        variance = self.constant**2 + size**2 + (self.share * distance) ** 2
        # The outliers' span stands for the circle. The table ends where a peak is as wide as that.
        width = np.minimum(math.tau * np.sqrt(variance) / (OUTLIER_SPAN * distance), 1.0)
        of_centre, of_width = glint_factors(width, self.outlier_rate)
        information = (of_centre + 2 * of_width * self.share**4 * distance**2 / variance) / variance
        root: Array = (sight * np.sqrt(information) / distance)[..., None, :]
        return root


@dataclass(frozen=True)
class Range:
    """The `Value` of a range."""

    metres: float
    constant: float
    share: float
    outlier_rate: float
    code: ClassVar[int] = 2
    is_angle: ClassVar[bool] = False

    @property
    def outlier_span(self) -> float:
        """See `Value.outlier_span`."""
        return OUTLIER_SPAN * self.metres

    def likelihood_ratio(self, sights: Singles, size: float, blur: float) -> Singles:
        """See `Value.likelihood_ratio`."""
        squared = np.einsum('ij,ij->j', sights, sights)
        variance = self._variance(squared, size) + blur
        error = np.sqrt(squared) - self.metres
        ratio: Singles = np.exp(error * error * (-0.5 / variance))
        ratio *= np.sqrt(1 + self.outlier_span**2 / math.tau / variance)
        return ratio

    def linearise(self, sight: Sequence[float], size: float) -> Linearisation:
        """See `Value.linearise`."""
        squared = sum(part * part for part in sight) + MIN_SQUARED_RANGE
        distance = math.sqrt(squared)
        gradient = tuple(part / distance for part in sight)
        return Linearisation(self.metres - distance, gradient, self._variance(squared, size))

    def pack(self) -> tuple[float, ...]:
        """See `Value.pack`."""
        return self.metres, self.constant, self.share, self.outlier_rate

    def _variance(self, squared_distance: Any, size: float) -> Any:
        return self.share**2 * squared_distance + (self.constant**2 + size**2 + MIN_VARIANCE)


def unpack(values: Sequence[float]) -> Range:
    """Return the value that gave these numbers, or raise ValueError."""
    metres, constant, share, outlier_rate = values
    if min(metres, constant, share) < 0 or not LEAST_OUTLIER_RATE <= outlier_rate < 1:
        raise ValueError('the range or its noise is impossible')
    return Range(metres, constant, share, outlier_rate)

"""A bearing from an antenna array: too small at wide angles, and noisier when the signal fades."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import median
from typing import Any, ClassVar

import numpy as np

from cfdpf_ros.models.geometry import Array, wrap
from cfdpf_ros.models.measurements.bearing import USUAL_RANGE, BearingModel
from cfdpf_ros.models.measurements.contract import NEAREST, Merged
from cfdpf_ros.models.readings import Reading
from cfdpf_ros.models.space import Pose3

#: Seconds over which a sensor's mean RSSI is taken.
MEMORY = 60.0
#: dB. An RSSI further from 0 is corrupt.
MAX_RSSI = 1000.0
#: However strong or weak the signal, the variance is multiplied by something between these.
LEAST_FACTOR, MOST_FACTOR = 0.1, 100.0
#: dBm and dB: the mean and the standard deviation of a simulated RSSI.
SIMULATED_RSSI, FADING = -70.0, 5.0


def is_possible(rssi: float | None) -> bool:
    """Tell whether there is an RSSI, and it may be right."""
    return rssi is not None and abs(rssi) < MAX_RSSI


def rssi_factor(slope: float, excess: Any) -> Any:
    """Return what the variance is multiplied by, at an RSSI `excess` dB above the mean."""
    return np.exp(np.clip(-slope * excess, math.log(LEAST_FACTOR), math.log(MOST_FACTOR)))


class MeanRssi:
    """One sensor's running mean of the RSSI."""

    def __init__(self) -> None:
        self._time, self._weight, self._mean = 0.0, 0.0, 0.0

    def subtracted_from(self, reading: Reading) -> Reading:
        """Add a reading to the mean, and return it with its `rssi` as the excess over that."""
        if reading.rssi is None or not is_possible(reading.rssi):
            return reading._replace(rssi=None)
        self._weight = 1 + self._weight * math.exp(-abs(reading.time - self._time) / MEMORY)
        self._time = reading.time
        self._mean += (reading.rssi - self._mean) / self._weight
        return reading._replace(rssi=reading.rssi - self._mean)


@dataclass(frozen=True)
class AntennaModel:
    """A `MeasurementModel` that corrects bearings and their noise, and leaves the rest to `plain`.

    The readings that it merges must have been through a `MeanRssi`.
    """

    plain: BearingModel
    #: The device reports `response * tanh(angle / response)`, and its noise adds to that.
    response: float | None = None
    rssi_slope: float | None = None
    name: ClassVar[str] = BearingModel.name

    def is_in(self, reading: Reading) -> bool:
        """See `MeasurementModel.is_in`."""
        return self.plain.is_in(reading)

    def flaw(self, reading: Reading) -> tuple[str, str] | None:
        """See `MeasurementModel.flaw`."""
        return self.plain.flaw(reading)

    def merge(self, readings: Sequence[Reading], poses: Sequence[Pose3]) -> list[Merged]:
        """Merge the angles that the readings stand for, with the noise of the median one."""
        angles, factors = zip(*(self._angle(reading.bearing) for reading in readings), strict=True)
        factor = median(factors)
        if self.rssi_slope and (excesses := [r.rssi for r in readings if r.rssi is not None]):
            factor *= float(rssi_factor(self.rssi_slope, median(excesses)))
        corrected = [
            reading._replace(bearing=angle, variance=factor * reading.variance)
            for reading, angle in zip(readings, angles, strict=True)
        ]
        return self._noisier(factor).merge(corrected, poses)

    def simulate(self, sight: Sequence[float], rng: np.random.Generator) -> dict[str, Any]:
        """Draw a bearing, and an RSSI that fades at random, whatever the range."""
        if self.response:
            angle = self._in_view(math.atan2(sight[1], sight[0]))
            bent, flat = self.response * math.tanh(angle / self.response), math.hypot(*sight[:2])
            sight = flat * math.cos(bent), flat * math.sin(bent), sight[2]
        if self.rssi_slope is None:
            return self.plain.simulate(sight, rng)
        excess = rng.normal(0.0, FADING)
        faded = self._noisier(float(rssi_factor(self.rssi_slope, excess)))
        return {**faded.simulate(sight, rng), 'rssi': SIMULATED_RSSI + excess}

    def information_root(self, sight: Array, size: float = 0.0) -> Array:
        """Return the plain rows, with the angle's scaled by the curve and the mean over fading."""
        excesses, weights = np.polynomial.hermite_e.hermegauss(15)
        factors = rssi_factor(self.rssi_slope or 0.0, FADING * excesses)
        gain = np.average(1 / factors, weights=weights)
        if self.response:
            ahead = np.abs(sight[..., 0]) if self.plain.mirrored else sight[..., 0]
            gain = gain * (1 - np.tanh(np.arctan2(sight[..., 1], ahead) / self.response) ** 2) ** 2
        flat = np.maximum(np.hypot(sight[..., 0], sight[..., 1]), NEAREST)
        of_device = self.plain.noise.variance(np.hypot(flat, sight[..., 2]))
        of_size = (size / flat) ** 2
        root = self.plain.information_root(sight, size)
        ratio = gain * (of_device + of_size) / (of_device + gain * of_size)
        root[..., 0, :] *= np.sqrt(ratio)[..., None]
        return root

    def _angle(self, bearing: float) -> tuple[float, float]:
        """Return the angle that a bearing stands for, and by how much its variance grows."""
        if not self.response:
            return bearing, 1.0
        # Noise can carry a bearing past the curve's limit. Within half a standard deviation of
        # that, it says only that the angle is wide: it is held there, with a very wide noise.
        std = math.sqrt(self.plain.noise.variance(USUAL_RANGE))
        most = 1 - min(max(0.5 * std / self.response, 1e-6), 0.1)
        share = min(max(self._in_view(bearing) / self.response, -most), most)
        return self.response * math.atanh(share), (1 - share**2) ** -2

    def _in_view(self, angle: float) -> float:
        return math.asin(math.sin(angle)) if self.plain.mirrored else wrap(angle)

    def _noisier(self, factor: float) -> BearingModel:
        return replace(self.plain, noise=self.plain.noise.scaled(factor))

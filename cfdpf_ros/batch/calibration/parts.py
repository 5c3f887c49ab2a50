"""Fit the noise of elevations and of ranges, and how a bearing's noise depends on the RSSI."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from cfdpf_ros.batch.calibration.fit import Fit, Measured, correlation_length, fit_peak, robust_std
from cfdpf_ros.models.geometry import Array
from cfdpf_ros.models.measurements.antenna import rssi_factor
from cfdpf_ros.models.measurements.contract import NEAREST
from cfdpf_ros.models.measurements.distance import OUTLIER_SPAN

#: Per dB: the steepest slope that is fitted.
MAX_SLOPE = 1.0
#: dB. An RSSI that varies less tells nothing of the slope.
MIN_RSSI_SPREAD = 0.5
#: Errors last if their correlation length is at least this, which white noise seldom reaches.
LASTING = 2.0


class Spread(NamedTuple):
    """A fitted standard deviation, beside the scenario's."""

    std: Measured
    old: float
    #: How many successive errors are worth one independent one.
    correlation_length: float

    @property
    def new(self) -> float:
        """What the filters should take.

        Errors that last do not average out, so a noise narrows only to the white noise whose mean
        would be as uncertain as theirs.
        """
        if not self.std.contradicts(self.old):
            return self.old
        if self.std.value > self.old or self.correlation_length < LASTING:
            return self.std.value
        return min(self.std.value * math.sqrt(self.correlation_length), self.old)


def spread_of(std: float, fit: Fit, count: int, old: float) -> Spread:
    """Return a standard deviation that was found with `fit`, on `count` samples."""
    error = std / math.sqrt(2 * fit.ess * (1 - fit.outlier_rate))
    return Spread(Measured(std, error), old, count / fit.ess)


def fit_elevation(errors: Array, old: float) -> Spread:
    """Return the noise of elevations. An offset that the tilt does not explain counts as noise."""
    fit = fit_peak(2 * errors, np.ones(len(errors)))  # outliers fill only half a circle
    return spread_of(math.hypot(fit.std, fit.centre) / 2, fit, len(errors), old)


def fit_range(
    errors: Array, distance: Array, old: tuple[float, float]
) -> tuple[Spread, tuple[float, float]]:
    """Return the noise at the median distance, and the new `range_std`. A bias counts as noise."""
    from scipy.optimize import minimize

    middle = float(np.median(distance))
    deviation = robust_std(errors, NEAREST)

    def densities(std: float, growth: float, rate: float) -> tuple[Array, Array]:
        """`growth` is the share of the variance, at the median distance, that is due to c1."""
        variance = std**2 * (1 - growth + growth * (distance / middle) ** 2)
        peak = (1 - rate) * np.exp(-0.5 * errors**2 / variance) / np.sqrt(math.tau * variance)
        return peak, peak + rate / (OUTLIER_SPAN * distance)

    def best(least: float, most: float) -> tuple[float, float, float, float]:
        result = minimize(
            lambda p: -np.log(densities(deviation * p[0], p[1], p[2])[1]).sum(),
            [1.0, (least + most) / 2, 0.05],
            method='L-BFGS-B',
            bounds=[(0.1, 10.0), (least, most), (1e-4, 0.5)],
        )
        width, growth, rate = result.x.tolist()
        return float(result.fun), deviation * width, growth, rate

    old_std = math.hypot(old[0], old[1] * middle)
    old_growth = (old[1] * middle / old_std) ** 2
    cost, std, growth, rate = best(0.0, 0.99)
    peak, density = densities(std, growth, rate)
    length = correlation_length(errors * peak / density)
    held = best(max(old_growth - 1e-9, 0.0), old_growth + 1e-12)
    if is_same_shape := (held[0] - cost) / length < 2:  # two standard errors, by Wilks's theorem
        std, growth = held[1], old_growth
    error = std / math.sqrt(2 * len(errors) * (1 - rate) / length)
    spread = Spread(Measured(std, error), old_std, length)
    if is_same_shape and spread.new == old_std:
        return spread, old
    return spread, (spread.new * math.sqrt(1 - growth), spread.new * math.sqrt(growth) / middle)


def fit_rssi_slope(errors: Array, shape: Array, excess: Array) -> Measured | None:
    """Return the likeliest slope, given bearings' errors and their RSSIs above the mean."""
    from scipy.optimize import minimize_scalar

    if excess.std() < MIN_RSSI_SPREAD:
        return None

    def fit(slope: float) -> Fit:
        return fit_peak(errors, shape * rssi_factor(slope, excess))

    slope = minimize_scalar(
        lambda slope: -fit(slope).log_likelihood,
        bounds=(0.0, MAX_SLOPE),
        method='bounded',
        options={'xatol': 1e-3},
    ).x
    best = fit(slope)
    error = math.sqrt(2 / (best.ess * (1 - best.outlier_rate) * excess.var()))
    return Measured(float(slope), error)

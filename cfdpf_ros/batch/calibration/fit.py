"""Fit the filters' own noise model, a Gaussian peak on a uniform floor, to angles."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from cfdpf_ros.models.geometry import Array, wrap

#: Radians. Exact readings would otherwise narrow the peak without end.
MIN_STD = math.radians(0.001)
MAX_ITERATIONS = 300
#: The median of the absolute value of a standard normal number.
MEDIAN_DEVIATION = 0.6745
#: A setting changes if the fit is more than this many standard errors from it.
SIGNIFICANT = 2.0


class Measured(NamedTuple):
    """A fitted value and its standard error."""

    value: float
    error: float

    def contradicts(self, old: float) -> bool:
        """Tell whether `old` is too far off for chance."""
        return abs(self.value - old) > SIGNIFICANT * self.error


class Fit(NamedTuple):
    """The most likely peak. Sample i has the variance `std**2 * shape[i]`."""

    centre: float
    std: float
    outlier_rate: float
    log_likelihood: float
    #: The standard error of `centre`.
    centre_error: float
    #: The effective sample size (ESS): the number of samples over their correlation length.
    ess: float


def fit_peak(angles: Array, shape: Array) -> Fit:
    """Run expectation-maximisation from the densest half of the angles, which are in time order."""
    centre = _densest_half(angles)
    std, rate, previous = robust_std(wrap(angles - centre) / np.sqrt(shape)), 0.1, -math.inf
    for _ in range(MAX_ITERATIONS):
        errors, variance = wrap(angles - centre), std**2 * shape
        exponent = np.maximum(-0.5 * errors**2 / variance, -200.0)
        peak = (1 - rate) * np.exp(exponent) / np.sqrt(math.tau * variance)
        density = peak + rate / math.tau
        valid, log_likelihood = peak / density, float(np.log(density).sum())
        if abs(log_likelihood - previous) < 1e-7 * len(angles):
            break
        previous = log_likelihood
        centre = wrap(centre + float(np.average(errors, weights=valid / shape)))
        squares = wrap(angles - centre) ** 2 / shape
        std = max(math.sqrt(np.average(squares, weights=valid)), MIN_STD)
        rate = min(max(1 - float(valid.mean()), 1e-9), 0.99)
    ess_share = 1 / correlation_length(valid * errors / np.sqrt(variance))
    # Real errors are skewed, as where an antenna reads too little at wide angles. Skew moves the
    # median less than the mean, so the centre is the median. On Gaussian errors, that makes the
    # standard error sqrt(pi / 2) = 1.25 times as large.
    shift = _weighted_median(wrap(angles - centre), valid / np.sqrt(shape))
    centre_error = math.sqrt(math.pi / 2 / (ess_share * (valid / variance).sum()))
    centre, std = wrap(centre + shift), math.hypot(std, shift)
    return Fit(centre, std, rate, log_likelihood, centre_error, ess_share * len(angles))


def robust_std(errors: Array, least: float = MIN_STD) -> float:
    """Return a standard deviation about 0 that outliers hardly move."""
    return max(float(np.median(np.abs(errors))) / MEDIAN_DEVIATION, least) if len(errors) else 1.0


def correlation_length(values: Array) -> float:
    """Return how many successive values are worth one independent one.

    That is 1 plus twice the autocorrelations up to the first that is not positive. Reflections
    make a sensor err the same way for seconds, so it can be far above 1.
    """
    spectrum = np.fft.rfft(values - values.mean(), 2 * len(values))
    covariances = np.fft.irfft(np.abs(spectrum) ** 2)[: len(values)]
    if covariances[0] <= 0:
        return 1.0
    end = int(np.argmax(covariances <= 0))
    return 1 + 2 * float(covariances[1:end].sum() / covariances[0])


def _weighted_median(values: Array, weights: Array) -> float:
    order = np.argsort(values)
    midpoints = np.cumsum(weights[order]) - weights[order] / 2
    return float(np.interp(weights.sum() / 2, midpoints, values[order]))


def _densest_half(angles: Array) -> float:
    """Return the median of the shortest arc that holds half of the angles."""
    ordered = np.sort(wrap(angles))
    twice, half = np.concatenate([ordered, ordered + math.tau]), len(angles) // 2
    first = int(np.argmin(twice[half : half + len(angles)] - ordered))
    return wrap(float(twice[first + half // 2]))

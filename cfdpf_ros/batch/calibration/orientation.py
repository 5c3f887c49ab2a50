"""Fit a sensor's yaw, pitch, roll and response curve together, by robust least squares."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from cfdpf_ros.batch.calibration.fit import (
    SIGNIFICANT,
    Measured,
    correlation_length,
    fit_peak,
    robust_std,
)
from cfdpf_ros.batch.calibration.samples import Samples
from cfdpf_ros.models.geometry import Array, wrap
from cfdpf_ros.models.space import angles_of, rotation
from cfdpf_ros.scenario.description import Sensor

#: The places of the settings in a vector. The curvature is 1 / response^2, and so 0 for no curve.
YAW, PITCH, ROLL, CURVATURE = range(4)
#: Standard errors by which each must be off to change. A false curve does harm at wide angles.
THRESHOLDS = np.array([SIGNIFICANT, SIGNIFICANT, SIGNIFICANT, 3.0])
#: Radians. A response wider than the second is no curve.
MIN_RESPONSE, MAX_RESPONSE = math.radians(20), math.radians(360)
#: Radians from the scenario's pitch and roll. Upside down would look like the other direction.
MAX_TILT = math.radians(75)
#: Radians. Bearings show a tilt only if the target is this far above or below the sensor.
MIN_ELEVATION = math.radians(2)
#: Standard deviations at which an error counts half: Cauchy's loss at 95% efficiency.
CAUCHY = 2.385


class Orientation(NamedTuple):
    """What fits best."""

    #: The fitted value of each setting that the recording contradicts, and else the scenario's.
    settings: Array
    #: The fit of each setting that the recording can tell, by its place.
    measured: dict[int, Measured]


def settings_of(sensor: Sensor) -> Array:
    """Return a sensor's settings as a vector."""
    return np.array([sensor.yaw, sensor.pitch, sensor.roll, (sensor.response or math.inf) ** -2])


def _predict(settings: Array, sight: Array, mirrored: bool) -> tuple[Array, Array]:
    """Return the bearings and the elevations that a sensor would report with no noise."""
    angle, elevation = angles_of(sight @ rotation(*settings[:CURVATURE].tolist()))
    if mirrored:
        angle = np.arcsin(np.sin(angle))
    if (curvature := settings[CURVATURE]) <= 0:  # the series goes on smoothly through 0
        return angle - curvature * angle**3 / 3, elevation
    return np.tanh(angle * math.sqrt(curvature)) / math.sqrt(curvature), elevation


class OrientationProblem:
    """One sensor's samples, given the way that it counts. `shape` has their relative variances."""

    def __init__(self, sensor: Sensor, samples: Samples, clockwise: bool, shape: Array) -> None:
        self._sensor, self._samples, self._shape = sensor, samples, shape
        self._bearings, self._old = samples.bearings(clockwise), settings_of(sensor)
        self._has_elevation = np.isfinite(samples.elevation)

    def errors(self, settings: Array) -> tuple[Array, Array]:
        """Return the errors of the bearings, and of those elevations that there are."""
        mirrored = self._sensor.mirrored
        bearing, elevation = _predict(settings, self._samples.sight, mirrored)
        read = np.arcsin(np.sin(self._bearings)) if mirrored else self._bearings
        return wrap(read - bearing), (self._samples.elevation - elevation)[self._has_elevation]

    def solve(self) -> Orientation:
        """Fit all settings, then hold the least contradicted at its old value, and so on."""
        direction, elevation = angles_of(self._samples.sight)
        leaves_plane = self._has_elevation.any() or np.abs(elevation).max() > MIN_ELEVATION
        free = [YAW, PITCH, ROLL, CURVATURE] if leaves_plane else [YAW, CURVATURE]
        upright = math.copysign(1, math.cos(self._old[PITCH]) * math.cos(self._old[ROLL]))
        turned = self._old.copy()
        turned[YAW] = fit_peak(wrap(direction - upright * self._bearings), self._shape).centre
        settings = min(turned, self._old.copy(), key=lambda s: robust_std(self.errors(s)[0]))
        settings[YAW] = self._old[YAW] + wrap(settings[YAW] - self._old[YAW])
        measured: dict[int, Measured] = {}
        while free:
            settings, errors = self._fit(settings, free)
            measured.update(zip(free, map(Measured, settings[free].tolist(), errors), strict=True))
            scores = np.abs(self._allowed(settings) - self._old)[free] / errors / THRESHOLDS[free]
            if scores.min() <= 1:
                # The yaw is the likeliest to be wrong, so where it and another would do, it stays.
                held = free.pop(
                    int(np.argmin(scores + (np.array(free) == YAW) * (scores <= 1) / 2))
                )
                settings[held] = self._old[held]
            elif CURVATURE in free and self._allowed(settings)[CURVATURE] == 0:
                settings[free.pop()] = 0.0
            else:
                break
        return Orientation(settings, measured)

    def _allowed(self, settings: Array) -> Array:
        """Return the settings with a curve that is too slight, or bends the other way, as none."""
        is_curved = settings[CURVATURE] > MAX_RESPONSE**-2
        return np.append(settings[:CURVATURE], settings[CURVATURE] if is_curved else 0.0)

    def _fit(self, start: Array, free: list[int]) -> tuple[Array, list[float]]:
        """Return the best settings, and the standard errors of the free ones."""
        from scipy.optimize import least_squares

        settings, width, count = start.copy(), np.sqrt(self._shape), len(self._shape)
        reach = np.array([math.inf, MAX_TILT, MAX_TILT, math.inf])
        low, high = self._old - reach, self._old + reach
        low[CURVATURE], high[CURVATURE] = -1.0, max(MIN_RESPONSE**-2, 2 * self._old[CURVATURE])

        def residuals(values: Array, stds: tuple[float, float]) -> Array:
            settings[free] = values
            of_bearings, of_elevations = self.errors(settings)
            return np.concatenate([of_bearings / (stds[0] * width), of_elevations / stds[1]])

        stds = math.inf, math.inf
        for _ in range(6):  # the noise narrows as the fit improves
            of_bearings, of_elevations = self.errors(settings)
            previous, stds = stds, (robust_std(of_bearings / width), robust_std(of_elevations))
            if np.allclose(stds, previous, rtol=0.05, atol=0):
                break
            bounds = low[free], high[free]
            result = least_squares(
                residuals,
                settings[free],
                bounds=bounds,
                loss='cauchy',
                f_scale=CAUCHY,
                args=(stds,),
            )
            settings[free] = result.x

        # The covariance of an M-estimate, with each part's errors as correlated as they are found.
        best = settings[free]
        errors = residuals(best, stds)
        jacobian = np.array([residuals(best + 1e-7 * e, stds) - errors for e in np.eye(len(free))])
        jacobian = wrap(jacobian * min(stds)) / min(stds) / 1e-7
        settings[free] = best
        weights = 1 / (1 + (errors / CAUCHY) ** 2)
        curvature, scatter = 1e-6 * np.eye(len(free)), 1e-6 * np.eye(len(free))
        for part in (slice(count), slice(count, None))[: 1 + self._has_elevation.any()]:
            scores, weight = (weights * errors)[part], weights[part]
            information = jacobian[:, part] @ jacobian[:, part].T
            curvature += information * max(float(np.mean(weight * (2 * weight - 1))), 0.1)
            scatter += information * max(float(scores.var()), 0.1) * correlation_length(scores)
        inverse = np.linalg.pinv(curvature)
        variances = np.diag(inverse @ scatter @ inverse)
        return settings, np.sqrt(np.maximum(variances, 1e-20)).tolist()

"""Decide what a recording tells of each sensor, and which of its settings to change."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from cfdpf_ros.batch.calibration.fit import SIGNIFICANT, Fit, Measured, fit_peak
from cfdpf_ros.batch.calibration.orientation import (
    CURVATURE,
    PITCH,
    ROLL,
    YAW,
    Orientation,
    OrientationProblem,
    settings_of,
)
from cfdpf_ros.batch.calibration.parts import (
    Spread,
    fit_elevation,
    fit_range,
    fit_rssi_slope,
    spread_of,
)
from cfdpf_ros.batch.calibration.samples import Samples, collect
from cfdpf_ros.models.geometry import Array, wrap
from cfdpf_ros.models.measurements.antenna import rssi_factor
from cfdpf_ros.models.readings import Reading
from cfdpf_ros.recordings.truth import Truth
from cfdpf_ros.scenario.description import Scenario, Sensor

MIN_SAMPLES = 20
#: A direction is accepted only if its likelihood is this many times that of the other.
MIN_LIKELIHOOD_RATIO = 100.0
#: A fit with a wider peak or more outliers describes no working sensor.
MAX_STD = math.radians(45)
MAX_OUTLIER_RATE = 0.6
#: Two yaws are opposite if the cosine of their difference is below this.
OPPOSITE = -0.99


class Figures(NamedTuple):
    """What was fitted; None for what the recording cannot tell. Noises are at the median range."""

    yaw: Measured
    noise: Spread
    outlier_rate: Measured
    pitch: Measured | None = None
    roll: Measured | None = None
    #: Only where there is a curve.
    response: Measured | None = None
    elevation_noise: Spread | None = None
    range_noise: Spread | None = None
    rssi_slope: Measured | None = None


@dataclass(frozen=True)
class Finding:
    """A sensor before and after. Without `figures` nothing changed, and `reason` says why."""

    old: Sensor
    new: Sensor
    samples: int
    figures: Figures | None = None
    reason: str = ''


class _Attempt(NamedTuple):
    """The best fit for one direction."""

    orientation: Orientation
    bearing_errors: Array
    elevation_errors: Array
    #: That of the bearings' errors.
    peak: Fit
    #: Of bearings and elevations, less a charge for each setting that had to change.
    log_likelihood: float


def calibrate(scenario: Scenario, readings: Iterable[Reading], truth: Truth) -> list[Finding]:
    """Return a finding for each sensor. The readings are in order of time."""
    samples = collect(scenario, readings, truth)
    lacks_z = any(t.has_z and not truth.has_z(name) for name, t in scenario.targets.items())
    return [_examine(each, samples.get(name), lacks_z) for name, each in scenario.sensors.items()]


def _examine(sensor: Sensor, samples: Samples | None, lacks_z: bool) -> Finding:
    count = 0 if samples is None else len(samples.sight)
    kept = Finding(sensor, sensor, count)
    if sensor.mounted_on is not None:
        return replace(kept, reason='it rides on a robot, and the truth has no heading')
    if samples is None:
        hint = '; one that flies needs a z there' if lacks_z else ''
        return replace(kept, reason=f'no reading of a target whose position the truth has{hint}')
    if count < MIN_SAMPLES:
        return replace(kept, reason=f'too few readings; it takes {MIN_SAMPLES} steps with one')

    old_variance = sensor.noise.variance(float(np.median(samples.distance)))
    shape = sensor.noise.variance(samples.distance) / old_variance
    attempts = {way: _attempt(sensor, samples, way, shape) for way in (False, True)}
    clockwise = attempts[True].log_likelihood > attempts[False].log_likelihood
    best, other = attempts[clockwise], attempts[not clockwise]
    if best.peak.std > MAX_STD or best.peak.outlier_rate > MAX_OUTLIER_RATE:
        return replace(
            kept,
            reason='its readings do not follow the target; check its position, the unit of the'
            ' bearings and the clocks',
        )
    log_ratio = (best.log_likelihood - other.log_likelihood) * best.peak.ess / count
    yaws = [math.degrees(_yaw(sensor, attempts[way]).value) for way in (False, True)]
    is_tie = log_ratio < math.log(MIN_LIKELIHOOD_RATIO)
    if is_tie and sensor.mirrored and math.cos(math.radians(yaws[0] - yaws[1])) < OPPOSITE:
        # A linear array reads the same if it faces backwards and counts the other way.
        clockwise = math.cos(math.radians(yaws[1]) - sensor.yaw) > 0
        best = attempts[clockwise]
    elif is_tie:
        return replace(
            kept,
            reason=f'yaw {yaws[0]:.0f} counter-clockwise and yaw {yaws[1]:.0f} clockwise fit about'
            ' as well; the target must cross more of its view',
        )
    new, figures = _with_noise(sensor, samples, best, shape, math.sqrt(old_variance))
    new, figures = _with_orientation(new, figures, best.orientation)
    new, figures = _with_parts(new, figures, samples, best.elevation_errors)
    return Finding(sensor, replace(new, clockwise=clockwise), count, figures)


def _attempt(sensor: Sensor, samples: Samples, clockwise: bool, shape: Array) -> _Attempt:
    problem = OrientationProblem(sensor, samples, clockwise, shape)
    orientation = problem.solve()
    of_bearings, of_elevations = problem.errors(orientation.settings)
    peak = fit_peak(of_bearings, shape)
    log_likelihood = peak.log_likelihood
    if len(of_elevations) >= MIN_SAMPLES:
        log_likelihood += fit_peak(2 * of_elevations, np.ones(len(of_elevations))).log_likelihood
    changes = int((orientation.settings != settings_of(sensor))[PITCH:].sum())
    charge = changes * math.log(len(shape)) / 2 * len(shape) / peak.ess  # Schwarz's criterion
    return _Attempt(orientation, of_bearings, of_elevations, peak, log_likelihood - charge)


def _yaw(sensor: Sensor, attempt: _Attempt) -> Measured:
    """Return the yaw within half a turn of the old one, so that 270 stays near 270."""
    yaw, error = attempt.orientation.measured[YAW]
    turned = sensor.yaw + wrap(yaw - sensor.yaw)
    return Measured(turned if abs(turned) <= math.tau else math.fmod(turned, math.tau), error)


def _with_noise(
    sensor: Sensor, samples: Samples, attempt: _Attempt, shape: Array, old_std: float
) -> tuple[Sensor, Figures]:
    """Return the sensor with its bearings' noise corrected, and the first figures."""
    errors, slope, has_rssi = attempt.bearing_errors, None, np.isfinite(samples.rssi)
    if has_rssi.sum() >= MIN_SAMPLES:
        slope = fit_rssi_slope(errors[has_rssi], shape[has_rssi], samples.rssi[has_rssi])
    if slope and slope.contradicts(sensor.rssi_slope or 0.0):
        sensor = replace(sensor, rssi_slope=round(slope.value, 3))
    fit = fit_peak(errors, shape * rssi_factor(sensor.rssi_slope or 0, np.nan_to_num(samples.rssi)))
    noise = spread_of(fit.std, fit, len(errors), old_std)

    share, new_rate = fit.outlier_rate, sensor.noise.outlier_rate
    rate = Measured(share, math.sqrt(max(share * (1 - share), 1 / fit.ess) / fit.ess))
    # One outlier refutes a rate of 0, and no recording can show that there never is one.
    if rate.contradicts(new_rate) or (new_rate == 0 and share * len(errors) > 0.9):
        new_rate = max(rate)
    corrected = replace(sensor.noise.scaled((noise.new / old_std) ** 2), outlier_rate=new_rate)
    figures = Figures(_yaw(sensor, attempt), noise, rate, rssi_slope=slope)
    return replace(sensor, noise=corrected), figures


def _with_orientation(sensor: Sensor, figures: Figures, fit: Orientation) -> tuple[Sensor, Figures]:
    """Add the yaw, the tilt and the response curve."""
    _, pitch, roll, curvature = fit.settings.tolist()
    is_off = abs(wrap(figures.yaw.value - sensor.yaw)) > SIGNIFICANT * figures.yaw.error
    new = replace(sensor, yaw=figures.yaw.value if is_off else sensor.yaw, pitch=pitch, roll=roll)
    if curvature != settings_of(sensor)[CURVATURE]:
        new = replace(new, response=curvature**-0.5 if curvature else None)
    value, error = fit.measured[CURVATURE]
    response = Measured(value**-0.5, error / 2 * value**-1.5) if curvature and value > 0 else None
    measured = fit.measured
    return new, figures._replace(
        pitch=measured.get(PITCH), roll=measured.get(ROLL), response=response
    )


def _with_parts(
    sensor: Sensor, figures: Figures, samples: Samples, elevation_errors: Array
) -> tuple[Sensor, Figures]:
    """Add the noise of the elevations and of the ranges."""
    if sensor.elevation_std and len(elevation_errors) >= MIN_SAMPLES:
        noise = fit_elevation(elevation_errors, sensor.elevation_std)
        sensor = replace(sensor, elevation_std=noise.new)
        figures = figures._replace(elevation_noise=noise)
    if sensor.range_std and (has_range := np.isfinite(samples.range)).sum() >= MIN_SAMPLES:
        distance = samples.distance[has_range]
        noise, terms = fit_range(samples.range[has_range] - distance, distance, sensor.range_std)
        sensor, figures = replace(sensor, range_std=terms), figures._replace(range_noise=noise)
    return sensor, figures

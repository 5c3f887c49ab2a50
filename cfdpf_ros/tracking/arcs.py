"""A sharp range beside a vague bearing leaves a thin arc, which no Gaussian describes.

Increments and resampling kernels are Gaussian. They lay the arc straight, and the next range then
seems to tell where along it the target is. So a range counts as no sharper than the arc is bent.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from cfdpf_ros.inference.cloud import Cloud
from cfdpf_ros.models.measurements.candidate import Candidate
from cfdpf_ros.models.measurements.contract import Measurement
from cfdpf_ros.models.measurements.distance import Range
from cfdpf_ros.models.measurements.sighted import Sighted
from cfdpf_ros.scenario.description import Sensor

#: An arc of radius r, with the variance v along it, strays from its tangent by about v / r. That
#: error is the same for many readings, so it counts this many times over.
BEND = 3.0


def allowing_for_arc(measurement: Measurement, sensor: Sensor, prediction: Cloud) -> Measurement:
    """Return a range with the bend of the prediction added to its noise, and all else as it is."""
    if isinstance(measurement, Candidate):
        return replace(measurement, plain=allowing_for_arc(measurement.plain, sensor, prediction))
    if not (isinstance(measurement, Sighted) and isinstance(value := measurement.value, Range)):
        return measurement
    rows, axes = measurement.rows, measurement.axes
    radial = np.array(measurement.linearise(prediction.mean[rows]).gradient[:axes])
    covariance, radius = prediction.covariance[:axes, :axes], value.metres + value.constant
    along = float(covariance.trace() - radial @ covariance @ radial)
    if len(prediction.mean[rows]) == axes:  # of a target, whose arc the angles cut short
        vertical = (sensor.elevation_std or 1.0) ** 2 if axes == 3 else 0.0
        along = min(along, (sensor.noise.variance(radius) + vertical) * radius**2)
    bend = min(BEND * along / radius, radius) if radius else 0.0
    return replace(measurement, value=replace(value, constant=math.hypot(value.constant, bend)))

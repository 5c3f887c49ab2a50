"""A sharp range beside a vague bearing leaves a thin arc, which no Gaussian describes.

Increments and resampling kernels are Gaussian. They lay the arc straight, and the next range then
seems to tell where along it the target is. So a range counts as no sharper than the arc is bent.
"""

from __future__ import annotations

import numpy as np

from cfdpf_ros.inference.cloud import Cloud
from cfdpf_ros.models.measurements.distance import Range
from cfdpf_ros.models.measurements.mixture import Term
from cfdpf_ros.scenario.description import Sensor

#: An arc of radius r, with the variance v along it, strays from its tangent by about v / r. That
#: error is the same for many readings, so it counts this many times over.
BEND = 3.0


def allowing_for_arc(term: Term, sensor: Sensor, prediction: Cloud) -> Term:
    """Return a range with the bend of the prediction added to its noise, and all else as it is."""
    if not isinstance(value := term.measurement.value, Range):
        return term
    axes = term.axes
    radial = np.array(term.linearise(prediction.mean[term.rows]).gradient[:axes])
    covariance, radius = prediction.covariance[:axes, :axes], value.metres + value.constant
    along = float(covariance.trace() - radial @ covariance @ radial)
    if not term.landmark:  # of a target, whose arc the angles cut short
        vertical = (sensor.elevation_std or 1.0) ** 2 if axes == 3 else 0.0
        along = min(along, (sensor.noise.variance(radius) + vertical) * radius**2)
    bend = min(BEND * along / radius, radius) if radius else 0.0
    return term._replace(added=term.added + bend**2)

"""All of a step's likelihoods in one matrix product, for a cloud in space that is far and small.

NumPy's overhead for each reading is most of the work, and a target that flies has two or three
parts from each sensor.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cfdpf_ros.inference.cloud import Cloud
from cfdpf_ros.inference.gaussian import variance_along
from cfdpf_ros.models.geometry import Array, Singles
from cfdpf_ros.models.measurements.mixture import Term
from cfdpf_ros.models.states import SPACE

#: A measurement is taken as linear if it bends by less than this share of its noise across a cloud.
MAX_BEND = 0.1


class Linearised(NamedTuple):
    """Measurements that are linear about `centre`, one to a row, in units of their own noise."""

    centre: Array
    residuals: Array
    #: By the position, and then by the velocity, for the reading's age.
    gradients: Array
    peaks: Array

    @classmethod
    def of(
        cls, cloud: Cloud, parts: Sequence[tuple[Term, float]], resolution: float
    ) -> Linearised | None:
        """Return terms with their blurs as lines, unless one is too bent or too sharp."""
        covariance, rows = cloud.covariance[SPACE, SPACE].tolist(), []
        spread = sum(covariance[axis][axis] for axis in range(3))
        for term, blur in parts:
            value, _, age = term.measurement
            residual, gradient, variance, distance = term.linearise(cloud.mean[term.rows])
            (x, y, z), std = (*gradient, 0.0)[:3], math.sqrt(variance + blur)
            bend = x * x + y * y + z * z if value.is_angle else 1 / (distance + 1e-9)
            is_sharp = resolution**2 * variance_along(gradient, covariance) > std**2
            if is_sharp or not spread * bend < MAX_BEND * std:
                return None
            peak = math.sqrt(std**2 + value.outlier_span**2 / math.tau)
            rows.append([n / std for n in (residual, x, y, z, -age * x, -age * y, -age * z, peak)])
        table = np.array(rows)
        return cls(cloud.mean[SPACE], table[:, :1], table[:, 1:7], table[:, 7:])

    def ratios(self, cloud: Cloud, velocity: Array | None) -> Singles:
        """Return `Term.likelihood_ratio` of each part, as rows."""
        errors = self.gradients[:, :3] @ (cloud.particles[SPACE] - self.centre[:, None])
        if velocity is not None:
            errors += self.gradients[:, 3:] @ velocity[SPACE]
        errors -= self.residuals
        ratios = np.exp(-0.5 * np.minimum(errors * errors, 150.0).astype(np.float32))
        ratios *= self.peaks.astype(np.float32)
        return ratios

"""A Gaussian factor on some of the states, in information form."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from cfdpf_ros.inference.cloud import Cloud
from cfdpf_ros.models.geometry import Array
from cfdpf_ros.models.states import POSITION, Rows


class Factor(NamedTuple):
    """log f = -1/2 d^T J d + g^T d, where d is the state's `rows` less `centre`."""

    centre: Array
    information: Array
    slope: Array
    rows: Rows = POSITION

    def log_value(self, cloud: Cloud) -> Array:
        """Return log f of each particle."""
        offsets = cloud.particles[self.rows] - self.centre[:, None]
        values: Array = ((self.slope[:, None] - 0.5 * self.information @ offsets) * offsets).sum(0)
        return values

    def strength(self, cloud: Cloud) -> float:
        """Return the share of variance that it takes from a cloud, plus its squared pull."""
        covariance = cloud.covariance[self.rows][:, self.rows]
        return float(np.vdot(self.information, covariance) + self.slope @ covariance @ self.slope)

    def nis(self, cloud: Cloud) -> float:
        """Return the normalised innovation squared (NIS), which is chi-squared if all is well."""
        slope = self.slope - self.information @ (cloud.mean[self.rows] - self.centre)
        spread = self.information @ cloud.covariance[self.rows][:, self.rows] @ self.information
        spread += self.information
        inverse, _ = invert(spread, plus=1e-6 * float(spread.trace()) + 1e-60)
        return float(slope @ inverse @ slope)


def invert(matrix: Array, plus: float) -> tuple[Array, float]:
    """Return the inverse and determinant of a 2 by 2 or 3 by 3 matrix with `plus` on its diagonal.

    By cofactors, since at this size LAPACK's overhead is ten times the work.
    """
    if len(matrix) == 2:
        (a, b), (c, d) = matrix.tolist()
        a, d = a + plus, d + plus
        adjugate, determinant = [[d, -b], [-c, a]], a * d - b * c
    else:
        (a, b, c), (d, e, f), (g, h, i) = matrix.tolist()
        a, e, i = a + plus, e + plus, i + plus
        adjugate = [
            [e * i - f * h, c * h - b * i, b * f - c * e],
            [f * g - d * i, a * i - c * g, c * d - a * f],
            [d * h - e * g, b * g - a * h, a * e - b * d],
        ]
        determinant = a * adjugate[0][0] + b * adjugate[1][0] + c * adjugate[2][0]
    determinant = determinant or 1e-300
    return np.array(adjugate) / determinant, determinant


def variance_along(direction: tuple[float, ...], covariance: list[list[float]]) -> float:
    """Return d^T C d. At this size NumPy's overhead is more than the work."""
    variance = 0.0
    for first, row in zip(direction, covariance, strict=False):
        for second, entry in zip(direction, row, strict=False):
            variance += first * entry * second
    return max(variance, 0.0)

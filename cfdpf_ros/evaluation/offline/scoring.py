"""How far estimates are from the truth, and whether their ellipses admit it."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from cfdpf_ros.models.geometry import Array
from cfdpf_ros.tracking.results import Estimate

if TYPE_CHECKING:
    from cfdpf_ros.recordings.truth import Truth

#: The squared Mahalanobis distance that holds 95% of a Gaussian in the plane.
ELLIPSE_95 = -2 * math.log(0.05)
#: The same in space: the 95% point of chi-squared with three degrees of freedom.
ELLIPSOID_95 = 7.814727903251179


@dataclass
class Tally:
    """Running totals over some estimates."""

    #: How many were compared with a true position.
    count: int = 0
    squared_error: float = 0.0
    inside: int = 0
    #: The largest lag in seconds, also of estimates that had no truth.
    max_lag: float = 0.0
    #: How many were compared in three dimensions, with an ellipsoid in place of the ellipse.
    in_space: int = 0

    @property
    def rmse(self) -> float:
        """Root mean square position error in metres; NaN before anything is scored."""
        return math.sqrt(self.squared_error / self.count) if self.count else math.nan

    @property
    def coverage(self) -> float:
        """The share of true positions inside the 95% ellipse; NaN before anything is scored."""
        return self.inside / self.count if self.count else math.nan

    @property
    def region(self) -> str:
        """What the coverage is of."""
        return 'ellipsoid' if self.in_space else 'ellipse'

    #: The public name of the coverage.
    holds = coverage


class Score(Tally):
    """Totals over all estimates, with those of each target and each node beside them."""

    def __init__(self, truth: Truth | None = None) -> None:
        super().__init__()
        self.targets: defaultdict[str, Tally] = defaultdict(Tally)
        self.nodes: defaultdict[str, Tally] = defaultdict(Tally)
        self._truth = truth
        self._looked_up: dict[str, tuple[float, Array]] = {}

    def add(self, estimate: Estimate, true_xy: Sequence[float] | Array | None = None) -> float:
        """Score an estimate against `true_xy`, or else the truth at its time, and return its error.

        Where the truth is unknown (None or NaN) only the lag counts, and the error is NaN. The
        error of a target that flies is in three dimensions, where the truth has a z.
        """
        tallies = (self, self.targets[estimate.target], self.nodes[estimate.node])
        for tally in tallies:
            tally.max_lag = max(tally.max_lag, estimate.lag)
        if true_xy is None:
            true_xy = self.true_place(estimate)
        if true_xy is None or math.isnan(true_xy[0] + true_xy[1]):
            return math.nan
        has_z = is_in_space(estimate, true_xy)
        squared, inside = (_in_space if has_z else _in_plane)(estimate, true_xy)
        for tally in tallies:
            tally.count += 1
            tally.squared_error += squared
            tally.inside += inside
            tally.in_space += has_z
        return math.sqrt(squared)

    def true_place(self, estimate: Estimate) -> Array | None:
        """Interpolate the truth, once for all the nodes that report the same step."""
        time, _, target = estimate[:3]
        # A track of a kind has an id of its own, which only by chance is one of the truth's.
        if self._truth is None or '/' in target or target not in self._truth.targets:
            return None
        if target not in self._looked_up or self._looked_up[target][0] != time:
            self._looked_up[target] = time, self._truth.in_space(target, time)[:, 0]
        return self._looked_up[target][1]


def is_in_space(estimate: Estimate, truth: Sequence[float] | Array) -> bool:
    """Tell whether an estimate and a true position are compared in three dimensions."""
    return estimate.has_z and len(truth) > 2 and not math.isnan(truth[2])


def _in_plane(estimate: Estimate, truth: Sequence[float] | Array) -> tuple[float, bool]:
    """Return the squared error, and whether the 95% ellipse holds the truth."""
    dx, dy = float(truth[0] - estimate.mean[0]), float(truth[1] - estimate.mean[1])
    (xx, xy), (_, yy) = estimate.covariance[:2, :2].tolist()
    determinant = xx * yy - xy * xy
    return dx * dx + dy * dy, determinant > 0 and (
        yy * dx * dx - 2 * xy * dx * dy + xx * dy * dy <= ELLIPSE_95 * determinant
    )


def _in_space(estimate: Estimate, truth: Sequence[float] | Array) -> tuple[float, bool]:
    """Return the squared error, and whether the 95% ellipsoid holds the truth."""
    error, covariance = np.subtract(truth[:3], estimate.mean[:3]), estimate.covariance[:3, :3]
    is_proper = np.isfinite(covariance).all() and np.linalg.det(covariance) > 0
    inside = is_proper and error @ np.linalg.solve(covariance, error) <= ELLIPSOID_95
    return float(error @ error), bool(inside)

"""Whether the readings fix a position: a track can fit them all and still not know where it is."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from cfdpf_ros.inference.cloud import Cloud
from cfdpf_ros.models.geometry import Area, Array
from cfdpf_ros.models.states import SPACE
from cfdpf_ros.tracking.weighing import Update

#: The position is fixed if its standard deviation along the long axis is below this share of the
#: range, or below the second share while the lines of sight cross.
SHARP, CROSSED = 0.1, 0.25
#: Lines of sight cross if by themselves they give the position to within this share of the range.
CROSSING = 0.5
#: Steps for which a line of sight counts.
RECENT = 8
#: The range is the largest of late, and shrinks by this factor with each step that has readings.
RANGE_DECAY = 0.99

_NO_INFORMATION = np.zeros((3, 3))


class Fix(NamedTuple):
    """How well the recent readings surround a target."""

    is_fixed: bool = False
    is_crossed: bool = False
    #: Whether the readings, or the prior, last placed it outside the area.
    is_outside: bool = False
    #: Metres to the furthest sensor or landmark of late, or 0 where that is not known.
    distance: float = 0.0
    #: Metres. The position is fixed only if its standard deviation is below this.
    limit: float = math.inf
    #: By source, the step of its last valid reading, and its information as `Update` has it.
    sights: Mapping[int, tuple[int, Array]] = {}
    #: 3 if z must be fixed too.
    axes: int = 2

    def after(
        self, step: int, cloud: Cloud, area: Area | None, update: Update | None = None
    ) -> Fix:
        """Return how things stand with `cloud`, after a step with or without readings."""
        sights = {source: seen for source, seen in self.sights.items() if step - seen[0] < RECENT}
        distance = self.distance
        if update is not None:
            distance = max(update.distance, RANGE_DECAY * distance) if update.distance else distance
            sights.update((source, (step, each)) for source, each in update.information.items())
        scale = min(distance or math.inf, area.diagonal / 2 if area else math.inf)

        information = sum((each for _, each in sights.values()), _NO_INFORMATION)
        if self.axes == 3:
            weakest, major_std = _in_space(information, cloud.covariance[SPACE, SPACE])
        else:
            weakest, major_std = _weakest(information), cloud.major_std
        is_crossed = weakest > (CROSSING * scale) ** -2
        limit = (CROSSED if is_crossed else SHARP) * scale
        is_fixed = major_std < limit
        may_split = update is not None and update.fitted is not None  # a Gaussian has one peak
        if is_fixed and (may_split or not self.is_fixed):
            is_fixed = cloud.side_of_gap is None

        is_outside = area is not None and not area.contains(*cloud.mean[: self.axes].tolist())
        is_placed = self.is_outside or (is_crossed and update is not None)
        return Fix(
            is_fixed, is_crossed, is_outside and is_placed, distance, limit, sights, self.axes
        )


def _in_space(information: Array, covariance: Array) -> tuple[float, float]:
    """Return the least information in any direction, and the largest standard deviation."""
    if not math.isfinite(information.sum() + covariance.sum()):
        return 0.0, math.inf
    known, variances = np.linalg.eigvalsh(np.array([information, covariance])).tolist()
    return known[0] - 1e-9 * known[-1], math.sqrt(max(variances[-1], 0.0))


def _weakest(information: Array) -> float:
    """Return the least information on the position in any direction, with the heading unknown."""
    (xx, xy, xh), (_, yy, yh), (_, _, hh) = information.tolist()
    rounding = 1e-9 * (xx + yy)
    if hh > 0:
        xx, xy, yy = xx - xh * xh / hh, xy - xh * yh / hh, yy - yh * yh / hh
    return float(0.5 * (xx + yy) - math.hypot(0.5 * (xx - yy), xy) - rounding)

"""Where a sensor's false detections come from, learned from those that no subject explains."""

from __future__ import annotations

import math

import numpy as np

from cfdpf_ros.inference.gaussian import Indices
from cfdpf_ros.intake.scans import Scan
from cfdpf_ros.models.geometry import Array

#: The view is divided into this many sectors.
SECTORS = 12
#: The first guess counts as this many scans, and about this many are remembered.
PRIOR_WEIGHT, MEMORY = 30.0, 500.0
#: A scan is a burst if it has more detections than usual, by this many standard deviations and
#: this many more. What is usual follows about this many scans, so a crowd that stays is no burst.
BURST, SPARE, RECENT = 3.0, 2.0, 40
#: Up to this many unexplained rays in a sector leave few false crossings.
FEW_RAYS = 3


class ClutterMap:
    """For each sector of one sensor's view, how dense the clutter is.

    A burst of detections, as from glare or an echo, is its own measure of the clutter. It teaches
    the sectors nothing, or the sensor would be blind for long afterwards.

    To a bare ray, the rays of other targets that have no track yet are clutter too. Where there are
    many, they cross nearly everywhere, and a crossing proves little.
    """

    def __init__(self) -> None:
        self._counts, self._weight = np.zeros(SECTORS), 0.0
        self._usual, self._scans = 0.0, 0
        #: The last scan's unexplained rays.
        self._rays = np.zeros(SECTORS)

    def at(self, scan: Scan, guess: float, least: float) -> Array:
        """Return, for each detection, the false ones in a scan that was all like its sector."""
        # One count is left out: a new target's first detection is unexplained too.
        learned = SECTORS * (self._counts - 1) + PRIOR_WEIGHT * guess
        learned /= self._weight + PRIOR_WEIGHT
        count = len(scan.detections)
        burst = count - self._usual if count > self._most else 0.0
        clutter: Array = np.maximum(learned, SECTORS * (self._rays - FEW_RAYS))[_sectors(scan)]
        return np.maximum(clutter, least) + burst

    def learn(self, scan: Scan, unexplained: Array) -> None:
        """Take the probability that no subject explains each detection of a scan."""
        count, most, sectors = len(scan.detections), self._most, _sectors(scan)
        self._scans = min(self._scans + 1, RECENT)
        self._usual += (min(count, most) - self._usual) / self._scans
        is_ray = [each.is_ray for each in scan.detections]
        self._rays = np.bincount(sectors, unexplained * is_ray, SECTORS).astype(float)
        if count <= most:
            kept = 1 - 1 / MEMORY
            self._counts = kept * self._counts + np.bincount(sectors, unexplained, SECTORS)
            self._weight = kept * self._weight + 1

    @property
    def _most(self) -> float:
        """The most detections that a scan may have and be no burst."""
        return self._usual + BURST * math.sqrt(self._usual) + SPARE if self._scans else math.inf


def _sectors(scan: Scan) -> Indices:
    places = [(each.azimuth / scan.view.fov + 0.5) * SECTORS for each in scan.detections]
    return np.array([min(max(place, 0), SECTORS - 1) for place in places], np.intp)

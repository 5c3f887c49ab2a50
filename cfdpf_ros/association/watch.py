"""Signs that a sensor's scans cannot give sound tracks of a kind."""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from cfdpf_ros.intake.scans import Scan
from cfdpf_ros.journal import Journal

#: Rays are dense if there are this many, and half of the gaps between them are below this many
#: standard deviations. That is judged over about this many scans.
MANY, NARROW, MEMORY = 10, 3.5, 8
#: A sensor is warned of if, over this many scans, no track explains this share of its detections,
#: and these are this many times its clutter.
WATCHED, MOST, TOO_MANY = 30, 0.75, 3.0


class Leftovers:
    """Tells once when too many of a sensor's detections stay unexplained."""

    def __init__(self, share: float = 0.0) -> None:
        """They must also be more than this `share` of all."""
        self._share = share
        self._counts: deque[tuple[int, float]] | None = deque(maxlen=WATCHED)

    def note(self, found: int, unexplained: float, clutter: float) -> str:
        """Take the counts of a scan, and return the means in words if it is time to warn."""
        if (counts := self._counts) is None:
            return ''
        counts.append((found, unexplained))
        total, left = (sum(column) / WATCHED for column in zip(*counts, strict=True))
        if len(counts) < WATCHED or left <= max(self._share * total, TOO_MANY * clutter):
            return ''
        self._counts = None
        return f'{left:.1f} of the {total:.1f}'


class ScanWatch:
    """Watches one sensor's scans of one kind, and warns once of each trouble."""

    def __init__(self, kind: str, size: float, distance: float, journal: Journal) -> None:
        """Take the noise to be that for a subject of this `size`, at this `distance`."""
        self._kind, self._size, self._ahead, self._journal = kind, size, (distance, 0, 0), journal
        self._dense, self._has_warned = 0.0, False
        self._leftovers = Leftovers(MOST)

    @property
    def is_dense(self) -> bool:
        """Whether its rays lie so close together that a ghost finds as much support as a target."""
        return self._dense > 0.5

    def watch(self, scan: Scan, unexplained: int, clutter: float) -> None:
        """Take a scan, how many of its detections no track explains, and how many may be false."""
        rays = [each.parts[0][0].value for each in scan.detections if each.is_ray]
        is_dense = False
        if len(rays) >= MANY:
            forms = [ray.linearise(self._ahead, self._size) for ray in rays]
            gap = np.median(np.diff(sorted(form.residual for form in forms)))
            is_dense = bool(gap < NARROW * math.sqrt(forms[0].variance))
        self._dense += (is_dense - self._dense) / MEMORY
        if self.is_dense and not self._has_warned:
            self._has_warned = True
            self._journal.warn(
                f'the bearings of {self._kind} by {scan.sensor} lie so close together that some '
                'tracks may be ghosts, so none is "tracking"; elevations or ranges would help'
            )
        if counts := self._leftovers.note(len(scan.detections), unexplained, clutter):
            self._journal.warn(
                f'no track of {self._kind} explains {counts} detections in a scan of '
                f'{scan.sensor}; check its pose, noise and clutter, and that linked sensors see '
                'the same places at about the same times'
            )

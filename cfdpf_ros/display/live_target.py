"""One declared target in the live view."""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from cfdpf_ros.display import drawing
from cfdpf_ros.display.trail import Trail
from cfdpf_ros.display.window import Window
from cfdpf_ros.models.geometry import Array
from cfdpf_ros.tracking.results import Estimate

#: Steps of each path that stay in view.
HISTORY = 300
NODE: drawing.Style = {'marker': 'o', 'markersize': 4, 'linestyle': '', 'zorder': 7}


class TargetView:
    """One target: what is known of it, and its lines in the three panels."""

    def __init__(self, trail: Trail, colour: str, window: Window) -> None:
        plan, near, errors = window.figure.axes[:3]
        self.trail = trail
        self.latest: dict[str, Estimate] = {}
        self.truth: deque[tuple[float, float, float, float]] = deque(maxlen=HISTORY + 1)
        self._true_path = window.line(plan, drawing.TRUTH)
        self._path = window.line(plan, drawing.PATH, color=colour)
        self._nodes = [window.line(axes, NODE, color=colour) for axes in (plan, near)]
        self._rings = [window.line(axes, drawing.ELLIPSE, color=colour) for axes in (plan, near)]
        self._error = window.line(errors, drawing.ERROR, color=colour)
        self._expected = window.line(errors, drawing.EXPECTED, color=colour)

    def clear(self) -> None:
        """Forget everything."""
        self.trail.clear()
        self.latest.clear()
        self.truth.clear()

    def truth_at(self, times: Array) -> Array:
        """Interpolate the true x, y and z; NaN outside it."""
        if not self.truth:
            return np.full((3, len(times)), np.nan)
        stamps, *path = np.array(self.truth).T
        return np.array([np.interp(times.round(5), stamps, row, np.nan, np.nan) for row in path])

    def update(self, oldest: float, origin: float) -> None:
        """Move the lines. Nodes that have been silent since `oldest` are left out."""
        times = self.trail.times()
        self._true_path.set_data(np.array(self.truth).reshape(-1, 4).T[1:3])
        self._path.set_data(self.trail.path())
        with_z = not self.truth or not math.isnan(self.truth[-1][3])
        self._error.set_data(times - origin, self.trail.errors(self.truth_at(times)[: 2 + with_z]))
        self._expected.set_data(times - origin, self.trail.expected_errors(with_z=with_z))

        current = [estimate for estimate in self.latest.values() if estimate.time >= oldest]
        positions = np.array([estimate.mean[:2] for estimate in current]).reshape(-1, 2).T
        # Nodes may be at different steps, so each is compared with the truth of its own.
        stamps = np.array([estimate.time for estimate in current])
        reference = self.truth_at(stamps)[:2]
        if current and not self.truth:
            reference = np.array([np.interp(stamps, times, row) for row in self.trail.path()])
        for nodes, rings, centres in zip(
            self._nodes, self._rings, (positions, positions - reference), strict=True
        ):
            nodes.set_data(centres)
            outlines = map(drawing.ellipse, centres.T, (each.covariance for each in current))
            rings.set_data(drawing.strokes(outlines))

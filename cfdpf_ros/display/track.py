"""The figure of a finished run: the map, any heights, the error and the number of targets."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from cfdpf_ros.display import drawing
from cfdpf_ros.display.kinds import KindTracks
from cfdpf_ros.display.trail import Trail
from cfdpf_ros.models.geometry import Array
from cfdpf_ros.recordings.truth import Truth
from cfdpf_ros.scenario.description import Scenario
from cfdpf_ros.tracking.belief import Status
from cfdpf_ros.tracking.results import Estimate

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

#: Steps drawn of each target. A longer run is thinned evenly.
MAX_STEPS = 5000
ELLIPSES = 12
#: Times beyond this many seconds come from a wall clock, and are shown from the start of the run.
WALL_CLOCK = 1e6


class TrackPlot:
    """Collects estimates as they stream by, and then draws them.

    `span` has the times of the run's first and last step, which need not have any estimate.
    """

    def __init__(
        self,
        scenario: Scenario,
        truth: Truth | None = None,
        span: tuple[float, float] = (math.inf, -math.inf),
    ) -> None:
        self._span, self._kinds = span, KindTracks(scenario, truth)
        self._scenario, self._truth = scenario, truth
        self._colours = drawing.colours_of(scenario)
        self._trails = {
            name: Trail(scenario.period, scenario.host_of(name), MAX_STEPS, whole=True)
            for name in scenario.targets
        }

    def add(self, estimate: Estimate) -> None:
        """Take one estimate. One of a target that has not been heard of yet is not drawn."""
        self._span = min(self._span[0], estimate.time), max(self._span[1], estimate.time)
        if estimate.target not in self._trails:
            self._kinds.add(estimate)
        elif estimate.status != Status.WAITING:
            self._trails[estimate.target].add(estimate)

    def figure(self, title: str = '') -> Figure:
        """Return the figure, which belongs to no window."""
        from matplotlib.figure import Figure

        truths = self._true_paths()
        panels = [self._draw_heights] * bool(self._flown()) + [self._draw_errors] * bool(truths)
        panels += [self._draw_counts] * bool(self._scenario.kinds)
        figure = Figure(figsize=(9, 7 + 2 * len(panels)), dpi=130, layout='constrained')
        figure.suptitle(title, parse_math=False)
        grid = figure.add_gridspec(1 + len(panels), height_ratios=[3] + [1] * len(panels))
        for row, draw in enumerate([self._draw_plan, *panels]):
            draw(figure.add_subplot(grid[row]), truths)
        return figure

    def _flown(self) -> dict[str, Trail]:
        targets = self._scenario.targets
        return {
            name: trail for name, trail in self._trails.items() if trail and targets[name].has_z
        }

    def _origin(self) -> int:
        """Return the time from which the panels count."""
        starts = [trail.times()[0] for trail in self._trails.values() if trail]
        first = self._span[0] if self._scenario.kinds else min(starts)
        return math.floor(first) if abs(first) > WALL_CLOCK else 0

    def _true_paths(self) -> dict[str, Array]:
        """Return the truth at the steps of each trail, for the targets that have any there.

        It has a third row where both it and the estimates have a z.
        """
        if self._truth is None:
            return {}
        with_z = set(filter(self._truth.has_z, self._flown()))
        paths = {
            name: self._truth.in_space(name, trail.times())[: 2 + (name in with_z)]
            for name, trail in self._trails.items()
            if trail and name in self._truth.targets
        }
        return {name: path for name, path in paths.items() if np.isfinite(path).any()}

    def _draw_plan(self, axes: Axes, truths: dict[str, Array]) -> None:
        trails = {name: trail for name, trail in self._trails.items() if trail}
        entries = drawing.target_entries({name: self._colours[name] for name in trails})
        if self._scenario.kinds:
            entries += self._kinds.draw_plan(axes, self._span)
        ring = {'marker': 'o', 'linestyle': '', 'color': '0.4'}
        entries.append(('start', ring))
        entries.append(('95% ellipse', {**ring, 'markersize': 11, 'markerfacecolor': 'none'}))
        if truths or (self._truth and self._scenario.kinds):
            entries.append(('truth', drawing.TRUTH))
        entries += drawing.draw_site(axes, self._scenario)
        links = drawing.link_lines(self._scenario, drawing.fixed_sensors(self._scenario))
        if links.size:
            axes.plot(*links, **drawing.LINK)
            entries.append(('link', drawing.LINK))

        for name, trail in trails.items():
            path, covariances, colour = trail.path(), trail.covariances(), self._colours[name]
            axes.plot(*path, color=colour, marker='o', markevery=[0], **drawing.PATH)
            chosen = np.unique(np.linspace(0, len(trail) - 1, ELLIPSES).round().astype(int))
            outlines = drawing.strokes(drawing.ellipse(path[:, i], covariances[i]) for i in chosen)
            # A wide ellipse from the search at the start must not set the scale.
            extent = axes.dataLim.frozen()
            axes.plot(*outlines, color=colour, alpha=0.5, **drawing.ELLIPSE)
            axes.dataLim.set(extent)
        for path in truths.values():
            axes.plot(*path[:2], **drawing.TRUTH)
        drawing.add_legend(axes, entries, loc='upper left', bbox_to_anchor=(1, 1))

    def _draw_heights(self, axes: Axes, truths: dict[str, Array]) -> None:
        origin = self._origin()
        drawing.label_axes(axes, drawing.time_label(origin), 'z (m), with its 95% band')
        for name, trail in self._flown().items():
            times, (z, variance), colour = (
                trail.times() - origin,
                trail.heights(),
                self._colours[name],
            )
            axes.plot(times, z, color=colour, **drawing.PATH)
            for true_z in truths.get(name, ())[2:]:
                axes.plot(times, true_z, **drawing.TRUTH)
            extent, margin = axes.dataLim.frozen(), 1.96 * np.sqrt(variance)
            axes.fill_between(times, z - margin, z + margin, color=colour, alpha=0.25, linewidth=0)
            axes.dataLim.set(extent)

    def _draw_counts(self, axes: Axes, truths: dict[str, Array]) -> None:
        self._kinds.draw_counts(axes, self._span, self._origin())

    def _draw_errors(self, axes: Axes, truths: dict[str, Array]) -> None:
        origin = self._origin()
        drawing.prepare_error_axes(axes, origin)
        for name, path in truths.items():
            trail, colour = self._trails[name], self._colours[name]
            times = trail.times() - origin
            axes.plot(times, trail.errors(path), color=colour, **drawing.ERROR)
            expected = trail.expected_errors(with_z=len(path) > 2)
            axes.plot(times, expected, color=colour, **drawing.EXPECTED)
        axes.set_ylim(bottom=0)

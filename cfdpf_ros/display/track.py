"""The figure of a finished run: the map, any heights, the error and the number of targets."""

from __future__ import annotations

import math
from collections import Counter
from itertools import cycle
from typing import TYPE_CHECKING

import numpy as np

from cfdpf_ros.display import drawing
from cfdpf_ros.display.scene import outline
from cfdpf_ros.display.trail import Trail
from cfdpf_ros.models.geometry import Array
from cfdpf_ros.recordings.truth import Truth
from cfdpf_ros.scenario.description import Scenario
from cfdpf_ros.schedule import RESOLUTION
from cfdpf_ros.tracking.belief import Status
from cfdpf_ros.tracking.results import Estimate

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

#: Steps drawn of each target. A longer run is thinned evenly.
MAX_STEPS = 5000
ELLIPSES = 12
#: Of the tracks of a kind, the map has the latest this many. More would hide each other.
MAX_DRAWN = 40
ID: drawing.Style = {
    'fontsize': 7,
    'bbox': {'facecolor': 'white', 'alpha': 0.8, 'linewidth': 0, 'pad': 0.5},
    'zorder': 7,
    'parse_math': False,
}


class TrackPlot:
    """Collects estimates as they stream by, and then draws them.

    `span` has the times of the run's first and last step, which need not have any estimate.
    The tracks of a kind are one node's, since a mix would hide where the nodes disagree.
    """

    def __init__(
        self,
        scenario: Scenario,
        truth: Truth | None = None,
        span: tuple[float, float] = (math.inf, -math.inf),
    ) -> None:
        self._scenario, self._truth, self._span = scenario, truth, span
        self._colours, self._node = drawing.colours_of(scenario), next(iter(scenario.sensors))
        self._trails: dict[str, Trail] = {}
        #: For each track of a kind, the time of its last estimate; the latest track comes last.
        self._ends: dict[str, float] = {}
        self._counts: Counter[tuple[str, int]] = Counter()

    def add(self, estimate: Estimate, truth: Array | None = None) -> None:
        """Take an estimate and its true position. A target that is not heard of is not drawn."""
        time, node, name = estimate[:3]
        self._span = min(self._span[0], time), max(self._span[1], time)
        scenario, kind = self._scenario, name.rpartition('/')[0]
        if node not in scenario.sensors:  # the centralized filter
            self._node = node
        if estimate.status == Status.WAITING or (kind and node != self._node):
            return
        if name not in self._trails:
            lead = node if kind else scenario.host_of(name)
            self._trails[name] = Trail(scenario.period, lead, MAX_STEPS, whole=True)
            for old in [*self._ends][: -MAX_DRAWN - 1]:
                if self._ends[old] < time - 1.5 * scenario.period:  # it has ended, out of sight
                    del self._ends[old], self._trails[old]
        self._trails[name].add(estimate, truth)
        if kind:
            self._ends.pop(name, None)
            self._ends[name] = time
            self._counts[kind, round(time / scenario.period)] += 1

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

    def _declared(self) -> dict[str, Trail]:
        return {name: self._trails[name] for name in self._colours if name in self._trails}

    def _flown(self) -> dict[str, Trail]:
        return {name: trail for name, trail in self._declared().items() if len(trail.path()) > 2}

    def _origin(self) -> int:
        starts = (trail.times()[0] for trail in self._trails.values())
        return drawing.time_origin(self._span[0] if self._scenario.kinds else min(starts))

    def _true_paths(self) -> dict[str, Array]:
        """Return the true x, y and z at the steps of each declared target that has any there."""
        if (truth := self._truth) is None:
            return {}
        paths = {
            name: truth.in_space(name, each.times()) for name, each in self._declared().items()
        }
        return {name: path for name, path in paths.items() if np.isfinite(path).any()}

    def _true_crowd(self, kind: str) -> list[Array]:
        return list(map(self._truth.path, self._truth.of_kind(kind))) if self._truth else []

    def _draw_plan(self, axes: Axes, truths: dict[str, Array]) -> None:
        kinds, is_cut = self._scenario.kinds, len(self._ends) > MAX_DRAWN
        declared = {name: self._colours[name] for name in self._declared()}
        crowd = dict(zip([*self._ends][-MAX_DRAWN:], cycle(drawing.COLOURS)))
        entries = drawing.target_entries(declared)
        if kinds:
            label = f'last {MAX_DRAWN} ' * is_cut + f'tracks ({self._node})'
            entries.append((label, {**drawing.PATH, 'color': drawing.COLOURS[0]}))
        ring = {'marker': 'o', 'linestyle': '', 'color': '0.4'}
        entries.append(('start', ring))
        entries.append(('95% ellipse', {**ring, 'markersize': 11, 'markerfacecolor': 'none'}))
        if truths or (self._truth and kinds):
            entries.append(('truth', drawing.TRUTH))
        entries += drawing.draw_site(axes, self._scenario)
        links = drawing.link_lines(self._scenario, drawing.fixed_sensors(self._scenario))
        if links.size:
            axes.plot(*links, **drawing.LINK)
            entries.append(('link', drawing.LINK))

        for name, colour in (crowd | declared).items():
            path, covariances = self._trails[name].path()[:2], self._trails[name].covariances()
            axes.plot(*path, color=colour, marker='o', markevery=[0], **drawing.PATH)
            chosen = np.linspace(len(covariances) - 1, 0, 1 if name in crowd else ELLIPSES)
            rings = (outline(path[:, i], covariances[i]) for i in set(map(round, chosen)))
            # A wide ellipse from the search at the start must not set the scale.
            extent = axes.dataLim.frozen()
            axes.plot(*drawing.strokes(rings), color=colour, alpha=0.5, **drawing.ELLIPSE)
            axes.dataLim.set(extent)
            if name in crowd:
                text = name if len(kinds) > 1 else name.partition('/')[2]
                middle = path[:, path.shape[1] // 2].tolist()  # the ends gather at doors and edges
                axes.annotate(text, middle, (4, 4), textcoords='offset points', color=colour, **ID)
        since = self._ends[next(iter(crowd))] if is_cut else self._span[0]
        true = (path for kind in kinds for path in self._true_crowd(kind))
        shown = [path[1:] for path in true if path[0, -1] >= since and path[0, 0] <= self._span[1]]
        axes.plot(*drawing.strokes([*shown, *(p[:2] for p in truths.values())]), **drawing.TRUTH)
        drawing.add_legend(axes, entries, loc='upper left', bbox_to_anchor=(1, 1))

    def _draw_heights(self, axes: Axes, truths: dict[str, Array]) -> None:
        origin = self._origin()
        drawing.label_axes(axes, drawing.time_label(origin), 'z (m), with its 95% band')
        for name, trail in self._flown().items():
            times, z, colour = trail.times() - origin, trail.path()[2], self._colours[name]
            axes.plot(times, z, color=colour, **drawing.PATH)
            if name in truths:
                axes.plot(times, truths[name][2], **drawing.TRUTH)
            extent, margin = axes.dataLim.frozen(), 1.96 * np.sqrt(trail.covariances()[:, 2, 2])
            axes.fill_between(times, z - margin, z + margin, color=colour, alpha=0.25, linewidth=0)
            axes.dataLim.set(extent)

    def _draw_errors(self, axes: Axes, truths: dict[str, Array]) -> None:
        origin = self._origin()
        drawing.prepare_error_axes(axes, origin)
        for name in truths:
            trail, styles = self._trails[name], (drawing.ERROR, drawing.EXPECTED)
            for errors, style in zip(trail.errors(), styles, strict=True):
                axes.plot(trail.times() - origin, errors, color=self._colours[name], **style)
        axes.set_ylim(bottom=0)

    def _draw_counts(self, axes: Axes, truths: dict[str, Array]) -> None:
        """Draw how many of each kind there are at each step, as tracked and in truth."""
        origin, period = self._origin(), self._scenario.period
        drawing.prepare_count_axes(axes, 'how many', origin)
        entries: list[tuple[str, drawing.Style]] = []
        steps = range(round(self._span[0] / period), round(self._span[1] / period) + 1)
        times = np.array(steps) * period
        for kind, colour in zip(self._scenario.kinds, cycle(drawing.COLOURS)):
            entries.append((kind, style := {**drawing.PATH, 'color': colour}))
            axes.step(times - origin, [self._counts[kind, n] for n in steps], where='mid', **style)
            if self._truth is not None:
                spans = np.reshape([path[0, [0, -1]] for path in self._true_crowd(kind)], (-1, 2))
                starts, ends = np.sort(spans.T)
                true = starts.searchsorted(times + RESOLUTION) - ends.searchsorted(
                    times - RESOLUTION
                )
                axes.step(times - origin, true, where='mid', **drawing.TRUTH)
        entries += [('truth', drawing.TRUTH)] * (self._truth is not None)
        axes.set_ylim(0, max(axes.get_ylim()[1], 1))
        drawing.add_legend(axes, entries, loc='upper left', bbox_to_anchor=(1, 1))

"""The tracks of targets that come and go, for the figure of a finished run."""

from __future__ import annotations

from array import array
from collections import defaultdict
from itertools import cycle
from typing import TYPE_CHECKING

import numpy as np

from cfdpf_ros.display import drawing
from cfdpf_ros.models.geometry import Array
from cfdpf_ros.recordings.truth import Truth
from cfdpf_ros.scenario.description import Scenario
from cfdpf_ros.schedule import RESOLUTION
from cfdpf_ros.tracking.results import Estimate

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: The map has the latest this many tracks. More would hide each other.
MAX_DRAWN = 40


class KindTracks:
    """One node's tracks. Their mean over the nodes would hide where these disagree."""

    def __init__(self, scenario: Scenario, truth: Truth | None) -> None:
        self._scenario, self._truth = scenario, truth
        self._node = next(iter(scenario.sensors))
        self._rows: defaultdict[str, array[float]] = defaultdict(lambda: array('d'))
        self._last: dict[str, tuple[Array, Array]] = {}

    def add(self, estimate: Estimate) -> None:
        """Keep an estimate, if it is the first sensor's or the centralized filter's."""
        if estimate.node not in self._scenario.sensors:
            self._node = estimate.node
        if estimate.node == self._node:
            self._rows[estimate.target].extend((estimate.time, *estimate.mean[:2]))
            self._last[estimate.target] = estimate.mean, estimate.covariance

    def draw_plan(self, axes: Axes, span: tuple[float, float]) -> list[tuple[str, drawing.Style]]:
        """Draw each track with its id and its last ellipse. Return the entries for the legend."""
        paths = self._paths()
        latest = sorted(paths, key=lambda name: paths[name][0, -1])[-MAX_DRAWN:]
        since = paths[latest[0]][0, -1] if len(paths) > MAX_DRAWN else span[0]
        for name, colour in zip(latest, cycle(drawing.COLOURS)):
            path = paths[name][1:]
            axes.plot(*path, color=colour, marker='o', markevery=[0], **drawing.PATH)
            outline = drawing.ellipse(*self._last[name])
            axes.plot(*outline, color=colour, alpha=0.5, **drawing.ELLIPSE)
            axes.annotate(
                name if len(self._scenario.kinds) > 1 else name.partition('/')[2],
                path[:, path.shape[1] // 2].tolist(),  # the ends gather at doors and edges
                xytext=(4, 4),
                textcoords='offset points',
                fontsize=7,
                color=colour,
                bbox={'facecolor': 'white', 'alpha': 0.8, 'linewidth': 0, 'pad': 0.5},
                zorder=7,
                parse_math=False,
            )
        true = (path for kind in self._scenario.kinds for path in self._true_paths(kind))
        shown = (path[1:] for path in true if path[0, -1] >= since and path[0, 0] <= span[1])
        axes.plot(*drawing.strokes(shown), **drawing.TRUTH)
        which = f'last {MAX_DRAWN} tracks' if len(paths) > MAX_DRAWN else 'tracks'
        return [(f'{which} ({self._node})', {**drawing.PATH, 'color': drawing.COLOURS[0]})]

    def draw_counts(self, axes: Axes, span: tuple[float, float], origin: float) -> None:
        """Draw how many of each kind there are at each step, as tracked and in truth."""
        from matplotlib.ticker import MaxNLocator

        drawing.label_axes(axes, drawing.time_label(origin), 'how many')
        period, paths = self._scenario.period, self._paths()
        entries: list[tuple[str, drawing.Style]] = []
        times = np.linspace(*span, round((span[1] - span[0]) / period) + 1)
        for kind, colour in zip(self._scenario.kinds, cycle(drawing.COLOURS)):
            tracked = [path[0] for name, path in paths.items() if name.startswith(f'{kind}/')]
            stamps = np.concatenate([np.empty(0), *tracked])
            entries.append((kind, style := {**drawing.PATH, 'color': colour}))
            axes.step(times - origin, _present(times, stamps, stamps), where='mid', **style)
            if self._truth is not None:
                spans = np.array([path[0, [0, -1]] for path in self._true_paths(kind)])
                true = _present(times, *spans.reshape(-1, 2).T)
                axes.step(times - origin, true, where='mid', **drawing.TRUTH)
        entries += [('truth', drawing.TRUTH)] * (self._truth is not None)
        axes.set_ylim(0, max(axes.get_ylim()[1], 1))
        axes.yaxis.set_major_locator(MaxNLocator(5, integer=True))
        drawing.add_legend(axes, entries, loc='upper left', bbox_to_anchor=(1, 1))

    def _paths(self) -> dict[str, Array]:
        return {name: np.array(rows).reshape(-1, 3).T for name, rows in self._rows.items()}

    def _true_paths(self, kind: str) -> list[Array]:
        return list(map(self._truth.path, self._truth.of_kind(kind))) if self._truth else []


def _present(times: Array, starts: Array, ends: Array) -> Array:
    """Return how many of the intervals hold each time."""
    begun = np.searchsorted(np.sort(starts), times + RESOLUTION)
    return (begun - np.searchsorted(np.sort(ends), times - RESOLUTION)).astype(float)

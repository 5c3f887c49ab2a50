"""Figures of the Cramér-Rao bound: over time, and over the area."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from cfdpf_ros.batch.bound.accuracy_map import AccuracyMap
from cfdpf_ros.display import drawing
from cfdpf_ros.evaluation.offline.bound_table import BoundTable, part_column
from cfdpf_ros.scenario.description import Scenario

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

#: Targets, and parts of a split network, that one figure has room for.
MAX_PANELS, MAX_PARTS = 6, 6

_BLUE, _RED, _GREEN, _PINK, _ORANGE, _SKY = drawing.COLOURS
#: Each column's label and look. The distributed bound is dashed, as it lies on the centralized.
CURVES: dict[str, tuple[str, drawing.Style]] = {
    'centralized': ('centralized', {'color': _SKY, 'linewidth': 4.0}),
    'distributed': ('distributed', {'color': 'black', 'linewidth': 1.3, 'linestyle': '--'}),
    'node_approximation': ('node approximation', {'color': _RED, 'linewidth': 1.3}),
    'sum_approximation': ('sum approximation', {'color': _GREEN, 'linestyle': ':'}),
    'local': ('the node alone', {'color': _PINK, 'linestyle': '-.'}),
}


def bound_figure(scenario: Scenario, table: BoundTable, title: str) -> Figure:
    """Return the bounds over time, with a panel for each of the first targets."""
    from matplotlib.figure import Figure

    names = list(table.columns)[:MAX_PANELS]
    figure = Figure(figsize=(9, 2.2 + 2.4 * len(names)), dpi=130, layout='constrained')
    figure.suptitle(title, parse_math=False)
    curves = dict(CURVES)
    if len(table.parts) > 1:
        for number, part in enumerate(table.parts[:MAX_PARTS]):
            look = {'color': (_BLUE, _ORANGE, '0.5')[number % 3], 'linewidth': 1 + number // 3}
            curves[part_column(part)] = f'the part with {part[0]}', look
    origin = drawing.time_origin(table.times[0])
    marker = 'o' if len(table.times) == 1 else ''

    panels = figure.subplots(len(names), sharex=True, squeeze=False)[:, 0]
    for axes, name in zip(panels, names, strict=True):
        shown = np.array([table.columns[name][column] for column in curves])
        for errors, (_, style) in zip(shown, curves.values(), strict=True):
            axes.plot(table.times - origin, errors, marker=marker, **style)
        if (np.isfinite(shown) & (shown > 0)).any():
            axes.set_yscale('log')
            _label_plainly(axes.yaxis, *axes.get_ylim())
        axes.set_title(f'{name}, at {scenario.host_of(name)}', loc='left', parse_math=False)
        axes.grid(color='0.92')
        drawing.label_axes(axes, '', 'position RMSE (m)')
    panels[-1].set_xlabel(drawing.time_label(origin))
    drawing.add_legend(panels[0], list(curves.values()), loc='upper left', bbox_to_anchor=(1, 1))
    return figure


def map_figure(scenario: Scenario, maps: Sequence[AccuracyMap], title: str) -> Figure:
    """Return the maps side by side, on one logarithmic colour scale."""
    from matplotlib import __version_info__, colormaps
    from matplotlib.colors import LogNorm
    from matplotlib.figure import Figure
    from matplotlib.patheffects import withStroke

    (left, right), (bottom, top) = maps[0].area[:2]
    shape = min(max((top - bottom) / (right - left), 0.3), 1.2)
    size = (2 + 6 * len(maps), 2 + 6 * shape)
    is_old = __version_info__ < (3, 6)
    figure = Figure(figsize=size, dpi=130, layout='constrained' if is_old else 'compressed')
    figure.suptitle(title, parse_math=False)
    finite = np.concatenate([each.errors[np.isfinite(each.errors)] for each in maps])
    # The bound diverges on the line through two sensors, which must not use up the scale.
    low, high = np.percentile(finite, [0.2, 99]).tolist()
    high = min(max(high, 2 * low), 1000 * low)
    levels = _round_numbers(low, high)

    panels = figure.subplots(1, len(maps), squeeze=False)[0]
    for axes, each in zip(panels, maps, strict=True):
        image = axes.imshow(
            np.minimum(each.errors, 1e6 * low),
            extent=(left, right, bottom, top),
            origin='lower',
            norm=LogNorm(low, high),
            cmap=colormaps['YlOrRd'],
            interpolation='nearest',
        )
        entries = drawing.draw_site(axes, scenario)
        axes.set_adjustable('box')
        for mark in (*axes.texts, *axes.lines):  # legible on any colour, and whole on the edge
            mark.set(path_effects=[withStroke(linewidth=2, foreground='white')], clip_on=False)
        _draw_contours(axes, each, levels)
        height = f' at z = {each.z:g} m' if scenario.has_heights else ''
        subject = (
            f'A target{height}, from the fixed sensors'
            if each.robot is None
            else f'{each.robot} (heading unknown), from landmarks and fixed sensors'
        )
        axes.set_title(subject, fontsize=10, parse_math=False)
    bar = figure.colorbar(image, ax=list(panels), extend='both', label='least position RMSE (m)')
    _label_plainly(bar.ax.yaxis, low, high)
    bar.ax.hlines(levels, 0, 1, colors='0.15', linewidths=0.5)
    drawing.add_legend(panels[0], entries, loc='upper left', bbox_to_anchor=(0, -0.05), ncol=2)
    figure.supxlabel(
        'Cramér-Rao bound from one step of readings, all combined, with no obstacles.\n'
        'It uses no prior and no motion model: tracking over time does better.',
        fontsize=9,
        color='0.3',
    )
    return figure


def _draw_contours(axes: Axes, accuracy: AccuracyMap, levels: Sequence[float]) -> None:
    errors = np.ma.masked_invalid(accuracy.errors)
    inside = [level for level in levels if errors.min() < level < errors.max()]
    if inside:
        extent = (*accuracy.area.x, *accuracy.area.y)
        axes.contour(errors, inside, origin='lower', extent=extent, colors='0.15', linewidths=0.5)


def _round_numbers(low: float, high: float) -> list[float]:
    """Return a handful of round numbers between two positive ones, evenly on a log scale."""
    from matplotlib.ticker import LogLocator

    ratio = high / low
    digits = (1,) if ratio > 300 else (1, 2, 5) if ratio > 8 else (1, 1.5, 2, 3, 5, 7)
    ticks = LogLocator(subs=digits, numticks=20).tick_values(low, high)
    return [float(tick) for tick in ticks if low <= tick <= high]


def _label_plainly(axis: Any, low: float, high: float) -> None:
    """Label a logarithmic axis 0.02, 0.05, 0.1, and not by powers of ten."""
    ticks = _round_numbers(low, high)
    if len(ticks) >= 2:
        axis.set_ticks(ticks, [f'{tick:g}' for tick in ticks])
        axis.set_ticks([], minor=True)

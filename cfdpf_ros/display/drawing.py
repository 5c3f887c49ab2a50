"""The look that the figure of a track and the live view share."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np

from cfdpf_ros.models.geometry import Array
from cfdpf_ros.scenario.description import Point, Scenario

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: Okabe and Ito's palette, whose colours stay apart with colour blindness.
COLOURS = ('#0072B2', '#D55E00', '#009E73', '#CC79A7', '#E69F00', '#56B4E9')
#: With more names or links than these, they would hide the picture.
MAX_NAMES, MAX_LINKS = 30, 1000
#: Times beyond this many seconds come from a wall clock, and are shown from the start of the run.
WALL_CLOCK = 1e6

Style = Mapping[str, Any]
SENSOR: Style = {'marker': '^', 'markersize': 7, 'color': '0.25', 'linestyle': '', 'zorder': 4}
LANDMARK: Style = {**SENSOR, 'marker': 's', 'markersize': 6, 'markerfacecolor': 'white'}
LINK: Style = {'color': '0.86', 'linewidth': 0.7, 'zorder': 1}
TRUTH: Style = {'color': 'black', 'linewidth': 0.9, 'linestyle': '--', 'zorder': 6}
PATH: Style = {'linewidth': 2.0, 'zorder': 5}
ELLIPSE: Style = {'linewidth': 0.8, 'zorder': 5}
ERROR: Style = {'linewidth': 1.2}
EXPECTED: Style = {'linewidth': 1.4, 'linestyle': ':'}


def colours_of(scenario: Scenario) -> dict[str, str]:
    """Return each target's colour."""
    return dict(zip(scenario.targets, cycle(COLOURS)))


def strokes(pieces: Iterable[Array]) -> Array:
    """Join lines, each as rows x and y, into one with gaps, which is much quicker to draw."""
    gap = np.full((2, 1), np.nan)
    return np.hstack([np.empty((2, 0)), *(part for piece in pieces for part in (piece, gap))])


def fixed_sensors(scenario: Scenario) -> dict[str, Point]:
    """Return the positions of the sensors that stay where they are."""
    return {name: s.position for name, s in scenario.sensors.items() if s.position is not None}


def link_lines(scenario: Scenario, places: Mapping[str, Point]) -> Array:
    """Return the links between the sensors that have a place, as `strokes`."""
    pairs = [(a, b) for a in places for b in scenario.links[a] if a < b and b in places]
    if len(pairs) > MAX_LINKS:
        return strokes([])
    return strokes(np.array([places[a], places[b]], float).T for a, b in pairs)


def draw_site(axes: Axes, scenario: Scenario) -> list[tuple[str, Style]]:
    """Draw the area, the fixed sensors and the landmarks. Return their entries for the legend."""
    label_axes(axes, 'x (m)', 'y (m)')
    axes.set_aspect('equal', adjustable='datalim')
    if scenario.area is not None:
        (left, right), (bottom, top) = scenario.area[:2]
        corners = [left, right, right, left, left], [bottom, bottom, top, top, bottom]
        axes.plot(*corners, color='0.7', linewidth=0.8, linestyle=':', zorder=1)
    entries = []
    for kind, places, style in (
        ('sensor', fixed_sensors(scenario), SENSOR),
        ('landmark', scenario.landmarks, LANDMARK),
    ):
        if places:
            axes.plot(*zip(*places.values(), strict=True), **style)
            entries.append((kind, style))
        for name, place in places.items() if len(places) <= MAX_NAMES else ():
            axes.annotate(
                name,
                place,
                xytext=(0, 6),
                textcoords='offset points',
                horizontalalignment='center',
                fontsize=8,
                color='0.3',
                parse_math=False,
            )
    axes.margins(0.06)
    return entries


def label_axes(axes: Axes, x: str, y: str) -> None:
    """Label both axes, and hide the top and right sides of the frame."""
    axes.set(xlabel=x, ylabel=y)
    axes.spines[['top', 'right']].set_visible(False)


def target_entries(colours: Mapping[str, str]) -> list[tuple[str, Style]]:
    """Return a legend entry for each target that has a colour to itself, or one for them all."""
    if len(colours) > len(COLOURS):
        return [('estimates', {**PATH, 'color': COLOURS[0]})]
    return [(name, {**PATH, 'color': colour}) for name, colour in colours.items()]


def add_legend(owner: Any, entries: Sequence[tuple[str, Style]], **placement: Any) -> None:
    """Give a figure or axes a legend whose labels are plain text, whatever they contain."""
    from matplotlib.lines import Line2D

    handles = [Line2D([], [], **style) for _, style in entries]
    legend = owner.legend(handles, ['-'] * len(entries), frameon=False, fontsize=9, **placement)
    for text, (label, _) in zip(legend.get_texts(), entries, strict=True):
        text.set(text=label, parse_math=False)


def time_origin(start: float) -> int:
    """Return the time from which the axes of a run count."""
    return math.floor(start) if abs(start) > WALL_CLOCK else 0


def time_label(origin: float) -> str:
    """Return the label of an axis of the time since `origin`."""
    return f'time (s) since {origin:.0f}' if origin else 'time (s)'


def prepare_error_axes(axes: Axes, origin: float = 0.0) -> None:
    """Label a plot of error against the time since `origin`."""
    label_axes(axes, time_label(origin), 'position error (m)')
    axes.grid(axis='y', color='0.92')
    entries = [
        ('actual (RMS of all nodes)', {**ERROR, 'color': '0.25'}),
        ('as the nodes expect', {**EXPECTED, 'color': '0.25'}),
    ]
    add_legend(axes, entries, loc='lower center', bbox_to_anchor=(0.5, 0.98), ncol=2)


def prepare_count_axes(axes: Axes, label: str, origin: float = 0.0) -> None:
    """Label a plot of how many targets there are, against the time since `origin`."""
    label_axes(axes, time_label(origin), label)
    axes.locator_params('y', nbins=5, integer=True)

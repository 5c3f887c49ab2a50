"""A window that follows a running network, for people without RViz."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from itertools import zip_longest
from typing import TYPE_CHECKING

import numpy as np

from cfdpf_ros.display import drawing
from cfdpf_ros.display.layout import label_of
from cfdpf_ros.display.rays import LatestReadings
from cfdpf_ros.display.scene import Scene, outline, trim
from cfdpf_ros.display.trail import Trail
from cfdpf_ros.display.window import Window
from cfdpf_ros.evaluation.offline.kind_scoring import Places
from cfdpf_ros.models.geometry import Array
from cfdpf_ros.models.readings import Reading
from cfdpf_ros.scenario.description import Scenario
from cfdpf_ros.tracking.results import Estimate

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: Steps that stay in view, and by which the time axis moves at once.
HISTORY, PAGE = 300, 30
#: When a path leaves the map, the map grows to include it with this margin in metres.
MAP_ROOM = 2.0
#: A new track of a kind takes the one least in use, of those that the declared targets leave.
COLOURS = (*drawing.COLOURS, '#332288', '#882255', '#999933', '#44AA99', '#AA4499', '#8C510A')
RAY: drawing.Style = {'color': '#E69F00', 'linewidth': 0.6, 'alpha': 0.5, 'zorder': 2}
STRAY: drawing.Style = {**RAY, 'color': '0.6', 'linestyle': ':', 'linewidth': 0.9}
NODE: drawing.Style = {'marker': 'o', 'markersize': 4, 'linestyle': '', 'zorder': 7}
TRUE_PLACE: drawing.Style = {'marker': '+', 'color': 'black', 'linestyle': '', 'zorder': 8}
LABEL: drawing.Style = {'fontsize': 9, 'fontweight': 'bold', 'zorder': 9, 'parse_math': False}


class LiveView:
    """The map, a close-up of every node's estimate, the running error and a count of any kinds.

    Call it from the main thread only. The `add_` methods merely take note; `draw` does the work.
    Tracks come and go, so all of one colour share their lines.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self.window = scenario, Window('cfdpf', (12, 7))
        figure, line = self.window.figure, self.window.line
        rows = (5, 3, 3) if scenario.kinds else (1, 1)
        margins = {'left': 0.06, 'right': 0.98, 'bottom': 0.14, 'top': 0.94}
        grid = figure.add_gridspec(
            len(rows), 2, width_ratios=(5, 3), height_ratios=rows, hspace=0.2 * len(rows), **margins
        )
        cells = grid[:, 0], *(grid[row, 1] for row in range(len(rows)))
        plan, near, errors, *counts = map(figure.add_subplot, cells)
        self._plan, self._near, self._charts = plan, near, [errors, *counts]
        site = drawing.draw_site(plan, scenario)
        self._caption = plan.text(0, 1.02, '', transform=plan.transAxes, fontsize=12)
        self._labels = [
            plan.annotate('', (0, 0), xytext=(7, 7), textcoords='offset points', **LABEL)
            for _ in range(drawing.MAX_NAMES * len(counts))
        ]
        self.window.repaint([*plan.lines, *plan.texts])
        self._links, self._moving = line(plan, drawing.LINK), line(plan, drawing.SENSOR)
        self._rays, self._strays = line(plan, RAY), line(plan, STRAY)
        self._true_paths, self._true_places = line(plan, drawing.TRUTH), line(plan, TRUE_PLACE)
        near.set_title('Close-up: every node, with its 95% ellipse', fontsize=10)
        near.set_aspect('equal', adjustable='box')
        near.plot(0, 0, markersize=12, **TRUE_PLACE)
        drawing.prepare_error_axes(errors)

        self._colours = drawing.colours_of(scenario)
        self._spare = COLOURS[len(set(self._colours.values())) :] * len(counts)
        styles = [(axes, style) for axes in (plan, near) for style in (NODE, drawing.ELLIPSE)]
        self._lines = {
            colour: [line(*each, color=colour) for each in [(plan, drawing.PATH), *styles]]
            for colour in dict.fromkeys([*self._colours.values(), *self._spare])
        }
        #: Each declared target has its own error, and the tracks of all kinds share one, under ''.
        self._errors = {
            name: [line(errors, style, color=colour) for style in (drawing.ERROR, drawing.EXPECTED)]
            for name, colour in (self._colours | {'': '0.25'}).items()
        }
        entries = drawing.target_entries(self._colours)
        rays = [('bearing', RAY)]
        self._count_lines = []
        for axes in counts:
            tracks = {**drawing.PATH, 'color': self._spare[0]}
            for style in tracks, {**tracks, 'alpha': 0.4}, drawing.TRUTH:
                self._count_lines.append(line(axes, style, drawstyle='steps-mid'))
            drawing.prepare_count_axes(axes, 'targets')
            entries.append(('tracks', tracks))
            rays.append(('bearing of no track', STRAY))
        entries += [('truth', drawing.TRUTH), *site, ('link', drawing.LINK), *rays]
        drawing.add_legend(figure, entries, loc='lower center', ncol=len(entries))
        self._start()

    def _start(self) -> None:
        self._scene, self._readings = Scene(self._scenario, HISTORY), LatestReadings()
        #: By node and entry: the time of its last step, and the truth of each estimate then.
        self._last: dict[tuple[str, str], tuple[float, Places]] = {}
        self._crowd = Trail(self._scenario.period, '', HISTORY)
        #: By step, how many tracks of a kind each node had.
        self._counts: dict[int, Counter[str]] = {}
        self._origin: float | None = None
        self._now, self._stale = -math.inf, True

    def add_step(
        self, node: str, time: float, entry: str, estimates: Sequence[Estimate], truth: Places
    ) -> None:
        """Note a node's step of a declared target or a kind, with the truth of each estimate."""
        self._note_time(time, self._last.get((node, entry), (time,))[0])
        self._last[node, entry], shown = (time, truth), [*filter(_is_finite, estimates)]
        for estimate in shown:
            self._scene.note(estimate, truth.get(estimate.target))
        self._scene.show(node, shown, entry)
        if entry not in self._scenario.targets:
            for estimate in shown:
                if estimate.target in truth or entry not in self._scene.truth:
                    self._crowd.add(estimate, truth.get(estimate.target))
            step = round(time / self._scenario.period)
            self._counts.setdefault(step, Counter())[node] += len(shown)
            trim(self._counts, HISTORY)

    def add_truth(self, time: float, entry: str, places: Places) -> None:
        """Note where a declared target really was, or all the targets of a kind."""
        newest = max(self._scene.truth.get(entry, ()), default=-math.inf) * self._scenario.period
        self._note_time(time, self._oldest(newest))
        self._scene.note_truth(time, entry, places)

    def add_bearing(self, reading: Reading) -> None:
        """Note a reading as the device gave it, to show as a ray. Unknown names are ignored."""
        scenario, name = self._scenario, reading.target
        if not name or name in scenario.targets_and_kinds or name in scenario.landmarks:
            self._readings.add(reading)
            self._stale = True

    def draw(self) -> None:
        """Handle the window's events, and redraw if anything is new and a frame is due."""
        self.window.turn(self.update if self._stale else None)

    def update(self) -> None:
        """Bring the figure up to date without rendering it, say before saving it."""
        self._stale = False
        origin, since = self._origin or 0.0, self._oldest(self._now)
        title = f'{self._now - origin:.1f} s' if self._last else 'Waiting for estimates'
        self._caption.set_text(title)
        current = self._scene.estimates(since)
        self._draw_tracks(current)
        # As of the newest estimates, which would otherwise seem a step off.
        paths = self._scene.true_paths(current[-1].time if current else math.inf).values()
        self._true_paths.set_data(drawing.strokes(np.array(path).T[:2] for path in paths))
        self._true_places.set_data(_points([path[-1][:2] for path in paths]))
        self._draw_sensors(since)
        self._draw_charts(origin)
        self._rescale(max(self._now - origin, 0.0))

    def _oldest(self, newest: float) -> float:
        """Return the earliest step that a node may still be at, unless it has fallen silent."""
        return newest - (self._scenario.lag_steps + 2) * self._scenario.period

    def _note_time(self, time: float, earliest: float) -> None:
        """Follow the clock, and start afresh when a stream's stamps go back, as in a looped bag."""
        if time < earliest:
            self._start()
        if self._origin is None:
            self._origin = time - self._scenario.period
        self._now, self._stale = max(self._now, time), True

    def _draw_tracks(self, current: list[Estimate]) -> None:
        tracks, declared = self._scene.tracks, self._scenario.targets
        colours = {n: c for n, c in self._colours.items() if n in tracks or n in declared}
        newest = {each.target: each for each in current if each.target not in declared}
        for name in newest:
            if name not in colours:
                colours[name] = min(self._spare, key=[*colours.values()].count)
        self._colours = colours
        for colour, (path, *others) in self._lines.items():
            names = [n for n in (*declared, *newest) if n in tracks and colours[n] == colour]
            path.set_data(drawing.strokes(tracks[name].trail.path()[:2] for name in names))
            own = [each for each in current if each.target in names]
            on_map = [(each.mean[:2], each.covariance) for each in own]
            close = [(gap, each.covariance) for each in own if (gap := self._gap(each)) is not None]
            for dots, rings, shown in zip(others[::2], others[1::2], (on_map, close), strict=True):
                dots.set_data(_points([centre for centre, _ in shown]))
                rings.set_data(drawing.strokes(outline(*each) for each in shown))
        labelled = newest.values() if len(newest) <= len(self._labels) else ()
        for label, each in zip_longest(self._labels, labelled):
            label.set_visible(each is not None)
            if each is not None:
                label.set(text=label_of(each.target, self._scenario), color=colours[each.target])
                label.xy = each.mean[0], each.mean[1]

    def _gap(self, estimate: Estimate) -> Array | None:
        """Return a position from the truth of its own step, or with no truth from its own path."""
        target, *_, trail = self._scene.tracks[estimate.target]
        centre: list[float] | Array | None = trail.place_at(estimate.time)
        if (entry := target.kind or target.name) in self._scene.truth:
            centre = self._last[estimate.node, entry][1].get(target.name)
        return None if centre is None else estimate.mean[:2] - centre[:2]

    def _draw_sensors(self, since: float) -> None:
        rays: dict[bool, list[Array]] = {False: [], True: []}
        for subject, start, direction, distance in self._scene.rays(
            self._readings, self._now, since
        ):
            length = float(np.ptp(self._plan.get_xlim())) / 4 if distance is None else distance
            rays[bool(subject)].append(np.array([start, start + length * direction]).T[:2])
        self._rays.set_data(drawing.strokes(rays[True]))
        self._strays.set_data(drawing.strokes(rays[False]))
        sensors = self._scenario.sensors
        places = {
            name: (pose.x, pose.y) for name, pose in self._scene.poses(sensors, since).items()
        }
        self._moving.set_data(_points([at for n, at in places.items() if sensors[n].mounted_on]))
        self._links.set_data(drawing.link_lines(self._scenario, places))

    def _draw_charts(self, origin: float) -> None:
        for name, lines in self._errors.items():
            track = self._scene.tracks.get(name)
            trail = track.trail if track else self._crowd
            for line, errors in zip(lines, trail.errors(), strict=True):
                line.set_data((trail.times() - origin, errors) if track or not name else ([], []))
        true: Counter[int] = Counter()
        for entry in self._scene.truth.keys() - self._scenario.targets.keys():
            true.update({step: len(places) for step, places in self._scene.truth[entry].items()})
        ends = ({n: end(each.values()) for n, each in self._counts.items()} for end in (min, max))
        for line, counts in zip(self._count_lines, (*ends, true), strict=False):
            steps, numbers = _points(sorted(counts.items()))
            line.set_data(steps * self._scenario.period - origin, numbers)

    def _rescale(self, elapsed: float) -> None:
        """Fit the axes to what they show, in rare large moves: each costs a full drawing."""
        for target, *_, trail in self._scene.tracks.values():
            path = trail.path()[:2].T
            if not target.kind and not all(self._plan.viewLim.contains(x, y) for x, y in path):
                self._plan.update_datalim(np.vstack([path - MAP_ROOM, path + MAP_ROOM]))
                self._plan.autoscale_view()

        period = self._scenario.period
        end = PAGE * period * (math.floor(elapsed / (PAGE * period)) + 1)
        for chart in self._charts:
            chart.set_xlim(max(0.0, end - HISTORY * period), end)
            chart.set_ylim(0, _upper_limit(chart, slice(1, 2)))
        reach = _upper_limit(self._near, slice(0, 2))
        self._near.set(xlim=(-reach, reach), ylim=(-reach, reach))
        centre = 'truth' if self._scene.truth else 'path'
        drawing.label_axes(self._near, f'x from the {centre} (m)', f'y from the {centre} (m)')


def _points(pairs: Sequence[Sequence[float] | Array]) -> Array:
    return np.array(pairs, float).reshape(-1, 2).T


def _is_finite(estimate: Estimate) -> bool:
    """Judge by the position alone. What else a message does not carry is NaN."""
    return bool(np.isfinite([estimate.mean[:2], *estimate.covariance[:2, :2]]).all())


def _upper_limit(axes: Axes, columns: slice) -> float:
    """Return the axes' upper y limit if it suits the size of their data, else one that does."""
    sizes = np.abs(np.vstack([line.get_xydata() for line in axes.lines])[:, columns])
    needed, limit = float(sizes[np.isfinite(sizes)].max(initial=1e-3)), axes.get_ylim()[1]
    return limit if 0.3 * limit < needed < limit else 1.5 * needed

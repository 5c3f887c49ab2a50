"""A window that follows a running network, for people without RViz."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from time import monotonic
from typing import TYPE_CHECKING

import numpy as np

from cfdpf_ros.display import drawing
from cfdpf_ros.display.live_crowd import CrowdView
from cfdpf_ros.display.live_target import HISTORY, TargetView
from cfdpf_ros.display.trail import Trail
from cfdpf_ros.display.window import Window
from cfdpf_ros.models.geometry import Array
from cfdpf_ros.models.readings import Reading
from cfdpf_ros.models.space import Pose3
from cfdpf_ros.scenario.description import Scenario
from cfdpf_ros.scenario.rays import LatestScans, aimed_at, direction_of
from cfdpf_ros.tracking.belief import Status
from cfdpf_ros.tracking.results import Estimate

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: Steps by which the time axis moves at once.
PAGE = 30
#: When a path leaves the map, the map grows to include it with this margin in metres.
MAP_ROOM = 2.0
#: Drawing aims at no more than this share of the time, which leaves the cores to the filters.
DUTY = 0.2
#: Seconds between frames, however slow the last one was.
LONGEST_PAUSE = 2.0
RAY: drawing.Style = {'color': '#E69F00', 'linewidth': 0.6, 'alpha': 0.5, 'zorder': 2}
STRAY: drawing.Style = {**RAY, 'color': '0.6', 'linestyle': ':', 'linewidth': 0.9}


class LiveView:
    """The map, a close-up of every node's estimate, the running error and a count of any kinds.

    Call it from the main thread only. The `add_` methods merely take note, and ignore names that
    the scenario does not have; `draw` does the work.
    """

    def __init__(self, scenario: Scenario, gate: float = 1.0) -> None:
        self._scenario = scenario
        self._window = Window('cfdpf', (12, 7))
        self.figure = self._window.figure
        rows = (5, 3, 3) if scenario.kinds else (1, 1)
        margins = {'left': 0.06, 'right': 0.98, 'bottom': 0.14, 'top': 0.94}
        grid = self.figure.add_gridspec(
            len(rows), 2, width_ratios=(5, 3), height_ratios=rows, hspace=0.2 * len(rows), **margins
        )
        cells = grid[:, 0], *(grid[row, 1] for row in range(len(rows)))
        self._plan, self._near, *self._charts = map(self.figure.add_subplot, cells)
        site = drawing.draw_site(self._plan, scenario)
        self._window.repaint([*self._plan.lines, *self._plan.texts])
        self._links = self._window.line(self._plan, drawing.LINK)
        self._rays = self._window.line(self._plan, RAY)
        self._strays = self._window.line(self._plan, STRAY)
        self._moving = self._window.line(self._plan, drawing.SENSOR)
        self._caption = self._plan.text(0, 1.02, '', transform=self._plan.transAxes, fontsize=12)
        self._window.repaint([self._caption])
        self._near.set_title('Close-up: every node, with its 95% ellipse', fontsize=10)
        self._near.set_aspect('equal', adjustable='box')
        self._near.plot(0, 0, marker='+', markersize=12, color='black', zorder=8)
        drawing.prepare_error_axes(self._charts[0])

        colours = {n: c for n, c in drawing.colours_of(scenario).items() if n in scenario.targets}
        self._targets = {
            name: TargetView(
                Trail(scenario.period, scenario.host_of(name), HISTORY), colour, self._window
            )
            for name, colour in colours.items()
        }
        entries = [*drawing.target_entries(colours), ('truth', drawing.TRUTH), *site]
        entries += [('link', drawing.LINK), ('bearing', RAY)]
        self._crowd = CrowdView(scenario, gate, self._window) if scenario.kinds else None
        if self._crowd:
            tracks = {**drawing.PATH, 'color': self._crowd.colours[0]}
            entries.insert(len(colours), ('tracks', tracks))
            entries.append(('bearing of no track', STRAY))
        drawing.add_legend(self.figure, entries, loc='lower center', ncol=len(entries))

        self._readings: dict[tuple[str, str], Reading] = {}
        self._scans = LatestScans()
        self._origin: float | None = None
        self._now = -math.inf
        self._stale, self._next_frame = True, -math.inf

    @property
    def is_open(self) -> bool:
        """False once the user, or `close`, has closed the window."""
        return self._window.is_open

    def close(self) -> None:
        """Close the window."""
        self._window.close()

    def add_estimate(self, estimate: Estimate) -> None:
        """Note one node's estimate."""
        target = self._targets.get(estimate.target)
        if target is None or estimate.status == Status.WAITING or not _is_finite(estimate):
            return
        previous = target.latest.get(estimate.node)
        self._note_time(estimate.time, None if previous is None else previous.time)
        target.latest[estimate.node] = estimate._replace(cloud=None)
        target.trail.add(estimate)

    def add_truth(self, target: str, time: float, x: float, y: float, z: float = math.nan) -> None:
        """Note where a target really was."""
        if target in self._targets:
            truth, time = self._targets[target].truth, round(time, 5)
            self._note_time(time, truth[-1][0] if truth else None)
            truth.append((time, x, y, z if self._scenario.targets[target].has_z else math.nan))

    def add_tracks(self, node: str, time: float, estimates: Sequence[Estimate]) -> None:
        """Note all the targets of the kinds that one node has in a step, which may be none."""
        if self._crowd:
            self._note_time(time, self._crowd.latest.get(node, (None,))[0])
            self._crowd.add(node, time, [each for each in estimates if _is_finite(each)])

    def add_true_crowd(self, time: float, places: Mapping[str, Array]) -> None:
        """Note where all the targets of one kind really were."""
        if self._crowd:
            last = max(self._crowd.truth, default=-math.inf) - self._scenario.lag_steps - 2
            self._note_time(time, last * self._scenario.period)
            self._crowd.add_truth(time, places)

    def add_bearing(self, reading: Reading) -> None:
        """Note a reading as the device gave it, to show as a ray."""
        if reading.sensor not in self._scenario.sensors:
            return
        known = reading.target in self._targets or reading.target in self._scenario.landmarks
        if not reading.target or reading.target in self._scenario.kinds:
            self._scans.add(reading)
            self._stale = True
        elif known and math.isfinite(reading.bearing):
            last = self._readings.get(key := (reading.sensor, reading.target))
            if last is None or last[:4] != reading[:4] or last.elevation is None:  # no bare copy
                self._readings[key] = reading
            self._stale = True

    def draw(self) -> None:
        """Handle the window's events, and redraw if anything is new and a frame is due."""
        if not self.is_open:
            return
        began = monotonic()
        if self._stale and began >= self._next_frame:
            self.update()
            self._window.render()
            self._next_frame = began + min((monotonic() - began) / DUTY, LONGEST_PAUSE)
        self._window.handle_events()

    def update(self) -> None:
        """Bring the figure up to date without rendering it, say before saving it."""
        self._stale = False
        origin = self._origin or 0.0
        oldest = self._now - (self._scenario.lag_steps + 2) * self._scenario.period
        for part in self._parts():
            part.update(oldest, origin)
        waiting = not any(part.latest for part in self._parts())
        title = 'Waiting for estimates' if waiting else f'{self._now - origin:.1f} s'
        self._caption.set_text(title)
        self._draw_sensors(oldest)
        self._rescale(max(self._now - origin, 0.0))

    def _parts(self) -> Iterator[TargetView | CrowdView]:
        yield from self._targets.values()
        if self._crowd:
            yield self._crowd

    def _note_time(self, time: float, previous: float | None) -> None:
        """Follow the clock, and start afresh when a stream's stamps go back, as in a looped bag."""
        if previous is not None and time < previous:
            for part in self._parts():
                part.clear()
            self._readings, self._scans = {}, LatestScans()
            self._origin, self._now = None, -math.inf
        if self._origin is None:
            self._origin = time - self._scenario.period
        self._now, self._stale = max(self._now, time), True

    def _pose_of(self, reading: Reading) -> Pose3 | None:
        """Return where a sensor stood: for a mounted one, by the latest estimate of its robot."""
        sensor = self._scenario.sensors[reading.sensor]
        if reading.pose is not None:
            return sensor.pose_on(reading.pose, reading.pose_z)
        if sensor.position is not None:
            return sensor.pose_on()
        if sensor.mounted_on is None or not (latest := self._targets[sensor.mounted_on].latest):
            return None
        mean = latest.get(sensor.name, next(iter(latest.values()))).mean
        return sensor.pose_on(self._scenario.targets[sensor.mounted_on].pose(mean))

    def _draw_sensors(self, oldest: float) -> None:
        fixed, moving = drawing.fixed_sensors(self._scenario), {}
        rays: dict[bool, list[Array]] = {False: [], True: []}
        places = self._places(oldest)
        for reading in *self._readings.values(), *self._scans:
            if (pose := self._pose_of(reading)) is None:
                continue
            if reading.sensor not in fixed:
                moving[reading.sensor] = pose.x, pose.y
            if reading.time < self._now - 2 * self._scenario.period:
                continue
            sensor, name = self._scenario.sensors[reading.sensor], reading.target
            if not name or name in self._scenario.kinds:
                name = aimed_at(reading, sensor, pose, places) or ''
            aim = places.get(name)
            length = math.dist(pose[:3], aim) if aim else float(np.ptp(self._plan.get_xlim())) / 4
            tip = pose[:3] + length * direction_of(reading, sensor, pose, aim)
            rays[bool(name)].append(np.array([pose[:2], tip[:2]]).T)
        self._rays.set_data(drawing.strokes(rays[True]))
        self._strays.set_data(drawing.strokes(rays[False]))
        self._moving.set_data(np.array(list(moving.values())).reshape(-1, 2).T)
        self._links.set_data(drawing.link_lines(self._scenario, fixed | moving))

    def _places(self, oldest: float) -> dict[str, tuple[float, float, float]]:
        """Return where the landmarks are, and the targets that anybody knows of."""
        subject = self._scenario.subject
        places = {name: subject(name).point(at) for name, at in self._scenario.landmarks.items()}
        for name, target in self._targets.items():
            if target.latest:
                places[name] = subject(name).point(next(iter(target.latest.values())).mean)
        return places | (self._crowd.places(oldest) if self._crowd else {})

    def _rescale(self, elapsed: float) -> None:
        """Fit the axes to what they show, in rare large moves: each costs a full drawing."""
        paths = np.hstack(
            [np.empty((2, 0)), *(each.trail.path() for each in self._targets.values())]
        )
        if not all(self._plan.viewLim.contains(x, y) for x, y in paths.T):
            self._plan.update_datalim(np.vstack([paths.T - MAP_ROOM, paths.T + MAP_ROOM]))
            self._plan.autoscale_view()

        period = self._scenario.period
        end = PAGE * period * (math.floor(elapsed / (PAGE * period)) + 1)
        for chart in self._charts:
            chart.set_xlim(max(0.0, end - HISTORY * period), end)
            chart.set_ylim(0, _upper_limit(chart, slice(1, 2)))
        reach = _upper_limit(self._near, slice(0, 2))
        self._near.set(xlim=(-reach, reach), ylim=(-reach, reach))
        centre = 'truth' if any(part.truth for part in self._parts()) else 'path'
        drawing.label_axes(self._near, f'x from the {centre} (m)', f'y from the {centre} (m)')


def _is_finite(estimate: Estimate) -> bool:
    return bool(np.isfinite(estimate.mean).all() and np.isfinite(estimate.covariance).all())


def _upper_limit(axes: Axes, columns: slice) -> float:
    """Return the axes' upper y limit if it suits the size of their data, else one that does."""
    sizes = np.abs(np.vstack([line.get_xydata() for line in axes.lines])[:, columns])
    needed, limit = float(sizes[~np.isnan(sizes)].max(initial=1e-3)), axes.get_ylim()[1]
    return limit if 0.3 * limit < needed < limit else 1.5 * needed

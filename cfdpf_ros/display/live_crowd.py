"""The targets of all kinds in the live view. They come and go, so they share their lines."""

from __future__ import annotations

from collections import deque
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from cfdpf_ros.display import drawing
from cfdpf_ros.display.live_target import HISTORY, NODE
from cfdpf_ros.display.trail import Trail
from cfdpf_ros.display.window import Window
from cfdpf_ros.models.geometry import Array
from cfdpf_ros.scenario.description import Scenario
from cfdpf_ros.scenario.scene import label_of
from cfdpf_ros.tracking.results import Estimate

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.text import Annotation

#: Steps of each path that stay in view.
TAIL = 30
#: A new track takes the one that is least in use.
COLOURS = (*drawing.COLOURS, '#332288', '#882255', '#999933', '#44AA99', '#AA4499', '#8C510A')
TRUE_PLACE: drawing.Style = {'marker': '+', 'color': 'black', 'linestyle': '', 'zorder': 8}
COUNT: drawing.Style = {'linewidth': 2.0, 'drawstyle': 'steps-mid'}
TRUE_COUNT: drawing.Style = {**drawing.TRUTH, 'drawstyle': 'steps-mid'}


class _Track(NamedTuple):
    colour: str
    tail: Trail


class CrowdView:
    """Each track on the map and in the close-up, their error, and how many there are.

    The close-up and the error have the tracks that are within `gate` of a true position.
    """

    def __init__(self, scenario: Scenario, gate: float, window: Window) -> None:
        plan, near, errors, counts = window.figure.axes
        self._scenario, self._gate = scenario, gate
        #: The time of each node's last step, and its tracks then.
        self.latest: dict[str, tuple[float, Sequence[Estimate]]] = {}
        #: By step, where the targets were.
        self.truth: dict[int, dict[str, Array]] = {}
        self._tracks: dict[str, _Track] = {}
        self._offsets = Trail(scenario.period, '', HISTORY)
        #: For each step, the fewest and the most tracks that a node had.
        self._counts: dict[int, tuple[int, int]] = {}
        #: Those that the declared targets leave.
        self.colours = COLOURS[min(len(scenario.targets), len(drawing.COLOURS)) :]
        styles = [(plan, drawing.PATH)]
        styles += [(axes, style) for axes in (plan, near) for style in (NODE, drawing.ELLIPSE)]
        self._lines = {
            colour: [window.line(axes, style, color=colour) for axes, style in styles]
            for colour in self.colours
        }
        self._true_paths = window.line(plan, drawing.TRUTH)
        self._true_places = window.line(plan, TRUE_PLACE)
        self._error = window.line(errors, drawing.ERROR, color='0.25')
        self._expected = window.line(errors, drawing.EXPECTED, color='0.25')
        self._fewest = window.line(counts, COUNT, color=self.colours[0])
        self._most = window.line(counts, COUNT, color=self.colours[0], alpha=0.4)
        self._true_count = window.line(counts, TRUE_COUNT)
        self._labels = [_blank_label(plan) for _ in range(drawing.MAX_NAMES)]
        window.repaint(self._labels)
        drawing.label_axes(counts, 'time (s)', 'targets')
        counts.yaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]

    def clear(self) -> None:
        """Forget everything."""
        for each in self.latest, self.truth, self._tracks, self._offsets, self._counts:
            each.clear()

    def add_truth(self, time: float, places: Mapping[str, Array]) -> None:
        """Note where all the targets of one kind were."""
        self.truth.setdefault(self._step(time), {}).update(places)
        _trim(self.truth)

    def add(self, node: str, time: float, estimates: Sequence[Estimate]) -> None:
        """Note all of a node's tracks in one step."""
        step, number = self._step(time), len(estimates)
        self.latest[node] = time, estimates
        fewest, most = self._counts.get(step, (number, number))
        self._counts[step] = min(fewest, number), max(most, number)
        _trim(self._counts)
        for estimate in estimates:
            if estimate.target not in self._tracks:
                used = [track.colour for track in self._tracks.values()]
                lead = next(iter(self._scenario.sensors))
                tail = Trail(self._scenario.period, lead, TAIL)
                self._tracks[estimate.target] = _Track(min(self.colours, key=used.count), tail)
            self._tracks[estimate.target].tail.add(estimate)
            if (offset := self._offset(estimate)) is not None:
                self._offsets.add(estimate._replace(mean=offset, has_z=False))
        alive = self._newest(-np.inf)
        self._tracks = {name: track for name, track in self._tracks.items() if name in alive}

    def places(self, oldest: float) -> dict[str, tuple[float, float, float]]:
        """Return the point that sensors see of each track."""
        subject = self._scenario.subject
        return {name: subject(name).point(each.mean) for name, each in self._newest(oldest).items()}

    def update(self, oldest: float, origin: float) -> None:
        """Move the lines. Nodes that have been silent since `oldest` are left out."""
        newest, current = self._newest(oldest), self._current(oldest)
        for colour, (path, *others) in self._lines.items():
            names = {name for name in newest if self._tracks[name].colour == colour}
            path.set_data(drawing.strokes(self._tracks[name].tail.path() for name in names))
            own = [each for each in current if each.target in names]
            on_map = [(each.mean[:2], each.covariance) for each in own]
            close = [(self._offset(each), each.covariance) for each in own]
            pairs = on_map, [(offset, spread) for offset, spread in close if offset is not None]
            for dots, rings, shown in zip(others[::2], others[1::2], pairs, strict=True):
                dots.set_data(np.reshape([centre for centre, _ in shown], (-1, 2)).T)
                rings.set_data(drawing.strokes(drawing.ellipse(*each) for each in shown))
        waiting = deque(newest.items() if len(newest) <= len(self._labels) else ())
        for label in self._labels:
            label.set_visible(bool(waiting))
            if waiting:
                name, estimate = waiting.popleft()
                label.set(text=label_of(name, self._scenario), color=self._tracks[name].colour)
                label.xy = estimate.mean[0], estimate.mean[1]
        self._draw_truth()
        self._draw_charts(origin)

    def _draw_truth(self) -> None:
        """Draw it as of the newest estimates, which would otherwise seem a step off."""
        last = min(max(self._counts, default=np.inf), max(self.truth, default=0))
        recent = [places for step, places in self.truth.items() if last - TAIL < step <= last]
        paths = [
            np.array([places[name][:2] for places in recent if name in places]).T
            for name in (recent[-1] if recent else ())
        ]
        self._true_paths.set_data(drawing.strokes(paths))
        self._true_places.set_data(np.reshape([path[:, -1] for path in paths], (-1, 2)).T)

    def _draw_charts(self, origin: float) -> None:
        period, times = self._scenario.period, self._offsets.times() - origin
        errors = self._offsets.errors(np.zeros((2, len(times))))
        self._error.set_data((times, errors) if self.truth else ([], []))
        self._expected.set_data(times, self._offsets.expected_errors())
        steps = sorted(self._counts)
        for end, line in enumerate((self._fewest, self._most)):
            line.set_data(np.array(steps) * period - origin, [self._counts[n][end] for n in steps])
        counts = [len(places) for places in self.truth.values()]
        self._true_count.set_data(np.array([*self.truth]) * period - origin, counts)

    def _offset(self, estimate: Estimate) -> Array | None:
        """Return a position from the nearest truth of its kind, or with none from its own path."""
        if not self.truth:
            tail = self._tracks[estimate.target].tail
            own = [np.interp(estimate.time, tail.times(), row) for row in tail.path()]
            return np.subtract(estimate.mean[:2], own)
        kind, offsets = estimate.target.partition('/')[0], []
        for name, place in self.truth.get(self._step(estimate.time), {}).items():
            if name.startswith(f'{kind}/'):
                offsets.append(estimate.mean[:2] - place[:2])
        nearest = min(offsets, key=lambda offset: float(offset @ offset), default=None)
        return None if nearest is None or np.linalg.norm(nearest) > self._gate else nearest

    def _current(self, oldest: float) -> list[Estimate]:
        return [each for time, tracks in self.latest.values() if time >= oldest for each in tracks]

    def _newest(self, oldest: float) -> dict[str, Estimate]:
        return {each.target: each for each in sorted(self._current(oldest), key=lambda e: e.time)}

    def _step(self, time: float) -> int:
        return round(time / self._scenario.period)


def _blank_label(axes: Axes) -> Annotation:
    style: drawing.Style = {'fontsize': 9, 'fontweight': 'bold', 'zorder': 9, 'parse_math': False}
    return axes.annotate('', (0, 0), xytext=(7, 7), textcoords='offset points', **style)


def _trim(by_step: dict[int, Any]) -> None:
    if len(by_step) > HISTORY:
        del by_step[min(by_step)]

"""New targets, where detections that no track explains agree with each other.

The detections are weighed at a grid of points, each blurred to the size of a cell. The best point
is refined by Gauss-Newton steps on the sharp detections, which it then uses up, and so on. Where
the area is far larger than the group of sensors, finer grids lie around them.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np

from cfdpf_ros.inference.gaussian import identity
from cfdpf_ros.intake.scans import Scan, View
from cfdpf_ros.models.geometry import Area, Array, Flags, Singles
from cfdpf_ros.models.measurements.bearing import Azimuth
from cfdpf_ros.models.measurements.contract import Subject, Value
from cfdpf_ros.models.space import Pose3, is_in_view

#: Points of the grid, by its number of axes.
POINTS = {2: 2500, 3: 12_000}
#: Each finer grid is this many times narrower than the last, and there are at most this many.
FINER, MAX_FINER = 4.0, 3
#: The expected number of new targets of a kind in a step: in the area or, if that is larger, within
#: the distance of the sensors that find one. So a generous area does not hold births back.
BIRTH_RATE = 0.1
#: A candidate needs these log odds of existing.
LEAST_LOG_ODDS = -3.5
#: Its standard deviation must be below this share of the distance to its furthest sensor.
WIDEST = 0.25
ITERATIONS = 4
#: Candidates that are tried in one step. The rest wait for the next.
MAX_TRIES = 40


Box = tuple[tuple[float, float], ...]


class Birth(NamedTuple):
    """A new target's position, and the log odds that it exists."""

    mean: Array
    covariance: Array
    log_odds: float
    #: The distance to the furthest sensor that found it.
    reach: float


@dataclass(frozen=True, eq=False)
class _Grid:
    #: The middles of the cells, as rows of x, y and z.
    points: Array
    spacing: float


class _Map:
    """One scan's detections, weighed at each point of the grid."""

    def __init__(self, scan: Scan, grids: Sequence[_Grid], size: float, is_own: bool) -> None:
        self.view, self.size, self.is_own = scan.view, size, is_own
        #: Each way to read each detection, and its weight.
        self.columns = [
            (each, [part.value for part in parts], each.weight / len(each.parts[0]))
            for each in scan.detections
            for parts in product(*each.parts)
        ]
        rates, ratios = zip(*map(self._weigh, grids), strict=True)
        self.missed, self.ratios = 1 - np.concatenate(rates), np.concatenate(ratios, 1)
        self._sum()

    def _weigh(self, grid: _Grid) -> tuple[Array, Array]:
        """Return the detection rate at each point, and a row of likelihood ratios a column."""
        view, size = self.view, math.hypot(self.size, grid.spacing / 2)
        sights, is_seen = _seen_from(view.pose, view.fov, view.max_range, grid)
        rates = np.where(is_seen, view.detection_rate, 0.0)
        ratios = np.empty((len(self.columns), len(rates)))
        for row, (_, values, weight) in zip(ratios, self.columns, strict=True):
            row[:] = weight * math.prod(map(view.narrowing, values)) * rates
            for value in values:
                row *= value.likelihood_ratio(sights, size, _blur(view, value))
        return rates, ratios

    def use_up(self, column: int) -> None:
        used = self.columns[column][0]
        self.ratios[[detection is used for detection, _, _ in self.columns]] = 0.0
        self._sum()

    def _sum(self) -> None:
        total = self.ratios.sum(axis=0)
        self.log_ratio, self.is_seen = np.log(self.missed + total), total > self.missed


class _Ray(NamedTuple):
    scan: _Map
    column: int

    @property
    def parts(self) -> list[Value]:
        return self.scan.columns[self.column][1]


def births(
    own: Sequence[Scan],
    others: Sequence[Scan],
    area: Area,
    subject: Subject,
    speed: float,
    untracked: float = 0.0,
) -> Iterator[Birth]:
    """Yield the likeliest new targets first. Each uses a detection from one of the `own` scans.

    At least `untracked` new targets are expected.
    """
    ranges = [area.x, area.y, *([area.z or (0.0, 0.0)] if subject.flies else [])]
    sides = [max(high - low, 1e-3) for low, high in ranges]
    box = _within_reach(ranges, own)
    if not any(scan.detections for scan in own) or any(low > high for low, high in box):
        return
    grids = [_grid(each, subject.height) for each in _nested(box, [*own, *others])]
    points = np.vstack([grid.points for grid in grids])
    spacings = np.repeat([grid.spacing for grid in grids], [len(grid.points) for grid in grids])
    maps = []
    for index, scan in enumerate([*own, *others]):
        # To a scan, an error in its own position and the target's way since are more size.
        variance = subject.size**2 + scan.view.position_variance + (speed * scan.view.age) ** 2
        maps.append(_Map(scan, grids, math.sqrt(variance), index < len(own)))
    expected = max(BIRTH_RATE, untracked)
    for _ in range(MAX_TRIES):
        is_open = np.any([each.is_seen for each in maps if each.is_own], axis=0)
        if not is_open.any():
            return
        best = int(np.argmax(np.where(is_open, sum(each.log_ratio for each in maps), -np.inf)))
        rays = [_Ray(m, int(m.ratios[:, best].argmax())) for m in maps if m.is_seen[best]]
        tried = next(ray for ray in rays if ray.scan.is_own)
        birth, rays = _refined(points[best], rays, maps, len(box), spacings[best])
        log_odds = birth.log_odds + _log_prior(birth, expected, sides) if birth else -math.inf
        if birth and log_odds > LEAST_LOG_ODDS:
            yield birth._replace(log_odds=log_odds)
        else:
            rays = [tried]
        for ray in rays:
            ray.scan.use_up(ray.column)


def untracked_in(scan: Scan, clutter: float) -> float:
    """Return how many of a scan's unexplained rays are more than its clutter can account for."""
    return sum(each.is_ray for each in scan.detections) - clutter - 2 * math.sqrt(clutter) - 1


@lru_cache(maxsize=32)
def _seen_from(pose: Pose3, fov: float, max_range: float, grid: _Grid) -> tuple[Singles, Flags]:
    """Return a grid's points in a sensor's frame, as columns, and which are in view."""
    sights = pose.sight(grid.points)
    return np.ascontiguousarray(sights.T, np.float32), is_in_view(sights, fov, max_range)


def _blur(view: View, value: Value) -> float:
    return view.heading_variance if isinstance(value, Azimuth) else 0.0


def _log_prior(birth: Birth, expected: float, sides: Sequence[float]) -> float:
    """Return the log of the density of new targets at a birth."""
    return math.log(expected / math.prod(min(side, max(2 * birth.reach, 1.0)) for side in sides))


def _within_reach(ranges: Sequence[tuple[float, float]], scans: Sequence[Scan]) -> Box:
    """Return the part of a box that the scans may have seen."""
    views = [scan.view for scan in scans]
    return tuple(
        (
            max(low, min((view.pose[axis] - view.max_range for view in views), default=low)),
            min(high, max((view.pose[axis] + view.max_range for view in views), default=high)),
        )
        for axis, (low, high) in enumerate(ranges)
    )


def _nested(box: Box, scans: Sequence[Scan]) -> Iterator[Box]:
    """Yield a box, and ever smaller parts of it while they are wider than the group of sensors."""
    yield box
    places = np.array([scan.view.pose[: len(box)] for scan in scans])
    middle, spread = (places.min(axis=0) + places.max(axis=0)) / 2, np.ptp(places, axis=0).max()
    half = max(high - low for low, high in box) / 2
    for _ in range(MAX_FINER):
        half /= FINER
        box = tuple(
            (max(low, each - half), min(high, each + half))
            for (low, high), each in zip(box, middle.tolist(), strict=True)
        )
        if not 0 < spread <= 2 * half or any(low > high for low, high in box):
            return
        yield box


@lru_cache(maxsize=64)
def _grid(box: Box, height: float) -> _Grid:
    """Divide a box into cells."""
    sides, wanted = np.array([max(high - low, 1e-3) for low, high in box]), POINTS[len(box)]
    spacing = float(sides.prod() / wanted) ** (1 / len(box))
    while (counts := np.ceil(sides / spacing)).prod() > 1.5 * wanted:  # a long, thin box
        spacing *= 1.1
    axes = [
        low + side * (np.arange(count) + 0.5) / count
        for (low, _), side, count in zip(box, sides, counts, strict=True)
    ]
    grid = np.meshgrid(*axes, *([[height]] if len(box) == 2 else []))
    return _Grid(np.stack([each.ravel() for each in grid], axis=1), spacing)


def _refined(
    start: Array, rays: list[_Ray], maps: list[_Map], axes: int, spacing: float
) -> tuple[Birth | None, list[_Ray]]:
    """Fit a point to the rays, and leave out any that is likelier to be clutter.

    The log odds are the log of the likelihood ratio's integral, by Laplace's approximation.
    """
    point, damping = start.copy(), identity(axes) / (4 * spacing) ** 2
    while any(ray.scan.is_own for ray in rays) and sum(len(ray.parts) for ray in rays) >= axes:
        for _ in range(ITERATIONS):
            information, slope, gains = _normal_equations(point, rays, axes)
            point[:axes] += np.linalg.solve(information + damping, slope)
        if min(gains) < 0:
            del rays[int(np.argmin(gains))]
            continue
        values = np.linalg.eigvalsh(information)
        reach = max(math.dist(point, ray.scan.view.pose[:3]) for ray in rays)
        if not values[0] * (WIDEST * reach) ** 2 > 1:
            break
        views = [each.view for each in maps]
        views = [v for v in views if is_in_view(v.pose.sight(point), v.fov, v.max_range)]
        log_ratio = sum(gains) + sum(math.log1p(-view.detection_rate) for view in views)
        log_odds = log_ratio + 0.5 * float(np.log(math.tau / values).sum())
        return Birth(point[:axes], np.linalg.inv(information).astype(float), log_odds, reach), rays
    return None, rays


def _normal_equations(
    point: Array, rays: list[_Ray], axes: int
) -> tuple[Array, Array, list[float]]:
    """Return the information and slope at a point, and each ray's log odds against a miss."""
    rows, gains, place = [], [], point.tolist()
    for ray in rays:
        view = ray.scan.view
        sight, weight = view.pose.sight_of(place), ray.scan.columns[ray.column][2]
        gain = math.log(weight * view.detection_rate / (1 - view.detection_rate))
        for value in ray.parts:
            residual, gradient, variance, _ = value.linearise(sight, ray.scan.size)
            std, span = math.sqrt(variance + _blur(view, value)), max(value.outlier_span, 1e-6)
            rows.append([each / std for each in (*view.pose.turned(gradient)[:axes], residual)])
            gain -= 0.5 * (residual / std) ** 2 + math.log(std * math.sqrt(math.tau))
            gain += math.log(span * view.narrowing(value))
        gains.append(gain)
    table = np.array(rows)
    products = table.T @ table
    return products[:axes, :axes], products[:axes, axes], gains

"""What a picture remembers of one target's estimates: a few numbers a step, for a bounded time."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from cfdpf_ros.evaluation.offline.scoring import is_in_space
from cfdpf_ros.models.geometry import Array
from cfdpf_ros.tracking.belief import Status
from cfdpf_ros.tracking.results import Estimate


@dataclass(slots=True)
class _Step:
    """One node's estimate, and sums over all the nodes."""

    #: With no z, it has two coordinates and a covariance to match.
    place: list[float]
    covariance: Array
    status: Status
    nodes: int = 0
    squared_error: float = 0.0
    variance: float = 0.0
    #: Whether the path breaks off after it.
    is_end: bool = False


class Trail:
    """At most `capacity` steps: the latest, or with `whole` an even sample of the whole run.

    The path is that of the `lead` node, or of another at the steps that it missed.
    """

    def __init__(self, period: float, lead: str, capacity: int, *, whole: bool = False) -> None:
        self._period, self._lead, self._capacity, self._whole = period, lead, capacity, whole
        self._stride = 1
        self._steps: dict[int, _Step] = {}

    def __len__(self) -> int:
        return len(self._steps)

    def add(self, estimate: Estimate, truth: Array | None = None) -> None:
        """Remember one node's estimate, and its error on the axes that a score would use."""
        number, axes = round(estimate.time / self._period), 2 + estimate.has_z
        if number % self._stride:
            return
        place, covariance = estimate.mean[:axes].tolist(), estimate.covariance[:axes, :axes].copy()
        step = self._steps.setdefault(number, _Step(place, covariance, estimate.status))
        if estimate.node == self._lead:
            step.place, step.covariance, step.status = place, covariance, estimate.status
        if truth is None or math.isnan(truth[0]):
            step.squared_error = math.nan
        else:
            axes = 2 + is_in_space(estimate, truth)
            step.squared_error += math.dist(place[:axes], truth[:axes]) ** 2
        step.nodes += 1
        step.variance += sum(covariance.diagonal()[:axes].tolist())
        if len(self._steps) > self._capacity:
            self._make_room()

    def break_off(self) -> None:
        """Leave a gap here: the target did not travel to where it will be seen next."""
        if self._steps:
            self._steps[max(self._steps)].is_end = True

    def place_at(self, time: float) -> list[float] | None:
        """Return the path's position in a step, if that is remembered."""
        step = self._steps.get(round(time / self._period))
        return step.place if step else None

    def times(self) -> Array:
        """Return the times of the remembered steps, in order. The other arrays follow it."""
        return np.array(sorted(self._steps), float) * self._period

    def path(self) -> Array:
        """Return the positions, as rows x, y and, if it flies, z."""
        return np.array([step.place for step in self._in_order()]).T

    def covariances(self) -> Array:
        """Return the covariance of each position of the path."""
        return np.array([step.covariance for step in self._in_order()])

    def tracked_pieces(self) -> Iterator[list[list[float]]]:
        """Yield the positions at which it was tracked, split where it was lost or broken off."""
        piece: list[list[float]] = []
        for step in self._in_order():
            if step.status == Status.TRACKING:
                piece.append(step.place)
            if piece and (step.is_end or step.status == Status.LOST):
                yield piece
                piece = []
        yield piece

    def errors(self) -> Array:
        """Return two rows: the RMS error over the nodes, and that which their covariances imply."""
        means = [(s.squared_error / s.nodes, s.variance / s.nodes) for s in self._in_order()]
        return np.sqrt(np.reshape(means, (-1, 2)).T)

    def _in_order(self) -> list[_Step]:
        return [self._steps[number] for number in sorted(self._steps)]

    def _make_room(self) -> None:
        if self._whole:
            self._stride *= 2
            self._steps = {n: step for n, step in self._steps.items() if n % self._stride == 0}
        else:
            del self._steps[min(self._steps)]

"""What a picture remembers of one target's estimates: a few numbers a step, for a bounded time."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from cfdpf_ros.models.geometry import Array
from cfdpf_ros.tracking.results import Estimate


@dataclass(slots=True)
class _Step:
    """One node's position and covariance, and running moments over all the nodes."""

    position: complex = 0j
    covariance: tuple[float, float, float] = (0.0, 0.0, 0.0)
    nodes: int = 0
    centre: complex = 0j
    scatter: float = 0.0
    variance: float = 0.0
    #: For a target that flies: that node's z and its variance, and the same moments of z.
    height: tuple[float, float] = (math.nan, math.nan)
    z_centre: float = 0.0
    z_scatter: float = 0.0
    z_variance: float = 0.0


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

    def add(self, estimate: Estimate) -> None:
        """Remember one node's estimate."""
        number = round(estimate.time / self._period)
        if number % self._stride:
            return
        step = self._steps.setdefault(number, _Step())
        position = complex(*estimate.mean[:2])
        (xx, xy), (_, yy) = estimate.covariance[:2, :2].tolist()
        if not step.nodes or estimate.node == self._lead:
            step.position, step.covariance = position, (xx, xy, yy)
            if estimate.has_z:
                step.height = estimate.z, float(estimate.covariance[2, 2])
        step.nodes += 1
        offset = position - step.centre
        step.centre += offset / step.nodes
        step.scatter += abs(offset) ** 2 * (1 - 1 / step.nodes)
        step.variance += xx + yy
        if estimate.has_z:
            rise = estimate.z - step.z_centre
            step.z_centre += rise / step.nodes
            step.z_scatter += rise**2 * (1 - 1 / step.nodes)
            step.z_variance += float(estimate.covariance[2, 2])
        if len(self._steps) > self._capacity:
            self._make_room()

    def clear(self) -> None:
        """Forget everything."""
        self._steps.clear()

    def times(self) -> Array:
        """Return the times of the remembered steps, in order. The other arrays follow it."""
        return np.array(sorted(self._steps), float) * self._period

    def path(self) -> Array:
        """Return the positions, as rows x and y."""
        positions = np.array([step.position for step in self._in_order()], complex)
        return np.array([positions.real, positions.imag])

    def covariances(self) -> Array:
        """Return the 2 by 2 covariance of each position of the path."""
        entries = np.array([step.covariance for step in self._in_order()]).reshape(-1, 3)
        return entries[:, [[0, 1], [1, 2]]]

    def heights(self) -> Array:
        """Return the z of the path and its variance, as two rows; NaN if it has none."""
        return np.array([step.height for step in self._in_order()]).reshape(-1, 2).T

    def errors(self, truth: Array) -> Array:
        """Return the RMS error over the nodes, given the truth as rows x, y and perhaps z."""
        squares = [
            step.scatter / step.nodes
            + abs(step.centre - complex(x, y)) ** 2
            + sum(step.z_scatter / step.nodes + (step.z_centre - each) ** 2 for each in z)
            for step, x, y, *z in zip(self._in_order(), *truth, strict=True)
        ]
        return np.sqrt(squares)

    def expected_errors(self, *, with_z: bool = False) -> Array:
        """Return the RMS error that the nodes' own covariances lead one to expect."""
        return np.sqrt(
            [(step.variance + with_z * step.z_variance) / step.nodes for step in self._in_order()]
        )

    def _in_order(self) -> list[_Step]:
        return [self._steps[number] for number in sorted(self._steps)]

    def _make_room(self) -> None:
        if self._whole:
            self._stride *= 2
            self._steps = {n: step for n, step in self._steps.items() if n % self._stride == 0}
        else:
            del self._steps[min(self._steps)]

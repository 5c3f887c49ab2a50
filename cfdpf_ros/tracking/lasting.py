"""Errors that last: learned from the innovations, with no truth, and allowed for in the covariance.

A filter that averages n readings takes its variance to fall by n. Errors that are correlated do not
average out, and they show as innovations that are correlated too. Each sensor multiplies its
normalised innovation by the sum of its earlier ones, discounted as the filter forgets them. The
mean m of these products is 0 for white noise. Otherwise the part of the covariance that comes from
the readings' noise is 1 + 2m times too small (the Newey-West estimate of a long-run variance).

The particles are left alone: only the covariance that is reported grows.
"""

from __future__ import annotations

import math
from collections.abc import Hashable
from functools import reduce
from operator import add
from typing import NamedTuple

from cfdpf_ros.inference.gaussian import identity
from cfdpf_ros.models.geometry import Array
from cfdpf_ros.models.states import POSITION, Rows
from cfdpf_ros.tracking.weighing import Update

#: Normalised innovations are clipped at the first value. Beyond the second, they are outliers.
CLIP, GATE = 2.0, 3.5
#: The products are averaged over at least this many steps with readings.
MEMORY = 200
#: Their sum counts only beyond this many of its standard deviations under white noise.
SIGNIFICANCE = 1.5
#: The fit absorbs the share states / readings of a lasting error, which the innovations then do not
#: show. It is taken to leave at least this share.
LEAST_VISIBLE = 0.25
#: A lasting variance is taken to rest on at least this many independent errors.
FEWEST_SAMPLES = 3.0
#: The longest memory, in readings, that is allowed for.
MAX_WEIGHT = 1000.0
MAX_PRODUCT = CLIP * MAX_WEIGHT


class LastingErrors(NamedTuple):
    """What one track has learned of its readings' errors. Sums are discounted by `MEMORY`."""

    #: The log of all the discounts so far: an error of then still counts exp(now - then) times.
    log_discount: float = 0.0
    #: The sum of the discounts of the earlier readings, and of their squares.
    weight: float = 0.0
    squared_weight: float = 0.0
    #: The sum of the products; what it would be for errors that never change; and its variance for
    #: white noise.
    products: float = 0.0
    scale: float = 0.0
    variance: float = 0.0
    #: The part of the covariance of x, y and any z or heading that comes from the readings' noise.
    from_noise: Array | None = None
    rows: Rows = POSITION

    def after(self, update: Update, rows: Rows, is_fixed: bool) -> LastingErrors:
        """Return what is known after one more step with readings."""
        covariance = update.cloud.covariance[rows][:, rows]
        size, (_, readings, product) = len(covariance), update.evidence
        if not update.information:
            return self
        gain = covariance.dot(reduce(add, update.information.values())[:size, :size])
        share = sum(gain.diagonal().tolist())
        if not (is_fixed and share < size + 1):  # the cloud is not Gaussian, so this says nothing
            return self._replace(log_discount=self.log_discount - 1, weight=0.0, squared_weight=0.0)
        from_noise = gain.dot(covariance)
        if self.from_noise is not None:
            kept = identity(size) - gain
            from_noise += kept.dot(self.from_noise).dot(kept.T)
        discount = max(1 - share / size, 0.05)
        keep = 1 - min(1 / MEMORY, (1 - discount) / 4)
        visible = max(1 - size / max(readings, 1.0), LEAST_VISIBLE)
        return LastingErrors(
            self.log_discount + math.log(discount),
            min(discount * (self.weight + 1), MAX_WEIGHT),
            min(discount**2 * (self.squared_weight + 1), MAX_WEIGHT),
            keep * self.products + product,
            keep * self.scale + readings * visible * self.weight,
            keep**2 * self.variance + readings * self.squared_weight,
            from_noise,
            rows,
        )

    @property
    def excess(self) -> float:
        """How many times over the readings' noise counts again."""
        # A variance from few independent samples is uncertain, so it is harder to show, and then
        # counts for more: Student's t in place of a Gaussian.
        samples = max(self.scale / (1 + self.weight) ** 2, FEWEST_SAMPLES)
        chance = (SIGNIFICANCE * (1 + 1 / samples)) ** 2 * self.variance
        if not (self.products > 0 and self.products**2 > chance and self.scale):
            return 0.0
        lasting = (self.products - chance / self.products) / self.scale
        return 2 * self.weight * lasting * math.expm1(6 / samples) * samples / 6

    def inflate(self, covariance: Array) -> Array:
        """Return a cloud's covariance with the allowance added."""
        if self.from_noise is None or not (excess := self.excess):
            return covariance
        rows = identity(len(covariance))[self.rows]
        added: Array = rows.T.dot(self.from_noise + self.from_noise.T).dot(rows)
        return covariance + excess / 2 * added


class InnovationSums:
    """One filter's discounted sum of normalised innovations, for each source."""

    def __init__(self) -> None:
        self._sums: dict[Hashable, tuple[float, float]] = {}

    def product(self, source: Hashable, innovation: float, lasting: LastingErrors) -> float:
        """Return a normalised innovation times the sum of the earlier ones, and add it to those."""
        if not abs(innovation) < GATE:
            return 0.0
        innovation = min(max(innovation, -CLIP), CLIP)
        total, then = self._sums.get(source, (0.0, 0.0))
        total *= math.exp(-abs(lasting.log_discount - then))
        self._sums[source] = (
            min(max(total + innovation, -MAX_WEIGHT), MAX_WEIGHT),
            lasting.log_discount,
        )
        return innovation * total

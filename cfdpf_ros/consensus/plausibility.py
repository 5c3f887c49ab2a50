"""Decide whether a sensor could have made the parts of a message that all schemes carry.

Nodes gain and lose declared targets at different steps. So a part may name one that this node's
scenario lacks, and then gets every check that needs no motion model.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from functools import lru_cache
from operator import itemgetter, mul

import numpy as np

from cfdpf_ros.consensus.exact import unpack
from cfdpf_ros.consensus.messages import (
    FEATURES,
    ROSTER_BITS,
    SCANNED_FORMS,
    SIZES,
    Carrier,
    ExactReading,
    Form,
    Handover,
    Key,
    Message,
    fits,
    in_triangle,
)
from cfdpf_ros.consensus.scans import (
    is_sound_constant,
    is_sound_mixture,
    is_sound_scan,
    is_track_name,
)
from cfdpf_ros.limits import MAX_MAGNITUDE, MAX_STATES, MAX_TARGETS, MAX_TRACKS
from cfdpf_ros.models.measurements.mixture import MAX_TERMS
from cfdpf_ros.models.readings import MAX_RATE
from cfdpf_ros.scenario.description import SharedSettings, Target
from cfdpf_ros.scenario.names import is_name
from cfdpf_ros.schedule import RESOLUTION
from cfdpf_ros.tracking.lasting import MAX_PRODUCT

#: Metres from the origin. Map coordinates on Earth stay well within it.
MAX_COORDINATE = 1e8
#: No bearing places a target further than this many diagonals from the middle of the area.
MAX_DIAGONALS = 1000
#: Per square radian: no reading gives a heading to better than a third of a microradian.
MAX_HEADING_INFORMATION = 1e13
#: No one reading gives stronger evidence than this for or against a track.
MAX_LOG_RATIO = 3.0
#: How far rounding may take a sum past a bound that its terms keep.
SLACK = 1 + 1e-6

MALFORMED = 'that are malformed'
NOT_FINITE = 'that are not finite'
FAR_AWAY = 'that put a target absurdly far away'
OVERCONFIDENT = 'that claim more than best_accuracy'
OTHER_SCHEME = 'with another consensus scheme'
TOO_MANY = 'with too many targets'

_MATRICES = {size: in_triangle(size).tolist() for size in FEATURES.values()}
_DIAGONALS = {size: itemgetter(*np.diagonal(places).tolist()) for size, places in _MATRICES.items()}


class FlawError(Exception):
    """A message must be refused. The text follows the words "messages from <sender>"."""


class Plausibility:
    """Each check raises `FlawError` or returns. `backlog` is that of the scheme, in steps."""

    def __init__(self, settings: SharedSettings, backlog: int) -> None:
        self._settings = settings
        self._max_age = settings.lag_steps + 1
        self._max_delay = 2 * self._max_age + backlog
        self._max_information = SLACK / settings.consensus.best_accuracy**2
        middle = origin = 0.0, 0.0, 0.0
        self._reach = MAX_COORDINATE
        if area := settings.area:
            middle, self._reach = area.middle, MAX_DIAGONALS * area.diagonal
        #: By form: its features, where its peak is measured from, and the most readings in it.
        self._limits: dict[Form, tuple[int, Sequence[float], int]] = {
            form: (size, origin if form in SCANNED_FORMS else middle, 1)
            for form, size in FEATURES.items()
        }
        self._limits[Form.POSE] = 4, (*middle[:2], 0.0, 0.0), max(len(settings.landmarks), 1)
        # The same names and readings come again in each round, and from each neighbour.
        self._target = lru_cache(maxsize=MAX_TARGETS)(self._find_target)
        self._check_fit = lru_cache(maxsize=MAX_TARGETS)(self._check_form)
        self._check_exact = lru_cache(maxsize=256)(self._check_readings)

    def check_step(self, step: int, now: float, older: int = 0) -> None:
        """Check that a step may be open `now`, or at most `older` steps before one that may."""
        age = now / self._settings.period - step
        if not -self._max_age <= age <= self._max_delay + older:
            raise FlawError('from the future' if age < 0 else 'that are too old')

    def check_sum(self, added: Carrier, increments: Mapping[Key, list[float]], now: float) -> None:
        """Check what some sensors add to a step, given the mean of their increments."""
        odometry, resets = added.odometry, added.resets
        self.check_step(added.step, now)
        if odometry or resets or len(increments) > MAX_TARGETS:
            names = {*odometry, *(key.target for key in increments)}
            self._check_names(names | resets.difference(self._settings.kinds))
        for (name, form, age), values in increments.items():
            if len(values) != SIZES.get(form):
                raise FlawError(MALFORMED)
            self._check_fit(name, form)
            if not 0 <= age <= self._max_age:
                raise FlawError('with another max_lag')
            self._check_increment(form, values)
        for name, pose in odometry.items():
            _check_finite(sum(pose))
            if '/' in name or math.hypot(*pose) > SLACK * MAX_RATE * self._settings.period:
                raise FlawError(MALFORMED)
        for key, exact in added.readings.items():
            if key not in increments:
                raise FlawError(MALFORMED)
            self._check_exact(key.form, exact)

    def check_news(self, message: Message, now: float) -> None:
        """Check what goes only one hop: the wanted targets, the handovers and the scans."""
        self._check_names(message.wanted)
        self._check_names([each.target for each in message.handovers])
        for handover in message.handovers:
            self.check_step(handover.step, now, self._max_age)
            self._check_handover(handover)
        for scan in message.unexplained:
            self.check_step(scan.step, now)
            if not is_sound_scan(scan, self._settings):
                raise FlawError(MALFORMED)

    def _find_target(self, name: str) -> Target | None:
        """Return the target, or None for one that another node may have declared."""
        if name in self._settings.targets or is_track_name(name, self._settings):
            return self._settings.target(name)
        if not is_name(name) or name in self._settings.kinds:
            raise FlawError(MALFORMED)
        return None

    def _check_names(self, names: Collection[str]) -> None:
        if len(names) > MAX_TARGETS + MAX_TRACKS * len(self._settings.kinds):
            raise FlawError(TOO_MANY)
        for name in names:
            self._target(name)

    def _check_form(self, name: str, form: Form) -> None:
        target = self._target(name)
        if not (fits(form, target) if target else form not in SCANNED_FORMS):
            raise FlawError(MALFORMED)

    def _check_increment(self, form: Form, values: list[float]) -> None:
        _check_finite(sum(values))
        (size, middle, most), reach = self._limits[form], self._reach
        # `Increment.unpack` would double the cost.
        triangle, vector = values[: -3 - size], values[-3 - size : -3]
        log_ratio, count, product = values[-3:]
        if form in SCANNED_FORMS:
            if not is_sound_constant(log_ratio, triangle, reach):
                raise FlawError(MALFORMED)
            log_ratio = 0.0
        if (
            abs(log_ratio) > SLACK * most * MAX_LOG_RATIO
            or abs(product) > SLACK * most * MAX_PRODUCT
            or not 0 <= count <= SLACK * most
        ):
            raise FlawError(MALFORMED)
        sharpness = trace = sum(_DIAGONALS[size](triangle))
        if size == 4:  # of a pose, whose other features are the heading's
            sharpness = triangle[0] + triangle[size]
        if sharpness > most * self._max_information or (
            trace - sharpness > most * MAX_HEADING_INFORMATION
        ):
            raise FlawError(OVERCONFIDENT)
        # Seen from the middle of the area, how much higher is the peak than one within reach?
        rise, highest = _planar_rise if size == 2 else _rise, trace * reach**2 + 1e4
        if size > 2 and rise(triangle, vector, middle, trace * 1e-9 + 1e-200) <= highest:
            return  # a floor that covers only rounding also shows that J is semidefinite
        if not rise(triangle, vector, middle, trace * 1e-6 + reach**-2) <= highest:
            raise FlawError(FAR_AWAY)

    def _check_readings(self, form: Form, readings: frozenset[ExactReading]) -> None:
        most = MAX_TERMS * (self._settings.filter.exact_readings + 1)
        if len(readings) > most and max(Counter(each.code for each in readings).values()) > most:
            raise FlawError('with another exact_readings')
        if form in SCANNED_FORMS:
            if not all(is_sound_mixture(each, form) for each in readings):
                raise FlawError(MALFORMED)
            return
        oldest = SLACK * self._settings.period + RESOLUTION
        for _, _, age, product, values in readings:
            _check_finite(sum(values, age + product))
            if not 0 <= age <= oldest or abs(product) > MAX_PRODUCT:
                raise FlawError(MALFORMED)
            if max(map(abs, values), default=0.0) > MAX_MAGNITUDE:
                raise FlawError(FAR_AWAY)
        try:
            unpack(form, readings)
        except (LookupError, ValueError):
            raise FlawError(MALFORMED) from None

    def _check_handover(self, handover: Handover) -> None:
        name, _, mean, covariance, log_odds = handover
        size = len(target.motion.states) if (target := self._target(name)) else mean.size
        if not 2 <= size <= MAX_STATES or (mean.shape, covariance.shape) != ((size,), (size, size)):
            raise FlawError(MALFORMED)
        furthest, widest = float(np.abs(mean).max()), float(np.abs(covariance).max())
        _check_finite(furthest + widest + log_odds)
        if (
            furthest > MAX_COORDINATE
            or widest > MAX_COORDINATE**2
            or np.linalg.eigvalsh(covariance)[0] < -1e-9 * covariance.trace()
        ):
            raise FlawError(MALFORMED)
        if covariance[0, 0] + covariance[1, 1] < 1 / (ROSTER_BITS * self._max_information):
            raise FlawError(OVERCONFIDENT)


def _check_finite(total: float) -> None:
    if not math.isfinite(total):
        raise FlawError(NOT_FINITE)


def _rise(
    triangle: list[float], vector: list[float], start: Sequence[float], floor: float
) -> float:
    """Return twice what a factor's log gains from `start` to its peak, with `floor` added to J.

    This is Gaussian elimination, for which NumPy's overhead would be most of the work.
    """
    size, rise = len(vector), 0.0
    rows = [[triangle[index] for index in row] for row in _MATRICES[size]]
    for row, own in zip(rows, vector, strict=True):
        row.append(own - sum(map(mul, row, start)))
    for index, row in enumerate(rows):
        if not (pivot := row[index] + floor) > 0:
            raise FlawError(MALFORMED)
        rise += row[size] * row[size] / pivot
        for below in range(index + 1, size):
            other, share = rows[below], row[below] / pivot
            for column in range(below, size + 1):
                other[column] -= share * row[column]
    return rise


def _planar_rise(
    triangle: list[float], vector: list[float], start: Sequence[float], floor: float
) -> float:
    """Return `_rise` in closed form. Nearly every increment takes this way."""
    (xx, xy, yy), (hx, hy), (x, y, _) = triangle, vector, start
    if xx < 0 or yy < 0 or xy * xy > SLACK * xx * yy + 1e-200:
        raise FlawError(MALFORMED)
    hx, hy, xx, yy = hx - xx * x - xy * y, hy - xy * x - yy * y, xx + floor, yy + floor
    return (yy * hx * hx - 2 * xy * hx * hy + xx * hy * hy) / (xx * yy - xy * xy)

"""Decide whether a sensor could have made the numbers in one part of a message."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping
from functools import lru_cache

import numpy as np

from cfdpf_ros.consensus.exact import MAX_ALTERNATIVES, unpack
from cfdpf_ros.consensus.messages import (
    FEATURES,
    ROSTER_BITS,
    SCANNED_FORMS,
    ExactReading,
    Form,
    Handover,
    Increment,
    Key,
)
from cfdpf_ros.consensus.scans import is_sound_constant, is_sound_mixture, is_track_name
from cfdpf_ros.inference.factor import invert
from cfdpf_ros.limits import MAX_MAGNITUDE
from cfdpf_ros.models.geometry import Pose
from cfdpf_ros.models.motion import MotionModel
from cfdpf_ros.models.readings import MAX_RATE
from cfdpf_ros.models.states import flies
from cfdpf_ros.scenario.description import SharedSettings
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


def _is_semidefinite(upper: list[list[float]], trace: float) -> bool:
    """Tell, by elimination, whether an upper triangle is that of an information matrix."""
    for index, (pivot, *rest) in enumerate(upper):
        pivot += 1e-9 * trace + 1e-200
        if pivot <= 0:
            return False
        for offset, row in enumerate(upper[index + 1 :]):
            ratio = rest[offset] / pivot
            for column in range(len(row)):
                row[column] -= ratio * rest[offset + column]
    return True


class Plausibility:
    """The checks on increments, exact readings, odometry and handovers, under any scheme."""

    def __init__(self, settings: SharedSettings) -> None:
        self._settings = settings
        self._surroundings = 0.0, 0.0, MAX_COORDINATE
        if area := settings.area:
            self._surroundings = sum(area.x) / 2, sum(area.y) / 2, MAX_DIAGONALS * area.diagonal
        self._max_information = SLACK / settings.consensus.best_accuracy**2
        # The same readings come again in each round, and from each neighbour.
        self.readings_flaw = lru_cache(maxsize=256)(self._check_readings)

    def is_known(self, target: str, is_of_kind: bool) -> bool:
        """Tell whether a name is that of a declared target, or else of a track of a kind."""
        if is_of_kind:
            return is_track_name(target, self._settings)
        return target in self._settings.targets

    def _motion(self, target: str) -> MotionModel:
        settings = self._settings
        return (settings.targets.get(target) or settings.kinds[target.partition('/')[0]]).motion

    def _check_readings(self, key: Key, readings: frozenset[ExactReading]) -> str | None:
        most = MAX_ALTERNATIVES * (self._settings.filter.exact_readings + 1)
        if len(readings) > most and max(Counter(each.code for each in readings).values()) > most:
            return 'with another exact_readings'
        if key.form in SCANNED_FORMS:
            return None if all(is_sound_mixture(each, key.form) for each in readings) else MALFORMED
        for _, _, age, product, values in readings:
            if not math.isfinite(sum(values, age + product)):
                return NOT_FINITE
            if (
                not 0 <= age <= SLACK * self._settings.period + RESOLUTION
                or abs(product) > MAX_PRODUCT
            ):
                return MALFORMED
            if max(map(abs, values), default=0.0) > MAX_MAGNITUDE:
                return FAR_AWAY
        try:
            unpack(key.form, readings, self._settings.targets[key.target].motion)
        except (KeyError, ValueError):
            return MALFORMED
        return None

    def news_flaw(self, odometry: Mapping[str, Pose], resets: frozenset[str]) -> str | None:
        """Return why no robot or user could have given these, if so."""
        if not self._settings.targets.keys() >= {*odometry, *(resets - {*self._settings.kinds})}:
            return MALFORMED
        furthest = max((math.hypot(*pose) for pose in odometry.values()), default=0.0)
        if not all(math.isfinite(sum(pose)) for pose in odometry.values()):
            return NOT_FINITE
        return MALFORMED if furthest > SLACK * MAX_RATE * self._settings.period else None

    def increment_flaw(self, target: str, form: Form, values: list[float]) -> str | None:
        """Return why no mean of increments could have these values, if so."""
        *gaussian, log_ratio, count, product = values  # `Increment.unpack` would double the cost
        x, y, reach = self._surroundings
        if form in SCANNED_FORMS:
            if not is_sound_constant(log_ratio, gaussian[: -FEATURES[form]], reach):
                return MALFORMED
            x = y = log_ratio = 0.0  # it is about the middle of the area already
        most = SLACK * (max(len(self._settings.landmarks), 1) if form == Form.POSE else 1)
        if (
            abs(log_ratio) > most * MAX_LOG_RATIO
            or abs(product) > most * MAX_PRODUCT
            or not 0 <= count <= most
        ):
            return MALFORMED
        if form == Form.POSE:
            return self._pose_flaw(target, Increment.unpack(form, values))
        if FEATURES[form] == 3:
            return self._spatial_flaw(target, Increment.unpack(form, values))
        xx, xy, yy, hx, hy = gaussian
        if xx + yy > self._max_information:
            return OVERCONFIDENT
        if xx < 0 or yy < 0 or xy * xy > SLACK * xx * yy + 1e-200:
            return MALFORMED
        # Seen from the middle of the area, how much higher is the peak than one within reach?
        hx, hy, floor = hx - xx * x - xy * y, hy - xy * x - yy * y, (xx + yy) * 1e-6 + reach**-2
        rise = (yy + floor) * hx * hx - 2 * xy * hx * hy + (xx + floor) * hy * hy
        limit = ((xx + yy) * reach**2 + 1e4) * ((xx + floor) * (yy + floor) - xy * xy)
        return None if rise <= limit else FAR_AWAY

    def _spatial_flaw(self, target: str, increment: Increment) -> str | None:
        _, (xx, xy, xz, yy, yz, zz), vector, _ = increment
        trace, (x, y, reach) = xx + yy + zz, self._surroundings
        if trace > self._max_information:
            return OVERCONFIDENT
        if not flies(self._motion(target)) or not _is_semidefinite(
            [[xx, xy, xz], [yy, yz], [zz]], trace
        ):
            return MALFORMED
        if math.hypot(*vector) > (trace + 1) * MAX_COORDINATE:
            return FAR_AWAY
        matrix, area = np.array([[xx, xy, xz], [xy, yy, yz], [xz, yz, zz]]), self._settings.area
        middle = x, y, sum(area.z) / 2 if area and area.z else 0.0
        slope = np.array(vector) - (increment.form not in SCANNED_FORMS) * matrix @ middle
        rise = slope @ invert(matrix, plus=trace * 1e-6 + reach**-2)[0] @ slope
        return None if rise <= trace * reach**2 + 1e4 else FAR_AWAY

    def _pose_flaw(self, target: str, increment: Increment) -> str | None:
        readings = max(len(self._settings.landmarks), 1)
        _, (xx, xy, xc, xs, yy, yc, ys, cc, cs, ss), vector, _ = increment
        trace = xx + yy + cc + ss
        if xx + yy > readings * self._max_information or trace > readings * MAX_HEADING_INFORMATION:
            return OVERCONFIDENT
        if 'heading' not in self._settings.targets[target].motion.states or not _is_semidefinite(
            [[xx, xy, xc, xs], [yy, yc, ys], [cc, cs], [ss]], trace
        ):
            return MALFORMED
        return FAR_AWAY if math.hypot(*vector) > trace * MAX_COORDINATE + 1e-9 else None

    def handover_flaw(self, handover: Handover) -> str | None:
        """Return why no filter could have this track, if so."""
        target, _, mean, covariance, log_odds = handover
        size = len(self._motion(target).states) if self.is_known(target, '/' in target) else 0
        if not size or mean.shape != (size,) or covariance.shape != (size, size):
            return MALFORMED
        if not (np.isfinite(mean).all() and np.isfinite(covariance + log_odds).all()):
            return NOT_FINITE
        if np.abs(mean).max() > MAX_COORDINATE or np.abs(covariance).max() > MAX_COORDINATE**2:
            return MALFORMED
        if np.linalg.eigvalsh(covariance)[0] < -1e-9 * covariance.trace():
            return MALFORMED
        sharpest = 1 / (ROSTER_BITS * self._max_information)
        return OVERCONFIDENT if covariance[0, 0] + covariance[1, 1] < sharpest else None

"""Decide whether a neighbour's message can be believed, before any of it is used."""

from __future__ import annotations

import math
import zlib
from numbers import Real

from cfdpf_ros.consensus.averaging.protocol import MAX_BACKLOG
from cfdpf_ros.consensus.messages import (
    ROSTER_BITS,
    SCANNED_FORMS,
    SERIALS,
    SIZES,
    SKETCH_SIZE,
    Contribution,
    Key,
    Message,
    Share,
    Sum,
)
from cfdpf_ros.consensus.plausibility import MALFORMED, NOT_FINITE, SLACK, Plausibility
from cfdpf_ros.consensus.scans import is_sound_scan
from cfdpf_ros.consensus.tree.routing import is_sound_report
from cfdpf_ros.limits import MAX_TRACKS
from cfdpf_ros.scenario.description import SharedSettings

FULL_ROSTER = 2**ROSTER_BITS - 1
LONGEST_SKETCH = SLACK * math.sqrt(SKETCH_SIZE)


def fingerprint(settings: SharedSettings) -> int:
    """Return 16 bits that stand for the period, above 16 for the targets and their models."""
    models = [
        (name, type(target.motion).__name__, _parameters(target.motion))
        for name, target in sorted({**settings.targets, **settings.kinds}.items())
    ]
    if settings.kinds:  # their increments and ids depend on the area
        models.append(('area', repr(settings.area), []))
    return _digest(float(settings.period)) << 16 | _digest(models)


def _parameters(model: object) -> list[tuple[str, float]]:
    settings = sorted(getattr(model, '__dict__', {}).items())
    return [(name, float(value)) for name, value in settings if isinstance(value, Real)]


def _digest(value: object) -> int:
    return zlib.crc32(repr(value).encode()) & 0xFFFF


def _mistiming(step: int, present: float) -> str:
    return 'from the future' if step > present else 'that are too old'


class Screen:
    """The checks that a node makes on every message.

    Simulated nodes share one, so that a message is checked once however many receive it.
    """

    def __init__(self, settings: SharedSettings) -> None:
        self.fingerprint = fingerprint(settings)
        self._settings = settings
        self._max_age = settings.lag_steps + 1
        self._max_delay = 2 * self._max_age + (
            MAX_BACKLOG if settings.filter.fusion == 'plain' else 0
        )
        self._most_tracks = MAX_TRACKS * len(settings.kinds)
        self._passed: Message | None = None
        self._parts = Plausibility(settings)

    def flaw(self, message: Message, now: float) -> str | None:
        """Return why a message that arrives `now` must be refused, if it must."""
        if message is self._passed:
            return None
        if message.fingerprint != self.fingerprint:
            if message.fingerprint >> 16 != self.fingerprint >> 16:
                return 'with another period'
            return 'with other targets or motion models'
        is_tree = self._settings.consensus.scheme == 'tree'
        if (message.tree is not None) != is_tree or (is_tree and message.shares):
            return 'with another consensus scheme'
        present = now / self._settings.period
        earliest, latest = present - self._max_delay, present + self._max_age
        for share in message.shares:
            if not earliest <= share.step <= latest:
                return _mistiming(share.step, present)
            if flaw := self._share_flaw(share):
                return flaw
        if report := message.tree:
            if not earliest - SERIALS <= report.heartbeat <= latest:
                return _mistiming(report.heartbeat, present)
            if not is_sound_report(report, message.sender):
                return MALFORMED
            for added in report.sums:
                if not earliest <= added.contribution.step <= latest:
                    return _mistiming(added.contribution.step, present)
                if flaw := self._sum_flaw(added):
                    return flaw
        for handover in message.handovers:
            if not earliest - self._max_age <= handover.step <= latest:
                return _mistiming(handover.step, present)
            if flaw := self._parts.handover_flaw(handover):
                return flaw
        if len(message.handovers) > len(self._settings.targets) + self._most_tracks:
            return MALFORMED
        for scan in message.unexplained:
            if not earliest <= scan.step <= latest:
                return _mistiming(scan.step, present)
            if not is_sound_scan(scan, self._settings):
                return MALFORMED
        self._passed = message
        return None

    def _share_flaw(self, share: Share) -> str | None:
        values, end = share.values.tolist(), SKETCH_SIZE
        if not math.isfinite(sum(values, share.mass)):
            return NOT_FINITE
        if not (1e-6 <= share.mass <= SLACK and 0 < share.roster <= FULL_ROSTER):
            return MALFORMED
        if len(values) < end or math.hypot(*values[:end]) > LONGEST_SKETCH:
            return MALFORMED
        for key in share.keys:
            start, end = end, end + SIZES.get(key.form, 0)
            if flaw := self._mean_flaw(key, values[start:end]):
                return flaw
        return self._rest_flaw(share) if end == len(values) else MALFORMED

    def _sum_flaw(self, added: Sum) -> str | None:
        """Check a sum by its mean, which must be as plausible as an average."""
        for key, array in added.contribution.increments.items():
            values = [value / added.sensors for value in array.tolist()]
            if flaw := self._mean_flaw(key, values) if math.isfinite(sum(values)) else NOT_FINITE:
                return flaw
        return self._rest_flaw(added.contribution)

    def _mean_flaw(self, key: Key, values: list[float]) -> str | None:
        target, form, age = key
        is_known = self._parts.is_known(target, form in SCANNED_FORMS)
        if len(values) != SIZES.get(form) or not is_known:
            return MALFORMED
        if not 0 <= age <= self._max_age:
            return 'with another max_lag'
        return self._parts.increment_flaw(target, form, values)

    def _rest_flaw(self, part: Share | Contribution) -> str | None:
        """Check what travels beside the increments."""
        odometry, resets = part.odometry, part.resets
        if (odometry or resets) and (flaw := self._parts.news_flaw(odometry, resets)):
            return flaw
        for key, exact in part.readings.items():
            if flaw := MALFORMED if key not in part.keys else self._parts.readings_flaw(key, exact):
                return flaw
        return None

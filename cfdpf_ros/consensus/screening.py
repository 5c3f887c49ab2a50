"""Decide whether a neighbour's message can be believed, before any of it is used."""

from __future__ import annotations

import zlib
from numbers import Real

from cfdpf_ros.consensus.contract import Scheme
from cfdpf_ros.consensus.messages import Message
from cfdpf_ros.consensus.plausibility import FlawError, Plausibility
from cfdpf_ros.scenario.description import SharedSettings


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


class Screen:
    """The checks that a node makes on every message.

    Simulated nodes share one, so that a message is checked once however many receive it.
    """

    def __init__(self, settings: SharedSettings, scheme: type[Scheme]) -> None:
        self.fingerprint = fingerprint(settings)
        self._scheme = scheme
        self._parts = Plausibility(settings, scheme.backlog(settings))
        self._passed: Message | None = None

    def flaw(self, message: Message, now: float) -> str | None:
        """Return why a message that arrives `now` must be refused, if it must."""
        if message is self._passed:
            return None
        if message.fingerprint != self.fingerprint:
            if message.fingerprint >> 16 != self.fingerprint >> 16:
                return 'with another period'
            return 'with other targets or motion models'
        try:
            self._scheme.check(message, now, self._parts)
            if message.wanted or message.handovers or message.unexplained:
                self._parts.check_news(message, now)
        except FlawError as error:
            return str(error)
        self._passed = message
        return None

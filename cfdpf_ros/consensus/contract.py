"""What the fusion filter asks of a way to agree."""

from __future__ import annotations

from collections.abc import Collection
from typing import ClassVar, NamedTuple, Protocol

from cfdpf_ros.consensus.messages import Contribution, Message
from cfdpf_ros.consensus.plausibility import Plausibility
from cfdpf_ros.scenario.description import SensorView, SharedSettings

#: A neighbour is taken to be gone after this many periods of silence.
SILENCE = 2.5
MAX_NEIGHBOURS = 1000


class Agreement(NamedTuple):
    """The network's contribution to a step, as far as one node can vouch for it."""

    total: Contribution
    effective_sensors: float


class Scheme(Protocol):
    """One node's side of a consensus. In each turn it is asked to mix, to close and to send.

    It has a turn in each round unless it rests, and one at once whenever it is urgent.
    No sensor may count twice, whatever is lost, late or repeated.
    """

    #: Whether it acts between rounds at all. If not, messages may wait unread for the next one.
    is_eager: ClassVar[bool]

    @staticmethod
    def backlog(settings: SharedSettings) -> int:
        """Return how many steps beyond `max_lag` a node may fall behind."""

    @staticmethod
    def check(message: Message, now: float, parts: Plausibility) -> None:
        """Raise `FlawError` if the scheme's own part of a message cannot be believed."""

    def __init__(self, view: SensorView) -> None:
        """Start knowing nothing of the network."""

    @property
    def is_urgent(self) -> bool:
        """Whether a message has come that should not wait for the next round."""

    @property
    def awaited(self) -> Collection[str] | None:
        """The neighbours whose messages should be received at once, or None for all.

        Those of the others may wait unread until just before the next turn.
        """

    @property
    def rests_until(self) -> float:
        """The time before which it has no use for a round, unless a step opens."""

    def open(self, own: Contribution, now: float) -> None:
        """Start agreeing on a step. Steps are opened in order."""

    def receive(self, message: Message, now: float) -> bool:
        """Keep a screened message for the next turn. Return whether its sender is new."""

    def mix(self, now: float) -> None:
        """Take in what the neighbours have sent since the last turn."""

    def close(self, ended: int, now: float) -> list[Agreement]:
        """Return, in order, the steps that are done. Those up to `ended` have had their rounds."""

    def provisional(self) -> list[Agreement]:
        """Return, in order, what is known so far of each step that is still open."""

    def send(self, now: float, has_news: bool = False) -> Message | None:
        """Return a message with the scheme's part filled in, if one is to be sent in this turn.

        With `has_news`, the fusion filter has something of its own to add that should not wait.
        """

    def heard(self, now: float) -> tuple[str, ...]:
        """Return the neighbours that have been heard lately."""

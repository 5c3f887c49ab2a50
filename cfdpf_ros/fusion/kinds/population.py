"""All targets of all kinds, as one node follows them: scans and messages in, estimates out."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

from cfdpf_ros.consensus.contract import Agreement
from cfdpf_ros.consensus.messages import (
    Contribution,
    Handover,
    Message,
    Unexplained,
)
from cfdpf_ros.consensus.scans import pack_scan, unpack_scan
from cfdpf_ros.fusion.kinds.ids import id_of
from cfdpf_ros.fusion.kinds.tracker import KindTracker
from cfdpf_ros.inference.seeding import stream
from cfdpf_ros.intake.scans import Scan
from cfdpf_ros.journal import Journal
from cfdpf_ros.scenario.description import SharedSettings
from cfdpf_ros.schedule import OPENS, RESOLUTION
from cfdpf_ros.tracking.results import Estimate
from cfdpf_ros.tracking.table import TrackTable

#: Periods after a step opens that its births wait for the neighbours' unexplained detections.
BIRTH_WAIT = 0.1


class Population:
    """One node's tracker for the targets with `count: unknown`. With no such kind it does nothing.

    For each step, call `begin`, give its `kinds` the scans, and call `contribute`, `advance` at
    `next_tick`, and `fuse`. Send `news` whenever `has_news`.
    """

    def __init__(self, settings: SharedSettings, table: TrackTable, node: str, seed: int) -> None:
        self._settings, self._table, self._node = settings, table, node
        self._rng = stream(seed, 'kinds', node)
        #: Where its warnings go, from the next `restart` on.
        self.journal = Journal()
        self.kinds: dict[str, KindTracker] = {}

    def restart(self, unfused: Callable[[], Sequence[Agreement]] = list) -> None:
        """Start with no tracks. `unfused` gives the sums so far of the steps that are open."""
        for kind in self.kinds.values():
            kind.tracks.clear()
        self.kinds = {
            name: KindTracker(name, self._settings, self._table, self._rng, self.journal, unfused)
            for name in self._settings.kinds
        }
        #: The step whose births are still to come.
        self._unborn: int | None = None
        self._unsent: list[Scan] = []
        self._is_table_due = False

    def remove(self, name: str) -> None:
        """End the track of this name, if it has one."""
        if kind := self.kinds.get(name.rpartition('/')[0]):
            kind.tracks.end(id_of(name))

    def begin(self, step: int) -> None:
        """Get ready for the scans of a step."""
        self._give_birth()
        for kind in self.kinds.values():
            kind.begin(step)

    def contribute(self, own: Contribution) -> Contribution:
        """Add the increments of the step's scans."""
        if not self.kinds:
            return own
        increments, readings, self._unsent = dict(own.increments), dict(own.readings), []
        for kind in self.kinds.values():
            increments |= kind.increments
            readings |= kind.readings
            self._unsent += [scan for scan in kind.own.values() if scan.step == own.step]
        self._unborn, self._is_table_due = own.step, True
        return own._replace(increments=increments, readings=readings)

    def receive(self, message: Message) -> None:
        """Take the tracks and the unexplained detections in a screened message."""
        for packed in message.unexplained:
            self.kinds[packed.kind].heard[message.sender] = unpack_scan(packed)
        for name, kind in self.kinds.items():
            if own := [each for each in message.handovers if each.target.startswith(f'{name}/')]:
                kind.tracks.receive(own)

    def next_tick(self) -> float:
        """Return when to call `advance` next."""
        if self._unborn is None:
            return math.inf
        return (self._unborn + OPENS + BIRTH_WAIT) * self._settings.period

    def advance(self, now: float) -> None:
        """Start new tracks, if the neighbours have had time to say what they cannot explain."""
        if now + RESOLUTION >= self.next_tick():
            self._give_birth()

    def fuse(self, agreement: Agreement, now: float) -> list[Estimate]:
        """Take a step's final sums, and return its confirmed tracks."""
        total = agreement.total
        estimates: list[Estimate] = []
        for name, kind in self.kinds.items():
            kind.tracks.fuse(total)
            if name in total.resets:
                kind.tracks.clear()
        if self._unborn == total.step:
            self._give_birth()
        for kind in self.kinds.values():
            estimates += kind.estimates(total.step, self._node, now, agreement.effective_sensors)
        return estimates

    @property
    def has_news(self) -> bool:
        """Whether the neighbours should be sent `news` now."""
        return self._is_table_due or any(kind.tracks.news for kind in self.kinds.values())

    def news(self) -> tuple[tuple[Handover, ...], tuple[Unexplained, ...]]:
        """Return what to send: all tracks and the scans once a step, and new tracks at once."""
        if not self.has_news:
            return (), ()
        handovers: list[Handover] = []
        for tracks in (kind.tracks for kind in self.kinds.values()):
            handovers += tracks.handovers(tracks.by_id if self._is_table_due else tracks.news)
            tracks.news.clear()
        scans, self._unsent, self._is_table_due = self._unsent, [], False
        return tuple(handovers), tuple(map(pack_scan, scans))

    def _give_birth(self) -> None:
        if self._unborn is not None:
            for kind in self.kinds.values():
                kind.give_birth(self._unborn)
        self._unborn = None

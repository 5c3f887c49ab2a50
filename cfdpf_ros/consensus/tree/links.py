"""The neighbours that a node hears, and whether they hear it."""

from __future__ import annotations

import math
from dataclasses import dataclass

from cfdpf_ros.consensus.contract import MAX_NEIGHBOURS, SILENCE
from cfdpf_ros.consensus.tree.report import SERIALS, Route, TreeReport
from cfdpf_ros.schedule import step_of

#: A serial number further than this from the last comes from a neighbour that has restarted.
MAX_GAP = 1024
#: The share of lost messages is taken over about this many. Above `LOSSY`, it calls for repeats.
LOSS_MEMORY = 100
LOSSY = 0.005
#: Periods after which a node asks again whether a neighbour that it depends on still hears it.
RECHECK = 20


@dataclass
class Link:
    """One neighbour. Times are on this node's clock."""

    #: Its newest message.
    report: TreeReport
    heard: float
    #: When its heartbeat last advanced.
    pulsed: float
    #: Since when this node has been asking whether the neighbour hears it.
    asked: float | None
    #: The oldest step that it had when it was first heard. It may have started only then.
    first_step: int
    #: When the neighbour last showed that it does; never, if the link is one-way.
    confirmed: float = -math.inf

    @property
    def is_two_way(self) -> bool:
        """Whether the neighbour hears this node."""
        return self.confirmed > -math.inf


class Links(dict[str, Link]):
    """By name, the neighbours that have been heard lately."""

    def __init__(self, name: str, period: float) -> None:
        super().__init__()
        self._name, self._period = name, period
        self._loss = 0.0

    @property
    def is_lossy(self) -> bool:
        """Whether messages have been lost lately, or have overtaken each other."""
        return self._loss > LOSSY

    @property
    def patience(self) -> float:
        """The seconds of silence after which a neighbour or a root is taken to be gone."""
        return SILENCE * (1 + self._loss) * self._period

    def note(self, sender: str, report: TreeReport, now: float) -> Link | None:
        """Take a message, and return its link. None stands for one that was overtaken."""
        link = self.get(sender)
        gap = (report.serial - link.report.serial) % SERIALS if link else SERIALS // 2
        if gap == 0:  # a copy of the last message, or another packet of it
            return link
        if gap > SERIALS - MAX_GAP:
            return None
        if link is None or gap > MAX_GAP:
            if link is None and len(self) >= MAX_NEIGHBOURS:
                return None
            first = report.sums[0].contribution.step if report.sums else step_of(now, self._period)
            link = self[sender] = Link(report, now, now, now, first)
        else:
            kept = 1 - 1 / LOSS_MEMORY
            self._loss = kept * (1 - (1 - self._loss) * kept ** (gap - 1))
            last = link.report
            if report.heartbeat > last.heartbeat or report.route.root != last.route.root:
                link.pulsed = now
            link.report, link.heard = report, now
        if self._name in report.asks or self._name in report.answers:
            link.confirmed, link.asked = now, None
        return link

    def review(self, route: Route, now: float) -> None:
        """Forget the silent, and doubt the links that matter to `route` if their proof is old."""
        patience, stale = self.patience, now - RECHECK * self._period
        for name in [name for name, link in self.items() if now - link.heard > patience]:
            del self[name]
        for name, link in self.items():
            if link.asked is not None:
                if now - link.asked > 2 * patience:
                    link.confirmed = -math.inf
            elif link.confirmed < stale and (
                name == route.parent or link.report.route.root != route.root
            ):
                link.asked = now

    def children(self) -> list[str]:
        """Return the neighbours whose parent this node is."""
        return [name for name, link in self.items() if link.report.route.parent == self._name]

    def kin(self, route: Route) -> list[str] | None:
        """Return the parent and the children, unless there is loss or the tree is unsettled."""
        is_settled = all(e.is_two_way and e.report.route.root == route.root for e in self.values())
        return (
            [route.parent, *self.children()] if self and is_settled and not self.is_lossy else None
        )

    def asks(self) -> tuple[str, ...]:
        """Return the neighbours that have yet to show that they hear this node."""
        return tuple(name for name, link in self.items() if link.asked is not None)

    def answers(self) -> tuple[str, ...]:
        """Return the neighbours whose newest message asks this node that."""
        return tuple(name for name, link in self.items() if self._name in link.report.asks)

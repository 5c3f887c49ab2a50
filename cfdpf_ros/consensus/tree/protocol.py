"""One node's side of the tree: whom it waits for, and when it speaks.

A node sends its subtree's sum up once its children have sent theirs, and the root's total comes
down the same way. With no loss, that is one message a step from a leaf and two from a parent.
"""

from __future__ import annotations

import math
import zlib
from typing import ClassVar

from cfdpf_ros.consensus.contract import Agreement
from cfdpf_ros.consensus.messages import Contribution, Message
from cfdpf_ros.consensus.plausibility import MALFORMED, OTHER_SCHEME, FlawError, Plausibility
from cfdpf_ros.consensus.tree.links import Links
from cfdpf_ros.consensus.tree.report import SERIALS, Route, Stage, Sum, TreeReport, is_sound_report
from cfdpf_ros.consensus.tree.routing import Router
from cfdpf_ros.consensus.tree.tally import Tally
from cfdpf_ros.scenario.description import SensorView, SharedSettings
from cfdpf_ros.schedule import CLOSES, OPENS, RESOLUTION, Schedule

#: Shares of the time that `max_lag` gives a step. After the first, a node passes on whatever it
#: has. After the second, the root takes what it has for the total, which has yet to get down.
HURRY = 0.5
CUT_OFF = 0.75
#: Periods between repeats while no message has been lost lately. Otherwise it is one round.
REPEAT = 0.6


class Tree:
    """The `Scheme` of exact sums. It needs no setting, no lock step and no count of the nodes."""

    is_eager: ClassVar[bool] = True

    @staticmethod
    def check(message: Message, now: float, parts: Plausibility) -> None:
        """Raise `FlawError` unless a node of a tree could have made the report."""
        report: TreeReport | None = message.tree
        if report is None or message.shares:
            raise FlawError(OTHER_SCHEME)
        parts.check_step(report.heartbeat, now, SERIALS)
        if not is_sound_report(report, message.sender):
            raise FlawError(MALFORMED)
        for added, sensors, _, _ in report.sums:
            means = {key: (total / sensors).tolist() for key, total in added.increments.items()}
            parts.check_sum(added, means, now)

    @staticmethod
    def backlog(settings: SharedSettings) -> int:
        """Return 0: no step stays open beyond `max_lag`."""
        return 0

    def __init__(self, view: SensorView) -> None:
        self._view, self._name = view, view.sensor.name
        self._schedule = Schedule(view.period, view.consensus.rounds_per_step)
        self._window = (view.lag_steps - 1 + CLOSES - OPENS) * view.period
        self._links = Links(self._name, view.period)
        self._router = Router(self._name, self._links)
        self._tallies: dict[int, Tally] = {}
        #: The steps that are opened and not yet closed, in order.
        self._open: list[int] = []
        self._opened = -math.inf
        #: The recent totals; those that are to be passed down; and those that a neighbour lacks.
        self._totals: dict[int, Sum] = {}
        self._owed: set[int] = set()
        self._wanted: set[int] = set()
        self._born: float | None = None
        self._serial = 0
        #: The last message, and when the wait for a repeat began.
        self._said: TreeReport | None = None
        self._said_at = self._quiet_since = -math.inf
        self._must_speak = False
        self.is_urgent = False
        #: The parent and the children; or None, for everyone, while anything is amiss.
        self.awaited: list[str] | None = None

    @property
    def rests_until(self) -> float:
        """The time before which a round is of no use. While all is well, that of a repeat."""
        if not (self._open or self._wanted):
            return math.inf
        if self._wanted or self.awaited is None or self._view.lag_steps == 1:
            return -math.inf
        return self._quiet_since + REPEAT * self._view.period

    def heard(self, now: float) -> tuple[str, ...]:
        """Return the neighbours that have been heard lately."""
        since = now - self._links.patience
        return tuple(name for name, link in self._links.items() if link.heard >= since)

    def open(self, own: Contribution, now: float) -> None:
        """Start agreeing on a step."""
        born, tally = self._birth(now), self._tally(own.step)
        tally.own, tally.is_inherited = own, self._schedule.opening(own.step) < born - RESOLUTION
        if not self._open:
            self._quiet_since = now
        self._open.append(own.step)
        self._opened = own.step
        self._tallies = {s: each for s, each in self._tallies.items() if s >= self._open[0]}
        oldest = min(self._open[0], own.step - self._view.lag_steps - 1)
        self._totals = {step: each for step, each in self._totals.items() if step >= oldest}

    def receive(self, message: Message, now: float) -> bool:
        """Keep a screened message for the next turn. Return whether its sender is new."""
        report: TreeReport = message.tree
        sender, known = message.sender, self._links.get(message.sender)
        self._birth(now)
        before = known and (known.report.route, known.is_two_way)
        is_pulse = known is not None and report.heartbeat > known.report.heartbeat
        link = self._links.note(sender, report, now)
        if link:
            is_new_link = link is not known or before != (report.route, link.is_two_way)
            if link is not known or (before and not before[1] and self._name in report.asks):
                self._must_speak = True
            self.is_urgent |= is_new_link or (is_pulse and sender == self._router.route.parent)
        for theirs in report.sums:
            step, is_total = theirs.contribution.step, theirs.stage == Stage.TOTAL
            if step in self._totals:
                if link and not is_total:
                    self._wanted.add(step)
                    self.is_urgent = True
            elif (link or is_total) and (step > self._opened or step in self._tallies):
                self._tally(step).note(sender, theirs)
                self.is_urgent |= is_total or self._name in (
                    theirs.route.parent,
                    report.route.parent,
                )
        return link is not None and link is not known

    def mix(self, now: float) -> None:
        """Mend the tree, and bring the sum of each open step up to date."""
        self.is_urgent = False
        self._birth(now)
        self._links.review(self._router.route, now)
        self._router.update(self._schedule.step_at(now), now)
        self.awaited = self._links.kin(self._router.route) if len(self._open) < 2 else None
        for step in self._open:
            if step not in self._totals:
                self._add_up(step, self._tallies[step], now)

    def close(self, ended: int, now: float) -> list[Agreement]:
        """Return, in order, the steps that have their total, or have reached `max_lag`."""
        agreements = []
        while self._open:
            step = self._open[0]
            is_overdue = ended - step + 1 >= self._view.lag_steps
            if not (step in self._totals or is_overdue):
                break
            agreements.append(self._agreement(step))
            del self._open[0], self._tallies[step]
        return agreements

    def provisional(self) -> list[Agreement]:
        """Return the largest sum that is known of each open step."""
        return [self._agreement(step) for step in self._open]

    def send(self, now: float, has_news: bool = False) -> Message | None:
        """Return the route, the sum of each open step and the totals that others wait for."""
        if not (has_news or self._has_to_speak(now)):
            return None
        sums = [self._tallies[step].commit() for step in self._open if step not in self._totals]
        sums += [self._totals[step] for step in (self._owed | self._wanted) & self._totals.keys()]
        sums.sort(key=lambda each: each.contribution.step)
        self._serial = (self._serial + 1) % SERIALS
        self._said = TreeReport(
            self._router.route,
            self._router.heartbeat,
            self._serial,
            self._links.asks(),
            self._links.answers(),
            tuple(sums),
        )
        self._owed, self._wanted, self._must_speak = set(), set(), False
        self._said_at = self._quiet_since = now
        return Message(self._name, tree=self._said)

    def _birth(self, now: float) -> float:
        """Return when the node started. Its serial numbers start from that, to show a restart."""
        if self._born is None:
            self._born, self._serial = now, zlib.crc32(repr(now).encode()) % SERIALS
        return self._born

    def _tally(self, step: int) -> Tally:
        if step not in self._tallies:
            self._tallies[step] = Tally(self._name, self._view.filter.exact_readings)
        return self._tallies[step]

    def _used(self, step: int, now: float) -> float:
        """Return the share of a step's time that has gone."""
        return (now - self._schedule.opening(step)) / self._window

    def _add_up(self, step: int, tally: Tally, now: float) -> None:
        route = tally.route(self._router.route)
        if not tally.has_total(route.root):
            subtree = tally.gather(route, not self._is_waiting(step, tally, route, now))
            if route.depth or (subtree.stage == Stage.PARTIAL and self._used(step, now) < CUT_OFF):
                return
        self._totals[step] = tally.best()._replace(stage=Stage.TOTAL, route=route)
        # Every node speaks once in every step, or its neighbours would forget it. Where links are
        # one-way, a sensor that cannot ask for the total may be listening.
        is_needed = self._links.children() or not all(e.is_two_way for e in self._links.values())
        if is_needed or not tally.sent or tally.sent.sensors > 1:
            self._owed.add(step)

    def _is_waiting(self, step: int, tally: Tally, route: Route, now: float) -> bool:
        """Tell whether a child's sum is missing, or a neighbour may yet become a child."""
        since = now - self._links.patience
        if not self._links:
            return bool(self._view.neighbours) and self._birth(now) > since
        if not any(link.is_two_way for link in self._links.values()):
            is_early = now - self._schedule.opening(step) < REPEAT * self._view.period
            if is_early and not (tally.largest and tally.largest.sensors > 1):
                return True  # for a total that it may overhear
        for name, link in self._links.items():
            if name in tally.finished:
                continue
            theirs, (root, parent, _) = tally.sums.get(name), link.report.route
            if root != route.root:
                is_missing = link.is_two_way or (link.asked is not None and link.asked > since)
            elif theirs and theirs.route.root == root:
                is_missing = theirs.route.parent == self._name and theirs.stage == Stage.PARTIAL
            else:
                is_missing = parent == self._name
            if is_missing and (theirs or step >= link.first_step):
                return True
        return False

    def _has_to_speak(self, now: float) -> bool:
        said, route = self._said, self._router.route
        if self._must_speak or self._owed or said is None or said.route != route:
            return True
        if route.parent and self._router.heartbeat > said.heartbeat and self._links.children():
            return True
        is_new_round = self._schedule.tick_at(now) > self._schedule.tick_at(self._said_at)
        if self._wanted and is_new_round:
            return True
        unfinished = [step for step in self._open if step not in self._totals]
        for step in unfinished:
            subtree, sent = self._tallies[step].subtree, self._tallies[step].sent
            assert subtree is not None
            is_news = sent is None or sent[1:] != subtree[1:]
            if is_news and (subtree.stage == Stage.COMPLETE or self._used(step, now) >= HURRY):
                return True
        wait = 0.0 if self._links.is_lossy else REPEAT * self._view.period
        return bool(unfinished) and is_new_round and now - self._quiet_since > wait

    def _agreement(self, step: int) -> Agreement:
        """Return the best sum of a step. It may lack this node, but never its odometry."""
        tally = self._tallies[step]
        total, sensors, _, _ = self._totals.get(step) or tally.best()
        if tally.own and (tally.own.odometry or tally.own.resets):
            odometry = {**total.odometry, **tally.own.odometry}
            total = total._replace(odometry=odometry, resets=total.resets | tally.own.resets)
        return Agreement(total, float(sensors))

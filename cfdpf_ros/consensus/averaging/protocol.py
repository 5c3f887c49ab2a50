"""One node's side of the consensus: which steps are open, and when each is done."""

from __future__ import annotations

from collections import defaultdict, deque
from typing import ClassVar

from cfdpf_ros.consensus.averaging.average import Average
from cfdpf_ros.consensus.averaging.share import Share, increments_of
from cfdpf_ros.consensus.contract import MAX_NEIGHBOURS, SILENCE, Agreement
from cfdpf_ros.consensus.messages import Contribution, Message
from cfdpf_ros.consensus.plausibility import OTHER_SCHEME, FlawError, Plausibility
from cfdpf_ros.scenario.description import SensorView, SharedSettings
from cfdpf_ros.schedule import Schedule

#: A neighbour that was heard within this many periods has spoken since the last step was fused.
TALKING = 0.95
#: Steps that the plain fusion filter may fall behind before it fuses one unfinished.
MAX_BACKLOG = 2000
#: A step has every sensor if it has as many as any of this many before it.
CENSUS = 5


class Averaging:
    """The `Scheme` of the paper. It needs no leader, no lock step and no count of the nodes."""

    is_eager: ClassVar[bool] = False
    is_urgent = False
    rests_until = -float('inf')
    awaited = ()

    @staticmethod
    def check(message: Message, now: float, parts: Plausibility) -> None:
        """Raise `FlawError` unless averaging could have made the shares."""
        if message.tree is not None:
            raise FlawError(OTHER_SCHEME)
        for share in message.shares:
            parts.check_sum(share, increments_of(share), now)

    @staticmethod
    def backlog(settings: SharedSettings) -> int:
        """Return the steps by which the plain fusion filter may fall behind, if it is in use."""
        return MAX_BACKLOG if settings.filter.fusion == 'plain' else 0

    def __init__(self, view: SensorView) -> None:
        self._view = view
        self._schedule = Schedule(view.period, view.consensus.rounds_per_step)
        self._plain = view.filter.fusion == 'plain'
        self._open: dict[int, Average] = {}
        self._inbox: defaultdict[int, dict[str, Share]] = defaultdict(dict)
        #: When each was last heard, and the shares that it sent then.
        self._neighbours: dict[str, tuple[float, tuple[Share, ...]]] = {}
        self._closed = self._last_news = -float('inf')
        #: Steps up to this one have been handed out. Some stay open, for the neighbours' sake.
        self._given = -float('inf')
        self._counts: deque[int] = deque(maxlen=CENSUS)
        self._has_opened = False

    def heard(self, now: float) -> tuple[str, ...]:
        """Return the neighbours that have been heard lately."""
        since = now - SILENCE * self._view.period
        return tuple(name for name, (heard, _) in self._neighbours.items() if heard > since)

    def open(self, own: Contribution, now: float) -> None:
        """Start agreeing on a step."""
        self._neighbours = {name: self._neighbours[name] for name in self.heard(now)}
        degree = len(self._neighbours) or len(self._view.neighbours)
        self._open[own.step] = Average(
            self._view.sensor.name, own, degree, self._view.filter.exact_readings
        )
        self._has_opened, oldest = True, next(iter(self._open))
        for stale in [step for step in self._inbox if step < oldest]:
            del self._inbox[stale]

    def receive(self, message: Message, now: float) -> bool:
        """Keep a screened message for the next round. Return whether its sender is new."""
        sender = message.sender
        is_new = sender not in self._neighbours
        if not message.shares or (is_new and len(self._neighbours) >= MAX_NEIGHBOURS):
            return False
        self._neighbours[sender] = now, message.shares
        for share in message.shares:
            if share.step > self._closed:
                self._inbox[share.step][sender] = share
        return is_new

    def mix(self, now: float) -> None:
        """Average each active step with what the neighbours have sent for it."""
        for average in self._active():
            if average.rounds and (shares := self._inbox.pop(average.share.step, None)):
                average.mix(shares.values())

    def close(self, ended: int, now: float) -> list[Agreement]:
        """Return, in order, the steps up to `ended` that are done, and any that lacks nothing."""
        agreements = []
        while self._open:
            step, average = next(iter(self._open.items()))
            if step > ended or not self._is_done(average, ended, now):
                break
            if step > self._given:
                agreements.append(average.agreement())
            self._counts.append(self._open.pop(step).share.roster.bit_count())
            self._closed, self._given = step, max(step, self._given)
        for step, average in self._open.items():
            if step > self._given:
                if not self._has_everything(average):
                    break
                agreements.append(average.agreement())
                self._given = step
        return agreements

    def provisional(self) -> list[Agreement]:
        """Return the present average of each open step, times the sensors that it is worth."""
        return [average.agreement() for step, average in self._open.items() if step > self._given]

    def send(self, now: float, has_news: bool = False) -> Message | None:
        """Return this round's shares. With nothing to agree on, one a step shows it is alive."""
        step, position = self._schedule.split(self._schedule.tick_at(now))
        is_first, self._has_opened = self._has_opened, False
        if position == self._schedule.rounds and not is_first:
            return None
        active = self._active()
        for average in active:
            average.rounds += 1
            if average.share.keys or average.share.odometry or average.share.resets:
                self._last_news = step
        shares = tuple([average.share for average in active])
        is_idle = not shares or (not is_first and step - self._last_news > self._view.lag_steps)
        return None if is_idle and not has_news else Message(self._view.sensor.name, shares=shares)

    def _active(self) -> list[Average]:
        return (
            [next(iter(self._open.values()))]
            if self._plain and self._open
            else [*self._open.values()]
        )

    def _has_everything(self, average: Average) -> bool:
        """Tell whether further rounds can add nothing: all sensors are in, and weigh the same."""
        if average.rounds < self._view.consensus.min_rounds:
            return False
        if not (self._view.neighbours or self._neighbours):
            return True
        count = average.share.roster.bit_count()
        expected = max(len(self._neighbours) + 1, 2, *self._counts)
        return bool(self._counts) and count >= expected and average.is_even

    def _is_done(self, average: Average, ended: int, now: float) -> bool:
        settings, step = self._view.consensus, average.share.step
        if self._plain:
            patience = max(self._view.lag_steps * settings.rounds_per_step, settings.min_rounds)
            if average.rounds >= patience or len(self._open) > MAX_BACKLOG:
                return True
        elif ended - step + 1 >= self._view.lag_steps and (average.rounds or ended > step):
            return True
        if average.rounds < max(settings.min_rounds, 1):
            return False
        # A neighbour that is talking, but has not reached this step, is slow or far and worth
        # waiting for. One that has fallen silent or has moved on will add nothing.
        working = False
        for heard, shares in self._neighbours.values():
            oldest, newest = shares[0].step, shares[-1].step
            silence = (now - heard) / self._view.period
            if silence < TALKING and newest < step:
                return False
            working |= silence < SILENCE and oldest <= step <= newest
        return not working or average.has_settled

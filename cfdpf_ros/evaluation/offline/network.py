"""The same engines that the ROS nodes run, joined by simulated links."""

from __future__ import annotations

import heapq
from collections.abc import Callable, Sequence
from itertools import count

from cfdpf_ros.consensus.messages import Message
from cfdpf_ros.consensus.screening import Screen
from cfdpf_ros.evaluation.offline.faults import FaultInjector
from cfdpf_ros.fusion.engine import SCHEMES, Engine, screen_of
from cfdpf_ros.inference.seeding import stream
from cfdpf_ros.journal import Journal
from cfdpf_ros.models.readings import OdometrySample, Reading
from cfdpf_ros.scenario.description import Faults, Scenario, SensorView
from cfdpf_ros.schedule import Schedule
from cfdpf_ros.tracking.results import Estimate

#: Seconds from one sensor to the next, before any `delay`, and the most in periods. It matters only
#: to the tree, which passes messages on between rounds.
HOP = 0.002
LONGEST_HOP = 0.01


class Network:
    """All sensors' engines, on one clock, with the scenario's faults between them."""

    def __init__(
        self,
        scenario: Scenario,
        seed: int,
        start: float,
        journal: Journal,
        make_engine: Callable[[SensorView, int, Screen], Engine] = Engine,
    ) -> None:
        self._scenario = scenario
        self._seed = seed
        self._journal = journal
        self._make_engine = make_engine
        self._schedule = Schedule(scenario.period, scenario.consensus.rounds_per_step)
        self._faults = FaultInjector(scenario.faults, start, stream(seed, 'faults'))
        self._is_perfect = scenario.faults == Faults()
        self._readers: dict[str, list[str]] = {}
        for name in scenario.sensors if scenario.robots else ():
            for robot in scenario.view(name).odometry_read:
                self._readers.setdefault(robot, []).append(name)
        self._in_flight: list[tuple[float, int, Sequence[str], Message]] = []
        is_eager = SCHEMES[scenario.consensus.scheme].is_eager
        self._hop = min(HOP, LONGEST_HOP * scenario.period) if is_eager else 0.0
        self._tick: int | None = None
        self._screen = screen_of(scenario)
        self._order = count()
        #: The sensors that are on.
        self.engines: dict[str, Engine] = {}
        #: Called with each message that is sent.
        self.tap: Callable[[Message], object] | None = None
        self._switch(start)

    def add_reading(self, reading: Reading, now: float) -> None:
        """Give a reading to its own sensor's local filter."""
        if engine := self.engines.get(reading.sensor):
            engine.local.add_reading(reading, now)

    def add_odometry(self, sample: OdometrySample) -> None:
        """Give odometry to the local filters of its robot's host and of the sensors on it."""
        for name in self._readers.get(sample.target) or [self._scenario.host_of(sample.target)]:
            if engine := self.engines.get(name):
                engine.local.add_odometry(sample)

    def next_tick(self, now: float) -> float:
        """Return when to call `advance` next."""
        next_round = self._schedule.time_of(self._schedule.tick_at(now) + 1)
        if self._hop and self._in_flight:
            return min(next_round, max(self._in_flight[0][0], now) + self._hop)
        return next_round

    def advance(self, now: float) -> list[Estimate]:
        """Deliver what has arrived, let the sensors do what is due, and return the estimates."""
        if self._scenario.faults.outages:
            self._switch(now)
        due, tick = self._deliver(now), self._schedule.tick_at(now)
        if tick != self._tick or not self._hop:
            due, self._tick = self.engines, tick
        estimates: list[Estimate] = []
        messages = []
        for name, engine in due.items():
            output = engine.advance(now)
            estimates += output.estimates
            if output.message:
                messages.append(output.message)
            self._journal.absorb(engine.local.journal)
            self._journal.absorb(engine.fusion.journal, f'{name}: ')
        for message in messages:
            self._send(message, now)
        return estimates

    def _deliver(self, now: float) -> dict[str, Engine]:
        """Hand over the messages that have arrived, and return the engines that cannot wait."""
        urgent = {}
        while self._in_flight and self._in_flight[0][0] + self._hop / 2 < now:
            arrival, _, receivers, message = heapq.heappop(self._in_flight)
            for name in receivers:
                if engine := self.engines.get(name):
                    engine.fusion.receive(message, now if self._hop else arrival)
                    if engine.fusion.is_urgent:
                        urgent[name] = engine
        return urgent

    def _send(self, message: Message, now: float) -> None:
        if self.tap:
            self.tap(message)
        receivers = self._scenario.links[message.sender]
        by_delay: dict[float, list[str]] = {}
        if not self._is_perfect:
            for receiver in receivers:
                for delay in self._faults.delays(message.sender, receiver, now):
                    by_delay.setdefault(delay, []).append(receiver)
        elif self._hop:
            by_delay[0.0] = list(receivers)
        else:
            for receiver in receivers:
                self.engines[receiver].fusion.receive(message, now)
        for delay, group in by_delay.items():
            heapq.heappush(self._in_flight, (now + delay, next(self._order), group, message))

    def _switch(self, now: float) -> None:
        """Turn sensors off and on as the outages say. One that comes on remembers nothing."""
        for name in self._scenario.sensors:
            if self._faults.is_off(name, now):
                self.engines.pop(name, None)
            elif name not in self.engines:
                view = self._scenario.view(name)
                self.engines[name] = self._make_engine(view, self._seed, self._screen)

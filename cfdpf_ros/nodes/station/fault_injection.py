"""The scenario's injected faults, as one receiver meets them."""

from __future__ import annotations

import heapq
import itertools
import math
import zlib
from collections.abc import Iterator

import numpy as np

from cfdpf_ros.consensus.messages import Message
from cfdpf_ros.evaluation.offline.faults import FaultInjector
from cfdpf_ros.scenario.description import Faults

MAX_DELAYED = 10_000


class ReceiverFaults:
    """Loses, repeats and delays what one sensor receives, and tells when the sensor is off."""

    def __init__(self, faults: Faults, sensor: str, seed: int) -> None:
        self._faults, self._sensor = faults, sensor
        self._rng = np.random.default_rng([seed, zlib.crc32(f'{sensor} faults'.encode())])
        self._injector = FaultInjector(faults, math.inf, self._rng)
        self._started = False
        self._delayed: list[tuple[float, int, Message]] = []
        self._order = itertools.count()

    def start(self, time: float) -> None:
        """Count the windows of partitions and outages from `time`. Later calls do nothing."""
        if not self._started:
            self._injector = FaultInjector(self._faults, time, self._rng)
            self._started = True

    def is_off(self, now: float) -> bool:
        """Tell whether the sensor has an outage."""
        return self._injector.is_off(self._sensor, now)

    def post(self, message: Message, now: float) -> None:
        """Take a message that has just arrived."""
        for delay in self._injector.delays(message.sender, self._sensor, now):
            if len(self._delayed) < MAX_DELAYED:
                heapq.heappush(self._delayed, (now + delay, next(self._order), message))

    @property
    def next_delivery(self) -> float:
        """When the next message's delay is over."""
        return self._delayed[0][0] if self._delayed else math.inf

    def deliveries(self, now: float) -> Iterator[Message]:
        """Yield the messages whose delay is over, or that a clock set back has stranded."""
        latest = now + self._faults.delay[1]
        while self._delayed and not now < self._delayed[0][0] <= latest:
            yield heapq.heappop(self._delayed)[2]

"""Feed a recording to a tracker, on the recording's own clock."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from typing import Protocol

from cfdpf_ros.models.readings import OdometrySample, Reading
from cfdpf_ros.scenario.description import Scenario
from cfdpf_ros.schedule import RESOLUTION, Schedule, step_of
from cfdpf_ros.tracking.results import Estimate


class Tracker(Protocol):
    """Anything that turns the readings of all sensors into estimates."""

    def add_reading(self, reading: Reading, now: float) -> None:
        """Take a reading."""

    def add_odometry(self, sample: OdometrySample) -> None:
        """Take a sample of odometry."""

    def next_tick(self, now: float) -> float:
        """Return when to call `advance` next."""

    def advance(self, now: float) -> list[Estimate]:
        """Do what is due, and return the estimates."""


def drive(
    make_tracker: Callable[[float], Tracker],
    scenario: Scenario,
    inputs: Iterable[Reading | OdometrySample],
) -> Iterator[Estimate]:
    """Feed inputs, each at its own time, to the tracker that is made for the start time."""
    period, tracker = scenario.period, None
    now, last = 0.0, -math.inf
    fused: dict[str, float] = {}

    def tick(tracker: Tracker) -> list[Estimate]:
        nonlocal now
        estimates = tracker.advance(now)
        fused.update((estimate.node, estimate.time) for estimate in estimates)
        now = tracker.next_tick(now)
        return estimates

    for item in inputs:
        if tracker is None:
            # Odometry tells of the time after its stamp.
            first = step_of(item.time + 2 * RESOLUTION * isinstance(item, OdometrySample), period)
            tracker, now = make_tracker((first - 1) * period), Schedule(period).opening(first)
        while now < item.time:
            yield from tick(tracker)
        if isinstance(item, Reading):
            tracker.add_reading(item, item.time)
        else:
            tracker.add_odometry(item)
        last = max(last, item.time)
    if tracker is None:
        return

    # Go on until the last step is fused everywhere, or no step has been for max_lag.
    end, progress = step_of(last, period) * period, now
    patience = max(scenario.lag_steps, scenario.consensus.min_rounds) + 2
    while now < progress + patience * period:
        if due := [estimate for estimate in tick(tracker) if estimate.time <= end]:
            progress = now
            yield from due
        # A node that is no sensor is a centralized filter, and the only one.
        everyone = fused.keys() - scenario.sensors.keys() or len(fused) == len(scenario.sensors)
        if everyone and min(fused.values()) >= end:
            break

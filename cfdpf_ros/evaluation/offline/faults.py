"""Turn a scenario's `faults` into the fate of each message."""

from __future__ import annotations

import numpy as np

from cfdpf_ros.scenario.description import Faults, FaultWindow


class FaultInjector:
    """Decides what the links and sensors do, in the simulated network and in the ROS nodes.

    Windows are times on the run's own clock. If all of them ended before the run's `start`, as
    under a wall clock, they count from that start instead.
    """

    def __init__(self, faults: Faults, start: float, rng: np.random.Generator) -> None:
        self._faults = faults
        self._rng = rng
        windows = (*faults.partitions, *faults.outages)
        self._origin = start if all(window.end <= start for window in windows) else 0.0

    def is_off(self, sensor: str, now: float) -> bool:
        """Tell whether `sensor` is in an outage."""
        return any(sensor in w.sensors and self._covers(w, now) for w in self._faults.outages)

    def delays(self, sender: str, receiver: str, now: float) -> list[float]:
        """Return how long each copy of a message takes to arrive; none does if it is lost."""
        faults = self._faults
        if (receiver, sender) in faults.one_way:
            return []
        for window in faults.partitions:
            if self._covers(window, now) and (sender in window.sensors) != (
                receiver in window.sensors
            ):
                return []
        if faults.loss and self._rng.random() < faults.loss:
            return []
        copies = 2 if faults.repeat and self._rng.random() < faults.repeat else 1
        least, most = faults.delay
        return (
            [least] * copies if least == most else self._rng.uniform(least, most, copies).tolist()
        )

    def _covers(self, window: FaultWindow, now: float) -> bool:
        return window.start <= now - self._origin < window.end

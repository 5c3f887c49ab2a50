"""What the simulator and the replay show in RViz: the truth."""

from __future__ import annotations

from collections import deque
from collections.abc import Mapping

import numpy as np
from rclpy.node import Node

from cfdpf_ros.display.scene import Scene
from cfdpf_ros.models.geometry import Array
from cfdpf_ros.nodes.adapters.markers import MAX_PATH, Pen
from cfdpf_ros.nodes.canvas import Canvas
from cfdpf_ros.nodes.loop import Loop
from cfdpf_ros.scenario.description import Scenario
from cfdpf_ros.schedule import Schedule


class TruthDrawing:
    """Draws a step when its estimates are due. Any sooner, the estimate would seem a step off."""

    def __init__(self, loop: Loop, node: Node, scenario: Scenario) -> None:
        self._scenario, self._schedule = scenario, Schedule(scenario.period)
        self._scene, pen, root = Scene(scenario, MAX_PATH), Pen(scenario), node.get_namespace()
        self._canvas = Canvas(node, root, scenario.period, lambda: pen.truth(self._scene))
        self._waiting: deque[tuple[float, str, dict[str, Array]]] = deque()
        loop.on_clock(self.tick)
        loop.every(0.5, self._canvas.update)  # also while the clock stands still

    def add(self, time: float, entry: str, states: Mapping[str, Array]) -> None:
        """Note the true states of an entry. The first call after `hold` begins a new picture."""
        if self._canvas.is_final:
            self._scene.clear()
            self._canvas.keep(False)
        point = self._scenario.subject(entry).point  # whose z may be unknown
        places = {name: np.nan_to_num(point(state)) for name, state in states.items()}
        self._waiting.append((time, entry, places))
        self.tick(time)  # a player that has fallen behind never gets to turn its loop

    def hold(self) -> None:
        """Keep the picture when the node stops."""
        self._canvas.keep(True)

    def tick(self, now: float) -> float:
        """Draw what has come due, and return when more may be."""
        tick = self._schedule.tick_at(now)
        step, is_closed = self._schedule.split(tick)
        limit = (step + is_closed - 0.5) * self._schedule.period
        while self._waiting and self._waiting[0][0] < limit:
            self._canvas.takes(self._waiting[0][0])
            self._scene.note_truth(*self._waiting.popleft())
        self._canvas.update()
        return self._schedule.time_of(tick + 1)

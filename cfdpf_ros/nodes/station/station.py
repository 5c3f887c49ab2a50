"""One sensor's three nodes, wired together."""

from __future__ import annotations

from argparse import Namespace
from typing import Any

from rclpy.node import Node

from cfdpf_ros.fusion.engine import Engine
from cfdpf_ros.nodes import topics
from cfdpf_ros.nodes.loop import Loop
from cfdpf_ros.nodes.parameters import declare, lean
from cfdpf_ros.nodes.playback.rerun import on_playback, postponed
from cfdpf_ros.nodes.station.drawing import Drawing
from cfdpf_ros.nodes.station.driver import Driver
from cfdpf_ros.nodes.station.fault_injection import ReceiverFaults
from cfdpf_ros.nodes.station.fusion_filter import FusionFilterNode
from cfdpf_ros.nodes.station.health import Health
from cfdpf_ros.nodes.station.local_filter import LocalFilterNode
from cfdpf_ros.nodes.station.sensor import SensorNode
from cfdpf_ros.scenario.description import Faults, Scenario


class Station:
    """The nodes `sensor`, `local_filter` and `fusion_filter` of the sensor `name`.

    The node `scout` shows how the process was started: its namespace, its name and its clock.
    """

    def __init__(
        self, loop: Loop, scenario: Scenario, name: str, options: Namespace, scout: Node
    ) -> None:
        root, use_sim_time = scout.get_namespace(), scout.get_parameter('use_sim_time').value

        def arguments(node: str) -> dict[str, Any]:
            """Pin what a remapping of the whole process would make the same for all nodes."""
            public = node == 'sensor'
            rules = ['--ros-args', '-r', f'__ns:={topics.join(root, name)}']
            if scout.get_name() != 'sensor' and not public:
                rules += ['-r', f'__node:={node}']
            # The loop gives all three their time, so only one need subscribe to /clock.
            return {'cli_args': rules, **lean(public=public, use_sim_time=use_sim_time and public)}

        view, seed = scenario.view(name), options.seed
        self._loop, self._view, self._engine = loop, view, Engine(view, seed)
        self._faults = None
        if scenario.faults != Faults():
            self._faults = ReceiverFaults(scenario.faults, name, seed)

        self.sensor = SensorNode('sensor', **arguments('sensor'))
        declare(self.sensor, options)
        loop.add(self.sensor)
        self.local = LocalFilterNode(self._engine, root, loop.now, **arguments('local_filter'))
        loop.add(self.local)
        self.fusion = FusionFilterNode(
            self._engine, root, self.sensor, self.local, self._faults, **arguments('fusion_filter')
        )
        if self.fusion.is_eager:
            self.fusion.neighbours.deliver = self._on_message
            loop.add(self.fusion)
        else:
            loop.on_close(self.fusion.destroy_node)
        self._health = Health(root, self.sensor, self.local, self.fusion)
        self._drawing = None
        if options.markers:
            self._drawing = Drawing(scenario, root, self.local, self.fusion)
            self.fusion.on_placed = self._drawing.break_path
            on_playback(self.sensor, topics.join(root, topics.END), self._drawing.hold)
        on_playback(self.sensor, topics.join(root, topics.RERUN), self._start_over)
        self._driver = None
        if view.sensor.source is not None:
            self._driver = Driver(self.sensor, view.sensor.source, view, root, loop.now)
            loop.on_close(self._driver.stop)
        self._bring_forward = loop.on_clock(self._tick)
        loop.every(1.0, self._look_around)

    def _tick(self, now: float) -> float:
        """Do what is due, and return when more will be."""
        off = self._faults is not None and self._faults.is_off(now)
        if off and not self.local.off:
            self._engine.restart()
            if self._drawing is not None:
                self._drawing.hide()
        self.local.off = off
        if off and self._faults is not None:  # what arrives meanwhile is lost
            list(self.fusion.neighbours.take())
            list(self._faults.deliveries(now))
            return now + self._engine.view.period / 4

        self.local.bearings.release_due(now)
        steps = self.fusion.advance(now)
        if self._drawing is not None:
            self._drawing.update(steps, now)
        return self.fusion.next_tick(now)

    def _on_message(self, neighbour: str, serialized: bytes) -> None:
        if (now := self._loop.now()) and not self.local.off:
            self.fusion.receive(neighbour, serialized, now)
            self._bring_forward(self.fusion.next_tick(now))

    def _start_over(self, seconds: float) -> None:
        self._engine.restart(postponed(self._view, seconds).targets)
        if self._drawing is not None:
            self._drawing.clear()

    def _look_around(self) -> None:
        now = self._loop.now()
        self.local.bearings.find_pose_topic()
        for name in self.fusion.neighbours.look():
            self.sensor.get_logger().info(f'{name} has joined as a neighbour')
        if self._driver is not None:
            self._driver.look(self._engine.local.journal)
        self._health.report(now)
        if self._drawing is not None and not self.local.off:
            self._drawing.update([], now)

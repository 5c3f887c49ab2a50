"""The baseline: one filter that hears every sensor."""

from __future__ import annotations

from argparse import Namespace
from functools import partial

from nav_msgs.msg import Odometry
from rclpy.node import Node

from cfdpf_ros.errors import InputError
from cfdpf_ros.fusion.centralized import CentralizedFilter
from cfdpf_ros.nodes import topics
from cfdpf_ros.nodes.adapters.basics import from_wheel_odometry
from cfdpf_ros.nodes.loop import Loop
from cfdpf_ros.nodes.outputs import Outputs
from cfdpf_ros.nodes.parameters import open_node
from cfdpf_ros.nodes.playback.rerun import on_playback, postponed
from cfdpf_ros.nodes.station.bearing_input import BearingInput
from cfdpf_ros.scenario.description import Scenario
from cfdpf_ros.tracking.table import TrackTable


def run(loop: Loop, given: Namespace) -> None:
    """Run until interrupted."""
    node, options, scenario = open_node(loop, given)
    if topics.CENTRALIZED in scenario.sensors:
        raise InputError(
            f"the sensor '{topics.CENTRALIZED}' would share this filter's topics; rename it",
            options.scenario,
        )
    centre = _Centre(loop, node, scenario, options.seed)
    loop.on_clock(centre.tick)
    loop.every(1.0, centre.look_around)
    loop.sleep()


class _Centre:
    """Wraps a `CentralizedFilter`. It only listens, so the network runs as it would without it."""

    def __init__(self, loop: Loop, node: Node, scenario: Scenario, seed: int) -> None:
        self._node, self._scenario, self._seed, self._now = node, scenario, seed, loop.now
        self._filter = CentralizedFilter(scenario, seed)
        on_playback(node, topics.RERUN, self._start_over)
        self._inputs = [
            BearingInput(
                node, scenario, sensor, node.get_namespace(), lambda: self._filter, loop.now
            )
            for sensor in scenario.sensors.values()
        ]
        table = TrackTable(scenario.targets)
        self._outputs = Outputs(node, table, scenario, prefix=f'{topics.CENTRALIZED}/')
        for name in scenario.robots:
            topic = scenario.targets[name].odometry_topic
            on_odometry = partial(self._on_odometry, name)
            node.create_subscription(Odometry, topic, on_odometry, topics.INPUT)

    def tick(self, now: float) -> float:
        """Publish the steps that are due, and return when the next will be."""
        for bearings in self._inputs:
            bearings.release_due(now)
        self._outputs.publish(self._filter.advance(now), self._filter.times, now)
        return self._filter.next_tick(now)

    def look_around(self) -> None:
        """Find the poses of sensors that move, and log the filter's warnings."""
        for bearings in self._inputs:
            bearings.find_pose_topic()
        for warning in self._filter.journal.take_warnings():
            self._node.get_logger().warning(warning)

    def _start_over(self, seconds: float) -> None:
        self._filter = CentralizedFilter(postponed(self._scenario, seconds), self._seed)

    def _on_odometry(self, target: str, message: Odometry) -> None:
        self._filter.add_odometry(from_wheel_odometry(message, target, self._now()))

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
from cfdpf_ros.nodes.adapters.estimates import to_odometry
from cfdpf_ros.nodes.loop import Loop
from cfdpf_ros.nodes.parameters import declare, lean
from cfdpf_ros.nodes.playback.rerun import on_playback, postponed
from cfdpf_ros.nodes.station.bearing_input import BearingInput
from cfdpf_ros.nodes.tracks_output import TracksOutput
from cfdpf_ros.scenario.description import Scenario
from cfdpf_ros.scenario.reader import read_scenario
from cfdpf_ros.tracking.belief import Status


def run(loop: Loop, given: Namespace) -> None:
    """Run until interrupted."""
    node = Node('centralized', **lean(public=True))
    loop.add(node)
    options = declare(node, given)
    scenario = read_scenario(options.scenario)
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
        self._tracks = TracksOutput(node, f'{topics.CENTRALIZED}/{topics.TRACKS}', scenario)
        self._publishers = {}
        for name in scenario.targets:
            topic = f'{topics.CENTRALIZED}/estimate/{name}'
            self._publishers[name] = node.create_publisher(Odometry, topic, topics.STREAM)
        for name in scenario.robots:
            topic = scenario.targets[name].odometry_topic
            on_odometry = partial(self._on_odometry, name)
            node.create_subscription(Odometry, topic, on_odometry, topics.INPUT)

    def tick(self, now: float) -> float:
        """Publish the steps that are due, and return when the next will be."""
        for bearings in self._inputs:
            bearings.release_due(now)
        estimates = [each for each in self._filter.advance(now) if each.status != Status.WAITING]
        self._tracks.publish(estimates, self._filter.times)
        for estimate in estimates:
            if estimate.target in self._publishers:
                self._publishers[estimate.target].publish(to_odometry(estimate, self._scenario))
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

"""Records the inputs and results of a running network in a bag."""

from __future__ import annotations

from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from nav_msgs.msg import Odometry
from rclpy.node import Node
from rclpy.qos import QoSProfile

from cfdpf_ros.msg import Bearing, BearingScan
from cfdpf_ros.nodes import topics
from cfdpf_ros.nodes.adapters.basics import POSE_TYPES
from cfdpf_ros.nodes.loop import Loop
from cfdpf_ros.recordings.bags.writing import BagWriter
from cfdpf_ros.scenario.description import Scenario

#: Seconds between looks for the publishers of poses, which may be of either type.
SEARCH = 0.25


class Recorder:
    """Copies messages to a bag as they arrive, without decoding them."""

    def __init__(self, loop: Loop, node: Node, scenario: Scenario, bag: BagWriter) -> None:
        self._loop, self._node, self._bag = loop, node, bag
        for sensor in scenario.sensors:
            self._record(BearingScan, f'{sensor}/{topics.SCAN}')
            self._record(Bearing, f'{sensor}/bearing')
            for type_, topic, _ in topics.results(scenario, sensor):
                self._record(type_, topic, topics.STREAM)
        for type_, topic, _ in topics.truths(scenario):
            self._record(type_, topic)
        for robot in scenario.robots:
            self._record(Odometry, scenario.targets[robot].odometry_topic)
        self._record(DiagnosticArray, 'diagnostics')
        poses = filter(None, (sensor.carrier_topic for sensor in scenario.sensors.values()))
        self._unseen_poses = set(map(node.resolve_topic_name, poses))
        if self._unseen_poses:
            loop.every(SEARCH, self._find_poses)

    def _record(self, type_: Any, name: str, quality: QoSProfile = topics.INPUT) -> None:
        topic = self._node.resolve_topic_name(name)
        type_name = f'{type_.__module__.partition(".")[0]}/msg/{type_.__name__}'

        def write(data: bytes) -> None:
            self._bag.write(topic, type_name, self._loop.now(), data)

        self._node.create_subscription(type_, topic, write, quality, raw=True)

    def _find_poses(self) -> None:
        for topic in sorted(self._unseen_poses):
            if names := POSE_TYPES.keys() & topics.offered(self._node, topic):
                self._record(POSE_TYPES[min(names)], topic)
                self._unseen_poses.remove(topic)

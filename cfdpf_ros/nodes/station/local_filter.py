"""The local filter node: one sensor's bearings, its pose and its robot's odometry go in."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from nav_msgs.msg import Odometry
from rclpy.node import Node

from cfdpf_ros.fusion.engine import Engine
from cfdpf_ros.nodes import topics
from cfdpf_ros.nodes.adapters import basics
from cfdpf_ros.nodes.following import follow_declared
from cfdpf_ros.nodes.station.bearing_input import BearingInput
from cfdpf_ros.scenario.description import Target
from cfdpf_ros.sources.poses import PoseHistory


class LocalFilterNode(Node):
    """Feeds the engine. The fusion filter node is in the same process, and needs no topic."""

    def __init__(
        self, engine: Engine, root: str, now: Callable[[], float], **arguments: Any
    ) -> None:
        super().__init__('local_filter', **arguments)
        self._engine, self._root, self._now, view = engine, root, now, engine.view
        #: Whether an injected outage has made the sensor deaf.
        self.off = False
        #: Each robot's pose by its own reckoning, and the frame of that.
        self.reckoning: dict[str, PoseHistory] = {}
        self.odometry_frames: dict[str, str] = {}
        self.bearings = BearingInput(
            self, view, view.sensor, root, lambda: engine.local, lambda: 0.0 if self.off else now()
        )
        #: The topic of each robot whose odometry it reads.
        self.odometry_topics: dict[str, str] = {}
        follow_declared(engine.tracks, self._read_odometry)

    def _read_odometry(self, target: Target) -> Iterator[None]:
        """Subscribe for a robot that this sensor hosts or rides on."""
        name = target.name
        if name not in self._engine.view.odometry_read:
            return
        topic = topics.join(self._root, target.odometry_topic)
        callback = partial(self._on_odometry, name)
        subscription = self.create_subscription(Odometry, topic, callback, topics.INPUT)
        self.reckoning[name], self.odometry_topics[name] = PoseHistory(), subscription.topic_name
        yield
        self.destroy_subscription(subscription)
        for each in self.reckoning, self.odometry_topics, self.odometry_frames:
            each.pop(name, None)

    def _on_odometry(self, target: str, message: Odometry) -> None:
        if self.off or target not in self.reckoning:  # a message may outlast its subscription
            return
        sample = basics.from_wheel_odometry(message, target, self._now())
        self._engine.local.add_odometry(sample)
        self.reckoning[target].add(sample.time, basics.from_pose(message.pose.pose))
        self.odometry_frames[target] = message.header.frame_id

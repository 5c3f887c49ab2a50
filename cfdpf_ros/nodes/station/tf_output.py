"""The transforms of the targets that a sensor hosts, after REP 105."""

from __future__ import annotations

import math
from collections.abc import Iterator

from nav_msgs.msg import Odometry
from rclpy.node import Node

from cfdpf_ros.fusion.engine import Engine
from cfdpf_ros.models.geometry import Pose
from cfdpf_ros.nodes import topics, transforms
from cfdpf_ros.nodes.adapters.basics import from_pose
from cfdpf_ros.nodes.following import follow_declared
from cfdpf_ros.nodes.station.local_filter import LocalFilterNode
from cfdpf_ros.scenario.description import Target
from cfdpf_ros.tracking.belief import Status
from cfdpf_ros.tracking.results import Estimate

#: Periods by which the correction of a robot's odometry is postdated, to last until the next.
POSTDATING = 2
#: The standard deviation above which a robot's heading is too much of a guess to steer by.
MAX_HEADING_STD = math.radians(45)


class TfOutput:
    """Places the odometry frame of each robot, as AMCL does, and the body of any other target.

    A transform has no covariance to say that it is a guess. So while a robot is lost or its heading
    is unknown, its last correction stands, if it has one. Other lost targets have no transform.
    """

    def __init__(self, node: Node, engine: Engine, root: str, local: LocalFilterNode) -> None:
        self._node, self._view, self._root, self._local = node, engine.view, root, local
        self._writers: dict[str, transforms.Broadcaster] = {}
        #: By topic.
        self._watches: dict[str, transforms.WriterWatch] = {}
        #: For each robot, its odometry frame and the pose of that; and when this was last sent.
        self._corrections: dict[str, tuple[str, Pose]] = {}
        self._sent: dict[str, float] = {}
        self._unoriented: set[str] = set()
        follow_declared(engine.tracks, self._serve)

    def update(self, estimate: Estimate, message: Odometry, now: float) -> None:
        """Send the transform that follows from a new estimate and its message."""
        frame, target = self._view.frame, estimate.target
        if target not in self._writers or estimate.status == Status.LOST:
            return
        pose = from_pose(message.pose.pose)
        odometry_frame = self._local.odometry_frames.get(target)
        if target not in self._local.reckoning or odometry_frame == '':
            child, z = message.child_frame_id, message.pose.pose.position.z
            self._writers[target].send(estimate.time, frame, child, pose, z)
        elif odometry_frame is None or odometry_frame.lstrip('/') == frame:
            return
        elif message.pose.covariance[-1] > MAX_HEADING_STD**2:
            self._unoriented.add(target)
        elif reckoned := self._local.reckoning[target].at(
            estimate.time, POSTDATING * self._view.period
        ):
            self._corrections[target] = odometry_frame, pose.compose(reckoned.planar.inverse())
            self._send_correction(target, now)

    def keep_alive(self, now: float) -> None:
        """Repeat each correction before it runs out, as it would while a step waits for others."""
        for target, sent in self._sent.items():
            if not 0 <= now - sent <= 0.95 * self._view.period:
                self._send_correction(target, now)

    def conflicts(self) -> list[str]:
        """Return a sentence for each transform that has a second writer."""
        return [conflict for watch in self._watches.values() for conflict in watch.conflicts()]

    def withheld(self) -> list[str]:
        """Return the robots that have had no transform yet because their heading is unknown."""
        return sorted(self._unoriented - self._corrections.keys())

    def _serve(self, target: Target) -> Iterator[None]:
        name, topic = target.name, topics.join(self._root, target.tf_topic)
        if not (target.publish_tf and transforms.TFMessage and self._view.hosts(name)):
            return
        if topic not in self._watches:
            self._watches[topic] = transforms.WriterWatch(self._node, topic)
        writers = self._watches[topic].writers
        self._writers[name] = writers[name] = transforms.Broadcaster(self._node, topic)
        yield
        self._node.destroy_publisher(writers.pop(name).publisher)
        if not writers:
            self._watches.pop(topic).close()
        for each in self._writers, self._corrections, self._sent:
            each.pop(name, None)
        self._unoriented.discard(name)

    def _send_correction(self, target: str, now: float) -> None:
        stamp = now + POSTDATING * self._view.period
        self._writers[target].send(stamp, self._view.frame, *self._corrections[target])
        self._sent[target] = now

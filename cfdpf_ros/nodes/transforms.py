"""Publishing on `tf`, and noticing who else does, where tf2_msgs is installed."""

from __future__ import annotations

import math
import time
from collections import deque
from collections.abc import Iterator

from geometry_msgs.msg import TransformStamped
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.serialization import deserialize_message
from rclpy.subscription import Subscription

from cfdpf_ros.models.geometry import Pose
from cfdpf_ros.nodes import topics
from cfdpf_ros.nodes.adapters.basics import to_transform

try:
    from tf2_msgs.msg import TFMessage
except ImportError:
    TFMessage = None

#: How many of the latest messages on a tf topic one look reads.
SAMPLE = 200
#: Seconds after which a second writer that has not been heard again counts as gone.
MEMORY = 10.0

#: What tells one transform from another: the child frame, the stamp, x and y.
Identity = tuple[str, int, int, float, float]


class Broadcaster:
    """Sends level transforms. Without tf2_msgs, which PyPI lacks, it sends nothing."""

    def __init__(self, node: Node, topic: str) -> None:
        self.publisher = TFMessage and node.create_publisher(TFMessage, topic, topics.STREAM)
        #: What it has sent lately, the newest last.
        self.sent: deque[Identity] = deque(maxlen=2 * SAMPLE)

    def send(self, time: float, parent: str, child: str, pose: Pose, z: float = 0.0) -> None:
        """Say that `child` is at `pose` and the height `z` in `parent`."""
        if self.publisher:
            transform = to_transform(time, parent, child, pose, z)
            self.sent.append(_identity(transform))
            self.publisher.publish(TFMessage(transforms=[transform]))


class WriterWatch:
    """Finds frames of ours that someone else places too, which tf2 accepts without a word.

    A robot's tf topic is busy, so messages wait in DDS until `conflicts` samples them, and few are
    decoded. So `node` must not be served by an executor.
    """

    def __init__(self, node: Node, topic: str) -> None:
        self._node = node
        #: Ours on this topic, by target.
        self.writers: dict[str, Broadcaster] = {}
        sampled = QoSProfile(depth=SAMPLE, reliability=ReliabilityPolicy.BEST_EFFORT)
        latched = QoSProfile(depth=SAMPLE, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        self._moving = node.create_subscription(TFMessage, topic, lambda _: None, sampled)
        self._static = node.create_subscription(
            TFMessage, f'{topic}_static', lambda _: None, latched
        )
        #: When each frame was last placed by another writer.
        self._contested: dict[str, float] = {}
        #: For each static frame, how many published static transforms when it was heard.
        self._fixed: dict[str, int] = {}

    def close(self) -> None:
        """Stop listening."""
        for subscription in self._moving, self._static:
            self._node.destroy_subscription(subscription)

    def conflicts(self) -> Iterator[str]:
        """Yield a sentence for each target whose transform has a second writer."""
        writers = {target: each for target, each in self.writers.items() if each.sent}
        frames = {target: each.sent[-1][0] for target, each in writers.items()}
        own = {identity for each in writers.values() for identity in each.sent}
        now, static = time.monotonic(), self._static.topic_name
        for transform in _take(self._moving, *frames.values()):
            if _child(transform) in frames.values() and _identity(transform) not in own:
                self._contested[_child(transform)] = now
        # A static transform is sent once, so it counts until one of that topic's publishers leaves.
        count = self._node.count_publishers(static)
        self._fixed = {frame: count for frame, then in self._fixed.items() if count >= then}
        self._fixed.update((_child(transform), count) for transform in _take(self._static, ''))

        for target, frame in frames.items():
            if sharers := [other for other in frames if other != target and frames[other] == frame]:
                topic, rival = self._moving.topic_name, f'that of {sharers[0]}'
            elif now - self._contested.get(frame, -math.inf) < MEMORY:
                topic, rival = self._moving.topic_name, self._suspects(self._moving)
            elif frame in self._fixed:
                topic, rival = static, self._suspects(self._static)
            else:
                continue
            yield (
                f"two writers place the frame '{frame}' on {topic}: the transform of {target}, and"
                f' {rival}. Turn one off (tf_broadcast in AMCL, publish_tf here and in'
                ' robot_localization), or give each robot its own tf_topic'
            )

    def _suspects(self, subscription: Subscription) -> str:
        """Name the topic's other publishers. rclpy does not tell which of them sent a message."""
        names = {
            topics.join(publisher.node_namespace, publisher.node_name)
            for publisher in self._node.get_publishers_info_by_topic(subscription.topic_name)
        } - {self._node.get_fully_qualified_name()}
        return f'one from {" or ".join(sorted(names)) or "another node"}'


def _take(subscription: Subscription, *words: str) -> Iterator[TransformStamped]:
    """Yield the transforms of the waiting messages in which one of `words` occurs."""
    for data in topics.waiting(subscription, raw=True):
        if any(word.encode() in data for word in words):
            yield from deserialize_message(data, TFMessage).transforms


def _child(transform: TransformStamped) -> str:
    return str(transform.child_frame_id).lstrip('/')  # as tf2 reads it


def _identity(transform: TransformStamped) -> Identity:
    stamp, place = transform.header.stamp, transform.transform.translation
    return _child(transform), stamp.sec, stamp.nanosec, place.x, place.y

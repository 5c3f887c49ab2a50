"""Whose consensus topics a fusion filter node listens to."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Iterator

from rclpy.node import Node
from rclpy.qos import QoSProfile
from rclpy.subscription import Subscription

from cfdpf_ros.msg import Consensus
from cfdpf_ros.nodes import topics

#: Neighbours beyond those in the scenario.
MAX_NEWCOMERS = 64
#: Even if the number of listeners looks right, every so many looks ask who they are.
FULL_LOOK_EVERY = 10


class Neighbours:
    """The scenario's neighbours, and any other sensor that listens to this one.

    A new sensor knows its neighbours and subscribes to them. They see that in the ROS graph and
    subscribe back, so nobody else's scenario need change.

    Messages wait in DDS until a turn takes them, which costs far less than waking up for each.
    So an executor must serve only the subscriptions in `awaited`.
    """

    def __init__(self, node: Node, root: str, names: Iterable[str], qos: QoSProfile) -> None:
        self._node, self._root, self._qos = node, root, qos
        #: The subscriptions whose messages go to `deliver` as they come, with their sender.
        self.awaited: dict[str, Subscription] = {}
        self.deliver: Callable[[str, bytes], None] = lambda _sender, _serialized: None
        self.publisher = node.create_publisher(Consensus, 'consensus', qos)
        self._configured = {name: self._subscribe(name) for name in names}
        self._newcomers: dict[str, Subscription] = {}
        self._recognised = 0
        self._looks = 0

    @property
    def topics(self) -> dict[str, str]:
        """The topic of each neighbour."""
        everyone = self._configured | self._newcomers
        return {name: subscription.topic_name for name, subscription in everyone.items()}

    def take(self) -> Iterator[tuple[str, bytes]]:
        """Yield what has come since the last call: from whom, and the serialized message."""
        for name, subscription in (self._configured | self._newcomers).items():
            if name not in self.awaited:
                for serialized in topics.waiting(subscription, raw=True):
                    yield name, serialized

    def wait_for(self, names: Collection[str] | None) -> None:
        """Have the messages of these neighbours delivered at once. None stands for all."""
        everyone = self._configured | self._newcomers
        awaited = everyone if names is None else {n: everyone[n] for n in names if n in everyone}
        if awaited != self.awaited:
            self.awaited = awaited
            if self._node.executor:
                self._node.executor.wake()

    def look(self) -> list[str]:
        """Follow new listeners, forget those that left, and return the names of the new."""
        self._looks += 1
        unchanged = self.publisher.get_subscription_count() == self._recognised
        if unchanged and self._looks % FULL_LOOK_EVERY:
            return []
        listeners = self._listening_sensors()
        self._recognised = len(listeners)
        for name in self._newcomers.keys() - listeners:
            self.awaited.pop(name, None)
            self._node.destroy_subscription(self._newcomers.pop(name))
        new = sorted(listeners - self.topics.keys())[: MAX_NEWCOMERS - len(self._newcomers)]
        self._newcomers.update((name, self._subscribe(name)) for name in new)
        return new

    def _listening_sensors(self) -> set[str]:
        """Return the listeners that publish consensus themselves, as no recorder or echo does."""
        names, known = set(), self.topics
        for listener in self._node.get_subscriptions_info_by_topic(self.publisher.topic_name):
            namespace = listener.node_namespace
            name = namespace.rpartition('/')[2]
            if (
                namespace != topics.join(self._root, name)
                or namespace == self._node.get_namespace()
            ):
                continue
            if name in known or any(
                (speaker.node_namespace, speaker.node_name) == (namespace, listener.node_name)
                for speaker in self._node.get_publishers_info_by_topic(self._topic(name))
            ):
                names.add(name)
        return names

    def _topic(self, name: str) -> str:
        return topics.join(topics.join(self._root, name), 'consensus')

    def _subscribe(self, name: str) -> Subscription:
        return self._node.create_subscription(
            Consensus, self._topic(name), lambda data: self.deliver(name, data), self._qos, raw=True
        )

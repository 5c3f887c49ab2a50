"""Subscribes to the topics of a source, and knows what is wrong with each."""

from __future__ import annotations

import importlib
from collections.abc import Callable
from functools import partial
from typing import Any

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile

from cfdpf_ros.errors import InputError, explain
from cfdpf_ros.nodes import topics
from cfdpf_ros.nodes.adapters.basics import from_stamp
from cfdpf_ros.sources.contract import Report, Subscription, TopicDriver

#: Types whose message holds until the next, so that some drivers publish it once, latched.
LASTING_TYPES = ('sensor_msgs/msg/CameraInfo',)


class TopicReader:
    """Hands each message's reports to `deliver`, with its stamp, if any, and `is_scan`."""

    def __init__(
        self,
        node: Node,
        driver: TopicDriver,
        deliver: Callable[[list[Report], float | None, bool], None],
        *,
        root: str,
        sensor: str,
    ) -> None:
        self._node, self._deliver = node, deliver
        self._types: dict[str, str] = {}
        self._failures: dict[str, str] = {}
        #: What subscribes to each such topic, given a quality of service.
        self._maybe_latched: dict[str, Callable[[QoSProfile], object]] = {}
        try:
            for wanted in driver.subscriptions():
                name = topics.join(root, wanted.topic.replace('<sensor>', sensor))
                topic = node.resolve_topic_name(name)
                receive = partial(self._receive, topic, wanted)
                subscribe = partial(node.create_subscription, _import(wanted.type), name, receive)
                subscribe(topics.INPUT)
                self._types[topic] = wanted.type
                if wanted.type in LASTING_TYPES:
                    self._maybe_latched[topic] = subscribe
        except Exception as error:  # the sensor still relays for its neighbours
            self._types.clear()
            self._failures[''] = explain(error)

    def find_latched(self) -> None:
        """Ask a transient-local publisher for its last message, once there is such a publisher.

        Asking from the start would make every volatile publisher warn of an incompatible QoS.
        """
        for topic in list(self._maybe_latched):
            for publisher in self._node.get_publishers_info_by_topic(topic):
                offer = publisher.qos_profile
                if offer.durability == DurabilityPolicy.TRANSIENT_LOCAL:
                    qos = QoSProfile(
                        depth=1, durability=offer.durability, reliability=offer.reliability
                    )
                    self._maybe_latched.pop(topic)(qos)
                    break

    @property
    def problem(self) -> str | None:
        """What keeps the topics from giving bearings, if anything does."""
        problems = list(self._failures.values())
        for topic, type_name in self._types.items():
            if not (offered := topics.offered(self._node, topic)):
                problems.append(f'nothing publishes {topic}')
            elif type_name not in offered:
                problems.append(f'{topic} has {", ".join(offered)}, not {type_name}')
        return '; '.join(problems) or None

    def _receive(self, topic: str, wanted: Subscription, message: Any) -> None:
        stamp = from_stamp(message.header.stamp) if hasattr(message, 'header') else None
        try:
            if (reports := list(wanted.convert(message))) or wanted.is_scan:
                self._deliver(reports, stamp, wanted.is_scan)
        except Exception as error:
            self._failures[topic] = f'{topic}: {explain(error)}'
        else:
            self._failures.pop(topic, None)


def _import(type_name: str) -> Any:
    """Return the class of a message type such as `geometry_msgs/msg/PointStamped`."""
    module, _, name = type_name.rpartition('/')
    package = type_name.partition('/')[0]
    try:
        return getattr(importlib.import_module(module.replace('/', '.')), name)
    except ImportError:
        raise InputError(
            f'the ROS package {package} is missing, so {name} cannot be read; install'
            f' ros-$ROS_DISTRO-{package.replace("_", "-")}, or build it in your workspace'
        ) from None

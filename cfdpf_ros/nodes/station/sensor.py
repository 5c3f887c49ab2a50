"""The sensor node: whatever gives the bearings, they leave here on `bearing` and `bearing_scan`."""

from __future__ import annotations

from typing import Any

from rclpy.node import Node

from cfdpf_ros.msg import Bearing, BearingScan
from cfdpf_ros.nodes import topics
from cfdpf_ros.nodes.adapters.basics import bearings_in


class SensorNode(Node):
    """Publishes one sensor's bearings. It also holds the parameters and the log of all three."""

    def __init__(self, name: str, **arguments: Any) -> None:
        super().__init__(name, **arguments)
        self._scans = self.create_publisher(BearingScan, topics.SCAN, topics.STREAM)
        self._bearings = self.create_publisher(Bearing, 'bearing', topics.STREAM)
        #: Why its source gives no bearings, if that is known.
        self.source_problem: str | None = None
        self._expects_feed = False

    def listen(self, *, expects_feed: bool) -> None:
        """Accept bearings from the simulator or the replay, which start once all sensors do."""
        self._expects_feed = expects_feed
        self.create_subscription(BearingScan, topics.FEED_SCAN, self.publish, topics.STREAM)
        self.create_subscription(Bearing, topics.FEED, self._bearings.publish, topics.STREAM)

    def is_fed(self) -> bool:
        """Tell whether a simulator or a replay is there, or is known to be starting."""
        return self._expects_feed or self.count_publishers(self.resolve_topic_name(topics.FEED)) > 0

    def publish(self, scan: BearingScan) -> None:
        """Publish a scan, and then each of its bearings alone if anyone else listens."""
        self._scans.publish(scan)
        if self._bearings.get_subscription_count() > 1:  # one is its own local filter
            for bearing in bearings_in(scan):
                self._bearings.publish(bearing)

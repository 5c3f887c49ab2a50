"""Where a filter's estimates go: one topic for all, topics for each declared target, and tf."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import Any

from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from rclpy.node import Node
from rclpy.publisher import Publisher
from sensor_msgs.msg import NavSatFix

from cfdpf_ros.msg import TrackArray
from cfdpf_ros.nodes import topics
from cfdpf_ros.nodes.adapters.estimates import to_fix, to_odometry
from cfdpf_ros.nodes.adapters.tracks import to_tracks
from cfdpf_ros.nodes.following import follow_declared
from cfdpf_ros.nodes.station.tf_output import TfOutput
from cfdpf_ros.scenario.description import SharedSettings, Target
from cfdpf_ros.tracking.belief import Status
from cfdpf_ros.tracking.results import Estimate
from cfdpf_ros.tracking.table import TrackTable

#: The end of each step, in order, with its estimates, which may be none.
Steps = list[tuple[float, list[Estimate]]]


class Outputs:
    """Publishes `tracks` for every step, so that an empty scene differs from a dead node.

    Each declared target in the table has its `estimate`. A sensor, which gives a `tf`, adds poses,
    GPS fixes, predictions and transforms.
    """

    def __init__(
        self,
        node: Node,
        table: TrackTable,
        settings: SharedSettings,
        tf: TfOutput | None = None,
        prefix: str = '',
    ) -> None:
        self._node, self._settings, self._tf = node, table.seen_through(settings), tf
        self._tracks = node.create_publisher(TrackArray, prefix + topics.TRACKS, topics.STREAM)
        #: Whether there has been a step.
        self.has_begun = False
        # What a stalled listener has lost is sent again, but only if it is still kept.
        self._topics: dict[str, Any] = {'estimate': (Odometry, topics.STREAM)}
        if tf is not None:
            self._topics['pose'] = PoseWithCovarianceStamped, topics.OUTPUT
            self._topics['prediction'] = Odometry, topics.OUTPUT
            if settings.origin:
                self._topics['fix'] = NavSatFix, topics.OUTPUT
        self._prefix = prefix
        self._publishers: dict[str, dict[str, Publisher]] = {}
        follow_declared(table, self._serve)

    def publish(self, estimates: Iterable[Estimate], times: Iterable[float], now: float) -> Steps:
        """Publish the steps that end at `times`, and return them. Some messages need a listener."""
        settings, period = self._settings, self._settings.period
        steps: dict[int, list[Estimate]] = {round(time / period): [] for time in times}
        newest = {}
        for estimate in estimates:
            own = self._publishers.get(estimate.target)
            if estimate.status == Status.WAITING or not (own or '/' in estimate.target):
                continue
            steps.setdefault(round(estimate.time / period), []).append(estimate)
            if own:
                own['estimate'].publish(message := to_odometry(estimate, settings))
                if (poses := own.get('pose')) and poses.get_subscription_count():
                    header, pose = message.header, message.pose
                    poses.publish(PoseWithCovarianceStamped(header=header, pose=pose))
                if (fixes := own.get('fix')) and fixes.get_subscription_count():
                    fixes.publish(to_fix(estimate, settings))
                newest[estimate.target] = estimate, message
        in_order = [(step * period, steps[step]) for step in sorted(steps)]
        for time, step in in_order:
            self.has_begun = True
            if self._tracks.get_subscription_count():
                self._tracks.publish(to_tracks(time, step, settings))
        if self._tf is not None:
            for estimate, message in newest.values():
                self._tf.update(estimate, message, now)
        return in_order

    def predict(self, predictions: Callable[[], list[Estimate]]) -> None:
        """Publish predictions for the present. They are worked out only if someone listens."""
        if any(own['prediction'].get_subscription_count() for own in self._publishers.values()):
            for each in predictions():
                if each.status != Status.WAITING and (own := self._publishers.get(each.target)):
                    own['prediction'].publish(to_odometry(each, self._settings))

    def _serve(self, target: Target) -> Iterator[None]:
        self._publishers[target.name] = {
            topic: self._node.create_publisher(type_, f'{self._prefix}{topic}/{target.name}', qos)
            for topic, (type_, qos) in self._topics.items()
        }
        yield
        for publisher in self._publishers.pop(target.name).values():
            self._node.destroy_publisher(publisher)

"""One sensor's bearings, and the poses that they were taken from, on their way to a filter."""

from __future__ import annotations

import math
from collections.abc import Callable

from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry
from rclpy.node import Node

from cfdpf_ros.display.rays import LatestReadings
from cfdpf_ros.fusion.base_filter import BaseFilter
from cfdpf_ros.models.messages import TILTED, from_scan, height_of, is_tilted
from cfdpf_ros.models.readings import Reading
from cfdpf_ros.models.twins import Twins
from cfdpf_ros.msg import Bearing, BearingScan
from cfdpf_ros.nodes import topics
from cfdpf_ros.nodes.adapters import basics
from cfdpf_ros.scenario.description import Sensor, SharedSettings
from cfdpf_ros.schedule import RESOLUTION, Schedule
from cfdpf_ros.sources.poses import Carrier
from cfdpf_ros.sources.scans import Absences


class BearingInput:
    """Feeds whichever filter `current_filter` returns. It is deaf while `now` returns 0."""

    def __init__(
        self,
        node: Node,
        settings: SharedSettings,
        sensor: Sensor,
        root: str,
        current_filter: Callable[[], BaseFilter],
        now: Callable[[], float],
    ) -> None:
        self._node, self._frame, self._sensor = node, settings.frame, sensor
        self._filter, self._now = current_filter, now
        #: The last that the filter accepted.
        self.latest = LatestReadings()
        self._absences = Absences(sensor, settings)
        self.carrier = Carrier(settings.period)
        self._schedule = Schedule(settings.period)
        pose_topic = sensor.carrier_topic
        self._pose_topic = pose_topic and topics.join(root, pose_topic)
        self._follows_pose = self._has_leant = False
        self._twins = Twins()
        topic = topics.join(root, f'{sensor.name}/{topics.SCAN}')
        node.create_subscription(BearingScan, topic, self._on_scan, topics.INPUT)
        topic = topics.join(root, f'{sensor.name}/bearing')
        subscription = node.create_subscription(Bearing, topic, self._on_bearing, topics.INPUT)
        self.topic: str = subscription.topic_name

    def find_pose_topic(self) -> None:
        """Subscribe to the sensor's pose once a publisher shows which type it has."""
        if not self._pose_topic or self._follows_pose:
            return
        for name in topics.offered(self._node, self._pose_topic):
            if type_ := basics.POSE_TYPES.get(name):
                self._node.create_subscription(type_, self._pose_topic, self._on_pose, topics.INPUT)
                self._follows_pose = True
                return
            self._filter().journal.drop(
                f'poses of the wrong type on {self._pose_topic}',
                f'{name}, not {" or ".join(basics.POSE_TYPES)}',
            )

    def _on_scan(self, message: BearingScan) -> None:
        if now := self._now():
            scan = from_scan(message, self._sensor.name)
            absences = self._absences.of(basics.from_stamp(message.header.stamp), scan)
            for reading in [*filter(self._twins.from_scan, scan), *absences]:
                self._take(reading, now)

    def _on_bearing(self, message: Bearing) -> None:
        now = self._now()
        if now and self._twins.hold(basics.from_bearing(message, self._sensor.name), now):
            self._take_bare_bearings()

    def _take_bare_bearings(self) -> None:
        for reading, arrival in self._twins.release():
            self._take(reading, arrival)

    def _take(self, reading: Reading, now: float) -> None:
        if self._pose_topic:
            self.carrier.hold(self._stamped(reading, now))
            self._release()
        else:
            self._add(reading, now)

    def _on_pose(self, message: PoseStamped | Odometry) -> None:
        if not basics.is_frame(message.header, self._frame):
            self._filter().journal.drop(
                f'poses in the wrong frame on {self._pose_topic}',
                f"'{message.header.frame_id}', not '{self._frame}'",
            )
            return
        pose = message.pose.pose if isinstance(message, Odometry) else message.pose
        if is_tilted(pose) and not self._has_leant:
            self._has_leant = True
            self._filter().journal.warn(TILTED.format(self._pose_topic))
        time = basics.from_stamp(message.header.stamp)
        self.carrier.history.add(time, basics.from_pose(pose), height_of(pose))
        self._release()

    def release_due(self, now: float) -> None:
        """Pass on the bearings whose step is due, with the best pose that there is."""
        self._take_bare_bearings()
        if self._pose_topic:
            self._release(self._schedule.step_at(now) * self._schedule.period + RESOLUTION)

    def _release(self, due: float = -math.inf) -> None:
        for reading in self.carrier.release(due):
            if reading.pose is None:
                self._filter().journal.drop(
                    'bearings with no pose',
                    f'nothing on {self._pose_topic} is within a period of stamp {reading.time:.3f}',
                )
            else:
                # One that was stamped on receipt arrived then, however long it has waited here.
                self._add(reading, reading.time if self._sensor.stamp_on_receipt else self._now())

    def _add(self, reading: Reading, now: float) -> None:
        accepted = self._filter().readings
        self._filter().add_reading(reading, now)
        if self._filter().readings != accepted:
            self.latest.add(self._stamped(reading, now))

    def _stamped(self, reading: Reading, now: float) -> Reading:
        return reading._replace(time=now) if self._sensor.stamp_on_receipt else reading

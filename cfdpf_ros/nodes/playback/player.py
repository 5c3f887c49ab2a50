"""Publishes what devices and robots would, and the truth beside it."""

from __future__ import annotations

import math
import time
from collections.abc import Iterable, Iterator, Mapping
from itertools import groupby
from typing import NamedTuple

from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry
from rclpy.node import Node
from std_msgs.msg import Float64, String

from cfdpf_ros.models.geometry import Array, Pose
from cfdpf_ros.models.readings import OdometrySample, Reading
from cfdpf_ros.msg import Bearing, BearingScan, TrackArray
from cfdpf_ros.nodes import topics
from cfdpf_ros.nodes.adapters import basics
from cfdpf_ros.nodes.adapters.estimates import to_truth
from cfdpf_ros.nodes.adapters.tracks import to_true_tracks
from cfdpf_ros.nodes.loop import Loop
from cfdpf_ros.nodes.playback.drawing import TruthDrawing
from cfdpf_ros.nodes.playback.pace import Pace
from cfdpf_ros.nodes.transforms import Broadcaster
from cfdpf_ros.scenario.description import Scenario
from cfdpf_ros.schedule import step_of
from cfdpf_ros.sources.scans import Absences

#: Seconds without a further sensor appearing, after which it starts without the rest. It waits
#: as long for the monitor at the end.
PATIENCE = 30.0
#: Seconds between two lines that say who is missing.
REMINDER = 5.0
#: Seconds for the sensors to find each other, and at the end for the last estimates to arrive.
SETTLING = 1.0
#: Seconds more for each sensor, at the start.
SETTLING_EACH = 0.1


class TrueStates(NamedTuple):
    """The whole state, or only the position, of a declared target or of all of a kind."""

    time: float
    entry: str
    states: Mapping[str, Array]


Event = Reading | OdometrySample | TrueStates


class _Scan(NamedTuple):
    time: float
    readings: list[Reading]


class Player:
    """Plays events that are in order of time."""

    def __init__(self, loop: Loop, node: Node, scenario: Scenario, *, markers: bool) -> None:
        self._loop, self._node, self._scenario = loop, node, scenario
        publisher = node.create_publisher
        self._feeds = {
            name: publisher(Bearing, f'{name}/{topics.FEED}', topics.STREAM)
            for name in scenario.sensors
        }
        #: Where sensors are fed instead, if they use more than a bearing or may see a kind.
        self._scans = {
            name: publisher(BearingScan, f'{name}/{topics.FEED_SCAN}', topics.STREAM)
            for name, sensor in scenario.sensors.items()
            if sensor.parts or scenario.kinds
        }
        self._absences = {name: Absences(scenario.sensors[name], scenario) for name in self._scans}
        self._poses = {
            name: publisher(PoseStamped, topic, topics.STREAM)
            for name, sensor in scenario.sensors.items()
            if (topic := sensor.carrier_topic)
        }
        self._odometry = {
            name: publisher(Odometry, scenario.targets[name].odometry_topic, topics.STREAM)
            for name in scenario.robots
        }
        self._truth = {
            entry: publisher(type_, topic, topics.STREAM)
            for type_, topic, entry in topics.truths(scenario)
        }
        self._shift = publisher(Float64, topics.TIME_SHIFT, topics.LATCHED)
        self._end = publisher(Float64, topics.END, topics.LATCHED)
        self._heard: list[str] | None = None
        node.create_subscription(String, topics.HEARD, self._on_heard, topics.LATCHED)
        self._tf = {
            name: Broadcaster(node, scenario.targets[name].tf_topic) for name in scenario.robots
        }
        self._reckoned: dict[str, tuple[OdometrySample, Pose]] = {}
        self._drawing = TruthDrawing(loop, node, scenario) if markers else None

    def wait_for_sensors(self, *, monitored: bool) -> None:
        """Return once all sensors listen and any monitor hears them, or no more seem to come."""
        logger = self._node.get_logger()
        missing = list(self._feeds)
        progress = reminded = time.monotonic()
        while missing and not self._loop.interrupted():
            self._loop.sleep(0.1)
            still, real = self._missing(monitored), time.monotonic()
            if still != missing:
                missing, progress = still, real
            elif real - progress > PATIENCE:
                logger.warning(f'starting without {", ".join(missing)}')
                break
            if missing and real - reminded > REMINDER:
                logger.info(f'waiting for {", ".join(missing)}')
                reminded = real
        self._loop.sleep(min(SETTLING + SETTLING_EACH * len(self._feeds), PATIENCE))

    def play(self, events: Iterable[Event], pace: Pace, shift: float = 0.0) -> None:
        """Publish each event `shift` seconds after its time, then wait for the last estimates."""
        self._shift.publish(Float64(data=float(shift)))
        moment = -math.inf
        for event in self._in_scans(events):
            moment = event.time + shift
            pace.wait_until(moment)
            if self._loop.interrupted():
                return
            if isinstance(event, _Scan):
                self._read([reading._replace(time=moment) for reading in event.readings])
            elif isinstance(event, OdometrySample):
                self._drive(event._replace(time=moment))
            else:
                self._tell(event._replace(time=moment))
        if math.isfinite(moment):
            period = self._scenario.period
            end = step_of(moment, period) * period
            self._heard = None
            self._end.publish(Float64(data=float(end)))
            if self._drawing is not None:
                self._drawing.hold()
            pace.wait_until(end + (self._scenario.lag_steps + 1) * period)
            self._loop.sleep(SETTLING)
            self._wait_for_monitor()

    def _wait_for_monitor(self) -> None:
        """Return once any monitor has the last step, since the sensors are stopped next."""
        topic, deadline = self._node.resolve_topic_name(topics.HEARD), time.monotonic() + PATIENCE
        while self._heard is None and self._node.count_publishers(topic):
            if self._loop.interrupted():
                return
            if time.monotonic() > deadline:
                self._node.get_logger().warning(
                    'the monitor does not answer, so its table and summary may lack the last steps'
                )
                return
            self._loop.sleep(0.1)

    @staticmethod
    def _in_scans(events: Iterable[Event]) -> Iterator[_Scan | OdometrySample | TrueStates]:
        """Gather the readings that one sensor took at one time."""
        for key, group in groupby(events, lambda each: isinstance(each, Reading) and each[:2]):
            if key:
                yield _Scan(key[0], [each for each in group if isinstance(each, Reading)])
            else:
                yield from (each for each in group if not isinstance(each, Reading))

    def _on_heard(self, message: String) -> None:
        self._heard = message.data.split(',')

    def _missing(self, monitored: bool) -> list[str]:
        """Return the sensors that do not listen yet; then what a monitor still lacks."""
        if sensors := [name for name in self._feeds if not self._listens(name)]:
            return sensors
        monitor = 'monitor', self._node.get_namespace()
        if not monitored and monitor not in self._node.get_node_names_and_namespaces():
            return []
        listeners = self._node.get_subscriptions_info_by_topic(self._end.topic_name)  # sensors too
        is_known = any((each.node_name, each.node_namespace) == monitor for each in listeners)
        is_matched = is_known and self._end.get_subscription_count() >= len(listeners)
        if self._heard is None or not is_matched:
            return ['the monitor']
        # Each pair of processes connects by itself, and what is published before that is lost.
        return [f"the monitor's link to {name}" for name in self._feeds if name not in self._heard]

    def _listens(self, sensor: str) -> bool:
        """Tell whether the sensor's own node subscribes, and not merely a recorder."""
        feed = self._feeds[sensor]
        publishers = filter(None, [feed, self._scans.get(sensor), self._poses.get(sensor)])
        if not all(publisher.get_subscription_count() for publisher in publishers):
            return False
        namespace = topics.join(self._node.get_namespace(), sensor)
        listeners = self._node.get_subscriptions_info_by_topic(feed.topic_name)
        return any(listener.node_namespace == namespace for listener in listeners)

    def _read(self, readings: list[Reading]) -> None:
        first, sensor = readings[0], readings[0].sensor
        if first.pose is not None and sensor in self._poses:
            self._poses[sensor].publish(basics.to_carrier_pose(first, self._scenario.frame))
        if (scan := self._as_scan(readings)) is not None:
            self._scans[sensor].publish(basics.to_scan(first.time, sensor, scan))
        else:
            for reading in readings:
                self._feeds[sensor].publish(basics.to_bearing(reading))

    def _as_scan(self, readings: list[Reading]) -> list[Reading] | None:
        """Return the detections of the scan that says what `readings` do; None to send them singly.

        A scan stands for every kind that its sensor looks for, even if it lists none of them.
        """
        time, sensor = readings[0][:2]
        if sensor not in self._scans:
            return None
        found = [reading for reading in readings if not reading.is_empty]
        implied = {each.target for each in self._absences[sensor].of(time, found)}
        stated = {each.target for each in readings if each.is_empty}
        if implied == stated or (implied and stated == {''}):
            return found
        is_partial = bool(self._absences[sensor].of(time, readings))
        return None if is_partial and not self._scenario.sensors[sensor].parts else readings

    def _tell(self, truth: TrueStates) -> None:
        (moment, entry, states), publisher = truth, self._truth[truth.entry]
        if publisher.msg_type is TrackArray:
            publisher.publish(to_true_tracks(moment, states, self._scenario))
        elif states:
            publisher.publish(to_truth(moment, entry, states[entry], self._scenario))
        if self._drawing is not None:
            self._drawing.add(*truth)

    def _drive(self, sample: OdometrySample) -> None:
        """Stand in for a robot's base, which reckons its pose and publishes that transform."""
        if sample.target not in self._odometry:
            return
        last, pose = self._reckoned.get(sample.target, (sample, Pose()))
        pose = sample.pose or pose.compose(last.twist.after(sample.time - last.time))
        if math.isfinite(sum(sample.twist)):
            self._reckoned[sample.target] = sample, pose
        body_frame = self._scenario.targets[sample.target].body_frame
        message = basics.to_wheel_odometry(sample, pose, body_frame)
        self._odometry[sample.target].publish(message)
        self._tf[sample.target].send(
            sample.time, message.header.frame_id, message.child_frame_id, pose
        )

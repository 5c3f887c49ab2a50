"""Runs a sensor's `source`, and publishes its detections as scans."""

from __future__ import annotations

import threading
from collections.abc import Callable

from geometry_msgs.msg import PoseStamped

from cfdpf_ros.journal import Journal
from cfdpf_ros.nodes import topics
from cfdpf_ros.nodes.adapters.basics import to_carrier_pose, to_scan
from cfdpf_ros.nodes.station.sensor import SensorNode
from cfdpf_ros.nodes.station.topic_reader import TopicReader
from cfdpf_ros.scenario.description import SensorView
from cfdpf_ros.scenario.source import Source
from cfdpf_ros.sources.contract import DeviceDriver, Report
from cfdpf_ros.sources.naming import Namer
from cfdpf_ros.sources.reader import DeviceReader


class Driver:
    """Names and stamps what a source detects. It stands aside for a simulator or a replay."""

    def __init__(
        self,
        node: SensorNode,
        source: Source,
        view: SensorView,
        root: str,
        now: Callable[[], float],
    ) -> None:
        self._node, self._name, self._now = node, view.sensor.name, now
        self._namer = Namer(view.sensor, view)
        self._frame = view.frame
        # The poses from its GPS go where any other would, so that they are recorded like those.
        self._poses = None
        if self._namer.goes_by_gps:
            topic = topics.join(root, view.sensor.carrier_topic or '')
            self._poses = node.create_publisher(PoseStamped, topic, topics.STREAM)
        self._journal = Journal()
        self._lock = threading.Lock()  # a device delivers in its own thread
        self._aside = False
        self._reader: DeviceReader | TopicReader
        driver = source.driver
        if isinstance(driver, DeviceDriver):
            self._reader = DeviceReader(driver, lambda report: self._deliver([report]))
        else:
            self._reader = TopicReader(node, driver, self._deliver, root=root, sensor=self._name)

    def look(self, journal: Journal) -> None:
        """Move what was dropped into `journal`, and tell the node what is wrong with the source."""
        self._aside = self._node.is_fed()
        with self._lock:
            journal.absorb(self._journal)
        if isinstance(self._reader, TopicReader):
            self._reader.find_latched()
        problem = None if self._aside else self._reader.problem
        if self._node.source_problem and not problem and not self._aside:
            self._node.get_logger().info('the source is back')
        self._node.source_problem = problem

    def stop(self) -> None:
        """Publish nothing more, so that the node can be destroyed."""
        if isinstance(self._reader, DeviceReader):
            self._reader.stop()

    def _deliver(
        self, reports: list[Report], stamp: float | None = None, is_scan: bool = False
    ) -> None:
        """Publish what the device found at one time. If it made nothing out, that is no scan."""
        now = self._now()
        time = now if stamp is None else stamp
        readings, drops = self._namer.scan(reports, time, is_scan)
        if self._aside or not now:
            return
        if readings is not None:
            if self._poses and (placed := next((each for each in readings if each.pose), None)):
                self._poses.publish(to_carrier_pose(placed, self._frame))
            self._node.publish(to_scan(time, self._name, readings))
        with self._lock:
            for drop in drops:
                self._journal.drop(*drop)

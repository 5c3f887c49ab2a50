"""Hears every node's estimates and the truth, in the time of the recording if there is one."""

from __future__ import annotations

import math
from collections import OrderedDict, defaultdict, deque
from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any, NamedTuple

from diagnostic_msgs.msg import DiagnosticArray
from nav_msgs.msg import Odometry
from rclpy.node import Node
from rclpy.subscription import Subscription
from std_msgs.msg import Float64, String

from cfdpf_ros.display.live import LiveView
from cfdpf_ros.evaluation.offline.kind_scoring import Places, true_places
from cfdpf_ros.models.messages import from_scan
from cfdpf_ros.msg import Bearing, BearingScan, TrackArray
from cfdpf_ros.nodes import topics
from cfdpf_ros.nodes.adapters.basics import from_bearing, from_stamp
from cfdpf_ros.nodes.adapters.estimates import from_odometry
from cfdpf_ros.nodes.adapters.tracks import from_tracks, from_truth
from cfdpf_ros.nodes.connectivity import Connectivity
from cfdpf_ros.nodes.loop import Loop
from cfdpf_ros.recordings.truth import Truth
from cfdpf_ros.scenario.description import Scenario
from cfdpf_ros.tracking.results import Estimate

#: Steps of the truth that are kept.
MAX_TRUTHS = 3000
#: Steps that are held, as while a replay's time shift has not come.
MAX_FRESH = 100_000
#: Seconds between looks for the last step of a run, and how many are taken. Fast DDS drops what is
#: sent to a process that stalls, and repeats it within 3 s. A stall costs no more than one look.
LOOK, LOOKS = 0.25, 16
#: Whether a callback can be given its message's info. Humble's executor passes only the message.
HAS_MESSAGE_INFO = hasattr(Subscription, 'CallbackType')


class Heard(NamedTuple):
    """One node's step of a declared target, or of a kind, which may have no tracks."""

    node: str
    time: float
    entry: str
    estimates: list[Estimate]
    truth: Places | None = None


class Listener:
    """Collects estimates, each with the true position where that is known."""

    def __init__(self, loop: Loop, node: Node, scenario: Scenario, table: Truth | None) -> None:
        self._loop, self._node, self._scenario, self._table = loop, node, scenario, table
        self._view: LiveView | None = None
        self._shift, self._end = 0.0, math.inf
        self._knows_shift = False
        #: When a player began. What the nodes did not see before that was not theirs to see.
        self._began = -math.inf
        self._fresh: deque[Heard] = deque(maxlen=MAX_FRESH)
        self._ripe: list[Heard] = []
        self._truths: defaultdict[str, OrderedDict[float, Places]] = defaultdict(OrderedDict)
        self.connectivity = Connectivity(scenario.sensors)

        self._unheard = set(scenario.sensors)
        self._heard = node.create_publisher(String, topics.HEARD, topics.LATCHED)
        #: The stamp of the last message on each topic of estimates.
        self._reached: dict[str, float] = {}
        self._looks_left = 0
        loop.every(LOOK, self._look_for_last_step)

        listen = node.create_subscription
        shifts = listen(Float64, topics.TIME_SHIFT, self._on_shift, topics.LATCHED)
        self._shift_topic = shifts.topic_name
        if table is None:
            for type_, topic, entry in topics.truths(scenario):
                listen(type_, topic, partial(self._on_truth, entry), topics.INPUT)
        no_info = {} if HAS_MESSAGE_INFO else {'info': None}
        for sensor in dict.fromkeys([*scenario.sensors, topics.CENTRALIZED]):
            for type_, topic, entries in topics.results(scenario, sensor):
                name = node.resolve_topic_name(topic)
                self._reached[name] = -math.inf
                on_result = partial(self._on_result, name, sensor, entries, **no_info)
                listen(type_, topic, on_result, topics.STREAM)
        listen(Float64, topics.END, self._on_end, topics.LATCHED)
        # Last: DDS announces subscriptions in order, so a sensor that reports knows of them all.
        self._reports = listen(DiagnosticArray, 'diagnostics', self._on_reports, topics.INPUT)

    def show_in(self, view: LiveView) -> None:
        """Pass the truth and the bearings on to a live plot."""
        self._view = view

        def show(sensor: str, message: Bearing | BearingScan) -> None:
            is_scan = isinstance(message, BearingScan)
            for each in from_scan(message, sensor) if is_scan else [from_bearing(message, sensor)]:
                view.add_bearing(each._replace(time=each.time - self._shift))

        listen = partial(self._node.create_subscription, qos_profile=topics.INPUT)
        for sensor in self._scenario.sensors:
            listen(Bearing, f'{sensor}/bearing', partial(show, sensor))
            listen(BearingScan, f'{sensor}/{topics.SCAN}', partial(show, sensor))

    def take(self) -> Iterator[Heard]:
        """Yield the steps that came before the last call. Their truth has had time to come."""
        ripe, self._ripe = self._ripe, []
        if self._fresh and self._is_shift_settled():
            self._ripe = list(self._fresh)
            self._fresh.clear()
        for node, stamp, entry, estimates, _ in ripe:
            if estimates or stamp >= self._began:
                time, truths = self._step_time(stamp), self._truths[entry]
                if time not in truths and self._table is not None:
                    self._note(time, entry, true_places(self._table, self._scenario, entry, time))
                restamped = [each._replace(time=time) for each in estimates]
                yield Heard(node, time, entry, restamped, truths.get(time))

    def _is_shift_settled(self) -> bool:
        """DDS keeps no order between topics, so estimates can overtake a replay's time shift."""
        return self._knows_shift or not self._node.count_publishers(self._shift_topic)

    def _step_time(self, stamp: float) -> float:
        """Return the end of the nearest step, in the recording's time."""
        return round((stamp - self._shift) / self._scenario.period) * self._scenario.period

    def _note(self, time: float, entry: str, places: Places) -> None:
        truths = self._truths[entry]
        truths[time] = places
        if len(truths) > MAX_TRUTHS:
            truths.popitem(last=False)
        if self._view is not None:
            self._view.add_truth(time, entry, places)

    def _on_reports(self, first: DiagnosticArray) -> None:
        """Take all that have come: the executor would pass over every topic for each."""
        reports = [first, *topics.waiting(self._reports, raw=False)]
        statuses = [status for report in reports for status in report.status]
        self.connectivity.add(DiagnosticArray(status=statuses))
        if new := self._unheard & {status.hardware_id for status in statuses}:
            self._unheard -= new
            self._tell_heard()

    def _look_for_last_step(self) -> None:
        """Let the player end once nothing is missing: only a filter that runs can send it again."""
        if not self._looks_left:
            return
        last = self._end - self._scenario.period
        behind = (topic for topic, stamp in self._reached.items() if stamp < last)
        is_whole = not any(map(self._node.count_publishers, behind))
        self._looks_left = 0 if is_whole else self._looks_left - 1
        if not self._looks_left:
            self._tell_heard()

    def _tell_heard(self) -> None:
        heard = self._scenario.sensors.keys() - self._unheard
        self._heard.publish(String(data=','.join(sorted(heard))))

    def _on_shift(self, message: Float64) -> None:
        if math.isfinite(message.data):
            self._shift, self._end, self._knows_shift = message.data, math.inf, True
            self._began = -math.inf if self._loop.simulated else self._loop.now()

    def _on_end(self, message: Float64) -> None:
        self._end, self._looks_left = message.data + self._scenario.period / 2, LOOKS

    def _on_truth(self, entry: str, message: Odometry | TrackArray) -> None:
        time = self._step_time(stamp := from_stamp(message.header.stamp))
        if abs(stamp - self._shift - time) <= 0.05 * self._scenario.period:
            self._note(time, entry, from_truth(message, entry))

    def _on_result(
        self,
        topic: str,
        node: str,
        entries: list[str],
        message: Any,
        info: Mapping[str, Any] | None,
    ) -> None:
        self._reached[topic] = time = from_stamp(message.header.stamp)
        if time > self._end:  # later steps only coast
            return
        if isinstance(message, Odometry):
            tracks = [from_odometry(message, node, entries[0], self._scenario)]
        else:
            tracks = from_tracks(message, node, self._scenario)
        lag = self._sent(info) - time
        for entry in entries:
            own = [e._replace(lag=lag) for e in tracks if e.target.partition('/')[0] == entry]
            self._fresh.append(Heard(node, time, entry, own))

    def _sent(self, info: Mapping[str, Any] | None) -> float:
        """Return when a message was sent, so that a busy monitor does not add to the lag."""
        if info and not self._loop.simulated:
            return float(info['source_timestamp']) / 1e9 or math.nan
        return self._loop.now() or math.nan

"""Hears every node's estimates and the truth, in the time of the recording if there is one."""

from __future__ import annotations

import math
from collections import OrderedDict, deque
from collections.abc import Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray
from nav_msgs.msg import Odometry
from rclpy.node import Node
from rclpy.subscription import Subscription
from std_msgs.msg import Float64, String

from cfdpf_ros.display.live import LiveView
from cfdpf_ros.models.geometry import Array
from cfdpf_ros.models.messages import from_scan
from cfdpf_ros.models.readings import Reading
from cfdpf_ros.msg import Bearing, BearingScan, TrackArray
from cfdpf_ros.nodes import topics
from cfdpf_ros.nodes.adapters.basics import from_bearing, from_stamp
from cfdpf_ros.nodes.adapters.estimates import from_odometry
from cfdpf_ros.nodes.adapters.tracks import from_tracks
from cfdpf_ros.nodes.connectivity import Connectivity
from cfdpf_ros.nodes.loop import Loop
from cfdpf_ros.recordings.truth import Truth
from cfdpf_ros.scenario.description import Scenario
from cfdpf_ros.tracking.results import Estimate

#: True states that are kept for each target, and steps of them for each kind.
MAX_TRUTHS, MAX_CROWDS = 3000, 1000
#: Estimates that are held, as while a replay's time shift has not come.
MAX_FRESH = 100_000
#: Whether a callback can be given its message's info. Humble's executor passes only the message.
HAS_MESSAGE_INFO = hasattr(Subscription, 'CallbackType')


class HeardStep(NamedTuple):
    """One node's tracks of all kinds in one step. There may be none."""

    node: str
    time: float
    estimates: list[Estimate]
    #: For each kind whose truth is known, where its targets were.
    truth: Mapping[str, Mapping[str, Array]]


class Listener:
    """Collects estimates, each with the true position where that is known."""

    def __init__(self, loop: Loop, node: Node, scenario: Scenario, table: Truth | None) -> None:
        self._loop, self._node, self._scenario, self._table = loop, node, scenario, table
        self._view: LiveView | None = None
        self._shift, self._end = 0.0, math.inf
        self._knows_shift = False
        #: When a player began. What the nodes did not see before that was not theirs to see.
        self._began = -math.inf
        self._fresh: deque[Estimate] = deque(maxlen=MAX_FRESH)
        self._ripe: list[Estimate] = []
        self._truths: dict[str, OrderedDict[float, Array]] = {}
        self._fresh_steps: deque[HeardStep] = deque(maxlen=MAX_FRESH // 10)
        self._ripe_steps: list[HeardStep] = []
        self._crowds: dict[str, OrderedDict[float, dict[str, Array]]] = {}
        self.connectivity = Connectivity(scenario.sensors)

        self._unheard = set(scenario.sensors)
        self._heard = node.create_publisher(String, topics.HEARD, topics.LATCHED)

        listen = node.create_subscription
        shifts = listen(Float64, topics.TIME_SHIFT, self._on_shift, topics.LATCHED)
        self._shift_topic = shifts.topic_name
        for target in scenario.targets:
            self._truths[target] = OrderedDict()
            if table is None:
                listen(Odometry, f'truth/{target}', partial(self._on_truth, target), topics.INPUT)
        for kind in scenario.kinds:
            self._crowds[kind] = OrderedDict()
            if table is None:
                listen(TrackArray, f'truth/{kind}', partial(self._on_crowd, kind), topics.INPUT)
        no_info = {} if HAS_MESSAGE_INFO else {'info': None}
        for sensor in dict.fromkeys([*scenario.sensors, topics.CENTRALIZED]):
            for target in scenario.targets:
                on_estimate = partial(self._on_estimate, sensor, target, **no_info)
                listen(Odometry, f'{sensor}/estimate/{target}', on_estimate, topics.STREAM)
            if scenario.kinds:
                on_tracks = partial(self._on_tracks, sensor, **no_info)
                listen(TrackArray, f'{sensor}/{topics.TRACKS}', on_tracks, topics.STREAM)
        listen(Float64, topics.END, self._on_end, topics.LATCHED)
        # Last: DDS announces subscriptions in order, so a sensor that reports knows of them all.
        self._reports = listen(DiagnosticArray, 'diagnostics', self._on_reports, topics.INPUT)

    def show_in(self, view: LiveView) -> None:
        """Pass all that is heard, and the bearings too, on to a live plot."""
        self._view = view

        def show(reading: Reading) -> None:
            view.add_bearing(reading._replace(time=reading.time - self._shift))

        def on_bearing(sensor: str, message: Bearing) -> None:
            show(from_bearing(message, sensor))

        def on_scan(sensor: str, message: BearingScan) -> None:
            for reading in from_scan(message, sensor):
                show(reading)

        listen = partial(self._node.create_subscription, qos_profile=topics.INPUT)
        for sensor in self._scenario.sensors:
            listen(Bearing, f'{sensor}/bearing', partial(on_bearing, sensor))
            listen(BearingScan, f'{sensor}/{topics.SCAN}', partial(on_scan, sensor))

    def take(self) -> list[tuple[Estimate, Array | None]]:
        """Return the estimates that came before the last call. Their truth has had time to come."""
        ripe, self._ripe = self._ripe, []
        if self._is_shift_settled():
            self._ripe = [each._replace(time=self._step_time(each.time)) for each in self._fresh]
            self._fresh.clear()
        pairs = []
        for estimate in ripe:
            pairs.append((estimate, self._truth(estimate.target, estimate.time)))
            if self._view is not None and estimate.node in self._scenario.sensors:
                self._view.add_estimate(_drawable(estimate))
        return pairs

    def take_steps(self) -> list[HeardStep]:
        """Return the same for the targets of the kinds."""
        ripe, self._ripe_steps = self._ripe_steps, []
        if self._fresh_steps and self._is_shift_settled():
            self._ripe_steps = list(self._fresh_steps)
            self._fresh_steps.clear()
        steps = []
        for node, stamp, estimates, _ in ripe:
            if stamp < self._began and not estimates:
                continue
            time = self._step_time(stamp)
            crowds = {kind: self._crowd(kind, time) for kind in self._crowds}
            truth = {kind: crowd for kind, crowd in crowds.items() if crowd is not None}
            steps.append(HeardStep(node, time, [e._replace(time=time) for e in estimates], truth))
            if self._view is not None and node in self._scenario.sensors:
                self._view.add_tracks(node, time, list(map(_drawable, steps[-1].estimates)))
        return steps

    def _is_shift_settled(self) -> bool:
        """DDS keeps no order between topics, so estimates can overtake a replay's time shift."""
        return self._knows_shift or not self._node.count_publishers(self._shift_topic)

    def _crowd(self, kind: str, time: float) -> dict[str, Array] | None:
        if time not in self._crowds[kind] and self._table is not None:
            self._note_crowd(kind, time, self._table.present(kind, time))
        return self._crowds[kind].get(time)

    def _note_crowd(self, kind: str, time: float, places: dict[str, Array]) -> None:
        crowds = self._crowds[kind]
        crowds[time] = places
        if len(crowds) > MAX_CROWDS:
            crowds.popitem(last=False)
        if self._view is not None:
            self._view.add_true_crowd(time, places)

    def _step_time(self, stamp: float) -> float:
        """Return the end of the nearest step, in the recording's time."""
        return round((stamp - self._shift) / self._scenario.period) * self._scenario.period

    def _truth(self, target: str, time: float) -> Array | None:
        table = self._table
        if time not in self._truths[target] and table is not None and target in table.targets:
            self._note_truth(target, time, table.in_space(target, time)[:, 0])
        return self._truths[target].get(time)

    def _note_truth(self, target: str, time: float, position: Array) -> None:
        truths = self._truths[target]
        truths[time] = position
        if len(truths) > MAX_TRUTHS:
            truths.popitem(last=False)
        if self._view is not None and np.isfinite(position[:2]).all():
            self._view.add_truth(target, time, *position.tolist())

    def _on_reports(self, first: DiagnosticArray) -> None:
        """Take all that have come: the executor would pass over every topic for each."""
        self._on_report(first)
        for _ in range(topics.INPUT.depth):
            if (taken := self._reports.handle.take_message(DiagnosticArray, False)) is None:
                break
            self._on_report(taken[0])

    def _on_report(self, message: DiagnosticArray) -> None:
        self.connectivity.add(message)
        if new := self._unheard & {status.hardware_id for status in message.status}:
            self._unheard -= new
            heard = self._scenario.sensors.keys() - self._unheard
            self._heard.publish(String(data=','.join(sorted(heard))))

    def _on_shift(self, message: Float64) -> None:
        if math.isfinite(message.data):
            self._shift, self._end, self._knows_shift = message.data, math.inf, True
            self._began = -math.inf if self._loop.simulated else self._loop.now()

    def _on_end(self, message: Float64) -> None:
        self._end = message.data + self._scenario.period / 2

    def _on_truth(self, target: str, message: Odometry) -> None:
        stamp, position = from_stamp(message.header.stamp), message.pose.pose.position
        time = self._step_time(stamp)
        if abs(stamp - self._shift - time) <= 0.05 * self._scenario.period:
            self._note_truth(target, time, np.array([position.x, position.y, position.z]))

    def _on_estimate(
        self, sensor: str, target: str, message: Odometry, info: Mapping[str, Any] | None
    ) -> None:
        estimate = from_odometry(message, sensor, target, self._scenario)
        if estimate.time <= self._end:  # later ones only coast
            self._fresh.append(estimate._replace(lag=self._sent(info) - estimate.time))

    def _on_crowd(self, kind: str, message: TrackArray) -> None:
        stamp = from_stamp(message.header.stamp)
        time, places = self._step_time(stamp), {}
        for track in message.tracks:
            position = track.pose.pose.position
            places[track.target] = np.array([position.x, position.y, position.z])
        if abs(stamp - self._shift - time) <= 0.05 * self._scenario.period:
            self._note_crowd(kind, time, places)

    def _on_tracks(self, sensor: str, message: TrackArray, info: Mapping[str, Any] | None) -> None:
        time = from_stamp(message.header.stamp)
        if time <= self._end:
            lag, declared = self._sent(info) - time, self._scenario.targets
            tracks = from_tracks(message, sensor, self._scenario)
            estimates = [each._replace(lag=lag) for each in tracks if each.target not in declared]
            self._fresh_steps.append(HeardStep(sensor, time, estimates, {}))

    def _sent(self, info: Mapping[str, Any] | None) -> float:
        """Return when a message was sent, so that a busy monitor does not add to the lag."""
        if info and not self._loop.simulated:
            return float(info['source_timestamp']) / 1e9 or math.nan
        return self._loop.now() or math.nan


def _drawable(estimate: Estimate) -> Estimate:
    """Return it with 0 for what its message did not carry."""
    mean, covariance = np.nan_to_num(estimate.mean), np.nan_to_num(estimate.covariance)
    return estimate._replace(mean=mean, covariance=covariance)

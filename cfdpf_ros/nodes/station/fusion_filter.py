"""The fusion filter node: it talks with its neighbours and publishes the fused estimates."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from geometry_msgs.msg import PoseWithCovarianceStamped
from rclpy.node import Node
from rclpy.subscription import Subscription
from std_srvs.srv import Trigger

from cfdpf_ros.fusion.engine import SCHEMES, Engine
from cfdpf_ros.models.states import heading_row
from cfdpf_ros.nodes import topics
from cfdpf_ros.nodes.adapters.consensus import in_packets, to_consensus
from cfdpf_ros.nodes.adapters.estimates import from_initial_pose
from cfdpf_ros.nodes.adapters.wire import MalformedError, read_consensus
from cfdpf_ros.nodes.following import follow_declared
from cfdpf_ros.nodes.outputs import Outputs, Steps
from cfdpf_ros.nodes.station.fault_injection import ReceiverFaults
from cfdpf_ros.nodes.station.local_filter import LocalFilterNode
from cfdpf_ros.nodes.station.neighbours import Neighbours
from cfdpf_ros.nodes.station.tf_output import TfOutput
from cfdpf_ros.scenario.description import Target
from cfdpf_ros.schedule import Schedule


class FusionFilterNode(Node):
    """Drives the engine. The user's commands reach it by `served`.

    Under averaging it acts only on ticks, and needs no executor. Under the tree it `is_eager`.
    """

    def __init__(
        self,
        engine: Engine,
        root: str,
        served: Node,
        local: LocalFilterNode,
        faults: ReceiverFaults | None,
        **arguments: Any,
    ) -> None:
        super().__init__('fusion_filter', **arguments)
        self.engine, view = engine, engine.view
        #: Called with each target whose track a user has put elsewhere.
        self.on_placed: Callable[[str], None] = lambda _: None
        #: Whether it acts between rounds, and so must be served.
        self.is_eager = SCHEMES[view.consensus.scheme].is_eager
        self._served, self._local, self._root, self._has_clock = served, local, root, False
        self._view, self._faults, self._predicted = view, faults, 0
        self.tf = TfOutput(self, engine, root, local)
        self.outputs = Outputs(self, engine.tracks, view, self.tf)
        qos = topics.SUMS if self.is_eager else topics.GOSSIP
        self.neighbours = Neighbours(self, root, view.neighbours, qos)

        served.create_service(Trigger, 'reset', self._on_reset)
        self._listen('initialpose', None)
        follow_declared(engine.tracks, self._accept_poses)

    @property
    def subscriptions(self) -> Iterator[Subscription]:
        """What an executor serves. All other messages wait in DDS until they are taken."""
        yield from list(self.neighbours.awaited.values())

    def advance(self, now: float) -> Steps:
        """Take a turn, and return what was published."""
        self._has_clock = True
        self._receive(now)
        output = self.engine.advance(now)
        if output.message is not None:
            for packet in in_packets(output.message):
                self.neighbours.publisher.publish(to_consensus(packet))
        steps = self.outputs.publish(output.estimates, output.times, now)
        if self._faults is not None and (heard := [time for time, step in steps if step]):
            self._faults.start(heard[0] - self._view.period)
        if self.is_eager:
            self.neighbours.wait_for(self.engine.fusion.awaited)
        self.tf.keep_alive(now)
        if self._predicted != (step := Schedule(self._view.period).step_at(now)):
            self._predicted = step
            self.outputs.predict(partial(self.engine.predictions, now))
        return steps

    def receive(self, neighbour: str, serialized: bytes, now: float) -> None:
        """Give a neighbour's message to the engine, unless an injected fault holds it back."""
        try:
            message = read_consensus(serialized, neighbour)
        except MalformedError as error:
            self.engine.fusion.journal.drop(f'malformed messages from {neighbour}', str(error))
            return
        if self._faults is None:
            self.engine.fusion.receive(message, now)
        else:
            self._faults.post(message, now)

    def next_tick(self, now: float) -> float:
        """Return when to call `advance` next."""
        due = self.engine.next_tick(now)
        return min(due, self._faults.next_delivery) if self._faults and self.is_eager else due

    def _receive(self, now: float) -> None:
        for neighbour, serialized in self.neighbours.take():
            self.receive(neighbour, serialized, now)
        if self._faults is not None:
            for delayed in self._faults.deliveries(now):
                self.engine.fusion.receive(delayed, now)

    def _listen(self, name: str, target: str | None) -> Subscription:
        topic, callback = topics.join(self._root, name), partial(self._on_initial_pose, target)
        listen = self._served.create_subscription
        return listen(PoseWithCovarianceStamped, topic, callback, topics.OUTPUT)

    def _accept_poses(self, target: Target) -> Iterator[None]:
        subscription = self._listen(f'{target.name}/initialpose', target.name)
        yield
        self._served.destroy_subscription(subscription)

    def _on_initial_pose(self, name: str | None, message: PoseWithCovarianceStamped) -> None:
        if self._local.off:
            return
        meant = [each for each in self._view.targets.values() if name in (None, each.name)]
        try:
            if not meant:
                raise ValueError('only a declared target can be given one')
            if len(meant) > 1:
                raise ValueError('there are several targets, so publish on <target>/initialpose')
            if not self._has_clock:
                raise ValueError('the filters have not started, as /clock has not')
            mean, covariance = from_initial_pose(message, self._view.frame)
        except ValueError as error:
            self.engine.fusion.journal.warn(f'ignored an initial pose: {error}')
        else:
            target, log = meant[0].name, self._served.get_logger()
            self.engine.fusion.set_pose(target, mean, covariance)
            self.on_placed(target)
            has_heading = heading_row(meant[0].motion) is not None
            yaw = f', yaw {math.degrees(mean[2]):.0f} deg' if has_heading else ''
            log.info(f'set the pose of {target} to x {mean[0]:.2f}, y {mean[1]:.2f}{yaw}')

    def _on_reset(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        if self._local.off:
            response.success, response.message = False, 'The sensor is off.'
        else:
            self.engine.fusion.reset()
            response.success, response.message = True, 'The network searches afresh.'
        return response

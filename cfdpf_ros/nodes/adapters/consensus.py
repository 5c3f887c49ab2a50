"""One round of consensus as a ROS message. `wire` reads it back."""

from __future__ import annotations

from array import array
from collections.abc import Collection, Iterable

from cfdpf_ros.consensus.averaging.share import Share
from cfdpf_ros.consensus.messages import (
    ROSTER_BITS,
    Contribution,
    ExactReading,
    Message,
    upper_triangle,
)
from cfdpf_ros.consensus.tree.report import Route, Sum, TreeReport
from cfdpf_ros.msg import Consensus

#: Bytes of sums that fit in one Ethernet frame beside the headers.
PACKET = 1100


def in_packets(message: Message) -> list[Message]:
    """Return a message, or several that share its sums if those would not fit in one frame.

    A datagram is lost with any of its fragments. Under loss more steps stay open, so one message
    with all of them would grow until it never arrived.
    """
    report = message.tree
    if report is None or len(report.sums) < 2:
        return [message]
    groups: list[list[Sum]] = []
    room = 0
    for added in report.sums:
        if (size := _bytes_in(added.contribution)) > room:
            groups.append([])
            room = PACKET
        groups[-1].append(added)
        room -= size
    first, *others = (report._replace(sums=tuple(group)) for group in groups)
    bare = Message(message.sender, message.fingerprint)
    return [message._replace(tree=first), *(bare._replace(tree=each) for each in others)]


def _bytes_in(added: Contribution) -> int:
    """Return about how large a sum is once serialized."""
    readings = sum(28 + 8 * len(each.values) for of in added.readings.values() for each in of)
    increments = sum(24 + values.nbytes for values in added.increments.values())
    return 24 + increments + readings + 40 * len(added.odometry)


def to_consensus(message: Message) -> Consensus:
    """Return the ROS message of a round. `msg/Consensus.msg` gives the layout."""
    out = _Writer()
    for share in message.shares:
        out.group(share.step, array('I', share.roster.to_bytes(ROSTER_BITS // 8, 'little')))
        out.contents(share)
        out.values.extend([share.mass, *share.values.tolist()])
    if message.tree is not None:
        out.report(message.tree)
    for target, step, mean, covariance, log_odds in message.handovers:
        upper = covariance[upper_triangle(len(mean))]
        out.group(step, [len(mean)])
        out.entry(target, Consensus.HANDOVER, [log_odds, *mean.tolist(), *upper.tolist()])
    for kind, step, view, weights, readings in message.unexplained:
        out.group(step, [len(view), len(weights)])
        out.entry(kind, Consensus.UNEXPLAINED, [*view, *weights])
        out.readings(readings)
    return Consensus(
        sender=message.sender,
        fingerprint=message.fingerprint,
        steps=out.steps,
        counts=out.counts,
        names=[*out.names, *message.wanted],
        forms=out.forms + array('B', [Consensus.WANTED] * len(message.wanted)),
        integers=out.integers,
        values=out.values,
    )


class _Writer:
    """The arrays of a message, as they grow. rclpy takes these types without looking inside."""

    def __init__(self) -> None:
        self.steps, self.counts, self.forms = array('q'), array('I'), array('B')
        self.integers, self.values = array('I'), array('d')
        self.names: list[str] = []

    def group(self, step: int, integers: Iterable[int]) -> None:
        self.steps.append(step)
        self.counts.append(0)
        self.integers.extend(integers)

    def entry(self, name: str, form: int, values: Iterable[float] = ()) -> None:
        self.counts[-1] += 1
        self.names.append(name)
        self.forms.append(form)
        self.values.extend(values)

    def report(self, report: TreeReport) -> None:
        self.group(report.heartbeat, [report.serial])
        self.route(report.route)
        for name in report.asks:
            self.entry(name, Consensus.ASKS)
        for name in report.answers:
            self.entry(name, Consensus.ANSWERS)
        for added, sensors, stage, route in report.sums:
            self.group(added.step, [sensors, stage])
            if route != report.route:
                self.route(route)
            self.contents(added)
            for values in added.increments.values():
                self.values.extend(values.tolist())

    def route(self, route: Route) -> None:
        self.entry(route.root, Consensus.ROOT)
        self.entry(route.parent, Consensus.PARENT)
        self.integers.append(route.depth)

    def contents(self, added: Share | Contribution) -> None:
        for key in added.keys:
            self.entry(key.target, key.form)
            self.integers.append(key.age)
            self.readings(sorted(added.readings.get(key, ())))
        for target, pose in added.odometry.items():
            self.entry(target, Consensus.ODOMETRY, pose)
        for target in sorted(added.resets):
            self.entry(target, Consensus.RESET)

    def readings(self, readings: Collection[ExactReading]) -> None:
        self.integers.append(len(readings))
        for source, code, age, product, values in readings:
            self.integers.extend([source, code, len(values)])
            self.values.extend([age, product, *values])

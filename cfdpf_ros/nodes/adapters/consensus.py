"""One round of consensus as a ROS message. `wire` reads it back."""

from __future__ import annotations

from array import array

import numpy as np

from cfdpf_ros import msg
from cfdpf_ros.consensus.averaging.share import SKETCH_SIZE, Share
from cfdpf_ros.consensus.messages import (
    ROSTER_BITS,
    SIZES,
    Contribution,
    ExactReading,
    Handover,
    Key,
    Message,
    Unexplained,
)
from cfdpf_ros.consensus.tree.report import Route, Sum, TreeReport
from cfdpf_ros.models.geometry import Array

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
    readings = sum(32 + 8 * len(each.values) for of in added.readings.values() for each in of)
    increments = sum(32 + values.nbytes for values in added.increments.values())
    return 24 + increments + readings + 40 * len(added.odometry)


def to_consensus(message: Message) -> msg.Consensus:
    """Return the ROS message of a round."""
    return msg.Consensus(
        sender=message.sender,
        fingerprint=message.fingerprint,
        shares=[_to_share(share) for share in message.shares],
        wanted=list(message.wanted),
        handovers=[_to_handover(handover) for handover in message.handovers],
        unexplained=[_to_unexplained(scan) for scan in message.unexplained],
        tree=[] if message.tree is None else [_to_report(message.tree)],
    )


def _doubles(values: Array) -> array[float]:
    return array('d', np.asarray(values, dtype=np.float64).tobytes())


def _to_share(share: Share) -> msg.Share:
    increments, start = [], SKETCH_SIZE
    for key in share.keys:
        increments.append(_to_increment(key, share.values[start : start + SIZES[key.form]], share))
        start += SIZES[key.form]
    return msg.Share(
        step=int(share.step),
        roster=np.frombuffer(share.roster.to_bytes(ROSTER_BITS // 8, 'little'), '<u8'),
        mass=float(share.mass),
        sketch=np.array(share.values[:SKETCH_SIZE], dtype=np.float64),
        increments=increments,
        odometry=_to_odometry(share),
        resets=sorted(share.resets),
    )


def _to_report(report: TreeReport) -> msg.TreeReport:
    return msg.TreeReport(
        heartbeat=int(report.heartbeat),
        route=_to_route(report.route),
        serial=report.serial,
        asks=list(report.asks),
        answers=list(report.answers),
        sums=[_to_sum(each, report) for each in report.sums],
    )


def _to_route(route: Route) -> msg.Route:
    return msg.Route(root=route.root, parent=route.parent, depth=route.depth)


def _to_sum(added: Sum, report: TreeReport) -> msg.Sum:
    parts, sensors, stage, route = added
    return msg.Sum(
        offset=int(parts.step - report.heartbeat),
        sensors=sensors,
        stage=int(stage),
        route=[] if route == report.route else [_to_route(route)],
        increments=[_to_increment(key, values, parts) for key, values in parts.increments.items()],
        odometry=_to_odometry(parts),
        resets=sorted(parts.resets),
    )


def _to_increment(key: Key, values: Array, owner: Share | Contribution) -> msg.Increment:
    return msg.Increment(
        target=key.target,
        kind=int(key.form),
        age=int(key.age),
        values=_doubles(values),
        readings=[_to_reading(each) for each in sorted(owner.readings.get(key, ()))],
    )


def _to_odometry(owner: Share | Contribution) -> list[msg.Displacement]:
    return [
        msg.Displacement(target=target, x=float(x), y=float(y), yaw=float(yaw))
        for target, (x, y, yaw) in owner.odometry.items()
    ]


def _to_handover(handover: Handover) -> msg.Handover:
    return msg.Handover(
        target=handover.target,
        step=int(handover.step),
        mean=_doubles(handover.mean),
        covariance=_doubles(handover.covariance[np.triu_indices(len(handover.mean))]),
        log_odds=float(handover.log_odds),
    )


def _to_reading(reading: ExactReading) -> msg.ExactReading:
    source, code, age, product, numbers = reading
    return msg.ExactReading(source=source, code=code, values=array('d', (age, product, *numbers)))


def _to_unexplained(scan: Unexplained) -> msg.Unexplained:
    return msg.Unexplained(
        kind=scan.kind,
        step=int(scan.step),
        view=np.array(scan.view, dtype=np.float64),
        weights=array('d', scan.weights),
        readings=[_to_reading(each) for each in scan.readings],
    )

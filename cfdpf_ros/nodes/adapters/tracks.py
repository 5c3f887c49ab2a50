"""All of a node's estimates for one step, or all true states of a kind, as one message."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

import numpy as np
from nav_msgs.msg import Odometry

from cfdpf_ros.models.geometry import Array
from cfdpf_ros.models.space import rotation
from cfdpf_ros.msg import Track, TrackArray
from cfdpf_ros.nodes.adapters.basics import from_pose, from_stamp, to_header
from cfdpf_ros.nodes.adapters.estimates import estimate_at, to_odometry, to_truth
from cfdpf_ros.scenario.description import SharedSettings
from cfdpf_ros.tracking.belief import Status
from cfdpf_ros.tracking.results import Estimate

#: The digits that always fit a `Track`'s id.
ID_DIGITS = 19


def to_tracks(time: float, estimates: Iterable[Estimate], settings: SharedSettings) -> TrackArray:
    """Return the estimates of the step that ends at `time`."""
    tracks = [
        _to_track(each.target, to_odometry(each, settings), each.status, each.existence)
        for each in estimates
    ]
    return TrackArray(header=to_header(time, settings.frame), tracks=tracks)


def to_true_tracks(
    time: float, states: Mapping[str, Array], settings: SharedSettings
) -> TrackArray:
    """Return the true states, or just positions, of the targets that are there at `time`."""
    tracks = [_to_track(name, to_truth(time, name, x, settings)) for name, x in states.items()]
    return TrackArray(header=to_header(time, settings.frame), tracks=tracks)


def from_tracks(message: TrackArray, node: str, settings: SharedSettings) -> list[Estimate]:
    """Return the estimates of the targets that the scenario has. What is not carried is NaN."""
    time, estimates = from_stamp(message.header.stamp), []
    for track in message.tracks:
        if track.target not in settings.kinds and (target := settings.target(track.target)):
            linear = track.twist.twist.linear
            estimate = estimate_at(time, node, target, track.pose, (linear.x, linear.y, linear.z))
            status = next((each for each in Status if each == track.status), Status.ACQUIRING)
            estimates.append(estimate._replace(status=status, existence=track.existence))
    return estimates


def from_truth(message: Odometry | TrackArray, entry: str) -> dict[str, Array]:
    """Return x, y and z of each target that a message of `truth/<entry>` places."""
    bodies = [message] if isinstance(message, Odometry) else message.tracks
    points = {getattr(each, 'target', entry): each.pose.pose.position for each in bodies}
    return {n: np.array([p.x, p.y, p.z]) for n, p in points.items() if np.isfinite(p.x + p.y)}


def _to_track(
    target: str, odometry: Odometry, status: Status = Status.TRACKING, existence: float = 1.0
) -> Track:
    """Return what `odometry` says, with its twist turned into the fixed frame."""
    turn = np.eye(6)
    turn[:3, :3] = rotation(from_pose(odometry.pose.pose).yaw)
    twist, linear = odometry.twist, odometry.twist.twist.linear
    linear.x, linear.y, linear.z = (turn[:3, :3] @ (linear.x, linear.y, linear.z)).tolist()
    twist.covariance = (turn @ np.reshape(twist.covariance, (6, 6)) @ turn.T).ravel()
    kind, slash, number = target.partition('/')
    return Track(
        target=target,
        kind=kind if slash else '',
        id=int(number) if number.isdecimal() and len(number) <= ID_DIGITS else 0,
        status=int(status),
        existence=float(existence),
        pose=odometry.pose,
        twist=twist,
    )

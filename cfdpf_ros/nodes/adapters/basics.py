"""Stamps, level poses, bearings, scans and wheel odometry."""

from __future__ import annotations

import math
from collections.abc import Iterable

from builtin_interfaces.msg import Time
from geometry_msgs.msg import Pose as PoseMessage
from geometry_msgs.msg import PoseStamped, Quaternion, TransformStamped
from nav_msgs.msg import Odometry
from std_msgs.msg import Header

from cfdpf_ros.models.geometry import Pose
from cfdpf_ros.models.messages import from_bearing as from_bearing
from cfdpf_ros.models.messages import from_pose as from_pose
from cfdpf_ros.models.messages import from_stamp as from_stamp
from cfdpf_ros.models.messages import from_wheel_odometry as from_wheel_odometry
from cfdpf_ros.models.readings import PARTS, OdometrySample, Reading
from cfdpf_ros.msg import Bearing, BearingScan, Detection

#: What may tell the pose of a sensor that moves.
POSE_TYPES = {'geometry_msgs/msg/PoseStamped': PoseStamped, 'nav_msgs/msg/Odometry': Odometry}


def to_stamp(time: float) -> Time:
    """Return the stamp, to the microsecond: floats since 1970 hold little more."""
    seconds = math.floor(time)
    carry, microseconds = divmod(round((time - seconds) * 1e6), 1_000_000)
    return Time(sec=seconds + carry, nanosec=microseconds * 1000)


def to_header(time: float, frame: str) -> Header:
    """Return a header."""
    return Header(stamp=to_stamp(time), frame_id=frame)


def is_frame(header: Header, frame: str) -> bool:
    """Tell whether a message is in `frame`. One that names no frame is taken to be."""
    return header.frame_id.lstrip('/') in ('', frame.lstrip('/'))


def set_yaw(rotation: Quaternion, yaw: float) -> None:
    """Make an identity quaternion a turn about z."""
    rotation.z, rotation.w = math.sin(yaw / 2), math.cos(yaw / 2)


def set_pose(message: PoseMessage, pose: Pose, z: float = 0.0) -> None:
    """Fill in a fresh pose message."""
    message.position.x, message.position.y = float(pose.x), float(pose.y)
    message.position.z = float(z)
    set_yaw(message.orientation, pose.yaw)


def to_transform(
    time: float, parent: str, child: str, pose: Pose, z: float = 0.0
) -> TransformStamped:
    """Return the transform that puts `child` at `pose` in `parent`."""
    message = TransformStamped(header=to_header(time, parent), child_frame_id=child)
    message.transform.translation.x = float(pose.x)
    message.transform.translation.y = float(pose.y)
    message.transform.translation.z = float(z)
    set_yaw(message.transform.rotation, pose.yaw)
    return message


def to_bearing(reading: Reading) -> Bearing:
    """Return the message of a reading. The sensor's pose, if any, travels on its own topic."""
    return Bearing(
        header=to_header(reading.time, reading.sensor),
        target=reading.target,
        bearing=float(reading.bearing),
        variance=float(reading.variance),
    )


def to_scan(time: float, sensor: str, readings: Iterable[Reading]) -> BearingScan:
    """Return all that a sensor found at one time."""
    detections = [
        Detection(
            target=reading.target,
            bearing=float(reading.bearing),
            variance=float(reading.variance),
            **{
                part: [float(value)]
                for part in PARTS
                if (value := getattr(reading, part)) is not None
            },
        )
        for reading in readings
    ]
    return BearingScan(header=to_header(time, sensor), detections=detections)


def bearings_in(scan: BearingScan) -> list[Bearing]:
    """Return the bearing of each detection as a message of its own."""
    return [
        Bearing(
            header=scan.header, target=each.target, bearing=each.bearing, variance=each.variance
        )
        for each in scan.detections
    ]


def to_carrier_pose(reading: Reading, frame: str) -> PoseStamped:
    """Return the pose that a reading was taken from."""
    assert reading.pose is not None
    message = PoseStamped(header=to_header(reading.time, frame))
    set_pose(message.pose, reading.pose, reading.pose_z)
    return message


def to_wheel_odometry(sample: OdometrySample, pose: Pose, body_frame: str) -> Odometry:
    """Return what a robot's base would publish, having reckoned its way to `pose`."""
    message = Odometry(
        header=to_header(sample.time, f'{sample.target}/odom'),
        child_frame_id=body_frame,
    )
    set_pose(message.pose.pose, pose)
    message.twist.twist.linear.x = float(sample.speed)
    message.twist.twist.linear.y = float(sample.lateral_speed)
    message.twist.twist.angular.z = float(sample.turn_rate)
    return message

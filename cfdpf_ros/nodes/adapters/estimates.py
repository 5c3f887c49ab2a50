"""Estimates and true states as messages, and poses that an operator sets."""

from __future__ import annotations

import math

import numpy as np
from geometry_msgs.msg import PoseWithCovariance, PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from sensor_msgs.msg import NavSatFix, NavSatStatus

from cfdpf_ros.limits import MAX_MAGNITUDE
from cfdpf_ros.models import motion
from cfdpf_ros.models.geometry import Array, Pose, wrap
from cfdpf_ros.models.space import rotation
from cfdpf_ros.models.states import heading_row, rows_of
from cfdpf_ros.nodes.adapters.basics import (
    from_pose,
    from_stamp,
    is_frame,
    set_pose,
    to_header,
)
from cfdpf_ros.scenario.description import SharedSettings, Target
from cfdpf_ros.tracking.belief import Status
from cfdpf_ros.tracking.results import Estimate

#: The variance of z, roll and pitch where they are held at 0. It keeps the matrix invertible.
PLANAR = 1e-6
#: The variance of a heading that may be anything.
ANY_HEADING = math.pi**2 / 3
#: The variance of a velocity that the model does not have.
UNKNOWN = 1e6
#: For an initial pose that has no covariance, as from Nav2's commander: what RViz would give it.
UNSTATED = np.diag([0.5, 0.5, math.radians(15)]) ** 2
#: Where x, y and yaw are in ROS's 6 by 6 covariances.
_PLANE = np.ix_((0, 1, 5), (0, 1, 5))
_PLANE_AND_Z = np.ix_((0, 1, 5, 2), (0, 1, 5, 2))


def target_of(name: str, settings: SharedSettings) -> Target:
    """Return a declared target, or one of a kind, that the scenario is known to have."""
    target = settings.target(name)
    assert target is not None, name
    return target


def to_odometry(estimate: Estimate, settings: SharedSettings) -> Odometry:
    """Return an estimate with its pose in the fixed frame and its twist in the target's own."""
    target = target_of(estimate.target, settings)
    pose, covariance = pose_of(estimate, target.motion)
    twist, twist_covariance = _twist(estimate, target.motion, pose.yaw, settings.period)
    message = Odometry(
        header=to_header(estimate.time, settings.frame), child_frame_id=target.body_frame
    )
    set_pose(message.pose.pose, pose, estimate.z)
    pose_covariance = PLANAR * np.eye(6)
    pose_covariance[_PLANE_AND_Z if estimate.has_z else _PLANE] = covariance
    message.pose.covariance = pose_covariance.ravel()
    linear, angular = message.twist.twist.linear, message.twist.twist.angular
    linear.x, linear.y, linear.z, angular.z = twist.tolist()
    message.twist.covariance = twist_covariance.ravel()
    return message


def to_fix(estimate: Estimate, settings: SharedSettings) -> NavSatFix:
    """Return an estimate's position on the Earth. A lost target has no fix."""
    assert settings.origin is not None
    latitude, longitude = settings.origin.to_earth(*estimate.mean[:2])
    size, covariance = 2 + estimate.has_z, UNKNOWN * np.eye(3)
    covariance[:size, :size] = estimate.covariance[:size, :size]
    is_lost = estimate.status == Status.LOST
    return NavSatFix(
        header=to_header(estimate.time, settings.targets[estimate.target].body_frame),
        status=NavSatStatus(
            status=NavSatStatus.STATUS_NO_FIX if is_lost else NavSatStatus.STATUS_FIX
        ),
        latitude=latitude,
        longitude=longitude,
        altitude=settings.origin.altitude + estimate.z,
        position_covariance=covariance.ravel(),
        position_covariance_type=NavSatFix.COVARIANCE_TYPE_KNOWN,
    )


def from_odometry(message: Odometry, node: str, target: str, settings: SharedSettings) -> Estimate:
    """Return the estimate in a message. What the message does not carry is NaN."""
    time, linear = from_stamp(message.header.stamp), message.twist.twist.linear
    vx, vy, _ = Pose(yaw=from_pose(message.pose.pose).yaw).compose(Pose(linear.x, linear.y))
    return estimate_at(time, node, settings.targets[target], message.pose, (vx, vy, linear.z))


def estimate_at(
    time: float,
    node: str,
    target: Target,
    pose: PoseWithCovariance,
    velocity: tuple[float, float, float],
) -> Estimate:
    """Return the estimate with a pose and a velocity in the fixed frame. The rest is NaN."""
    states, has_z = target.motion.states, target.has_z
    (x, y, yaw), (vx, vy, vz) = from_pose(pose.pose), velocity
    known = {'x': x, 'y': y, 'heading': yaw, 'vx': vx, 'vy': vy}
    if has_z:
        known |= {'z': pose.pose.position.z, 'vz': vz}
    mean = np.array([known.get(state, math.nan) for state in states])
    covariance = np.full((len(states), len(states)), math.nan)
    size = 2 + has_z
    covariance[:size, :size] = np.reshape(pose.covariance, (6, 6))[:size, :size]
    return Estimate(time, node, target.name, mean, covariance, has_z=has_z)


def to_truth(time: float, name: str, state: Array, settings: SharedSettings) -> Odometry:
    """Return a true state, or just a true position, with no covariance."""
    target = target_of(name, settings)
    has_z = target.has_z
    if len(state) == len(target.motion.states):
        exact = Estimate(time, '', name, state, np.zeros((len(state),) * 2), has_z=has_z)
        message = to_odometry(exact, settings)
        message.pose.covariance = np.zeros(36)
        return message
    message = Odometry(header=to_header(time, settings.frame), child_frame_id=target.body_frame)
    set_pose(message.pose.pose, Pose(state[0], state[1]), state[2] if has_z else 0.0)
    return message


def from_initial_pose(message: PoseWithCovarianceStamped, frame: str) -> tuple[Array, Array]:
    """Return the mean and covariance of x, y and yaw, or raise ValueError with the cause."""
    if not is_frame(message.header, frame):
        raise ValueError(f"its frame is '{message.header.frame_id}', not '{frame}'")
    mean = np.array(from_pose(message.pose.pose))
    covariance = np.reshape(message.pose.covariance, (6, 6))[_PLANE]
    if not (np.abs(mean).max() <= MAX_MAGNITUDE and np.abs(covariance).max() <= MAX_MAGNITUDE**2):
        raise ValueError('it has numbers that are not finite, or absurdly large')
    covariance = covariance / 2 + covariance.T / 2 if covariance.any() else UNSTATED.copy()
    if np.linalg.eigvalsh(covariance)[0] < -1e-9:
        raise ValueError('its covariance is not positive semi-definite')
    return mean, covariance


def pose_of(estimate: Estimate, model: motion.MotionModel) -> tuple[Pose, Array]:
    """Return the pose and the covariance of x, y, yaw and any z. The course may stand for yaw."""
    mean, covariance = estimate.mean, estimate.covariance
    jacobian = np.zeros((3 + estimate.has_z, len(mean)))
    jacobian[3:, 2:3] = 1.0
    jacobian[0, 0] = jacobian[1, 1] = 1.0
    yaw, rows = 0.0, rows_of(model, 'vx', 'vy')
    if (heading := heading_row(model)) is not None:
        yaw, jacobian[2, heading] = wrap(float(mean[heading])), 1.0
    elif rows and (speed := math.hypot(*mean[rows])) > 1e-9:
        yaw = math.atan2(*mean[rows][::-1])
        jacobian[2, rows] = -math.sin(yaw) / speed, math.cos(yaw) / speed
    variance = float(jacobian[2] @ covariance @ jacobian[2])
    if variance > ANY_HEADING:
        jacobian[2] *= math.sqrt(ANY_HEADING / variance)
    projected = jacobian @ covariance @ jacobian.T
    if not jacobian[2].any():
        projected[2, 2] = ANY_HEADING
    return Pose(mean[0], mean[1], yaw), projected


def _twist(
    estimate: Estimate, model: motion.MotionModel, yaw: float, period: float
) -> tuple[Array, Array]:
    """Return the speeds ahead, to the left and up and the turn rate, and ROS's covariance."""
    twist, size = np.zeros(4), 3 if estimate.has_z and 'vz' in model.states else 2
    upward = UNKNOWN if estimate.has_z else PLANAR
    covariance = np.diag([UNKNOWN, UNKNOWN, upward, PLANAR, PLANAR, UNKNOWN])
    if rows := rows_of(model, *('vx', 'vy', 'vz')[:size]):
        to_body = rotation(float(yaw)).T[:size, :size]
        twist[:size] = to_body @ estimate.mean[rows]
        covariance[:size, :size] = to_body @ estimate.covariance[rows][:, rows] @ to_body.T
    elif isinstance(model, motion.Stationary):
        covariance[_PLANE] = PLANAR * np.eye(3)
    elif isinstance(model, motion.Unicycle):
        twist[:] = model.speed, 0.0, 0.0, model.turn_rate
        noise = [model.speed_std, 0.0, model.turn_rate_std]
        covariance[_PLANE] = np.diag(np.square(noise) + PLANAR)
    elif isinstance(model, motion.Odometry) and estimate.odometry is not None:
        half_turn = estimate.odometry.yaw / 2  # the chord of an arc points midway through the turn
        ahead, left, _ = Pose(yaw=-half_turn).compose(estimate.odometry)
        twist[:] = ahead / period, left / period, 0.0, estimate.odometry.yaw / period
        noise = [model.distance_noise, model.slip_noise, model.heading_noise]
        covariance[_PLANE] = np.diag(np.square(noise) / period + PLANAR)
    return twist, covariance

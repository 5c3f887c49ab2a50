"""A robot's observation of another target, which is no surer than the robot's own pose."""

from __future__ import annotations

import numpy as np

from cfdpf_ros.inference.cloud import Cloud
from cfdpf_ros.models.geometry import Pose
from cfdpf_ros.models.measurements.contract import Measurement, Observation
from cfdpf_ros.models.states import Rows

#: An observing robot's error lasts for many readings and does not average out. So its variance
#: counts this many times, and its bearings make no other robot surer than this share of it.
PERSISTENCE = 2.0
SUREST = 0.5
#: Square radians. A robot less sure than this of its line of sight locates no others.
MAX_OBSERVER_VARIANCE = 0.5


def seen_from_robot(seen: Observation, rows: Rows, own: Cloud, other: Cloud) -> Measurement | None:
    """Return a robot's observation of another target, allowing for the robot's own uncertainty.

    The robot's variance across the line of sight is added to the noise, and counts the more the
    nearer the target's own comes to the floor. None stands for a sighting that can add nothing.
    """
    robot = Pose(*own.mean[rows].tolist())
    by_robot = np.array(seen.of_robot(other.mean.tolist(), rows).linearise(own.mean[rows]).gradient)
    plain = seen.of_target(robot)
    form = plain.linearise(other.mean[plain.rows])
    by_target = np.array(form.gradient)
    of_robot = float(by_robot @ own.covariance[rows][:, rows] @ by_robot)
    of_target = float(by_target @ other.covariance[plain.rows][:, plain.rows] @ by_target)
    if not of_target > SUREST * of_robot:
        return None
    added = PERSISTENCE * of_robot * of_target / (of_target - SUREST * of_robot)
    most = MAX_OBSERVER_VARIANCE * (1.0 if plain.is_angle else form.distance**2)
    return None if added > most else seen.of_target(robot, added)

"""A robot's observation of another target, which is no surer than the robot's own pose."""

from __future__ import annotations

import math

from cfdpf_ros.inference.cloud import Cloud
from cfdpf_ros.inference.gaussian import variance_along
from cfdpf_ros.models.geometry import Pose
from cfdpf_ros.models.measurements.measurement import PERSISTENCE, Measurement
from cfdpf_ros.models.measurements.mixture import Term
from cfdpf_ros.models.states import Rows

#: A robot's bearings make no other robot surer than this share of its own variance.
SUREST = 0.5
#: Square radians. A robot less sure than this of its line of sight locates no others.
MAX_OBSERVER_VARIANCE = 0.5


def seen_from_robot(term: Term, rows: Rows, own: Cloud, other: Cloud) -> Term | None:
    """Return a robot's observation of another target, allowing for the robot's own uncertainty.

    The robot's variance across the line of sight is added to the noise, and counts the more the
    nearer the target's own comes to the floor. None stands for a sighting that can add nothing.
    """
    robot, (value, mount, age) = Pose(*own.mean[rows].tolist()), term.measurement
    form = term.measurement.linearise(term.subject.point(other.mean), robot)
    of_robot = variance_along(form.by_observer, own.covariance[rows][:, rows].tolist())
    of_target = variance_along(form.by_subject[: term.axes], other.covariance.tolist())
    if not of_target > SUREST * of_robot:
        return None
    added = PERSISTENCE * of_robot * of_target / (of_target - SUREST * of_robot)
    if added > MAX_OBSERVER_VARIANCE * (
        1.0 if value.is_angle else math.hypot(*form.sight.place) ** 2
    ):
        return None
    placed = Measurement(value, mount.on(robot), age)
    return term._replace(measurement=placed, added=term.added + added)

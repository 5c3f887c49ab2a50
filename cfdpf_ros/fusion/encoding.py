"""From a Gaussian factor to the numbers that neighbours can sum, and back.

An increment is log f = -1/2 u^T J u + h^T u. Its features u are x and y, followed by z for a
target that flies. For a pose they are followed by the cosine and sine of the heading, on which
sensors agree whichever way they wrap the angle.
"""

from __future__ import annotations

import math

import numpy as np

from cfdpf_ros.consensus.messages import FEATURES, Form, Increment, in_triangle, upper_triangle
from cfdpf_ros.inference.cloud import Cloud
from cfdpf_ros.inference.gaussian import Factor
from cfdpf_ros.inference.resampling import normalise
from cfdpf_ros.models.geometry import Array, wrap
from cfdpf_ros.models.motion import MotionModel
from cfdpf_ros.models.states import POSITION, SPACE, pose_rows
from cfdpf_ros.tracking.weighing import Evidence

#: Radians. A cloud whose headings spread less is linearised about their mean.
LINEAR_HEADING = 0.15


def encode(factor: Factor, relative: bool, evidence: Evidence, flies: bool = False) -> Increment:
    """Return a factor on the position or on the pose as an increment."""
    centre, matrix, slope, rows = factor
    if flies:
        size, full, vector = len(centre), np.zeros((3, 3)), np.zeros(3)
        full[:size, :size], vector[:size] = matrix, matrix @ centre + slope
        form = Form.RELATIVE_SPATIAL if relative else Form.SPATIAL
        return Increment(form, full[upper_triangle(3)].tolist(), vector.tolist(), evidence)
    if rows == POSITION:
        (xx, xy), (_, yy) = matrix.tolist()
        form = Form.RELATIVE if relative else Form.POSITION
        return Increment(form, (xx, xy, yy), (matrix.dot(centre) + slope).tolist(), evidence)
    # The offset from the mean heading is its sine, which is zero on the opposite heading too.
    # A term in its cosine, flat near zero, rules that out.
    cos, sin = math.cos(centre[2]), math.sin(centre[2])
    lift = np.array([[1.0, 0, 0, 0], [0, 1, 0, 0], [0, 0, -sin, cos]])
    radial = np.array([0.0, 0.0, cos, sin])
    lifted = lift.T.dot(matrix).dot(lift) + matrix[2, 2] * radial * radial[:, None]
    vector = (matrix[:, :2].dot(centre[:2]) + slope).dot(lift) + matrix[2, 2] * radial
    return Increment(Form.POSE, lifted[upper_triangle(4)].tolist(), vector.tolist(), evidence)


def decode(increments: list[Increment], near: Cloud, model: MotionModel) -> Factor:
    """Return the product of increments as one factor, centred on the cloud `near`."""
    if spatial := [each for each in increments if FEATURES[each.form] == 3]:
        matrix = np.sum([each.triangle for each in spatial], axis=0)[in_triangle(3)]
        vector, centre = np.sum([each.vector for each in spatial], axis=0), near.mean[SPACE]
        return Factor(centre, matrix, vector - matrix @ centre, SPACE)
    poses = [each for each in increments if each.form == Form.POSE]
    positions = [(*each.triangle, *each.vector) for each in increments if each.form != Form.POSE]
    xx, xy, yy, hx, hy = map(sum, zip(*positions, strict=True)) if positions else [0.0] * 5
    if not poses:
        x, y = near.mean[POSITION].tolist()
        slope = np.array([hx - xx * x - xy * y, hy - xy * x - yy * y])
        return Factor(near.mean[POSITION], np.array([[xx, xy], [xy, yy]]), slope)
    matrix = np.sum([each.triangle for each in poses], axis=0)[in_triangle(4)]
    matrix[:2, :2] += (xx, xy), (xy, yy)
    vector = np.sum([*(each.vector for each in poses), (hx, hy, 0.0, 0.0)], axis=0)
    return _pose_factor(matrix, vector, near, model)


def _pose_factor(matrix: Array, vector: Array, cloud: Cloud, model: MotionModel) -> Factor:
    """Return a factor on the features as one on the pose, linear about the likely heading."""
    row = model.states.index('heading')
    vector, heading = vector - matrix[:, :2] @ cloud.mean[POSITION], cloud.mean[row]
    if cloud.covariance[row, row] > LINEAR_HEADING**2:
        headings = cloud.particles[row]
        features = np.array([*cloud.deviations[POSITION], np.cos(headings), np.sin(headings)])
        log_values = ((vector[:, None] - 0.5 * matrix @ features) * features).sum(axis=0)
        cos, sin = features[2:] @ normalise(cloud.log_weights + log_values)
        heading += wrap(math.atan2(sin, cos) - heading)

    cos, sin = math.cos(heading), math.sin(heading)
    jacobian = np.array([[1.0, 0, 0], [0, 1, 0], [0, 0, -sin], [0, 0, cos]])
    return Factor(
        np.array([*cloud.mean[POSITION], heading]),
        jacobian.T @ matrix @ jacobian,
        jacobian.T @ (vector - matrix[:, 2:] @ (cos, sin)),
        pose_rows(model),
    )

"""Fisher information matrices, and the errors that they allow."""

from __future__ import annotations

import numpy as np

from cfdpf_ros.models.geometry import Array, Pose
from cfdpf_ros.models.measurements.contract import Subject
from cfdpf_ros.models.measurements.measurement import Sight
from cfdpf_ros.scenario.description import Sensor


def squared(root: Array) -> Array:
    """Return R'R for each R of a stack."""
    product: Array = root.swapaxes(-1, -2) @ root
    return product


def position_rmse(information: Array) -> Array:
    """Return the error that each information matrix of a stack allows: infinite if singular."""
    values = np.linalg.eigvalsh(information)
    regular = values > 1e-13 * values[..., -1:]
    variances = np.divide(1, values, out=np.full(values.shape, np.inf), where=regular)
    errors: Array = np.sqrt(variances.sum(-1))
    return errors


def information_root(
    sensor: Sensor, subject: Subject, states: Array, carriers: Array | None = None
) -> Array:
    """Return R (..., n, 4), where R'R is the information in one reading: none if out of view.

    `states` (..., n) begin with the subject's position. `carriers` (..., 3) has the x, y and
    heading of what carries the sensor, unless it is fixed. The columns stand for the subject's x, y
    and z, and that heading. The carrier's x and y have the first two columns negated.
    """
    mount = sensor.pose_on(None if carriers is None else Pose())
    x, y = states[..., 0], states[..., 1]
    point = x, y, states[..., 2] if subject.flies else subject.height
    sight = Sight(mount, point, None if carriers is None else np.moveaxis(carriers, -1, 0))
    place = np.stack(np.broadcast_arrays(*sight.place), axis=-1)
    root = np.concatenate([m.information_root(place, subject.size) for m in sensor.models], -2)
    by_sight = np.moveaxis(root * sensor.sees(place)[..., None, None], (-1, -2), (0, 1))
    columns = *sight.by_subject(by_sight), sight.by_observer(by_sight)[2]
    return np.moveaxis(np.array(columns), (0, 1), (-1, -2))

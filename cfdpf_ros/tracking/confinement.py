"""The area as prior knowledge: a target stays in it, unless readings place it outside."""

from __future__ import annotations

import numpy as np

from cfdpf_ros.inference.cloud import Cloud
from cfdpf_ros.models.geometry import Area
from cfdpf_ros.models.states import Rows

#: The log weight that a particle loses when it meets the edge of the area.
EDGE_PENALTY = 3.0


def confined(cloud: Cloud, area: Area, velocity: Rows | None, axes: int = 2) -> Cloud:
    """Return the cloud with the particles that have left the area turned back, and less weight.

    If they were only given less weight, a cloud that drifts to an edge would shrink to its few
    slowest particles, and be sure of a place for which there is no evidence.
    """
    rows = slice(axes)
    has_left = ~area.contains(*cloud.particles[rows])
    if not has_left.any():
        return cloud
    particles = cloud.particles.copy()
    bounds = np.array([area.x, area.y, area.z or (-np.inf, np.inf)][rows])
    nearest = np.clip(particles[rows], bounds[:, :1], bounds[:, 1:])
    inward = nearest - particles[rows]
    particles[rows] = np.clip(nearest + inward, bounds[:, :1], bounds[:, 1:])
    if velocity is not None:
        particles[velocity] *= np.where(particles[velocity] * inward < 0, -1.0, 1.0)
    return Cloud(particles, cloud.log_weights - EDGE_PENALTY * has_left)

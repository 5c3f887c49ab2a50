"""Where a target was earlier in a step, for readings that were not taken at its end."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cfdpf_ros.inference.cloud import Cloud
from cfdpf_ros.inference.gaussian import identity
from cfdpf_ros.models.geometry import Array, wrap


class Retrodiction(NamedTuple):
    """Runs a motion model backwards, to first order. No model need accept a negative time."""

    #: Takes states, noise and seconds.
    move: Callable[[Array, Array, float], Array]
    noise_size: int
    heading: int | None
    #: The seconds over which the velocity is taken.
    span: float

    def velocity(self, cloud: Cloud) -> Array:
        """Return each particle's rate of change with no noise."""
        still = np.zeros((self.noise_size, cloud.size))
        return (
            self._change(self.move(cloud.particles, still, self.span), cloud.particles) / self.span
        )

    def noise(self, cloud: Cloud, seconds: float) -> Array:
        """Return G, where G G^T is the covariance that the motion gains in that time."""
        count = self.noise_size
        states = cloud.mean[:, None].repeat(count + 1, 1)
        moved = self.move(states, identity(count + 1)[:count].copy(), seconds)
        return self._change(moved[:, :count], moved[:, count:])

    def _change(self, after: Array, before: Array) -> Array:
        change = after - before
        if self.heading is not None:  # a model may wrap its heading
            change[self.heading] = wrap(change[self.heading])
        return change

"""What the filters hand out."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from cfdpf_ros.inference.cloud import Cloud
from cfdpf_ros.models.geometry import Array, Pose, wrap
from cfdpf_ros.models.states import heading_row
from cfdpf_ros.scenario.description import Target
from cfdpf_ros.tracking.belief import Belief, Status
from cfdpf_ros.tracking.rivals import IN_DOUBT, NOTABLE

#: A track is not `TRACKING` while its rivals make its variance this many times its own.
DISPUTED = 9.0


class Estimate(NamedTuple):
    """Where one node believes that one target was at the end of one step."""

    time: float
    node: str
    target: str
    #: In the order of the motion model's `states`, with the heading wrapped.
    mean: Array
    covariance: Array
    #: Seconds after `time` that the node had it.
    lag: float = 0.0
    status: Status = Status.TRACKING
    effective_sensors: float = 1.0
    #: The particles behind it, where the filter has any.
    cloud: Cloud | None = None
    #: A robot's last known displacement in one step.
    odometry: Pose | None = None
    #: Whether the third state is z.
    has_z: bool = False
    #: The probability that the target exists: below 1 only for a target of a kind.
    existence: float = 1.0

    @property
    def z(self) -> float:
        """The height of the target's own frame: 0 if it keeps to the plane."""
        return float(self.mean[2]) if self.has_z else 0.0


def estimate_of(
    belief: Belief, target: Target, node: str, time: float, now: float, sensors: float
) -> Estimate:
    """Return the estimate for `time` that a belief gives, as of `now`.

    Its covariance is the cloud's, with an allowance for errors that last and for rival hypotheses.
    """
    cloud, heading, status = belief.cloud, heading_row(target.motion), belief.status
    mean, own = cloud.mean.copy(), belief.lasting.inflate(cloud.covariance)
    covariance = own
    for share, other in _notable_rivals(belief):
        gap = other.mean - mean
        if heading is not None:
            gap[heading] = wrap(gap[heading])
        covariance = covariance + share * (other.covariance + np.outer(gap, gap) - own)
    axes = belief.fix.axes
    variance, alone = (sum(each.diagonal()[:axes].tolist()) for each in (covariance, own))
    is_disputed, is_wide = variance > DISPUTED * alone, variance > 2 * belief.fix.limit**2
    is_unsure = belief.is_confused or not belief.fix.is_fixed
    if status == Status.TRACKING and (is_disputed or is_wide or is_unsure):
        status = Status.ACQUIRING
    if heading is not None:
        mean[heading] = wrap(mean[heading])
    return Estimate(
        time,
        node,
        target.name,
        mean,
        covariance,
        now - time,
        status,
        sensors,
        cloud,
        belief.odometry,
        target.has_z,
        belief.existence,
    )


def _notable_rivals(belief: Belief) -> list[tuple[float, Cloud]]:
    """Return the share that each likely rival has in the covariance, and its cloud."""
    notable = []
    for rival in belief.rivals:
        is_lost = rival.is_search and belief.status == Status.LOST
        log_odds = IN_DOUBT if is_lost or rival.is_check else rival.log_odds
        if log_odds > NOTABLE:
            notable.append((math.exp(log_odds), rival.belief.cloud))
    total = 1 + sum(odds for odds, _ in notable)
    return [(odds / total, cloud) for odds, cloud in notable]

"""The odds that a target exists, for a track that is not declared: a Bernoulli filter."""

from __future__ import annotations

import math

from cfdpf_ros.scenario.description import SharedSettings
from cfdpf_ros.tracking.belief import Belief

#: The chance that a target is still there when sensors next look, and a second later, and a step
#: later if it is outside the area. So a short period does not wear a track out between scans.
SURVIVAL, SURVIVAL_OF_A_SECOND, SURVIVAL_OUTSIDE = 0.99, 0.99, 0.3
MAX_LOG_ODDS = 12.0


def survived(prediction: Belief, settings: SharedSettings) -> Belief:
    """Return a prediction with the chance taken off that its target has left in that step."""
    if prediction.log_odds == math.inf or settings.area is None:
        return prediction
    cloud, was_sought = prediction.cloud, prediction.guessed == prediction.step - 1
    inside = float(cloud.weights @ settings.area.contains(*cloud.particles[: prediction.fix.axes]))
    survival = SURVIVAL if was_sought else SURVIVAL_OF_A_SECOND**settings.period
    existence = prediction.existence * (inside * survival + (1 - inside) * SURVIVAL_OUTSIDE)
    return prediction._replace(log_odds=math.log(existence / (1 - existence)))

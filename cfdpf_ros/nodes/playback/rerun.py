"""A simulation that starts over: the world and every filter begin again from the priors."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

from rclpy.node import Node
from std_msgs.msg import Float64

from cfdpf_ros.nodes import topics
from cfdpf_ros.tracking.table import Settings


def postponed(settings: Settings, seconds: float) -> Settings:
    """Return the settings with the time of each prior that much later."""
    targets = dict(settings.targets)
    for name, target in settings.targets.items():
        if (prior := target.prior) and prior.time is not None:
            targets[name] = replace(target, prior=replace(prior, time=prior.time + seconds))
    return replace(settings, targets=targets)


def on_playback(node: Node, topic: str, callback: Callable[[float], None]) -> None:
    """Call back with the seconds that the player announces on `topic`, from now on."""

    def on_message(message: Float64) -> None:
        if math.isfinite(message.data):
            callback(message.data)

    node.create_subscription(Float64, topic, on_message, topics.OUTPUT)

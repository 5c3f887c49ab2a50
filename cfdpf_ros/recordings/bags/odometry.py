"""The robots' odometry in a bag."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Mapping

from cfdpf_ros.errors import InputError, warn
from cfdpf_ros.intake.odometry import MIN_EXPIRY
from cfdpf_ros.models.geometry import wrap
from cfdpf_ros.models.messages import from_wheel_odometry
from cfdpf_ros.models.readings import OdometrySample
from cfdpf_ros.recordings.bags.definitions import ODOMETRY
from cfdpf_ros.recordings.bags.storage import Bag, is_named
from cfdpf_ros.scenario.description import Scenario
from cfdpf_ros.text import quoted

#: This package's own topics of the same type.
_RESULTS = re.compile(r'(^|/)(truth|estimate|prediction)/[^/]+$')


def find_odometry(bag: Bag, scenario: Scenario) -> dict[str, str]:
    """Return each robot's topic. A sole robot with no `odom_topic` takes the only one there is."""
    robots = [scenario.targets[name] for name in scenario.robots]
    found = bag.find({robot.name: robot.odometry_topic for robot in robots}, [ODOMETRY])
    if found:
        return found
    carriers = [each.carrier_topic for each in scenario.sensors.values() if each.carrier_topic]
    others = [
        topic
        for topic, types in sorted(bag.topics.items())
        if types == {ODOMETRY} and not _RESULTS.search(topic)
        if not any(is_named(topic, carrier) for carrier in carriers)
    ]
    robot = robots[0]
    if len(others) == len(robots) == 1 and robot.odom_topic is None:
        warn(
            f'{quoted(others[0])} is taken as the odometry of {robot.name}, since the bag has no '
            "other; a live robot needs it as 'odom_topic'",
            bag.path,
        )
        return {robot.name: others[0]}
    if others:
        raise InputError(
            f'the bag has no message on {robot.odometry_topic}, but odometry on '
            f"{', '.join(map(quoted, others[:12]))}; set 'odom_topic' for {robot.name}",
            bag.path,
        )
    return {}


def samples_on(bag: Bag, topics: Mapping[str, str]) -> Iterator[OdometrySample]:
    """Yield the samples of each robot on its topic, in no particular order."""
    robots = {topic: name for name, topic in topics.items()}
    last: dict[str, OdometrySample] = {}
    for topic, received, message in bag.messages(robots):
        sample = from_wheel_odometry(message, robots[topic], received)
        if before := last.get(topic):
            is_played = message.header.frame_id == f'{sample.target}/odom'
            yield before._replace(pose=None) if is_played and _held(before, sample) else before
        last[topic] = sample
    yield from last.values()


def _held(first: OdometrySample, second: OdometrySample) -> bool:
    """Tell whether the poses prove that a twist held over a long silence.

    A recorded replay of a table may have only one message for each row, and rows do not expire.
    """
    assert first.pose is not None
    assert second.pose is not None
    if not (dt := second.time - first.time) > MIN_EXPIRY or not math.isfinite(sum(first.twist)):
        return False
    x, y, yaw = first.pose.compose(first.twist.after(dt))
    return math.dist((x, y), second.pose[:2]) + abs(wrap(yaw - second.pose.yaw)) < 1e-5

"""Clashes between the topics that a scenario's names generate.

A topic of a sensor or a target begins with its name, and those of the two end differently. So they
can clash only with the programs' own prefixes: `truth/<target>`, and the centralized filter's.
"""

from __future__ import annotations

from collections.abc import Iterator

from cfdpf_ros.scenario.description import Scenario

TRUTH = 'truth'
#: What follows a sensor's name in its topics, but for those that end in a target's name.
SENSOR_TOPICS = ('bearing', 'feed', 'consensus')
#: The same. These are younger than the first scenarios, so a declared target may have such a name.
NEWER_SENSOR_TOPICS = ('bearing_scan', 'feed_scan', 'tracks')


def truth_clashes(scenario: Scenario) -> Iterator[tuple[str, str]]:
    """Yield each target or kind whose truth would share its topic, and a message that says so."""
    owners: dict[str, str] = {}
    if (sensor := scenario.sensors.get(TRUTH)) is not None:
        topics = [f'{TRUTH}/{each}' for each in (*SENSOR_TOPICS, *NEWER_SENSOR_TOPICS)]
        if sensor.carrier_topic and not sensor.pose_topic:
            topics.append(sensor.carrier_topic)
        owners |= dict.fromkeys(topics, 'sensor')
    if (target := scenario.targets.get(TRUTH)) is not None:
        owners[f'{TRUTH}/initialpose'] = 'target'
        if TRUTH in scenario.robots and not target.odom_topic:
            owners[target.odometry_topic] = 'target'
    for name in scenario.targets_and_kinds:
        if owner := owners.get(topic := f'{TRUTH}/{name}'):
            cause = f'the truth of {name!r} and the {owner} {TRUTH!r} would share the topic {topic}'
            yield name, f'{cause}; rename one of them'

"""The qualities of service, and the names that several programs share."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from nav_msgs.msg import Odometry
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.subscription import Subscription

from cfdpf_ros.msg import TrackArray
from cfdpf_ros.scenario.description import SharedSettings

#: For what devices publish. A best-effort subscriber hears reliable publishers too.
INPUT = QoSProfile(depth=500, reliability=ReliabilityPolicy.BEST_EFFORT)
#: Between neighbours. Under packet loss a reliable topic stalls for seconds. A newer message says
#: all that an older one did, so a node that falls behind skips the rest unread, and catches up.
GOSSIP = QoSProfile(depth=2, reliability=ReliabilityPolicy.BEST_EFFORT)
#: The same for the tree, where a total is said only once, and messages are few.
SUMS = QoSProfile(depth=20, reliability=ReliabilityPolicy.BEST_EFFORT)
#: For results and commands. A reliable publisher serves best-effort subscribers too.
OUTPUT = QoSProfile(depth=10)
#: For streams of which nothing should go missing while a process is busy.
STREAM = QoSProfile(depth=500)
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)

#: In a sensor's namespace: where the simulator and the replay hand it bearings, or whole scans.
FEED, FEED_SCAN = 'feed', 'feed_scan'
#: In a sensor's namespace. Plain `scan` is a lidar's, and a sensor may have its robot's name.
SCAN = 'bearing_scan'
#: In a sensor's namespace: all its tracks.
TRACKS = 'tracks'
#: What stands for a sensor's name in the topics of the centralized filter.
CENTRALIZED = 'centralized'
#: The simulator starts over, this many seconds after its first start.
RERUN = 'playback/rerun'
#: The seconds that the replay adds to the stamps of its recording.
TIME_SHIFT = 'playback/time_shift'
#: When the last step of the simulator or the replay ends, once that is known.
END = 'playback/end'
#: The sensors that the monitor has heard from, separated by commas. It says so again, in answer
#: to `END`, once it has their last step.
HEARD = 'playback/heard'


def join(namespace: str, name: str) -> str:
    """Return the full name of `name` in `namespace`, unless it is a full name already."""
    return name if name.startswith('/') else f'{namespace.rstrip("/")}/{name}'


def truths(settings: SharedSettings) -> Iterator[tuple[Any, str, str]]:
    """Yield the type and the topic of the truth of each declared target or kind, and its name."""
    for entry in settings.targets_and_kinds:
        yield Odometry if entry in settings.targets else TrackArray, f'truth/{entry}', entry


def results(settings: SharedSettings, node: str) -> Iterator[tuple[Any, str, list[str]]]:
    """Yield the same for the topics that hold a filter's estimates, with the names on each."""
    for target in settings.targets:
        yield Odometry, f'{node}/estimate/{target}', [target]
    if kinds := [*settings.kinds]:
        yield TrackArray, f'{node}/{TRACKS}', kinds


def offered(node: Node, topic: str) -> list[str]:
    """Return the types with which a topic is published."""
    publishers = node.get_publishers_info_by_topic(node.resolve_topic_name(topic))
    return sorted({each.topic_type for each in publishers})


def waiting(subscription: Subscription, *, raw: bool) -> Iterator[Any]:
    """Yield the messages that wait in DDS, up to one queueful, with no executor."""
    for _ in range(subscription.qos_profile.depth):
        if (taken := subscription.handle.take_message(subscription.msg_type, raw)) is None:
            return
        yield taken[0]

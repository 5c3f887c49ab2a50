"""One node's part of the picture in RViz, and when to draw it again."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterable

from builtin_interfaces.msg import Duration
from rclpy.node import Node
from visualization_msgs.msg import Marker, MarkerArray

from cfdpf_ros.nodes import topics

#: Seconds between two drawings of news, at least.
REDRAW = 0.15
#: Seconds after which a drawing is sent again, for a viewer that came late.
REFRESH = 1.5
#: Seconds after which the markers of a node that has stopped vanish, at least.
LIFETIME = 5


def deletion_of(marker: Marker) -> Marker:
    """Return the marker that removes `marker`."""
    return Marker(header=marker.header, ns=marker.ns, id=marker.id, action=Marker.DELETE)


class Canvas:
    """Publishes what `draw` returns while someone watches, and deletes what it no longer does."""

    def __init__(
        self, node: Node, root: str, period: float, draw: Callable[[], Iterable[Marker]]
    ) -> None:
        topic = topics.join(root, 'markers')
        self._publisher = node.create_publisher(MarkerArray, topic, topics.OUTPUT)
        self._draw, self._period = draw, period
        self._lifetime = Duration(sec=max(LIFETIME, math.ceil(3 * period)))
        #: Whether the picture is the last of a run, which stays when the node stops.
        self.is_final = False
        self._has_news = False
        self._frame: int | None = None
        self._drawn = self._news_drawn = -math.inf
        self._shown: dict[tuple[str, int], Marker] = {}

    def takes(self, moment: float) -> bool:
        """Tell whether a step is news to draw. Short steps share a picture, at all nodes alike."""
        frame = round(moment / self._period) // math.ceil(REDRAW / self._period)
        is_news, self._frame = self.is_final or frame != self._frame, frame
        self._has_news |= is_news
        return is_news

    def keep(self, is_final: bool) -> None:
        """Make the picture the last of a run, or begin another run."""
        self.is_final, self._frame, self._has_news = is_final, None, True

    def touch(self) -> None:
        """Note that there is news to draw."""
        self._has_news = True

    def update(self) -> None:
        """Draw if it is time. A refresh never holds news back, and news that must wait is kept."""
        real = time.monotonic()
        if self._has_news and real - self._news_drawn >= REDRAW / 2:
            self._news_drawn = real
        elif real - self._drawn < REFRESH:
            return
        self._drawn, self._has_news = real, False
        if self._publisher.get_subscription_count():
            self._publish()

    def _publish(self) -> None:
        before = self._shown
        self._shown = {(m.ns, m.id): m for m in self._draw() if m.points or m.text}
        for marker in self._shown.values():
            marker.lifetime = Duration() if self.is_final else self._lifetime
        gone = [deletion_of(old) for key, old in before.items() if key not in self._shown]
        if markers := [*self._shown.values(), *gone]:
            self._publisher.publish(MarkerArray(markers=markers))

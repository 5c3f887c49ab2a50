"""One step's sum at one node, and why no sensor is in it twice.

Under each root, a node keeps for the whole step the route that it first sent. It adds only sums
that name it as their parent, under the same root and from a greater depth, and only the newest
from each sender. So the sums of one root flow along a forest: no node has two ways up, and none
leads back to it. Sums under different roots are never added, so a new root simply starts again.
"""

from __future__ import annotations

from collections.abc import Sequence

from cfdpf_ros.consensus.exact import union
from cfdpf_ros.consensus.messages import Contribution
from cfdpf_ros.consensus.tree.report import SERIALS, Route, Stage, Sum


def add(parts: Sequence[Contribution], exact: int) -> Contribution:
    """Return the sum of contributions that have no sensor in common."""
    if len(parts) == 1:
        return parts[0]
    increments, odometry = dict(parts[0].increments), dict(parts[0].odometry)
    for part in parts[1:]:
        for key, values in part.increments.items():
            increments[key] = increments[key] + values if key in increments else values
        odometry.update(part.odometry)
    resets = frozenset().union(*(part.resets for part in parts))
    readings = union(parts, exact) if any(part.readings for part in parts) else {}
    return Contribution(parts[0].step, increments, odometry, resets, readings)


class Tally:
    """What a node has of one step. Neighbours' sums may come before the node has opened it."""

    def __init__(self, name: str, exact: int) -> None:
        self._name, self._exact = name, exact
        self.own: Contribution | None = None
        #: Whether the node may have sent a sum before it restarted, by a route that it forgot.
        self.is_inherited = False
        #: Each neighbour's newest sum, and the largest total from any.
        self.sums: dict[str, Sum] = {}
        self.largest: Sum | None = None
        #: The neighbours that have sent a total, and the roots of those totals.
        self.finished: set[str] = set()
        self._finished_roots: set[str] = set()
        self._routes: dict[str, Route] = {}
        #: The sum of the node's subtree, as it stands and as it was last sent.
        self.subtree: Sum | None = None
        self.sent: Sum | None = None
        self._parts: list[Contribution] = []

    def note(self, sender: str, theirs: Sum) -> None:
        """Keep a neighbour's sum or total."""
        if theirs.stage != Stage.TOTAL:
            self.sums[sender] = theirs
            return
        self.finished.add(sender)
        self._finished_roots.add(theirs.route.root)
        if self.largest is None or theirs.sensors > self.largest.sensors:
            self.largest = theirs

    def route(self, present: Route) -> Route:
        """Return this step's route under the present root."""
        if self.is_inherited and present.parent:
            return Route(present.root, '', SERIALS - 1)  # no parent, and too deep for children
        return self._routes.get(present.root, present)

    def has_total(self, root: str) -> bool:
        """Tell whether a total has come from `root`, or from one that the node has sent to."""
        return root in self._finished_roots or not self._finished_roots.isdisjoint(self._routes)

    def gather(self, route: Route, is_complete: bool) -> Sum:
        """Add the children's sums to the node's own contribution, as its `subtree`."""
        assert self.own is not None
        parts, sensors = [self.own], 1
        for contribution, count, _, (root, parent, depth) in self.sums.values():
            is_child = parent == self._name and root == route.root and depth > route.depth
            if is_child and sensors + count < SERIALS:
                parts.append(contribution)
                sensors += count
        if self.subtree and list(map(id, parts)) == list(map(id, self._parts)):
            added = self.subtree.contribution
        else:
            added, self._parts = add(parts, self._exact), parts
        self.subtree = Sum(added, sensors, Stage.COMPLETE if is_complete else Stage.PARTIAL, route)
        return self.subtree

    def commit(self) -> Sum:
        """Return the subtree's sum for sending. Its route now stands for the rest of the step."""
        assert self.subtree is not None
        self._routes[self.subtree.route.root] = self.subtree.route
        self.sent = self.subtree
        return self.sent

    def best(self) -> Sum:
        """Return the largest total that has come, or else the largest sum that can be made.

        Under one root, no sum contains another of the same depth. So those may be added up.
        """
        assert self.own is not None
        mine = self.subtree or Sum(self.own, 1, Stage.PARTIAL, Route(self._name))
        if self.largest and self.largest.sensors >= mine.sensors:
            return self.largest
        levels: dict[tuple[str, int], list[Sum]] = {}
        for each in (mine, *self.sums.values()):
            levels.setdefault((each.route.root, each.route.depth), []).append(each)
        level = max(levels.values(), key=_count)
        if _count(level) >= SERIALS:
            return mine
        added = add([each.contribution for each in level], self._exact)
        return mine._replace(contribution=added, sensors=_count(level))


def _count(sums: Sequence[Sum]) -> int:
    return sum(each.sensors for each in sums)

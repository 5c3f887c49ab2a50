"""Which neighbour is a node's parent: a shortest path to the sensor with the lowest name.

This is distance-vector routing with the root's step as a sequence number, as in DSDV and Babel.
A node's depth may grow only on a newer heartbeat, so the nodes of a dead root cannot keep its
route alive by offering it to each other.
"""

from __future__ import annotations

from cfdpf_ros.consensus.tree.links import Links
from cfdpf_ros.consensus.tree.report import SERIALS, Route

#: How many former roots are remembered.
MAX_ROOTS = 256


class Router:
    """One node's route. Until it hears of a lower name, it is its own root."""

    def __init__(self, name: str, links: Links) -> None:
        self._name, self._links = name, links
        self.route = Route(name)
        self.heartbeat = 0
        #: For each root, the newest heartbeat and the depth that this node had under it.
        self._held: dict[str, tuple[int, int]] = {}

    def update(self, step: int, now: float) -> None:
        """Take the best route that the neighbours offer. `step` is the present one."""
        before, offers = self.route, self._offers(now)
        if offers:
            root, depth, _, parent = min(offers)
            heartbeat = self._links[parent].report.heartbeat
            self.heartbeat = max(heartbeat, self._held.pop(root, (heartbeat,))[0])
            self.route = Route(root, parent, depth + 1)
            self._held[root] = self.heartbeat, depth + 1
        else:
            self.route, self.heartbeat = Route(self._name), step
        if self.route.root > before.root:  # the old root is gone, until its heart beats again
            self._held[before.root] = self._held[before.root][0], 0
        if len(self._held) > MAX_ROOTS:
            del self._held[next(iter(self._held))]

    def _offers(self, now: float) -> list[tuple[str, int, bool, str]]:
        """Return the usable routes, so that the least is the best.

        Of equal ones the lowest name wins, which leaves few parents, and so few messages. Under
        loss a change might go unheard, so there the present parent stays.
        """
        since, offers = now - self._links.patience, []
        kept = self.route.parent if self._links.is_lossy else ''
        for name, link in self._links.items():
            root, parent, depth = link.report.route
            if root >= self._name or parent == self._name or depth >= SERIALS - 1:
                continue
            held = self._held.get(root)
            is_feasible = held is None or depth < held[1] or link.report.heartbeat > held[0]
            if is_feasible and link.is_two_way and link.pulsed >= since:
                offers.append((root, depth, name != kept, name))
        return offers

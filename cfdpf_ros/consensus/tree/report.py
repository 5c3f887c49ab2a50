"""What a sensor says under the tree, and the checks on it."""

from __future__ import annotations

from enum import IntEnum
from typing import NamedTuple

from cfdpf_ros.consensus.messages import Contribution
from cfdpf_ros.limits import MAX_NAME_LENGTH

#: Serial numbers, depths and counts of sensors are below this.
SERIALS = 2**16


class Route(NamedTuple):
    """A sensor's place in the spanning tree."""

    root: str
    #: Empty at the root.
    parent: str = ''
    depth: int = 0


class Stage(IntEnum):
    """How far a `Sum` has come."""

    #: Its sender still waits for a part of its subtree.
    PARTIAL = 0
    COMPLETE = 1
    #: The root's result, on its way down. It is used whole, and never added to anything.
    TOTAL = 2


class Sum(NamedTuple):
    """The contributions of some sensors to one step, added up."""

    contribution: Contribution
    sensors: int
    stage: Stage
    #: The sender's route for this step. Of a total, only the root counts.
    route: Route


class TreeReport(NamedTuple):
    """What a sensor says under the tree scheme."""

    route: Route
    #: The root's latest step that has come down this route. It stops when the root does.
    heartbeat: int
    #: Counts the sender's messages, modulo `SERIALS`.
    serial: int
    #: Neighbours that the sender hears, and asks whether they hear it.
    asks: tuple[str, ...] = ()
    #: Neighbours that have asked the sender that.
    answers: tuple[str, ...] = ()
    #: One for each open step, and the totals that are being passed on.
    sums: tuple[Sum, ...] = ()


def is_sound_report(report: TreeReport, sender: str) -> bool:
    """Tell whether `sender` may have these routes, and its sums count someone and are in order."""
    steps = [each.contribution.step for each in report.sums]
    routes = [report.route, *(each.route for each in report.sums if each.stage != Stage.TOTAL)]
    return (
        all(
            0 < len(root) <= MAX_NAME_LENGTH and root <= sender and (root == sender) == (depth == 0)
            for root, _, depth in routes
        )
        and all(0 < each.sensors < SERIALS for each in report.sums)
        and steps == sorted(set(steps))
    )

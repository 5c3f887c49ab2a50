"""How the nodes keep in step with a table of tracks."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from cfdpf_ros.scenario.description import Target
from cfdpf_ros.tracking.table import TrackTable


def follow_declared(table: TrackTable, serve: Callable[[Target], Iterator[None]]) -> None:
    """Run `serve` up to its `yield` when a declared target comes, and to its end when that goes.

    A target of a kind has no topic or frame of its own, since those would grow without bound.
    """
    served: dict[str, Iterator[None]] = {}

    def added(target: Target) -> None:
        if not target.kind:
            served[target.name] = serve(target)
            next(served[target.name], None)

    table.follow(added, lambda name: name in served and next(served.pop(name), None))

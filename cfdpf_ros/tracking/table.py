"""The set of tracks: the one place that says which targets are followed."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar

from cfdpf_ros.scenario.description import Target
from cfdpf_ros.tracking.belief import Status
from cfdpf_ros.tracking.results import Estimate
from cfdpf_ros.tracking.track import Track

AnyTrack = TypeVar('AnyTrack', bound=Track[Any])


class TrackTable:
    """The targets that an engine follows, declared or of a kind. All else follows its changes."""

    def __init__(self, targets: Mapping[str, Target]) -> None:
        self._targets = dict(targets)
        self._followers: list[tuple[Callable[[Target], object], Callable[[str], object]]] = []
        #: The estimate of each target in the last step, unless it is waiting or unconfirmed.
        self.latest: dict[str, Estimate] = {}

    @property
    def targets(self) -> Mapping[str, Target]:
        """By name, in the order in which they were added. The mapping shows later changes."""
        return self._targets

    def follow(self, added: Callable[[Target], object], removed: Callable[[str], object]) -> None:
        """Call `added` for each target, now and from now on, and `removed` for each that goes."""
        self._followers.append((added, removed))
        for target in self._targets.values():
            added(target)

    def add(self, target: Target) -> None:
        """Start following a target. It replaces any of its name."""
        self.remove(target.name)
        self._targets[target.name] = target
        for added, _ in self._followers:
            added(target)

    def remove(self, name: str) -> None:
        """Stop following a target, if it is followed."""
        if self._targets.pop(name, None):
            self.latest.pop(name, None)
            for _, removed in self._followers:
                removed(name)

    def restart(self, targets: Mapping[str, Target]) -> None:
        """Forget the estimates, and take the priors of those of `targets` that are followed."""
        self.latest = {}
        self._targets.update({n: each for n, each in targets.items() if n in self._targets})

    def note(self, estimates: Iterable[Estimate]) -> None:
        """Keep the estimates of one step, in place of all before them."""
        self.latest = {each.target: each for each in estimates if each.status != Status.WAITING}

    def sync(self, tracks: dict[str, AnyTrack], start: Callable[[Target], AnyTrack]) -> None:
        """Give a filter's `tracks` one for each target, and no others."""
        if tracks.keys() != self._declared().keys():
            for name in tracks.keys() - self._declared().keys():
                del tracks[name]
            tracks.update(
                {n: start(each) for n, each in self._declared().items() if n not in tracks}
            )

    def _declared(self) -> dict[str, Target]:
        return {name: each for name, each in self._targets.items() if not each.kind}

"""The set of tracks: the one place that says which targets are followed."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import TypeVar

from cfdpf_ros.scenario.description import SharedSettings, Target
from cfdpf_ros.tracking.belief import Status
from cfdpf_ros.tracking.results import Estimate

Settings = TypeVar('Settings', bound=SharedSettings)


class TrackTable:
    """The targets that an engine follows, declared or of a kind. All else follows its changes."""

    def __init__(self, targets: Mapping[str, Target]) -> None:
        self._targets, self._declared = dict(targets), dict(targets)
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
        """Start following a target. It replaces any of its name.

        One that the scenario declares must keep its states: messages are screened against those.
        """
        self.remove(target.name)
        self._targets[target.name] = target
        if not target.kind:
            self._declared[target.name] = target
        for added, _ in self._followers:
            added(target)

    def remove(self, name: str) -> None:
        """Stop following a target, if it is followed."""
        if self._targets.pop(name, None):
            self._declared.pop(name, None)
            self.latest.pop(name, None)
            for _, removed in self._followers:
                removed(name)

    def restart(self, targets: Mapping[str, Target]) -> None:
        """Forget the estimates, and take the priors of those of `targets` that are followed."""
        self.latest = {}
        for name in targets.keys() & self._declared.keys():
            self._targets[name] = self._declared[name] = targets[name]

    def note(self, estimates: Iterable[Estimate]) -> None:
        """Keep the estimates of one step, in place of all before them."""
        self.latest = {each.target: each for each in estimates if each.status != Status.WAITING}

    def seen_through(self, settings: Settings) -> Settings:
        """Return settings whose `targets` are the table's declared ones, as they come and go."""
        return replace(settings, targets=self._declared)

"""A sensor's `source`: its driver, and what the device's ids stand for."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

from cfdpf_ros.errors import InputError
from cfdpf_ros.text import FilePath, unknown


@dataclass(frozen=True)
class Source:
    """The `source` of one sensor."""

    #: An object that meets one of the contracts in `cfdpf_ros.sources.contract`.
    driver: Any
    #: The target, kind or landmark of each device id. An empty name stands for any of them.
    ids: Mapping[str, str] = field(default_factory=dict)
    #: What every detection is, where there are no `ids`.
    target: str | None = None
    #: The file and line of each name above.
    places: Mapping[str, tuple[FilePath, int]] = field(default_factory=dict, compare=False)

    @property
    def names(self) -> set[str]:
        """What it is said to see. That is nothing, if the device's ids are names themselves."""
        return set(self.ids.values()) if self.target is None else {self.target}

    def check_names(self, subjects: Collection[str]) -> None:
        """Raise InputError unless it names nothing but `subjects`: targets, kinds and landmarks."""
        for name, place in self.places.items():
            if name not in subjects:
                raise InputError(f'source: {unknown("target or landmark", name, subjects)}', *place)

    def subject(self, device_id: str, subjects: Collection[str]) -> str | None:
        """Return which of `subjects` an id stands for: empty if it may be any, None if none."""
        if self.ids:
            if device_id not in self.ids and hasattr(self.driver, 'match_id'):
                device_id = self.driver.match_id(device_id, self.ids.keys())
            return self.ids.get(device_id)
        if self.target is not None:
            return self.target
        return device_id if device_id in subjects or not device_id else None

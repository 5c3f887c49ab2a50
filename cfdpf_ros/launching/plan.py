"""What a user asks to have running."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

from cfdpf_ros.errors import InputError
from cfdpf_ros.text import FilePath, unknown


@dataclass(frozen=True, kw_only=True)
class Plan:
    """What to run. Without `simulate` or `replay`, the sensors wait for real readings."""

    scenario: Path
    #: The sensors that live on this host; None for all.
    sensors: tuple[str, ...] | None = None
    sensors_per_process: int = 1
    #: Whether to run the centralized filter beside the sensors.
    centralized: bool = False
    simulate: bool = False
    #: How long to simulate; 0 for ever.
    steps: int = 0
    #: Whether a simulation that runs for ever starts over when a target leaves the area.
    repeat: bool = False
    #: The recording of bearings to play.
    replay: Path | None = None
    odometry: Path | None = None
    truth: Path | None = None
    #: Within how many metres a track of a kind is on a true target; None for the default.
    gate: float | None = None
    rate: float = 1.0
    #: Where to write the track table.
    out: Path | None = None
    #: The new folder in which to record a bag.
    record: Path | None = None
    #: Whether to draw a live plot.
    view: bool = False
    seed: int = 0
    namespace: str = ''
    #: None for the wall clock, unless the recording needs its own times.
    use_sim_time: bool | None = None

    @property
    def is_fed(self) -> bool:
        """Whether the simulator or a replay runs."""
        return bool(self.simulate or self.replay)

    @property
    def is_monitored(self) -> bool:
        """Whether the monitor runs."""
        return bool(self.is_fed or self.truth or self.out or self.record or self.view)


def split_names(text: str) -> tuple[str, ...]:
    """Return the names in a list that is separated by commas."""
    return tuple(name.strip() for name in text.split(','))


def chosen_sensors(names: Collection[str], known: Collection[str], path: FilePath) -> list[str]:
    """Return each of `names` once. Refuse any that the scenario at `path` does not know."""
    for name in names:
        if name not in known:
            raise InputError(unknown('sensor', name, known), path)
    return list(dict.fromkeys(names))

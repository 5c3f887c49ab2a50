"""What each part of a reading must provide. docs/contributing.md shows how to add one."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from cfdpf_ros.models.geometry import Array, Singles
from cfdpf_ros.models.readings import Reading
from cfdpf_ros.models.space import Pose3

#: No sensor is taken to be quite free of outliers, or a single wild reading would end the track.
MIN_OUTLIER_RATE = 1e-4
#: Square metres added to every squared range, so that a target on top of a sensor is no pole.
MIN_SQUARED_RANGE = 1e-12
#: Added to every variance, which keeps a likelihood ratio within single precision.
MIN_VARIANCE = 1e-12
#: Metres. Information grows without limit towards a sensor, so it fades again inside this range.
NEAREST = 1e-3


class Subject(NamedTuple):
    """The point of a target or a landmark that sensors see."""

    #: Its z, unless it `flies`: then z is a state.
    height: float = 0.0
    #: Metres by which it strays from the position: the standard deviation on each axis.
    size: float = 0.0
    flies: bool = False

    def point(self, state: Sequence[float] | Array) -> tuple[float, float, float]:
        """Return where it is in a state, or at a position."""
        return float(state[0]), float(state[1]), float(state[2]) if self.flies else self.height


class Linearisation(NamedTuple):
    """A measurement near one sight, or near one state."""

    #: What was read, less what is predicted there.
    residual: float
    #: The prediction's derivative by each number of the sight or the state.
    gradient: tuple[float, ...]
    variance: float
    #: Metres between the sensor and what it sees. A `Value` leaves it out.
    distance: float = 0.0


class Value(Protocol):
    """One number that a sensor read: valid, with Gaussian noise, or else an outlier.

    It knows only the sight: where the subject is in the sensor's frame, ahead, left and up. `size`
    is the subject's.
    """

    @property
    def code(self) -> int:
        """Its part's place in `catalogue.UNPACKERS`."""

    @property
    def is_angle(self) -> bool:
        """Whether it is in radians. Otherwise it is in metres."""

    @property
    def outlier_rate(self) -> float:
        """The chance that it is an outlier: at least `MIN_OUTLIER_RATE`."""

    @property
    def outlier_span(self) -> float:
        """The width of the interval over which its outliers are spread evenly."""

    def likelihood_ratio(self, sights: Singles, size: float, blur: float) -> Singles:
        """Return, for each column, its density if valid over its density if an outlier.

        `blur` adds to the variance.
        """

    def linearise(self, sight: Sequence[float], size: float) -> Linearisation:
        """Return its linear form about a sight."""

    def pack(self) -> tuple[float, ...]:
        """Return its numbers, from which the `unpack` of its part makes it again."""


#: A value, with the time and the sensor's pose at which it holds.
Merged = tuple[float, Value, Pose3]


class MeasurementModel(Protocol):
    """One part of a reading, such as the bearing, with the settings of one sensor."""

    @property
    def name(self) -> str:
        """What a warning calls its part of the readings, in the plural."""

    def is_in(self, reading: Reading) -> bool:
        """Tell whether a reading has its part. The methods below get only readings that have."""

    def flaw(self, reading: Reading) -> tuple[str, str] | None:
        """Return why its part cannot be right, if so: the cause, and the detail."""

    def merge(self, readings: Sequence[Reading], poses: Sequence[Pose3]) -> list[Merged]:
        """Return the readings of one step as one. `poses` has the sensor's for each.

        Readings that contradict each other, or are ambiguous, give several alternatives.
        """

    def simulate(self, sight: Sequence[float], rng: np.random.Generator) -> dict[str, Any]:
        """Return fields of a `Reading` of a point in the sensor's frame: ahead, left and up."""

    def information_root(self, sight: Array, size: float = 0.0) -> Array:
        """Return R, of shape (..., n, 3), such that R'R is a reading's Fisher information.

        That is the information on `sight` (..., 3), a subject's place in the sensor's frame.
        """

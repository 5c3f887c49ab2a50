"""What one sensor tells its neighbours."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from enum import IntEnum
from functools import lru_cache
from typing import Any, NamedTuple, Protocol

import numpy as np

from cfdpf_ros.inference.gaussian import Indices
from cfdpf_ros.limits import MAX_STATES
from cfdpf_ros.models.geometry import Array, Pose
from cfdpf_ros.scenario.description import Target
from cfdpf_ros.tracking.weighing import Evidence

#: The most sensors that one average or one handover can be credited with: the slots of a roster.
ROSTER_BITS = 256


class Form(IntEnum):
    """What an increment is about."""

    #: The position, from a sensor whose own pose is known.
    POSITION = 0
    #: A robot's position and heading, from its own sensor's bearings to landmarks.
    POSE = 1
    #: The position, from a sensor on another tracked robot.
    RELATIVE = 2
    #: No increment, but the local posterior of the position: only the product proposal sends it.
    POSTERIOR = 3
    #: `POSITION` and `RELATIVE` for a target that flies.
    SPATIAL = 4
    RELATIVE_SPATIAL = 5
    #: `POSITION` and `SPATIAL` for one of the targets of a kind, from scans. They are centred on
    #: the area, and their `log_ratio` is the constant that says whether the target exists.
    SCANNED = 6
    SCANNED_SPATIAL = 7


#: How many features each form covers: x and y, then z, or the cosine and sine of the heading.
FEATURES = {Form.POSITION: 2, Form.POSE: 4, Form.RELATIVE: 2, Form.POSTERIOR: 2}
FEATURES |= {Form.SPATIAL: 3, Form.RELATIVE_SPATIAL: 3, Form.SCANNED: 2, Form.SCANNED_SPATIAL: 3}
SCANNED_FORMS = frozenset({Form.SCANNED, Form.SCANNED_SPATIAL})
RELATIVE_FORMS = frozenset({Form.RELATIVE, Form.RELATIVE_SPATIAL})
#: An increment's numbers: the information matrix's upper triangle by rows, the information
#: vector, and the fields of `Evidence`. All of them add across sensors.
SIZES = {form: n * (n + 3) // 2 + len(Evidence._fields) for form, n in FEATURES.items()}
_TRIANGLES = {form: n * (n + 1) // 2 for form, n in FEATURES.items()}
#: The rows and the columns of a matrix's upper triangle, which NumPy is slow to list.
upper_triangle = lru_cache(maxsize=MAX_STATES)(np.triu_indices)


@lru_cache(maxsize=MAX_STATES)
def in_triangle(size: int) -> Indices:
    """Return where each entry of a symmetric matrix is in its upper triangle."""
    places, (rows, columns) = np.zeros((size, size), np.intp), upper_triangle(size)
    places[rows, columns] = places[columns, rows] = np.arange(len(rows))
    return places


def fits(form: Form, target: Target) -> bool:
    """Tell whether increments of a form can be about a target."""
    if (form in SCANNED_FORMS) != bool(target.kind):
        return False
    if form == Form.POSE:
        return 'heading' in target.motion.states
    return form == Form.POSTERIOR or (FEATURES[form] == 3) == target.has_z


class Increment(NamedTuple):
    """An increment by its named fields. Consensus sees only its numbers, in one row."""

    form: Form
    triangle: Sequence[float]
    vector: Sequence[float]
    evidence: Evidence

    @classmethod
    def unpack(cls, form: Form, values: Sequence[float]) -> Increment:
        """Return the increment that has these `SIZES[form]` numbers."""
        start, end = _TRIANGLES[form], _TRIANGLES[form] + FEATURES[form]
        return cls(form, values[:start], values[start:end], Evidence(*values[end:]))

    @property
    def relative(self) -> bool:
        """Whether it comes from other tracked robots."""
        return self.form in RELATIVE_FORMS

    def pack(self) -> Array:
        """Return its numbers."""
        return np.array([*self.triangle, *self.vector, *self.evidence])


class Key(NamedTuple):
    """Which increment: `age` counts back from the step that carries it, for late readings."""

    target: str
    form: Form = Form.POSITION
    age: int = 0


class ExactReading(NamedTuple):
    """One term of a `Mixture`, as plain numbers. Equal ones are the same reading."""

    source: int
    code: int
    age: float
    autocorrelation: float
    values: tuple[float, ...]


class Contribution(NamedTuple):
    """What one sensor, or in sum the whole network, adds in one step."""

    step: int
    increments: Mapping[Key, Array]
    #: How far each robot went during the step, in its own frame.
    odometry: Mapping[str, Pose] = {}
    #: Targets that are to be searched for afresh.
    resets: frozenset[str] = frozenset()
    #: The readings behind each increment. A key that is missing has too many.
    readings: Mapping[Key, frozenset[ExactReading]] = {}

    @property
    def keys(self) -> Collection[Key]:
        """Which increments it has."""
        return self.increments.keys()


class Carrier(Protocol):
    """A `Contribution`, or what a scheme has made of several."""

    @property
    def step(self) -> int:
        """Which step it is about."""

    @property
    def keys(self) -> Collection[Key]:
        """Which increments it has."""

    @property
    def readings(self) -> Mapping[Key, frozenset[ExactReading]]:
        """The readings behind them."""

    @property
    def odometry(self) -> Mapping[str, Pose]:
        """See `Contribution`."""

    @property
    def resets(self) -> frozenset[str]:
        """See `Contribution`."""


class Handover(NamedTuple):
    """A track, as a Gaussian, for a neighbour that has none or a much worse one."""

    target: str
    step: int
    mean: Array
    covariance: Array
    #: For a target of a kind: the log odds that it exists.
    log_odds: float = 0.0


class Unexplained(NamedTuple):
    """The detections in one scan that no track explains. They travel one hop."""

    kind: str
    step: int
    #: The numbers of the scan's `View`.
    view: tuple[float, ...]
    #: For each detection, what turns its likelihood ratio into the odds of a new target.
    weights: tuple[float, ...] = ()
    #: The parts of the detections. A reading's `source` is the index of its detection.
    readings: tuple[ExactReading, ...] = ()


class Message(NamedTuple):
    """One round: every open step and target at once."""

    sender: str
    #: 32 bits that stand for the period and the motion models.
    fingerprint: int = 0
    #: Under averaging, a `Share` for each open step. Only that scheme looks inside.
    shares: tuple[Any, ...] = ()
    #: Targets that the sender is not tracking.
    wanted: tuple[str, ...] = ()
    handovers: tuple[Handover, ...] = ()
    unexplained: tuple[Unexplained, ...] = ()
    #: Under the tree scheme, a `TreeReport` in place of the shares.
    tree: Any = None

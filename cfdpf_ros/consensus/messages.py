"""What one sensor tells its neighbours."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from cfdpf_ros.models.geometry import Array, Pose
from cfdpf_ros.tracking.weighing import Evidence

#: Slots in a roster, and so the most sensors that one average can be credited with.
ROSTER_BITS = 256
#: Random signs averaged along with the increments.
SKETCH_SIZE = 4
#: A tree's serial numbers, depths and counts of sensors travel as 16 bits.
SERIALS = 2**16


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
    """One alternative of a `Measured`, as plain numbers. Equal ones are the same reading."""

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


class Share(NamedTuple):
    """A sensor's present average for one open step."""

    step: int
    #: One bit for each sensor in the average.
    roster: int
    #: Its weight when averaged with others, in (0, 1].
    mass: float
    keys: tuple[Key, ...]
    #: The `SKETCH_SIZE` averaged signs, then the averaged increments in the order of `keys`.
    values: Array
    odometry: Mapping[str, Pose] = {}
    resets: frozenset[str] = frozenset()
    readings: Mapping[Key, frozenset[ExactReading]] = {}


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
    shares: tuple[Share, ...] = ()
    #: Targets that the sender is not tracking.
    wanted: tuple[str, ...] = ()
    handovers: tuple[Handover, ...] = ()
    unexplained: tuple[Unexplained, ...] = ()
    #: Under the tree scheme, this takes the place of the shares.
    tree: TreeReport | None = None

"""Scans: what one sensor found at one time. A label only narrows what a detection may be."""

from __future__ import annotations

from collections.abc import Sequence, Set
from typing import NamedTuple

from cfdpf_ros.intake.flaws import is_usable
from cfdpf_ros.models.measurements.contract import Value
from cfdpf_ros.models.measurements.measurement import Measurement
from cfdpf_ros.models.readings import Reading
from cfdpf_ros.models.space import Pose3
from cfdpf_ros.scenario.description import Sensor
from cfdpf_ros.schedule import RESOLUTION

#: For each part, such as the bearing, its alternatives. Any of those may be the true one.
Parts = tuple[tuple[Measurement, ...], ...]


class View(NamedTuple):
    """Where a sensor looked."""

    #: In the world frame, or in that of the robot that carries it.
    pose: Pose3
    fov: float
    max_range: float
    #: Seconds from the scan to the end of its step.
    age: float
    #: The rest is set for births. That takes a pose in the world, which a robot knows only so well.
    detection_rate: float = 0.0
    position_variance: float = 0.0
    heading_variance: float = 0.0

    def narrowing(self, value: Value) -> float:
        """Return the share of a value's outlier span that is in view, where the clutter lies."""
        return min(self.fov / value.outlier_span, 1.0) if value.is_angle else 1.0


class Detection(NamedTuple):
    """One thing that a sensor found."""

    #: A target, a landmark or a kind. If empty, it may be any declared target or landmark.
    label: str
    parts: Parts
    #: One over the false detections that a scan would have, were they as dense as they are here.
    #: In a scan of what no track explains, that is multiplied by the probability that none does.
    weight: float = 1.0

    @property
    def is_ray(self) -> bool:
        """Whether it has one part alone, and so cannot place a target."""
        return len(self.parts) == 1

    @property
    def azimuth(self) -> float:
        """Where it points in the sensor's frame, or else the residual of its first part."""
        return self.parts[0][0].value.linearise((1.0, 0.0, 0.0), 0.0).residual


class Scan(NamedTuple):
    """A sensor's detections at one time. There may be none."""

    sensor: str
    step: int
    view: View
    detections: tuple[Detection, ...]
    #: Whether odometry has carried the robot's frame to the end of the step.
    is_carried_on: bool = False
    #: The one target or landmark that its label names. If so, it has one detection, which stands
    #: for all of the step's readings of that.
    subject: str = ''
    #: The kinds that it looked for.
    kinds: tuple[str, ...] = ()
    #: What has a labelled reading at that time, and so gave none of these.
    named: Set[str] = frozenset()

    @property
    def has_unlabelled(self) -> bool:
        """Whether any detection may be a declared target or a landmark."""
        return not all(each.label for each in self.detections)


def parts_of(
    sensor: Sensor, readings: Sequence[Reading], poses: Sequence[Pose3], end: float
) -> Parts:
    """Return the usable parts of one subject's readings, merged, with their ages at `end`."""
    parts = []
    for model in sensor.models:
        usable = [each for each in zip(readings, poses, strict=True) if is_usable(model, each[0])]
        if usable:
            merged = model.merge(*zip(*usable, strict=True))
            parts.append(tuple([Measurement(v, pose, age_at(end, t)) for t, v, pose in merged]))
    return tuple(parts)


def age_at(end: float, time: float) -> float:
    """Return the seconds from `time` to `end`, or 0 where they count as equal."""
    return end - time if end - time > RESOLUTION else 0.0

"""Measurements as the likelihood of one track's state.

A reading may stand for several measurements: it may be mirrored, or have no label. Its likelihood
is then a mixture, as in probabilistic data association: the sum of each term's share times its
likelihood ratio, and a floor for the case that none of them is right.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple, cast

import numpy as np

from cfdpf_ros.models.geometry import Array, Pose, Singles, wrap
from cfdpf_ros.models.measurements.bearing import Azimuth
from cfdpf_ros.models.measurements.catalogue import unpack_value
from cfdpf_ros.models.measurements.contract import Linearisation, Subject
from cfdpf_ros.models.measurements.measurement import Measurement
from cfdpf_ros.models.space import Pose3
from cfdpf_ros.models.states import POSITION, SPACE, Rows

#: The most terms that a mixture may have.
MAX_TERMS = 6
_POINT = Subject()


class Term(NamedTuple):
    """A measurement as a function of one end's state, with the other end held where it is known.

    Its methods are given only its own `rows` of the state.
    """

    measurement: Measurement
    subject: Subject
    #: Where the subject is, if the state is the observer's pose. Otherwise it is the subject's.
    landmark: tuple[float, float] | None
    rows: Rows
    #: Whether it is a ray on the map, which takes less work and fewer numbers.
    is_ray: bool
    #: Its chance, given that one term is right, before the state is looked at.
    share: float = 1.0
    #: What it adds to the value's variance, as for an observer that is not known exactly.
    added: float = 0.0

    @classmethod
    def of(
        cls,
        measurement: Measurement,
        subject: Subject = _POINT,
        landmark: tuple[float, float] | None = None,
        pose_rows: Rows = SPACE,
        share: float = 1.0,
        added: float = 0.0,
    ) -> Term:
        """Return a term on the subject's position or, given a `landmark`, on the `pose_rows`."""
        value, mount, age = measurement
        is_ray = isinstance(value, Azimuth) and mount.is_level and not subject.size
        if is_ray and (mount.z or subject != _POINT):
            is_abreast = not subject.flies and subject.height == mount.z
            if is_ray := is_abreast or not cast('Azimuth', value).noise.grows_with_range:
                measurement, subject = Measurement(value, mount._replace(z=0.0), age), _POINT
        rows = pose_rows if landmark else SPACE if subject.flies else POSITION
        return cls(measurement, subject, landmark, rows, is_ray, share, added)

    @property
    def axes(self) -> int:
        """How many of its rows are the position."""
        return 2 + self.subject.flies

    def linearise(self, state: Array) -> Linearisation:
        """Return its linear form about `state`."""
        if self.is_ray:
            return self._ray_form(*state.tolist())
        measurement, subject, numbers = self.measurement, self.subject, state.tolist()
        gradient: tuple[float, ...]
        if self.landmark:
            form = measurement.linearise(subject.point(self.landmark), numbers, subject.size)
            gradient = form.by_observer
        else:
            form = measurement.linearise(subject.point(numbers), None, subject.size)
            gradient = form.by_subject[: len(numbers)]
        distance = math.hypot(*form.sight.place)
        return Linearisation(form.residual, gradient, form.variance + self.added, distance)

    def likelihood_ratio(self, centre: Array, offsets: Singles, blur: float = 0.0) -> Singles:
        """Return `Value.likelihood_ratio` at `centre` plus each column of `offsets`.

        Single precision is enough for those. The result leaves out the share.
        """
        value, mount, _ = self.measurement
        if self.is_ray:
            return self._ray_ratio(centre, offsets, blur + self.added)
        if self.landmark:
            x, y, heading = centre.tolist()
            dx, dy = self.landmark[0] - x - offsets[0], self.landmark[1] - y - offsets[1]
            cos, sin = np.cos(wrap(heading) + offsets[2]), np.sin(wrap(heading) + offsets[2])
            centre, offsets = np.zeros(2), np.array([cos * dx + sin * dy, cos * dy - sin * dx])
        sights = _to_sensor(mount)[:, : len(offsets)].dot(offsets)
        sights += np.array(mount.sight_of(self.subject.point(centre)), np.float32)[:, None]
        return value.likelihood_ratio(sights, self.subject.size, blur + self.added)

    def _ray_form(self, x: float, y: float, heading: float = 0.0) -> Linearisation:
        """Work in the map's axes, where a ray needs no rotation."""
        value, (ahead, left, _, yaw, _, _), _ = self.measurement
        if self.landmark:
            cos, sin = math.cos(heading), math.sin(heading)
            ahead, left = cos * ahead - sin * left, sin * ahead + cos * left
            x, y = self.landmark[0] - x, self.landmark[1] - y
        residual, (by_x, by_y, _), variance, _ = value.linearise((x - ahead, y - left, 0.0), 0.0)
        return Linearisation(
            wrap(residual + yaw + heading),
            (-by_x, -by_y, by_x * y - by_y * x) if self.landmark else (by_x, by_y),
            variance + self.added,
            math.hypot(x - ahead, y - left),
        )

    def _ray_ratio(self, centre: Array, offsets: Singles, blur: float) -> Singles:
        """Turn the ray into the map's axes, which is less work than to turn every particle."""
        value, mount = cast('Azimuth', self.measurement.value), self.measurement.mount
        (x, y, *heading), angle = centre.tolist(), mount.yaw + value.angle
        if not self.landmark:
            dx, dy = offsets[0] + (x - mount.x), offsets[1] + (y - mount.y)
            return value.ratio_along(dx, dy, math.cos(angle), math.sin(angle), blur)
        dx, dy = self.landmark[0] - x - offsets[0], self.landmark[1] - y - offsets[1]
        direction = wrap(heading[0] + angle) + offsets[2]
        cos, sin = np.cos(direction), np.sin(direction)
        if mount.x or mount.y:
            along, left, _ = Pose(mount.x, mount.y, angle).inverse()  # the robot, from the ray
            dx += along * cos - left * sin
            dy += along * sin + left * cos
        return value.ratio_along(dx, dy, cos, sin, blur)

    def pack(self) -> tuple[float, ...]:
        """Return its numbers, without its age and share. Those that are often 0 come last."""
        value, (x, y, z, yaw, pitch, roll), _ = self.measurement
        rest = [x, y, yaw, self.added, z, pitch, roll, *map(float, self.subject)]
        while rest and not rest[-1]:
            rest.pop()
        return *(self.landmark or ()), *value.pack(), *rest

    @classmethod
    def unpack(
        cls, code: int, numbers: Sequence[float], age: float, is_pose: bool, share: float
    ) -> Term:
        """Return the term that gave these numbers, or raise ValueError or LookupError."""
        landmark = (numbers[0], numbers[1]) if is_pose else None
        value, rest = unpack_value(code, numbers[2:] if is_pose else numbers)
        x, y, yaw, added, z, pitch, roll, height, size, flies = *rest, *[0.0] * (10 - len(rest))
        if min(size, added) < 0 or flies not in (0, not is_pose):
            raise ValueError('the subject is impossible')
        measurement = Measurement(value, Pose3(x, y, z, yaw, pitch, roll), age)
        subject = Subject(height, size, bool(flies))
        return cls.of(measurement, subject, landmark, SPACE, share, added)


@lru_cache(maxsize=256)
def _to_sensor(mount: Pose3) -> Singles:
    return mount.rotation.T.astype(np.float32)


class Mixture(NamedTuple):
    """One part, such as the bearing, of what one sensor read of one subject in one step."""

    #: Stands for the sensor and the subject.
    source: int
    terms: tuple[Term, ...]
    #: The chance that no term is right.
    outlier_rate: float
    #: One over the number of parts. Together they count as one reading, for or against a track.
    weight: float = 1.0
    #: Whether the sensor said what it saw. If so, the terms have equal shares.
    is_labelled: bool = True
    #: Whether the terms were chosen for being near the track, and so support no rival hypothesis.
    is_local: bool = False
    #: Whether it was taken from another tracked robot.
    relative: bool = False
    #: See `Evidence`.
    autocorrelation: float = 0.0

    @classmethod
    def labelled(cls, source: int, terms: Sequence[Term], weight: float = 1.0) -> Mixture:
        """Return the mixture of a labelled reading's alternatives."""
        if len(terms) > 1:
            terms = [term._replace(share=1 / len(terms)) for term in terms]
        return cls(source, tuple(terms), terms[0].measurement.value.outlier_rate, weight)

    @property
    def code(self) -> int:
        """Which part it is."""
        return self.terms[0].measurement.value.code

    def for_rivals(self) -> Mixture:
        """Return it as it counts for a rival: local terms fit nowhere else."""
        return self._replace(terms=(self.terms[0]._replace(share=0.0),)) if self.is_local else self

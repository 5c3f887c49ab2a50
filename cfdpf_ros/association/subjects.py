"""What a scan may have seen, and from where, as Gaussians."""

from __future__ import annotations

from collections.abc import Sequence, Set
from typing import NamedTuple

import numpy as np

from cfdpf_ros.models.geometry import Array
from cfdpf_ros.models.measurements.contract import Subject
from cfdpf_ros.models.measurements.measurement import Sight

#: A robot may have slipped, so its poses are drawn at these multiples of its standard deviations.
SCALES = np.array([1.0, 3.0, 9.0])
_AXES = np.eye(3).tolist()


class Observer(NamedTuple):
    """What is known of the pose of the robot that carries a sensor."""

    mean: Array
    covariance: Array
    #: The chance of each of `SCALES`.
    chances: Array
    #: Whether it comes from a search of the whole map, and not from the robot's track.
    is_searched: bool = False
    #: Whether the track has failed, and nothing has taken its place yet.
    is_lost: bool = False


class Subjects(NamedTuple):
    """Declared targets, then targets of a kind, and then landmarks, where they are expected."""

    names: Sequence[str] = ()
    bodies: Sequence[Subject] = ()
    #: One row of x, y and z for each.
    points: Array = np.zeros((0, 3))
    #: A 3 by 3 matrix for each target. Landmarks have none.
    covariances: Array = np.zeros((0, 3, 3))
    #: The probability that each exists, and its kind: 1 and '' unless it is of one.
    existence: Sequence[float] = ()
    kinds: Sequence[str] = ()
    #: The rows of the declared targets that are lost, or not located.
    sought: Set[int] = frozenset()
    #: Whether any track is failing, so that the scan tells little of the sensor.
    in_doubt: bool = False
    #: How many more landmarks may be in view.
    omitted: int = 0

    @classmethod
    def known(
        cls, names: Sequence[str], bodies: Sequence[Subject], points: Array, covariances: Array
    ) -> Subjects:
        """Return subjects that surely exist."""
        return cls(names, bodies, points, covariances, [1.0] * len(names), [''] * len(names))

    @property
    def targets(self) -> int:
        """How many of them are targets."""
        return len(self.covariances)

    def then(self, other: Subjects) -> Subjects:
        """Return these, and after them some others."""
        return self._replace(
            names=[*self.names, *other.names],
            bodies=[*self.bodies, *other.bodies],
            points=np.concatenate((self.points, other.points)),
            covariances=np.concatenate((self.covariances, other.covariances)),
            existence=[*self.existence, *other.existence],
            kinds=[*self.kinds, *other.kinds],
            omitted=self.omitted + other.omitted,
        )


class Slopes(NamedTuple):
    """The gradients of some functions of each subject's sight, and the variances that follow.

    The first axis is the function, and the second the subject.
    """

    by_subject: Array
    by_observer: Array
    of_subject: Array
    of_observer: Array

    @classmethod
    def of(
        cls, sight: Sight, gradients: Array, subjects: Subjects, observer: Observer | None
    ) -> Slopes:
        """Take the gradients by the sight, as three arrays."""
        # The chain rule is linear and the same for all subjects, so it is one matrix.
        rule = np.array([sight.by_subject(axis) for axis in _AXES])
        by_subject = gradients.transpose(1, 2, 0).dot(rule)
        of_subject, own = np.zeros(by_subject.shape[:2]), by_subject[:, : subjects.targets, None]
        of_subject[:, : subjects.targets] = (own @ subjects.covariances * own).sum(axis=(2, 3))
        if observer is None:
            return cls(by_subject, 0 * by_subject, of_subject, 0 * of_subject)
        by_observer = np.array(sight.by_observer(gradients)).transpose(1, 2, 0)
        of_observer = (by_observer.dot(observer.covariance) * by_observer).sum(axis=-1)
        return cls(by_subject, by_observer, of_subject, of_observer)

    def variances(self, observer: Observer | None) -> tuple[Array, Array]:
        """Return the chance of each of the observer's scales, and the variances at each."""
        if observer is None:
            return np.ones(1), self.of_subject[None]
        return observer.chances, self.of_subject + SCALES[:, None, None] ** 2 * self.of_observer

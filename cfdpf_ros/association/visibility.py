"""The chance that a sensor has a subject in its view, and that no other hides it."""

from __future__ import annotations

import math

import numpy as np

from cfdpf_ros.association.subjects import Observer, Slopes, Subjects
from cfdpf_ros.intake.scans import View
from cfdpf_ros.models.geometry import Array, wrap
from cfdpf_ros.models.measurements.contract import MIN_SQUARED_RANGE, MIN_VARIANCE
from cfdpf_ros.models.measurements.measurement import Sight

#: A target may hide one behind it, out to about this many standard deviations of a bearing: a
#: sensor cannot tell apart what is closer than that.
RESOLUTION = 1.75
#: It must be nearer by this many standard deviations, or a track's double would hide behind it.
DEPTH = 2.0


def in_view(view: View, sight: Sight, subjects: Subjects, observer: Observer | None) -> Array:
    """Return the chance that each subject is within the field of view and the range."""
    if view.fov >= math.tau and view.max_range == math.inf:
        return np.ones(len(subjects.points))
    ahead, left, up = sight.place
    flat = ahead**2 + left**2 + MIN_SQUARED_RANGE
    ranges = np.sqrt(flat + up**2)
    gradients = np.array(
        [[-left / flat, ahead / ranges], [ahead / flat, left / ranges], [0 * up, up / ranges]]
    )
    chances, variances = Slopes.of(sight, gradients, subjects, observer).variances(observer)
    visible = np.ones((len(chances), len(ranges)))
    if view.fov < math.tau:
        sizes = np.array([body.size for body in subjects.bodies])
        std = np.sqrt(np.minimum(variances[:, 0] + sizes**2 / flat + MIN_VARIANCE, math.tau))
        half, off = view.fov / 2, np.abs(np.arctan2(left, ahead))
        visible = below((half - off) / std) - below((-half - off) / std)
        visible += below((off + half - math.tau) / std)
    if view.max_range < math.inf:
        std = np.sqrt(variances[:, 1]) + 0.02 * view.max_range
        visible = visible * below((view.max_range - ranges) / std)
    found: Array = chances @ visible
    return found


def in_the_clear(sight: Sight, subjects: Subjects, noise: Array) -> Array:
    """Return the probability that no target is in front of each subject.

    `noise` has the variance of a bearing of each.
    """
    (ahead, left, up), front = sight.place, slice(subjects.targets)
    bearings, ranges = np.arctan2(left, ahead), np.sqrt(ahead**2 + left**2 + up**2)
    gaps = wrap(bearings[:, None] - bearings[front]) / RESOLUTION
    spreads = np.square([body.size for body in subjects.bodies])
    spreads[front] += subjects.covariances.trace(0, 1, 2) / 2
    is_behind = ranges[:, None] - ranges[front] > DEPTH * np.sqrt(spreads[:, None] + spreads[front])
    hidden = np.exp(gaps**2 / noise[front] / -2) * is_behind * subjects.existence[front]
    clear: Array = (1 - hidden).prod(axis=1)
    return clear


def below(deviations: Array) -> Array:
    """Return the logistic curve that is nearest to the normal distribution function."""
    chance: Array = 0.5 + 0.5 * np.tanh(0.85 * deviations)
    return chance

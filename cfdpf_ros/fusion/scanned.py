"""Scans' factors on the tracks of a kind, as numbers that neighbours can sum, and back.

They are centred on the area, so that map coordinates cost them no precision. Each has a constant,
since its mean over the prediction is the likelihood ratio of the target's existence.
"""

from __future__ import annotations

from collections.abc import Collection
from functools import partial
from typing import NamedTuple

import numpy as np

from cfdpf_ros.consensus.messages import ExactReading, Increment, in_triangle, upper_triangle
from cfdpf_ros.consensus.scans import MAX_LOG_EVIDENCE, term_size
from cfdpf_ros.inference import proposals
from cfdpf_ros.inference.cloud import Cloud
from cfdpf_ros.inference.gaussian import Factor, Factors, identity
from cfdpf_ros.inference.tempering import temper
from cfdpf_ros.models.geometry import Array
from cfdpf_ros.scenario.description import SharedSettings
from cfdpf_ros.tracking.weighing import Update

#: Particles would miss the peak of factors that are this many times sharper than the prediction.
#: Those leave no doubt about the detections, so their increments do as well.
SHARPEST = 200.0


def encode(factors: Factors, means: Array, settings: SharedSettings) -> Array:
    """Return factors about their owners' means as rows of a triangle, a vector and a constant."""
    owner, matrix, slope, constant = factors
    axes = means.shape[1]
    offsets, (first, second) = means[owner] - _centre(settings, axes), upper_triangle(axes)
    matrix = matrix + 1e-9 * matrix.trace(0, 1, 2)[:, None, None] * identity(axes)  # rounding
    vector = slope + (matrix @ offsets[..., None])[..., 0]
    constant = constant - 0.5 * ((slope + vector) * offsets).sum(axis=1)
    return np.concatenate([matrix[:, first, second], vector, constant[:, None]], axis=1)


class Scanned(NamedTuple):
    """What a step's scans say about one track."""

    increment: Increment
    #: The factors behind it, unless there are too many.
    factors: Collection[ExactReading] = ()

    def weigh(self, cloud: Cloud, settings: SharedSettings, rng: np.random.Generator) -> Update:
        """Return a prediction times the factors themselves, or else times their increment."""
        _, triangle, vector, evidence = self.increment
        axes, rows = len(vector), slice(len(vector))
        centre, matrix = _centre(settings, axes), np.array(triangle)[in_triangle(axes)]
        if self.factors and np.vdot(matrix, cloud.covariance[rows, rows]) < SHARPEST:
            ordered, size = sorted(self.factors), term_size(self.increment.form)
            terms = np.array([n for each in ordered for n in each.values[1:]]).reshape(-1, size)
            sums = identity(len(ordered)).repeat([len(e.values) // size for e in ordered], axis=1)
            floors = np.array([each.values[:1] for each in ordered])
            cloud, log_ratio = temper(
                cloud, partial(_log_product, centre, terms, sums, floors), rng
            )
        else:
            mean = cloud.mean[rows]
            factor = Factor(mean, matrix, vector - matrix.dot(mean - centre), rows)
            at_mean = evidence.log_ratio + 0.5 * (vector + factor.slope).dot(mean - centre)
            log_ratio = at_mean + proposals.times(proposals.as_one(cloud), factor).log_weights[0]
            cloud = proposals.optimal(cloud, factor, rng)
        return Update(cloud, evidence, {0: matrix}, log_evidence=float(log_ratio))


def _log_product(centre: Array, terms: Array, sums: Array, floors: Array, cloud: Cloud) -> Array:
    """Return, at each particle, the log of the product of each floor plus its sum of terms."""
    first, second = upper_triangle(len(centre))
    place = cloud.particles[: len(centre)] - centre[:, None]
    squares = place[first] * place[second] * (0.5 * (first == second) - 1)[:, None]
    logs = terms[:, :-1].dot(np.concatenate([squares, place])) + terms[:, -1:]
    values = floors + sums.dot(np.exp(logs.clip(-MAX_LOG_EVIDENCE, MAX_LOG_EVIDENCE)))
    product: Array = np.log(values).sum(axis=0)
    return product


def _centre(settings: SharedSettings, axes: int) -> Array:
    assert settings.area is not None, 'the reader asks for one'
    return np.array(settings.area.middle[:axes])

"""Every track against every detection of one scan: how well each pair fits, and what follows.

Each track's position is whitened, so that its prediction is a standard normal. Measurements are
linearised about the predictions, once for each track and once for each detection.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cfdpf_ros.inference.resampling import Indices
from cfdpf_ros.models.geometry import Array, wrap
from cfdpf_ros.models.measurements.sighted import Sighted
from cfdpf_ros.tracking.scans import Scan

#: A pair is worked out only if each part is within this many standard deviations.
GATE = 6.0


class Predictions(NamedTuple):
    """Where the tracks were at the time of a scan, as Gaussians. The first axis is the track."""

    #: The mean of the point that sensors see: x, y and z.
    points: Array
    #: The point is that mean, plus `roots` times the whitened position, plus `noise`.
    roots: Array
    noise: Array
    #: A few draws of the point, for the chance that it is in view.
    samples: Array
    existence: Array


class Pairs(NamedTuple):
    """The pairs within the gate. The first axis is the pair."""

    track: Indices
    detection: Indices
    #: The density of the detection, were it the track's, times the detection's weight.
    ratio: Array
    #: The track's whitened position, were the detection its own.
    mean: Array
    covariance: Array
    #: The normalised innovation of each part, or 0 where the detection lacks it.
    innovations: Array


class _Part(NamedTuple):
    """One kind of measurement, for all tracks (rows) and all alternatives (columns)."""

    residual: Array
    #: Infinite where the detection lacks the part.
    variance: Array
    #: By the whitened position, for each track.
    gradient: Array


def pair(tracks: Predictions, scan: Scan) -> Pairs:
    """Return each pair that may belong together."""
    owners = [index for index, each in enumerate(scan.detections) for _ in each.alternatives]
    columns = [{p.code: p for p in parts} for d in scan.detections for parts in d.alternatives]
    sights = scan.view.pose.sight(tracks.points)
    parts = [
        _linearise([column.get(code) for column in columns], tracks, sights)
        for code in sorted({code for column in columns for code in column})
    ]
    axes = tracks.roots.shape[2]
    shape = len(parts), len(sights), len(columns)
    residuals = np.array([part.residual for part in parts]).reshape(shape)
    variances = np.array([part.variance for part in parts]).reshape(shape)
    gradients = np.array([part.gradient for part in parts]).reshape(*shape[:2], axes)
    innovations = residuals / np.sqrt(variances + np.square(gradients).sum(axis=2, keepdims=True))
    track, column = np.nonzero((np.abs(innovations) < GATE).all(axis=0))

    residual, variance = residuals[:, track, column], variances[:, track, column]
    scaled = gradients[:, track] / np.sqrt(variance)[..., None]
    residual = residual / np.sqrt(variance)
    precision = np.einsum('pki,pkj->kij', scaled, scaled) + np.eye(axes)
    slope = np.einsum('pki,pk->ki', scaled, residual)
    covariance = np.linalg.inv(precision)
    mean = np.einsum('kij,kj->ki', covariance, slope)
    widths = np.log(np.where(np.isfinite(variance), math.tau * variance, 1.0)).sum(axis=0)
    misfit = np.maximum(np.square(residual).sum(axis=0) - (slope * mean).sum(axis=1), 0.0)
    density = np.exp(-0.5 * (misfit + widths + np.linalg.slogdet(precision)[1]))
    detection = np.array(owners, dtype=np.intp)[column]
    weights = np.array([each.weight for each in scan.detections])[detection]
    return Pairs(
        track, detection, density * weights, mean, covariance, innovations[:, track, column].T
    )


def _linearise(column: Sequence[Sighted | None], tracks: Predictions, sights: Array) -> _Part:
    """Linearise one detection at each track, and let the others differ from it as at one point."""
    first = next(each for each in column if each)
    size, anywhere = first.subject.size, sights[0].tolist()
    forms = [first.value.linearise(sight, size) for sight in sights.tolist()]
    offsets = np.zeros((2, len(column)))
    offsets[1] = math.inf
    for index, each in enumerate(column):
        if each:
            residual, _, variance, _ = each.value.linearise(anywhere, size)
            offsets[:, index] = residual - forms[0].residual, variance - forms[0].variance
    residuals = np.array([form.residual for form in forms])[:, None] + offsets[0]
    gradients = np.array([form.gradient for form in forms]) @ first.pose.rotation.T
    own = np.array([form.variance for form in forms])[:, None]
    added = first.added + np.einsum('ti,tij,tj->t', gradients, tracks.noise, gradients)
    # A linear form is poor where a track is as wide as its distance: allow for the next order.
    squared = np.square(sights).sum(axis=1) + 1e-12
    bend = np.square(np.square(tracks.roots).sum(axis=(1, 2)) / (2 * squared))
    added += bend if first.is_angle else bend * squared
    return _Part(
        wrap(residuals) if first.is_angle else residuals,
        np.maximum(own + offsets[1], 0.01 * own) + added[:, None],
        np.einsum('ti,tij->tj', gradients, tracks.roots),
    )

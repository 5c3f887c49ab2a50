"""What one scan says about each track: where it is, and whether it is there at all.

This is the parallel form of the belief-propagation tracker of Meyer, Braca, Willett and Hlawatsch
(arXiv:1607.07647). A scan multiplies a track by f(x) = 1 - pD + pD sum_m nu_m g(z_m | x) / lambda,
where nu_m says how far the other tracks leave detection m to it. The increment is the Gaussian
factor that gives the prediction the same mass, mean and covariance as f does.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from cfdpf_ros.consensus.scans import MAX_TERMS
from cfdpf_ros.inference.resampling import Indices
from cfdpf_ros.models.geometry import Array
from cfdpf_ros.multitarget.pairing import Predictions, pair
from cfdpf_ros.tracking.association import associate
from cfdpf_ros.tracking.scans import Scan

#: Standard deviations within which an increment must peak, so that no sum of them runs away.
REACH = 30.0
#: A term of f with less than this share of its mass is counted as a miss.
LEAST_TERM = 1e-3
#: A detection that is unexplained with a lower probability is of no use for a birth.
LEAST_UNEXPLAINED = 0.05


class Factors(NamedTuple):
    """Gaussian factors on whitened positions u: exp(constant + slope' u - u' information u / 2)."""

    track: Indices
    information: Array
    slope: Array
    constant: Array


class ScanUpdate(NamedTuple):
    """The outcome of one scan. Arrays have a row for each track."""

    #: One for each track.
    increments: Factors
    #: Each track's f itself is its `floor` plus its `terms`.
    floor: Array
    terms: Factors
    #: The probability that the scan has the track's target.
    detected: Array
    #: For each part, the normalised innovation of a detection that is clearly its own, or NaN.
    innovations: Array
    #: For each detection, the probability that it is no track's.
    unexplained: list[float]


def update(tracks: Predictions, scan: Scan, rates: Array, best_accuracy: float) -> ScanUpdate:
    """Associate a scan with at least one track, given the chance that it has each."""
    count, _, axes = tracks.roots.shape
    pairs = pair(tracks, scan)
    ratios = np.zeros((count, len(scan.detections)))
    np.add.at(ratios, (pairs.track, pairs.detection), pairs.ratio)
    seen = tracks.existence * rates
    association = associate((seen / (1 - seen))[:, None] * ratios)

    masses = rates[pairs.track] * pairs.ratio * association.available[pairs.track, pairs.detection]
    mass = 1 - rates + np.bincount(pairs.track, masses, count)
    shares, missed = masses / mass[pairs.track], (1 - rates) / mass
    mean, second = np.zeros((count, axes)), missed[:, None, None] * np.eye(axes)
    np.add.at(mean, pairs.track, shares[:, None] * pairs.mean)
    np.add.at(second, pairs.track, shares[:, None, None] * (pairs.covariance + _outer(pairs.mean)))

    narrowest = np.linalg.svd(tracks.roots, compute_uv=False)[:, -1:] + 1e-12
    least = 1 / (1 + (narrowest / best_accuracy) ** 2 / axes)
    increments = _ratios(np.arange(count), mass, mean, second - _outer(mean), least)
    kept = _largest(pairs.track, shares)
    owners = pairs.track[kept]
    terms = _ratios(owners, masses[kept], pairs.mean[kept], pairs.covariance[kept], least[owners])
    floor = 1 - rates + np.bincount(np.delete(pairs.track, kept), np.delete(masses, kept), count)

    innovations = np.full((count, pairs.innovations.shape[1]), np.nan)
    innovations[pairs.track[shares > 0.5]] = pairs.innovations[shares > 0.5]
    detected, unexplained = np.maximum(1 - missed, 0.0), association.unexplained.tolist()
    return ScanUpdate(increments, floor, terms, detected, innovations, unexplained)


def left_over(scan: Scan, unexplained: list[float]) -> Scan:
    """Return a scan less what the tracks explain, given `ScanUpdate.unexplained`."""
    left = tuple(
        each._replace(weight=each.weight * chance)
        for each, chance in zip(scan.detections, unexplained, strict=True)
        if chance > LEAST_UNEXPLAINED
    )
    return scan._replace(detections=left)


def _ratios(track: Indices, mass: Array, mean: Array, covariance: Array, least: Array) -> Factors:
    """Return the factors that turn a standard normal into Gaussians of these moments.

    Doubt about which detection it is can widen a track. A sum of factors must never do that, so
    each variance is kept between `least` and 1.
    """
    values, vectors = np.linalg.eigh(covariance)
    most = 1 / (1 + np.abs(np.einsum('ti,tik->tk', mean, vectors)) / REACH)
    values = np.clip(values, least, np.maximum(most, least))
    information = np.einsum('tik,tk,tjk->tij', vectors, 1 / values - 1, vectors)
    slope = mean + np.einsum('tij,tj->ti', information, mean)
    constant = np.log(mass) - 0.5 * ((slope * mean).sum(axis=1) + np.log(values).sum(axis=1))
    return Factors(track, information, slope, constant)


def _largest(track: Indices, shares: Array) -> Indices:
    """Return which pairs are among the `MAX_TERMS` likeliest of their track, in its order."""
    order = np.lexsort((-shares, track))
    rank = np.arange(len(order)) - track[order].searchsorted(track[order])
    kept: Indices = order[(rank < MAX_TERMS) & (shares[order] > LEAST_TERM)]
    return kept


def _outer(vectors: Array) -> Array:
    squares: Array = vectors[:, :, None] * vectors[:, None, :]
    return squares

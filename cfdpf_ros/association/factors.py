"""What one scan says about each track that may not exist: where it is, and whether it is at all.

This is the parallel form of the belief-propagation tracker of Meyer, Braca, Willett and Hlawatsch
(arXiv:1607.07647). A scan multiplies a track by f(x) = 1 - pD + pD sum_m nu_m g(z_m | x) / lambda,
where nu_m says how far the other subjects leave detection m to it. The increment is the Gaussian
factor that gives the prediction the same mass, mean and covariance as f does.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from cfdpf_ros.association.pairing import NEGLIGIBLE, Pairing
from cfdpf_ros.inference.gaussian import Factors, Indices, factor_of_lines, match
from cfdpf_ros.intake.scans import Scan
from cfdpf_ros.models.geometry import Array
from cfdpf_ros.models.measurements.measurement import PERSISTENCE

#: A term of f with less than this share of its mass is counted as a miss, as are all but this many.
LEAST_TERM, MAX_FACTORS = 1e-3, 3
#: A detection that is unexplained with a lower probability is of no use for a birth.
LEAST_UNEXPLAINED = 0.05


class Predictions(NamedTuple):
    """Some tracks at the end of a step, and at the time of a scan. The first axis is the track."""

    #: Of their positions.
    means: Array
    covariances: Array
    #: The point that sensors saw is its own mean, plus `maps` times the position's deviation,
    #: plus noise of this covariance.
    maps: Array
    noise: Array


class ScanUpdate(NamedTuple):
    """The outcome of one scan. Arrays have a row for each track."""

    #: One for each track, about its mean.
    increments: Factors
    #: Each track's f itself is its `floor` plus its `terms`.
    floor: Array
    terms: Factors
    #: The probability that the scan has the track's target.
    detected: Array
    #: For each part, the normalised innovation of a detection that is clearly its own, or NaN.
    innovations: Array


def update(pairing: Pairing, rows: slice, tracks: Predictions, best_accuracy: float) -> ScanUpdate:
    """Return what a scan says of the tracks that are these `rows` of its subjects."""
    lines, rates, count = pairing.lines, pairing.rates[rows], len(tracks.means)
    existence, fits = np.array(pairing.subjects.existence[rows]), pairing.fits[:, rows]
    claims = (pairing.odds * pairing.available)[rows] * (1 / existence - rates)[:, None]
    sides = fits.prod(axis=0)
    claims = claims[..., None] * sides / sides.sum(axis=-1, keepdims=True)
    track, column, side = np.nonzero(claims > NEGLIGIBLE * (1 - rates)[:, None, None])
    masses, row = claims[track, column, side], track + rows.start
    mass = 1 - rates + np.bincount(track, masses, count)
    shares = masses / mass[track]

    gradients = lines.slopes.by_subject[:, row].swapaxes(0, 1)
    residuals, noise = lines.residuals[:, row, column, side].T, lines.noise[:, row, column, 0].T
    is_wild = fits[:, track, column, side] < 2 * lines.floors[:, 0, column, 0]
    noise = np.where(is_wild.T, np.inf, noise + PERSISTENCE * lines.slopes.of_observer[:, row].T)
    design = gradients @ tracks.maps[track]
    least = len(lines.codes) * best_accuracy**2 * np.square(design).sum(axis=2)
    normalised = residuals / np.sqrt(np.maximum(noise, least) + lines.slopes.of_subject[:, row].T)
    noise += ((gradients @ tracks.noise[track]) * gradients).sum(axis=2)
    information, slope = factor_of_lines(design, residuals, np.maximum(noise, least))
    increments, rises = match(tracks.covariances, track, shares, information, slope)

    kept = _largest(track, shares)
    constants = np.log(masses[kept]) - rises[kept]
    masses[kept] = 0.0
    innovations, is_clear = np.full((count, len(lines.codes)), np.nan), shares > 0.5
    innovations[track[is_clear]] = normalised[is_clear]
    return ScanUpdate(
        increments._replace(constant=increments.constant + np.log(mass)),
        1 - rates + np.bincount(track, masses, count),
        Factors(track[kept], information[kept], slope[kept, :, 0], constants),
        np.maximum(1 - (1 - rates) / mass, 0.0),
        innovations,
    )


def left_over(scan: Scan, unexplained: Array, kind: str) -> Scan:
    """Return the detections of a scan that may be of a new target of a kind."""
    left = tuple(
        each._replace(weight=each.weight * chance)
        for each, chance in zip(scan.detections, unexplained.tolist(), strict=True)
        if chance > LEAST_UNEXPLAINED and each.label == kind
    )
    return scan._replace(detections=left, kinds=(kind,))


def _largest(track: Indices, shares: Array) -> Indices:
    """Return which pairs are among the `MAX_FACTORS` likeliest of their track, in its order."""
    order = np.lexsort((-shares, track))
    rank = np.arange(len(order)) - track[order].searchsorted(track[order])
    kept: Indices = order[(rank < MAX_FACTORS) & (shares[order] > LEAST_TERM)]
    return kept

"""The odds that each detection of a scan is each declared target or landmark.

The error of a robot's pose shifts all the readings of its scan alike. So poses are drawn, and a
detection is compared with a subject from the poses that fit the scan's other detections.
"""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cfdpf_ros.inference.factor import variance_along
from cfdpf_ros.inference.resampling import centred_normal, normalise, square_root
from cfdpf_ros.models.geometry import Array, Pose, wrap
from cfdpf_ros.models.measurements.contract import Observation
from cfdpf_ros.models.states import SPACE
from cfdpf_ros.tracking.look_alikes.rates import Rates
from cfdpf_ros.tracking.look_alikes.scans import Scan
from cfdpf_ros.tracking.look_alikes.view import SCALES, Observer, Subjects, directions, view

#: Pairs of a scan that are compared in full. The less likely ones count as clutter.
MAX_PAIRS = 1000
#: Smaller odds than these count as 0.
NEGLIGIBLE = 1e-4
#: The poses at each scale, and the share of their spread by which each is blurred to fill the gaps.
POSES, BLUR = 150, 0.2


class Pairing(NamedTuple):
    """Rows are subjects, and columns are detections."""

    #: The odds of a pair against a miss and a false detection, before its fit is looked at.
    prior: Array
    #: The same with its fit.
    odds: Array
    #: The azimuth that was read less the one expected, and the log-likelihood ratio of that alone.
    gaps: Array
    nearness: Array
    #: For the pairs that were compared in full, the likelihood ratio of each part by its model.
    fits: dict[tuple[int, int], dict[int, float]]
    #: The chance that each subject is in view, and that one in view gives a detection.
    visible: Array
    rate: float
    #: The chance that the sensor's robot has slipped.
    slip: float


def pair(scan: Scan, subjects: Subjects, observer: Observer | None, rates: Rates) -> Pairing:
    """Compare the detections of a scan with what may have given them."""
    azimuths, variances, visible = view(scan, subjects, observer)
    rate, clutter = rates.of(len(scan.readings), float(visible.sum()) + subjects.omitted)
    clutter += rate * subjects.omitted
    # A subject that is as likely in view as not is in view if it gave a detection.
    detected, missed = rate * np.minimum(3 * visible, 1.0)[:, None], 1 - rate * visible[:, None]
    chances = np.ones(1) if observer is None else observer.chances
    gaps, nearness = _nearness(scan, azimuths, variances, chances)
    # Likelihood ratios are against clutter all round, but the clutter lies within the view.
    narrowing = scan.sensor.fov / math.tau
    rough = detected * narrowing * np.exp(nearness)
    chosen = _likeliest(rough / clutter)
    density = clutter + np.where(chosen, 0.0, rough).sum(axis=0)

    rows, columns = np.nonzero(chosen)
    pairs = list(zip(rows.tolist(), columns.tolist(), strict=True))
    ratios, parts = _ratios(scan, subjects, observer, pairs)
    claims = narrowing * detected[rows] * ratios
    explained = np.tile(density[:, None], claims.shape[1])
    np.add.at(explained, columns, claims)
    logs = np.log(explained)
    posterior = logs.sum(axis=0) + np.log(np.repeat(chances, claims.shape[1] // len(chances)))
    slip = float(normalise(posterior)[POSES:].sum())
    logs = posterior - logs  # for each detection, the poses' weights given the others
    weights = np.exp(logs - logs.max(axis=1, keepdims=True))
    weights /= weights.sum(axis=1, keepdims=True)

    prior = detected / missed / density
    odds = np.zeros_like(prior)
    odds[rows, columns] = prior[rows, columns] * narrowing * (ratios * weights[columns]).sum(axis=1)
    fits = {
        each: {model: float(ratio @ weights[each[1]]) for model, ratio in own.items()}
        for each, own in zip(pairs, parts, strict=True)
        if len(own) > 1
    }
    return Pairing(prior, odds, gaps, nearness, fits, visible, rate, slip)


def _nearness(scan: Scan, azimuths: Array, variances: Array, chances: Array) -> tuple[Array, Array]:
    """Return each pair's gap in azimuth, and its log-likelihood ratio."""
    read, noise = directions(scan)
    front, back = (wrap(read[:, side] - azimuths[:, None]) for side in (0, -1))
    gaps = np.where(np.abs(front) <= np.abs(back), front, back)
    total = np.minimum(variances[:, :, None] + noise, 1e3)
    logs = np.log(chances[:, None, None] * np.sqrt(1 + math.tau / total)) - 0.5 * gaps**2 / total
    return gaps, np.logaddexp.reduce(logs, axis=0)


def _likeliest(odds: Array) -> NDArray[np.bool_]:
    """Return which pairs are worth comparing in full. Each detection may have as many."""
    chosen, most = odds > NEGLIGIBLE, max(MAX_PAIRS // odds.shape[1], 1)
    if len(odds) > most:
        np.put_along_axis(chosen, np.argpartition(-odds, most, axis=0)[most:], False, axis=0)
    return chosen


@lru_cache(maxsize=1)
def _draws() -> Array:
    """Return standard normal poses. They are the same in each scan, so as to add no noise."""
    return centred_normal(3, POSES, np.random.default_rng(0))


def _ratios(
    scan: Scan, subjects: Subjects, observer: Observer | None, pairs: list[tuple[int, int]]
) -> tuple[Array, list[dict[int, Array]]]:
    """Return each pair's likelihood ratio from each pose, and that of each of its parts."""
    parts_of = lru_cache(maxsize=None)(scan.parts)
    lines, places = [], []
    for number, (row, column) in enumerate(pairs):
        for model, sides in parts_of(column, subjects.kinds[row]).items():
            lines += [_line(seen, subjects, row, observer) for seen in sides]
            places.append((number, model, slice(len(lines) - len(sides), len(lines))))
    table = np.array(lines).reshape(-1, 8)
    residuals, variances, spans, are_angles, floors = table[:, :5].T[:, :, None]
    if observer is not None:
        effects = table[:, 5:] @ square_root(observer.covariance)
        scales = np.repeat(SCALES, POSES)
        residuals = residuals - scales * np.tile(effects @ _draws(), len(SCALES))
        residuals = np.where(are_angles, wrap(residuals), residuals)
        variances = variances + (BLUR * scales) ** 2 * (effects**2).sum(axis=1, keepdims=True)
    values = np.exp(-0.5 * np.minimum(residuals**2 / variances, 200.0))
    values *= np.sqrt(1 + spans**2 / math.tau / variances)

    ratios = np.ones((len(pairs), values.shape[1]))
    parts: list[dict[int, Array]] = [{} for _ in pairs]
    for number, model, own in places:
        ratio = values[own].mean(axis=0) if scan.sensor.mirrored else values[own.start]
        # A wild bearing makes a detection clutter, but a wild range or elevation does not.
        parts[number][model] = ratio = ratio + floors[own.start] if model else ratio
        ratios[number] *= ratio
    return ratios, parts


def _line(
    seen: Observation, subjects: Subjects, row: int, observer: Observer | None
) -> tuple[float, ...]:
    """Return a part's residual, its variance, what its outliers are like, and its pose gradient."""
    point = subjects.points[row]
    by_pose: tuple[float, ...] = (0.0, 0.0, 0.0)
    if observer is not None:
        measurement = seen.of_robot(point.tolist(), SPACE)
        residual, by_pose, variance, _ = measurement.linearise(observer.mean)
    if row < len(subjects.covariances):
        measurement = seen.of_target(observer and Pose(*observer.mean.tolist()))
        residual, gradient, variance, _ = measurement.linearise(point[measurement.rows])
        variance += variance_along(gradient, subjects.covariances[row].tolist())
    outliers = measurement.outlier_span, measurement.is_angle, measurement.outlier_rate
    return residual, variance, *outliers, *by_pose

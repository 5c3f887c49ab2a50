"""The odds that each detection of a scan is each subject's, and how the scan shares them out.

The error of a robot's pose shifts all the readings of its scan alike. So poses are drawn, and a
detection is compared with a subject from the poses that fit the scan's other detections.
"""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from cfdpf_ros.association.lines import Lines
from cfdpf_ros.association.marginals import availability, probabilities, unclaimed
from cfdpf_ros.association.subjects import SCALES, Observer, Subjects
from cfdpf_ros.inference.gaussian import square_root
from cfdpf_ros.inference.resampling import centred_normal, normalise
from cfdpf_ros.intake.scans import Scan
from cfdpf_ros.models.geometry import Array, Flags, wrap

#: Pairs of a robot's scan that are compared from each pose. The less likely ones count as clutter.
MAX_PAIRS = 1000
#: Smaller odds than these count as 0.
NEGLIGIBLE = 1e-4
#: The poses at each scale, and the share of their spread by which each is blurred to fill the gaps.
POSES, BLUR = 150, 0.2


class Pairing(NamedTuple):
    """A scan and its subjects. In the arrays, rows are subjects and columns are detections."""

    scan: Scan
    subjects: Subjects
    observer: Observer | None
    lines: Lines
    #: The chance that each subject, if it exists, gives a detection.
    rates: Array
    #: The odds of a pair against a miss and a false detection, before and after its fit is seen.
    prior: Array
    odds: Array
    #: The likelihood ratio of each part alone, with the axes of `Lines`.
    fits: Array
    #: See `availability`.
    available: Array
    probability: Array
    #: The chance that the sensor's robot has slipped.
    slip: float

    @property
    def seen(self) -> Array:
        """The chance that each subject gave a detection."""
        seen: Array = self.probability.sum(axis=1)
        return seen

    @property
    def unexplained(self) -> Array:
        """The chance that each detection is no subject's."""
        return unclaimed(self.probability)


def pair(
    scan: Scan, subjects: Subjects, observer: Observer | None, lines: Lines, rates: Array
) -> Pairing:
    """Associate a scan whose detections have their weights, given the rate of a subject in view."""
    existence, weights = np.array(subjects.existence), [each.weight for each in scan.detections]
    allowed = {k: [each.label == k for each in scan.detections] for k in {*subjects.kinds}}
    # A subject that is as likely in view as not is in view if it gave a detection.
    detected = existence * rates * np.minimum(3 * lines.visible, 1.0)
    rates = rates * lines.visible
    prior = np.array([allowed[kind] for kind in subjects.kinds]).reshape(len(rates), len(weights))
    prior = prior * weights * detected[:, None]
    chances, variances = lines.slopes.variances(observer)
    fits = _fit(
        lines.residuals, lines.noise + variances[..., None, None], lines.spans, lines.floors
    )
    ratios = lines.narrowing * np.einsum('k,ksdv->sd', chances, fits.prod(axis=1)) / fits.shape[-1]
    fits, slip = np.einsum('k,k...->...', chances, fits), 0.0
    if observer is not None and prior.size:
        prior, ratios, slip = _from_each_pose(prior, ratios, fits, lines, observer)
    prior /= (1 - existence * rates)[:, None]
    odds = prior * ratios * (observer is None or not observer.is_lost)  # else any fit is by chance
    available = availability(odds, existence == 1)
    probability = probabilities(odds, available)
    return Pairing(
        scan, subjects, observer, lines, rates, prior, odds, fits, available, probability, slip
    )


def _fit(residuals: Array, variances: Array, spans: Array, floors: Array) -> Array:
    """Return the likelihood ratio of parts against outliers: 1 where the variance is infinite."""
    fits: Array = np.exp(-0.5 * np.minimum(residuals**2 / variances, 200.0))
    return fits * np.sqrt(1 + spans**2 / math.tau / variances) + floors


def _from_each_pose(
    prior: Array, ratios: Array, fits: Array, lines: Lines, observer: Observer
) -> tuple[Array, Array, float]:
    """Return the prior and the ratios given the rest of the scan, and the chance of a slip.

    The `fits` of the pairs that are compared are brought up to date too.
    """
    chosen = _likeliest(prior * ratios)
    prior = prior / (1 + np.where(chosen, 0.0, prior * ratios).sum(axis=0))
    (rows, columns), scales, slopes = np.nonzero(chosen), np.repeat(SCALES, POSES), lines.slopes
    effects = slopes.by_observer[:, rows] @ square_root(observer.covariance) @ _draws()
    residuals = lines.residuals[:, rows, columns, :, None] - effects[:, :, None]
    variances = lines.noise[:, rows, columns] + slopes.of_subject[:, rows, None]
    variances = variances + (BLUR * scales) ** 2 * slopes.of_observer[:, rows, None]
    values = _fit(
        np.where(lines.is_angle, wrap(residuals), residuals),
        variances[:, :, None],
        *(each[:, 0, columns, None] for each in (lines.spans, lines.floors)),
    )
    by_pose = lines.narrowing[columns, None] * values.prod(axis=0).mean(axis=1)
    explained = np.ones((ratios.shape[1], len(scales)))
    np.add.at(explained, columns, prior[rows, columns, None] * by_pose)
    logs = np.log(explained)
    posterior = logs.sum(axis=0) + np.log(np.repeat(observer.chances, POSES))
    logs = posterior - logs  # for each detection, the poses' weights given the others
    weights = np.exp(logs - logs.max(axis=1, keepdims=True))
    weights = (weights / weights.sum(axis=1, keepdims=True))[columns]
    ratios = np.zeros_like(ratios)
    ratios[rows, columns] = (by_pose * weights).sum(axis=1)
    fits[:, rows, columns] = (values * weights[:, None]).sum(axis=-1)
    return prior, ratios, float(normalise(posterior)[POSES:].sum())


def _likeliest(odds: Array) -> Flags:
    """Return which pairs are worth comparing in full. Each detection may have as many."""
    chosen, most = odds > NEGLIGIBLE, max(MAX_PAIRS // odds.shape[1], 1)
    if len(odds) > most:
        np.put_along_axis(chosen, np.argpartition(-odds, most, axis=0)[most:], False, axis=0)
    return chosen


@lru_cache(maxsize=1)
def _draws() -> Array:
    """Return normal poses at each scale. They are the same in each scan, to add no noise."""
    return np.kron(SCALES, centred_normal(3, POSES, np.random.default_rng(0))).astype(float)

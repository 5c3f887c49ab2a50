"""Weigh a cloud by the likelihoods of the readings themselves."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial, reduce
from operator import mul
from typing import NamedTuple

import numpy as np

from cfdpf_ros.inference.cloud import Cloud
from cfdpf_ros.inference.factor import variance_along
from cfdpf_ros.inference.tempering import temper
from cfdpf_ros.models.geometry import Array, Singles
from cfdpf_ros.models.measurements.candidate import Candidate
from cfdpf_ros.models.measurements.contract import Measurement
from cfdpf_ros.tracking.linearised import Linearised
from cfdpf_ros.tracking.retrodiction import Retrodiction

#: Likelihoods are multiplied in groups of this many, which cannot overflow, to save logarithms.
GROUP = 5
#: This many effective particles are enough to tell whether a reading was an outlier.
SAMPLE_ESS = 200
#: Standard deviations within which two alternatives of a reading both fit.
FORK = 4.0
#: Readings are sharpened in at most this many passes. What blur is left then stays.
MAX_PASSES = 3

#: For each item, the variance that is added to each of its alternatives.
Blurs = list[list[float]]


class Measured(NamedTuple):
    """One part, such as the bearing, of what one sensor read of one subject in one step."""

    #: Stands for the sensor and the subject.
    source: int
    #: Each with its seconds before the step's end. Of several, any may be the true one.
    alternatives: tuple[tuple[float, Measurement], ...]
    #: See `Evidence`.
    autocorrelation: float = 0.0
    #: One over the number of parts. Together they count as one reading, for or against a track.
    share: float = 1.0

    @property
    def relative(self) -> bool:
        """Whether it was taken from another tracked robot."""
        return self.alternatives[0][1].relative

    @property
    def is_labelled(self) -> bool:
        """Whether the sensor said what it saw. If not, each alternative is a `Candidate`."""
        return not isinstance(self.alternatives[0][1], Candidate)

    def for_rivals(self) -> Measured:
        """Return it as it counts for a rival: a local candidate fits nowhere else."""
        age, first = self.alternatives[0]
        if isinstance(first, Candidate) and first.is_local:
            return self._replace(alternatives=((age, replace(first, share=0.0)),))
        return self


class Evidence(NamedTuple):
    """What readings say about a track itself, rather than about its state. All of it adds up."""

    #: The log-likelihood ratio of "lost" over "tracking".
    log_ratio: float = 0.0
    readings: float = 0.0
    #: The normalised innovation, times the discounted sum of the same source's earlier ones.
    autocorrelation: float = 0.0


def total_evidence(parts: Iterable[Evidence]) -> Evidence:
    """Return the sum."""
    return Evidence(*map(sum, zip(*parts, strict=True)))


class Update(NamedTuple):
    """The outcome of weighing one cloud."""

    cloud: Cloud
    evidence: Evidence
    #: By source, the Fisher information on x, y and any z or heading. Increments have the source 0.
    information: Mapping[int, Array] = {}
    #: Metres to the furthest sensor or landmark that fits, or 0 where that is not known.
    distance: float = 0.0
    #: The log of the readings' joint likelihood, averaged over the prediction.
    log_evidence: float = 0.0
    #: By source, how many parts the posterior explains as valid. None unless all were exact.
    fitted: Mapping[int, int] | None = None
    #: Whether each reading fits in two ways, as on the axis of mirrored sensors.
    is_at_fork: bool = False
    #: Whether a labelled reading fitted, whether any had no label, and whether any was local.
    is_named: bool = False
    is_guessed: bool = False
    is_local: bool = False
    #: The share of the fitting readings whose landmark was in doubt, with no proof of the pose.
    confusion: float | None = None


def log_likelihood_ratio(mean_ratio: float, outlier_rate: float) -> float:
    """Return a reading's log-likelihood ratio of "lost" over "tracking".

    To a lost filter most readings look like outliers. `mean_ratio` is the mean of
    `Measurement.likelihood_ratio` over the prediction.
    """
    tracking = max(outlier_rate, 0.05)
    lost = 0.8 + 0.2 * tracking
    return math.log(((1 - lost) * mean_ratio + lost) / ((1 - tracking) * mean_ratio + tracking))


def reweight(
    cloud: Cloud,
    items: Sequence[Measured],
    rng: np.random.Generator,
    retrodiction: Retrodiction | None = None,
    best_accuracy: float = 0.0,
    longest_step: float = 0.0,
    resolution: float = 0.0,
) -> Update:
    """Return the cloud given some readings, each at its own time, and what they say about it.

    With a `resolution`, the readings are first blurred to that share of the cloud's width, and then
    sharpened in passes as the cloud closes in.
    """
    ages = {age for item in items for age, _ in item.alternatives if age}
    noises = {age: retrodiction.noise(cloud, age) for age in ages} if retrodiction else {}
    blurs = [
        [_blur(cloud, each, noises.get(age), best_accuracy) for age, each in item.alternatives]
        for item in items
    ]
    rates = [item.alternatives[0][1].outlier_rate for item in items]
    floors = [min(rate / (1 - rate), 1e6) for rate in rates]
    log_ratios: list[float] = []
    latest: list[Singles] = []
    lines = None
    if resolution and all(len(item.alternatives) == 1 and item.is_labelled for item in items):
        parts = [(*item.alternatives[0], blur) for item, [blur] in zip(items, blurs, strict=True)]
        lines = Linearised.of(cloud, parts, resolution)

    def log_likelihood(blurs: Blurs, applied: Blurs | None, stage: Cloud) -> Array:
        total = np.zeros(stage.size) if applied is None else -log_likelihood(applied, None, stage)
        velocity = retrodiction and retrodiction.velocity(stage)
        if lines:
            latest[:] = lines.ratios(stage, velocity)
        else:
            single = None if velocity is None else velocity.astype(np.float32)
            then = {} if single is None else {age: stage.offsets - age * single for age in ages}
            latest[:] = map(partial(_ratio, stage, then), items, blurs)
        if stage is cloud:
            weights = stage.weights.astype(np.float32)
            log_ratios.extend(
                map(log_likelihood_ratio, (float(r @ weights) for r in latest), rates)
            )
        for ratio, floor in zip(latest, floors, strict=True):
            ratio += floor
        for start in range(0, len(items), GROUP):
            total += np.log(reduce(mul, latest[start : start + GROUP]))
        return total

    posterior, log_evidence, applied = cloud, 0.0, None
    for _ in range(MAX_PASSES):
        is_coarse = resolution and not lines
        coarse = _coarsened(posterior, items, blurs, resolution) if is_coarse else blurs
        if applied is not None:
            posterior = posterior.resampled(rng, local=bool(longest_step))
        remainder = partial(log_likelihood, coarse, applied)
        posterior, gain = temper(posterior, remainder, rng, longest_step)
        log_evidence, applied = log_evidence + gain, coarse
        if coarse == blurs:
            break
    sample = slice(None, None, max(int(posterior.ess) // SAMPLE_ESS, 1))
    weights, distance = posterior.weights[sample], 0.0
    information: dict[int, Array] = {}
    fitted: dict[int, int] = {}
    forks, is_named, confused = 0, False, 0
    as_outliers = floors * (np.reciprocal([each[sample] for each in latest]) @ weights)
    for item, is_valid in zip(items, as_outliers < 0.5 * weights.sum(), strict=True):
        if is_valid:
            forms = [each.linearise(posterior.mean[each.rows]) for _, each in item.alternatives]
            form = min(forms, key=lambda form: abs(form.residual))
            forks += len(forms) > 1 and item.is_labelled and _is_fork(cloud, item)
            if isinstance(first := item.alternatives[0][1], Candidate):
                confused += first.is_local and 2 * first.added > form.variance
            else:
                is_named = True
            gradient = np.array((*form.gradient, 0.0)[:3])
            own, source = gradient[:, None] * (gradient / form.variance), item.source
            information[source] = information[source] + own if source in fitted else own
            fitted[source] = fitted.get(source, 0) + 1
            distance = max(distance, form.distance)
    log_ratio = sum(each * item.share for each, item in zip(log_ratios, items, strict=True))
    evidence = Evidence(log_ratio, len(items), sum(item.autocorrelation for item in items))
    guesses = [each for item in items if isinstance(each := item.alternatives[0][1], Candidate)]
    confusion = confused / sum(fitted.values()) if fitted else None
    flags = 0 < len(fitted) <= forks, is_named, bool(guesses), any(g.is_local for g in guesses)
    return Update(
        posterior, evidence, information, distance, log_evidence, fitted, *flags, confusion
    )


def _is_fork(prediction: Cloud, item: Measured) -> bool:
    """Tell whether the prediction allows more than one of the alternatives."""
    allowed = 0
    for _, each in item.alternatives:
        residual, gradient, variance, _ = each.linearise(prediction.mean[each.rows])
        variance += variance_along(
            gradient, prediction.covariance[each.rows][:, each.rows].tolist()
        )
        allowed += residual**2 < FORK**2 * variance
    return allowed > 1


def _ratio(cloud: Cloud, then: dict[float, Singles], item: Measured, blurs: list[float]) -> Singles:
    """Return each particle's likelihood ratio, as the mean over the alternatives.

    `then` has the cloud's offsets as they were at each age.
    """
    ratios = []
    for (age, measurement), blur in zip(item.alternatives, blurs, strict=True):
        rows = measurement.rows
        offsets = then.get(age, cloud.offsets)[rows]
        ratios.append(measurement.likelihood_ratio(cloud.mean[rows], offsets, blur))
    if len(ratios) == 1:
        return ratios[0]
    # A candidate's ratio has its share in it already.
    ratio: Singles = np.mean(ratios, axis=0) if item.is_labelled else np.sum(ratios, axis=0)
    return ratio


def _blur(
    cloud: Cloud, measurement: Measurement, motion_noise: Array | None, best_accuracy: float
) -> float:
    """Return the variance that `best_accuracy`, and the motion noise since the reading, add."""
    if motion_noise is None and not best_accuracy:
        return 0.0
    _, gradient, variance, _ = measurement.linearise(cloud.mean[measurement.rows])
    steepness = sum([each**2 for each in gradient[: measurement.axes]])
    blur = max(best_accuracy**2 * steepness - variance, 0.0)
    if motion_noise is not None:
        effect = gradient @ motion_noise[measurement.rows]
        blur += float(effect @ effect)
    return min(blur, 1.0) if measurement.is_angle else blur


def _coarsened(cloud: Cloud, items: Sequence[Measured], blurs: Blurs, resolution: float) -> Blurs:
    """Return `blurs`, raised until no reading is sharper than that share of the cloud's width."""
    covariance = cloud.covariance.tolist()

    def coarsen(measurement: Measurement, blur: float) -> float:
        _, gradient, variance, _ = measurement.linearise(cloud.mean[measurement.rows])
        width = variance_along(gradient, covariance)
        width = min(width, 1.0) if measurement.is_angle else width
        return max(resolution**2 * width - variance, blur)

    return [
        [coarsen(each, blur) for (_, each), blur in zip(item.alternatives, own, strict=True)]
        for item, own in zip(items, blurs, strict=True)
    ]

"""Weigh a cloud by the likelihoods of the readings themselves."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from functools import partial, reduce
from itertools import compress
from operator import add, mul
from typing import NamedTuple

import numpy as np

from cfdpf_ros.inference.cloud import Cloud
from cfdpf_ros.inference.gaussian import variance_along
from cfdpf_ros.inference.tempering import temper
from cfdpf_ros.models.geometry import Array, Singles
from cfdpf_ros.models.measurements.bearing import Azimuth
from cfdpf_ros.models.measurements.mixture import Mixture, Term
from cfdpf_ros.tracking.linearised import Linearised
from cfdpf_ros.tracking.retrodiction import Retrodiction

#: Likelihoods are multiplied in groups of this many, which cannot overflow, to save logarithms.
GROUP = 5
#: This many effective particles are enough to tell whether a reading was an outlier.
SAMPLE_ESS = 200
#: Standard deviations within which two terms of a reading both fit.
FORK = 4.0
#: Readings are sharpened in at most this many passes. What blur is left then stays.
MAX_PASSES = 3

#: For each item, the variance that is added to each of its terms.
Blurs = list[list[float]]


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
    the mixture's likelihood ratio over the prediction.
    """
    tracking = max(outlier_rate, 0.05)
    lost = 0.8 + 0.2 * tracking
    return math.log(((1 - lost) * mean_ratio + lost) / ((1 - tracking) * mean_ratio + tracking))


def reweight(
    cloud: Cloud,
    items: Sequence[Mixture],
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
    ages = {term.measurement.age for item in items for term in item.terms} - {0.0}
    noises = {age: retrodiction.noise(cloud, age) for age in ages} if retrodiction else {}
    blurs = [[_blur(cloud, term, noises, best_accuracy) for term in item.terms] for item in items]
    floors = [min(item.outlier_rate / (1 - item.outlier_rate), 1e6) for item in items]
    mean_ratios: list[float] = []
    latest: list[Singles] = []
    lines = None
    if resolution and all(len(item.terms) == 1 and item.is_labelled for item in items):
        parts = [(item.terms[0], blur) for item, [blur] in zip(items, blurs, strict=True)]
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
            mean_ratios.extend(float(ratio.dot(weights)) for ratio in latest)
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
    weights = posterior.weights[sample]
    as_outliers = floors * np.reciprocal([each[sample] for each in latest]).dot(weights)
    valid = list(compress(items, as_outliers < 0.5 * weights.sum()))
    log_ratio = sum(
        item.weight * log_likelihood_ratio(ratio, item.outlier_rate)
        for item, ratio in zip(items, mean_ratios, strict=True)
    )
    evidence = Evidence(log_ratio, len(items), sum(item.autocorrelation for item in items))
    return _outcome(cloud, posterior, items, valid, evidence, log_evidence)


def _outcome(
    prediction: Cloud,
    posterior: Cloud,
    items: Sequence[Mixture],
    valid: Sequence[Mixture],
    evidence: Evidence,
    log_evidence: float,
) -> Update:
    """Return an update, with what the items that the posterior takes as `valid` say of it."""
    fitted: dict[int, int] = {}
    distance, forks, confused, rows = 0.0, 0, 0, []
    for item in valid:
        forms = [term.linearise(posterior.mean[term.rows]) for term in item.terms]
        form = min(forms, key=lambda form: abs(form.residual)) if forms[1:] else forms[0]
        forks += len(forms) > 1 and item.is_labelled and _is_fork(prediction, item)
        is_among_others = item.is_local and item.code == Azimuth.code and item.terms[0].landmark
        confused += bool(is_among_others) and 2 * item.terms[0].added > form.variance
        rows.append((form.variance, *form.gradient, 0.0)[:4])
        fitted[item.source] = fitted.get(item.source, 0) + 1
        distance = max(distance, form.distance)
    table, information = np.array(rows).reshape(-1, 4, 1), dict[int, Array]()
    products = table[:, 1:] * (table[:, 1:] / table[:, :1]).swapaxes(1, 2)
    for source, own in zip([item.source for item in valid], products, strict=True):
        information[source] = information[source] + own if source in information else own
    return Update(
        posterior,
        evidence,
        information,
        distance,
        log_evidence,
        fitted,
        is_at_fork=0 < len(fitted) <= forks,
        is_named=any(item.is_labelled for item in valid),
        is_guessed=not all(item.is_labelled for item in items),
        is_local=any(item.is_local for item in items),
        confusion=confused / len(valid) if valid else None,
    )


def innovation_of(term: Term, cloud: Cloud, best_accuracy: float = 0.0) -> float:
    """Return a term's residual at a cloud's mean, over the deviation that the filter expects."""
    residual, gradient, variance, _ = term.linearise(cloud.mean[term.rows])
    variance = max(variance, _least_variance(term, gradient, best_accuracy))
    variance += variance_along(gradient, cloud.covariance[term.rows][:, term.rows].tolist())
    return residual / math.sqrt(variance)


def _least_variance(term: Term, gradient: Sequence[float], best_accuracy: float) -> float:
    """Return the variance at which a term places its subject to `best_accuracy` metres."""
    return (best_accuracy * math.hypot(*gradient[: term.axes])) ** 2


def _is_fork(prediction: Cloud, item: Mixture) -> bool:
    """Tell whether the prediction allows more than one of the terms."""
    return sum(abs(innovation_of(term, prediction)) < FORK for term in item.terms) > 1


def _ratio(cloud: Cloud, then: dict[float, Singles], item: Mixture, blurs: list[float]) -> Singles:
    """Return each particle's likelihood ratio. `then` has the cloud's offsets at each age."""
    ratios = []
    for term, blur in zip(item.terms, blurs, strict=True):
        offsets = then.get(term.measurement.age, cloud.offsets)[term.rows]
        ratios.append(term.likelihood_ratio(cloud.mean[term.rows], offsets, blur))
        if term.share != 1:
            ratios[-1] *= term.share
    return reduce(add, ratios)


def _blur(cloud: Cloud, term: Term, noises: Mapping[float, Array], best_accuracy: float) -> float:
    """Return the variance that `best_accuracy`, and the motion noise since the reading, add."""
    motion_noise = noises.get(term.measurement.age)
    if motion_noise is None and not best_accuracy:
        return 0.0
    _, gradient, variance, _ = term.linearise(cloud.mean[term.rows])
    blur = max(_least_variance(term, gradient, best_accuracy) - variance, 0.0)
    if motion_noise is not None:
        effect = np.dot(gradient, motion_noise[term.rows])
        blur += float(effect.dot(effect))
    return min(blur, 1.0) if term.measurement.value.is_angle else blur


def _coarsened(cloud: Cloud, items: Sequence[Mixture], blurs: Blurs, resolution: float) -> Blurs:
    """Return `blurs`, raised until no reading is sharper than that share of the cloud's width."""
    covariance = cloud.covariance.tolist()

    def coarsen(term: Term, blur: float) -> float:
        _, gradient, variance, _ = term.linearise(cloud.mean[term.rows])
        width = variance_along(gradient, covariance)
        width = min(width, 1.0) if term.measurement.value.is_angle else width
        return max(resolution**2 * width - variance, blur)

    return [list(map(coarsen, item.terms, own)) for item, own in zip(items, blurs, strict=True)]

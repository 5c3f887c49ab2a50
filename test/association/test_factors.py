"""The maths of one scan, against sums over all cases and over a grid."""

import math
from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest
from crowds import hall
from hypothesis import given
from hypothesis import strategies as st
from scenes import intake_with

from cfdpf_ros.association.detection import DetectionModel
from cfdpf_ros.association.factors import Predictions, left_over, update
from cfdpf_ros.association.marginals import availability, probabilities
from cfdpf_ros.association.subjects import Subjects
from cfdpf_ros.models.measurements.contract import Subject
from cfdpf_ros.models.readings import Reading
from cfdpf_ros.tracking.belief import Belief, Status

seeds = st.integers(0, 2**32 - 1)


def scan_of(bearings):
    readings = [Reading(0.25, 'a', 'person', bearing) for bearing in bearings or [math.nan]]
    [scan] = intake_with(hall(), readings)[0].take(1)
    return scan


def subjects_at(places, std=0.2, size=0.0):
    count, points = len(places), np.array([(*place, 0.0) for place in places])
    covariances = np.tile(std**2 * np.diag([1.0, 1.0, 0.0]), (count, 1, 1))
    bodies = [Subject(size=size)] * count
    return Subjects(['t'] * count, bodies, points, covariances, [0.99] * count, ['person'] * count)


def associated(bearings, existence=0.99):
    subjects = subjects_at([(7.0, 7.0)])._replace(existence=[existence])
    return DetectionModel(hall().sensors['a']).associate(scan_of(bearings), subjects, None)[0]


def predicted(std):
    return Predictions(
        np.full((1, 2), 7.0), std**2 * np.eye(2)[None], np.eye(3, 2)[None], np.zeros((1, 3, 3))
    )


def marginals_of(odds):
    return probabilities(odds, availability(odds, is_sure=False))


def enumerated(odds):
    """The marginals, by listing every assignment."""
    targets, detections = odds.shape
    marginals, total = np.zeros_like(odds), 0.0
    for chosen in set(permutations([*range(detections), *[None] * targets], targets)):
        pairs = [(i, m) for i, m in enumerate(chosen) if m is not None]
        total += (weight := math.prod(odds[pair] for pair in pairs))
        for pair in pairs:
            marginals[pair] += weight
    return marginals / total


@given(seeds)
def test_association_is_exact_where_the_pairs_form_no_loop(seed):
    odds = np.exp(np.random.default_rng(seed).normal(0, 3, (3, 3))) * (np.eye(3) + np.eye(3, k=1))
    assert marginals_of(odds) == pytest.approx(enumerated(odds), abs=2e-3)


@given(seeds, st.integers(0, 6), st.integers(0, 6))
def test_no_target_or_detection_is_used_more_than_once(seed, targets, detections):
    odds = np.exp(np.random.default_rng(seed).normal(0, 4, (targets, detections)))
    probability = marginals_of(odds)
    assert (probability >= 0).all()
    assert (probability.sum(axis=1) <= 1 + 1e-9).all()
    assert (probability.sum(axis=0) <= 1.1).all()


@given(st.floats(-1000, -20))
def test_a_scan_says_the_same_of_a_track_however_unlikely_that_has_become(log_odds):
    def evidence(log_odds):
        existence = Belief(0, None, Status.TRACKING, 0.0, 0.0, log_odds=log_odds).existence
        pairing = associated([math.pi / 4], existence)
        return update(pairing, slice(0, 1), predicted(0.2), 0.0).increments.constant[0]

    assert evidence(log_odds) == pytest.approx(evidence(-10.0), abs=1e-3)
    assert evidence(log_odds) > 1  # a miss would count against it


@given(st.lists(st.integers(-60, 60), max_size=3, unique=True))
def test_an_increment_and_its_terms_keep_the_mass_and_mean_of_the_true_factor(offsets):
    bearings, std = [math.pi / 4 + each / 1000 for each in offsets], 0.2
    result = update(associated(bearings), slice(0, 1), predicted(std), 1e-3)
    u = np.stack(np.meshgrid(*[np.linspace(-7, 7, 141)] * 2)).reshape(2, -1)
    prior = np.exp(-0.5 * (u * u).sum(axis=0))
    prior /= prior.sum()
    errors = np.subtract.outer(bearings, np.arctan2(*(7 + std * u[::-1]))) / math.radians(1)
    densities = np.exp(-0.5 * errors**2) / (math.radians(1) * math.sqrt(math.tau))
    true = 0.1 + 0.9 * densities.sum(axis=0) / (0.3 / math.tau)

    def values(factors):
        _, matrix, slope, constant = factors
        return np.exp(
            constant[:, None] + std * slope @ u - 0.5 * std**2 * ((matrix @ u) * u).sum(axis=1)
        )

    for found in (values(result.increments)[0], result.floor + values(result.terms).sum(axis=0)):
        assert prior @ found == pytest.approx(prior @ true, rel=0.02)
        mean, true_mean = (u @ (prior * f) / (prior @ f) for f in (found, true))
        assert mean == pytest.approx(true_mean, abs=0.1)
    assert np.linalg.eigvalsh(result.increments.information).min() > -1e-12


def test_what_no_track_explains_is_left_for_births():
    pairing = associated([math.pi / 4, 1.2])
    [left] = left_over(pairing.scan, pairing.unexplained, 'person').detections
    assert left.azimuth == pytest.approx(1.2)


@pytest.mark.parametrize('hidden_rate', [0.1, 0.9])
def test_a_sensor_learns_how_well_it_sees_behind_a_target(hidden_rate):
    tracks, rng = (
        subjects_at([(3.0, 3.0), (7.0, 7.0), (2.0, 8.0)], 0.02, 0.01),
        np.random.default_rng(0),
    )
    model = DetectionModel(replace(hall().sensors['a'], detection_rate=0.6, range_std=(0.1, 0.0)))
    scenario = hall(each={'range_std': (0.1, 0.0)})
    for _ in range(400):
        seen = tracks.points[rng.random(3) < [0.9, hidden_rate, 0.9]]
        readings = [
            Reading(0.25, 'a', 'person', math.atan2(y, x), range=math.hypot(x, y))
            for x, y, _ in seen
        ]
        for scan in intake_with(scenario, readings)[0].take(1):
            rates = model.associate(scan, tracks, None)[0].rates
    assert rates == pytest.approx([0.9, hidden_rate, 0.9], abs=0.05)

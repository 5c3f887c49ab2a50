"""The parts that associate unlabelled readings. test/faults has whole runs."""

import math
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scenes import ray, room

from cfdpf_ros.association.choices import choices_of
from cfdpf_ros.association.detection import DetectionModel
from cfdpf_ros.association.marginals import availability
from cfdpf_ros.association.pairing import MAX_PAIRS
from cfdpf_ros.association.relocalization import Relocalizer
from cfdpf_ros.association.subjects import Observer, Subjects
from cfdpf_ros.consensus.exact import pack, unpack
from cfdpf_ros.consensus.messages import Form
from cfdpf_ros.intake.intake import Intake
from cfdpf_ros.intake.scans import Detection, Scan, View, parts_of
from cfdpf_ros.journal import Journal
from cfdpf_ros.limits import MAX_DETECTIONS
from cfdpf_ros.models.geometry import Area, Pose, wrap
from cfdpf_ros.models.measurements.contract import Subject
from cfdpf_ros.models.measurements.mixture import MAX_TERMS, Mixture
from cfdpf_ros.models.motion import Odometry
from cfdpf_ros.models.noise import BearingNoise
from cfdpf_ros.models.readings import Reading
from cfdpf_ros.scenario.description import Sensor, Target
from cfdpf_ros.tracking.swaps import swap_chances

SHARP = BearingNoise.from_std(0.01)
FIXED, CAMERA = Sensor('a', SHARP, (0.0, 0.0)), Sensor('a', SHARP, mounted_on='robot')
NO_SLIP = np.array([1.0, 1e-9, 1e-9])


def scan_of(sensor, bearings, step=1, **parts):
    readings = [
        Reading(step, 'a', '', each, **{name: own[index] for name, own in parts.items()})
        for index, each in enumerate(bearings)
    ]
    pose = sensor.pose_on()
    found = tuple(Detection('', parts_of(sensor, [each], [pose], step)) for each in readings)
    return sensor, Scan('a', step, View(pose, sensor.fov, sensor.max_range, 0.0), found)


def subjects_at(azimuths, targets=0, ranges=10.0, std=0.05):
    """The first `targets` are targets, and the rest landmarks."""
    points = np.array([ranges * np.cos(azimuths), ranges * np.sin(azimuths), 0 * np.cos(azimuths)])
    names = [f's{index}' for index in range(len(azimuths))]
    covariances = np.tile(std**2 * np.eye(3), (targets, 1, 1))
    return Subjects.known(names, [Subject()] * len(names), points.T, covariances)


def associated(seen, subjects, observer=None):
    return DetectionModel(seen[0]).associate(seen[1], subjects, observer)


def chances(scan, subjects, observer=None):
    """Return the probability of each pair that a choice has, by its row and column."""
    return {
        each: odds / (1 + choice.odds.sum())
        for choice in choices_of(*associated(scan, subjects, observer))
        for each, odds in zip(choice.pairs, choice.odds, strict=True)
    }


def exact_marginals(odds):
    marginals, total = np.zeros_like(odds), 0.0
    for columns in product(range(-1, odds.shape[1]), repeat=len(odds)):
        pairs = [(row, column) for row, column in enumerate(columns) if column >= 0]
        if len({column for _, column in pairs}) == len(pairs):
            total += (weight := math.prod(odds[each] for each in pairs))
            for each in pairs:
                marginals[each] += weight
    return marginals / total


@given(st.lists(st.floats(-4, 9), min_size=6, max_size=6))
def test_two_subjects_get_their_exact_probabilities_however_sharp_the_sensor(logs):
    odds = np.exp(logs).reshape(2, 3)
    claims = odds * availability(odds)
    found = claims / (1 + claims.sum(axis=1, keepdims=True))
    assert found == pytest.approx(exact_marginals(odds), abs=1e-6)


def test_a_crowd_of_close_subjects_is_not_sorted_out_by_force():
    odds = 1000 * (1 + np.eye(12))
    claims = odds * availability(odds)
    assert (claims / claims.sum(axis=1, keepdims=True)).max() < 0.3


def test_a_detection_between_two_targets_is_shared():
    found = chances(scan_of(FIXED, [0.0]), subjects_at([-0.01, 0.01], targets=2))
    assert [found[0, 0], found[1, 0]] == pytest.approx([0.5, 0.5], abs=0.01)


def test_a_range_tells_two_targets_in_line_apart():
    sensor = replace(FIXED, range_std=(0.1, 0.0))
    subjects = subjects_at([0.0, 0.0], targets=2, ranges=np.array([5.0, 10.0]))
    found = chances(scan_of(sensor, [0.0, 0.0], range=[10.0, 5.0]), subjects)
    assert min(found[0, 1], found[1, 0]) > 0.99


@pytest.mark.parametrize('limit', [{'max_range': 7.0}, {'fov': 2.0}])
def test_what_is_out_of_view_takes_no_detection(limit):
    """A linear array reads the same for a target behind it."""
    subjects = subjects_at([0.2, math.pi - 0.2], targets=2, ranges=np.array([5.0, 10.0]), std=0.01)
    sensor = replace(FIXED, mirrored=True)
    assert chances(scan_of(sensor, [0.2]), subjects)[0, 0] < 0.55
    assert chances(scan_of(replace(sensor, **limit), [0.2]), subjects)[0, 0] > 0.95


def test_the_robots_error_is_shared_by_the_whole_scan():
    """Each detection is nearest to the wrong landmark, but only one turn explains them all."""
    azimuths = np.array([0.0, 0.15, 0.4, 0.55, 0.7, 1.3])
    observer = Observer(np.zeros(3), np.diag([0.01, 0.01, 0.15]) ** 2, NO_SLIP)
    found = chances(scan_of(CAMERA, azimuths + 0.15), subjects_at(azimuths), observer)
    assert min(found[index, index] for index in range(6)) > 0.9
    alone = chances(scan_of(CAMERA, [0.15]), subjects_at(azimuths), observer)
    assert 0.2 < alone[0, 0] < alone[1, 0] < 0.6


def test_the_work_on_a_crowded_scan_is_bounded():
    rng, sensor = np.random.default_rng(0), replace(CAMERA, noise=BearingNoise.from_std(0.5))
    scan = scan_of(sensor, rng.uniform(-1, 1, MAX_DETECTIONS))
    subjects = subjects_at(rng.uniform(-1, 1, 200))
    observer = Observer(np.zeros(3), 1e-4 * np.eye(3), NO_SLIP)
    assert 0 < np.count_nonzero(associated(scan, subjects, observer)[0].odds) <= MAX_PAIRS
    few = sensor, scan[1]._replace(detections=scan[1].detections[:3])
    choices = [*choices_of(*associated(few, subjects, observer))]
    assert len(choices) == 3
    for choice in choices:
        (mixture,) = choice.mixtures(1, slice(0, 3))
        assert len(mixture.terms) == MAX_TERMS
        assert mixture.outlier_rate > 0.4  # for those that were left out


def test_rates_that_the_scenario_does_not_state_are_learned():
    azimuths, model, rng = np.linspace(-2, 2, 5), DetectionModel(FIXED), np.random.default_rng(0)
    clutters = []
    for _ in range(400):
        bearings = [*azimuths[rng.random(5) < 0.6], *rng.uniform(-math.pi, math.pi, rng.poisson(3))]
        pairing, _ = model.associate(scan_of(FIXED, bearings)[1], subjects_at(azimuths, 5), None)
        clutters += [1 / each.weight for each in pairing.scan.detections]
    assert pairing.rates == pytest.approx([0.6] * 5, rel=0.08)
    assert np.median(clutters[-300:]) == pytest.approx(3.0, rel=0.1)


def test_mixtures_travel_unchanged_and_impossible_ones_are_refused():
    terms = tuple(ray((1, 2, 0.3))._replace(share=share, added=0.01) for share in (0.1, 0.7))
    mixture = Mixture(7, terms, 0.2, is_labelled=False, is_local=True)
    assert unpack(Form.POSITION, pack(mixture)) == [mixture]
    with pytest.raises(ValueError, match='impossible'):
        unpack(Form.POSITION, pack(mixture._replace(terms=(terms[0]._replace(share=2.0),))))


def test_the_chance_of_a_swap_falls_with_distance_and_with_unequal_spreads():
    means = np.array([[0.0, 0], [0, 0], [2, 0], [0, 0]])
    found = swap_chances(means, np.array([0.5, 0.5, 0.5, 500])[:, None, None] * np.eye(2))
    assert found[0, 1:] == pytest.approx([0.5, 0.023, 0.0], abs=0.01)


@pytest.mark.parametrize(
    ('places', 'is_found'),
    [
        ([(1, 1), (9, 2), (8, 9), (3, 7), (0, 5), (5, 0)], True),
        ([(1, 1), (9, 1), (9, 9), (1, 9), (5, 0), (5, 10)], False),  # the same after half a turn
        ([(1, 1), (9, 2), (8, 9)], False),
    ],
)
def test_a_robot_is_found_only_where_the_landmarks_leave_one_pose(places, is_found):
    relocalizer = Relocalizer(np.array([(*each, 0.0) for each in places]), Area((0, 10), (0, 10)))
    pose, move = Pose(3.0, 4.0, 2.0), Pose(0.2, 0.0, 0.1)
    sensor = replace(CAMERA, offset=(0.3, 0.1), yaw=0.5)
    for step in range(1, 11):
        pose = pose.compose(move)
        relocalizer.move(move)
        x, y, yaw = pose.compose(sensor.mount)
        bearings = [math.atan2(b - y, a - x) - yaw for a, b in places]
        found = relocalizer.locate(scan_of(sensor, [*bearings, step], step)[1], None)
    assert (found is not None) == is_found
    if found:
        assert wrap(found[0] - pose) == pytest.approx([0, 0, 0], abs=0.05)


def intake_of(sensor=FIXED, targets=('tag', 'other'), **changes):
    settings = room(targets={name: Target(name, Odometry(1, 1, 1)) for name in targets}, **changes)
    return Intake(settings, {'a': sensor}, journal := Journal()), journal


def test_readings_of_one_time_are_a_scan_without_what_is_labelled_in_it():
    intake, journal = intake_of()
    for time, target in [(0.5, ''), (0.501, ''), (0.9, ''), (0.9, 'tag')]:
        intake.add_reading(Reading(time, 'a', target, time), 1)
    intake.add_reading(Reading(0.7, 'a', '', math.nan), 1)
    named, late, early = intake.take(1)
    assert (len(late.detections), late.view.age) == (1, pytest.approx(0.1))
    assert (len(early.detections), early.view.age) == (2, pytest.approx(0.5))
    assert (named.subject, late.named, early.named) == ('tag', {'tag'}, set())
    assert not journal.drops


@pytest.mark.parametrize(
    ('sensor', 'is_scan'),
    [
        (FIXED, False),
        (replace(FIXED, clutter=0.5), True),
        (replace(CAMERA, mounted_on='tag'), True),
    ],
)
def test_an_empty_target_is_the_sole_one_unless_the_sensor_sees_other_things(sensor, is_scan):
    intake, _ = intake_of(sensor, ['tag'], landmarks={'post': (1.0, 1.0)})
    intake.add_reading(Reading(1, 'a', '', 0.3), 1)
    assert [each.subject for each in intake.take(1)] == ['' if is_scan else 'tag']


def test_detections_beyond_the_limit_are_counted_and_the_rest_used():
    intake, journal = intake_of()
    for index in range(MAX_DETECTIONS + 30):
        intake.add_reading(Reading(1, 'a', '', index / 100), 1)
    (scan,) = intake.take(1)
    assert len(scan.detections) == MAX_DETECTIONS
    assert journal.drops == {f'detections of a beyond {MAX_DETECTIONS} in a scan': 30}

"""Declared targets, kinds and landmarks go through one intake, one association and one track."""

from dataclasses import replace

import numpy as np
import pytest
from crowds import PERIOD, PERSON, WALKS, hall, run, scans
from scenes import CORNERS, intake_with, on_time, play, room, sightings

from cfdpf_ros import Journal, Reading, Status, track
from cfdpf_ros.evaluation.offline.network import Network
from cfdpf_ros.models.motion import ConstantVelocity, Stationary
from cfdpf_ros.models.prior import Peak, Prior
from cfdpf_ros.scenario.description import ConsensusSettings, FilterSettings, Target
from cfdpf_ros.sources.scans import Absences

STEPS = range(1, 21)


def unlabelled(readings):
    return [each._replace(target='') for each in readings]


def kinds_of(names):
    return sorted(name.partition('/')[0] for name in names)


def test_an_unused_landmark_changes_nothing_for_a_kind_with_no_labels():
    readings, truth = scans(hall(), STEPS)
    plain, marked = (
        run(hall(landmarks=landmarks), unlabelled(readings))
        for landmarks in ({}, {'post': (1.0, 1.0)})
    )
    assert marked.ids(20) == plain.ids(20)
    assert marked.mota(truth, 5, 20) >= 0.9


def test_a_source_with_no_labels_reports_its_empty_scans_though_there_is_a_landmark():
    scenario = hall(landmarks={'post': (1.0, 1.0)})
    [empty] = Absences(scenario.sensors['a'], scenario).of(1.0, [])
    assert (empty.target, empty.is_empty) == ('person', True)


def guarded(**changes):
    """The hall with a declared guard, who walks as the first person does."""
    start = Prior((Peak((2.2, 2.9, 0.3, 0.0), (0.3, 0.3, 0.05, 0.05)),), time=0.0)
    return hall(targets={'guard': Target('guard', ConstantVelocity(0.15), start)}, **changes)


def with_guard(scenario, radios, seed=0):
    """Return the unlabelled readings of the guard by some sensors, and all scans of the others."""
    guard, *others = WALKS.items()
    own, _ = scans(scenario, STEPS, dict([guard]), seed)
    readings, truth = scans(scenario, STEPS, dict(others), seed + 10)
    return [each for each in unlabelled(own) if each.sensor in radios], readings, truth


def test_sensors_that_hear_only_a_declared_target_say_nothing_of_a_kind(seed):
    radios = {f'r{name}': (x / 2 + 2, y - 1) for name, (x, y) in CORNERS.items()}
    scenario = guarded(positions=CORNERS | radios)
    own, readings, truth = with_guard(scenario, radios, seed)
    readings = [each for each in readings if each.sensor not in radios]
    result = run(scenario, sorted(own + readings, key=lambda each: each.time), seed=seed)
    last = [each for each in result.estimates if each.time == 20 * PERIOD and each.node == 'a']
    assert kinds_of(each.target for each in last) == ['guard', 'person', 'person']
    assert last[0].mean[:2] == pytest.approx(WALKS['person/1'](20 * PERIOD), abs=0.3)
    assert result.mota(truth, 8, 20) >= 0.85
    assert not result.journal.take_warnings()


@pytest.mark.parametrize('late', ['', 'person'])
def test_a_slower_detector_on_the_same_images_counts_too(late):
    scenario, journal = guarded(), Journal()
    own, readings, _ = with_guard(scenario, CORNERS)
    own = [each for each in own if not each.is_empty]  # which would speak for the people too
    arrivals = [(r.time + (0.15 if r.target == late else 0.01), r) for r in own + readings]
    network = Network(scenario, 0, 0.0, journal)
    play(network, arrivals, 20.9 * PERIOD, since=0.3)
    latest = network.engines['a'].tracks.latest
    assert kinds_of(latest) == ['guard', 'person', 'person']
    assert {each.status for each in latest.values()} == {Status.TRACKING}
    assert not journal.drops


def test_unlabelled_readings_of_a_kind_beside_a_declared_target_are_warned_of():
    scenario = guarded()
    result = run(scenario, unlabelled(scans(scenario, range(1, 41))[0]))
    assert 'if they are of person, give them that label' in result.journal.take_warnings()[0]


def test_a_target_that_is_added_does_not_take_the_readings_of_the_only_kind():
    network = Network(hall(), 0, 0.0, Journal())
    tables, beacon = [e.tracks for e in network.engines.values()], Target('beacon', Stationary())
    events = [(1.0, lambda: [table.add(beacon) for table in tables])]
    play(network, on_time(unlabelled(scans(hall(), STEPS)[0])), 5.2, 0.3, events)
    assert kinds_of(tables[0].latest) == ['person'] * 3
    assert max(each.cloud.spread for each in tables[0].latest.values()) < 0.2


def test_unlabelled_readings_of_two_kinds_are_warned_of_though_there_is_a_landmark():
    kinds = {'person': PERSON, 'cart': replace(PERSON, name='cart')}
    scenario = hall(kinds=kinds, landmarks={'post': (1.0, 1.0)})
    _, journal = intake_with(scenario, [Reading(1.0, 'a', '', 0.3)])
    assert 'name one of person, cart' in journal.take_warnings()[0]


@pytest.mark.parametrize('shift', [0.0, -0.1], ids=['across the end of a step', 'within a step'])
@pytest.mark.parametrize('label', ['person', ''])
def test_a_scan_whose_stamps_differ_a_little_is_one_scan(label, shift):
    readings, truth = scans(hall(), STEPS, stamp=lambda sensor, time: time + shift)
    counts, spread = {}, []
    for each in readings:
        count = counts[each[:2]] = counts.get(each[:2], -1) + 1
        spread.append(each._replace(time=each.time + 1e-4 * count, target=label))
    result = run(hall(), sorted(spread, key=lambda each: each.time))
    assert result.mota(truth, 5, 20) >= 0.9
    assert not result.journal.drops


def test_a_scan_that_is_stamped_on_receipt_stays_one_scan():
    intake, _ = intake_with(hall(each={'stamp_on_receipt': True}), [])
    for index in range(3):
        intake.add_reading(Reading(77.0, 'a', 'person', 0.1 * index), 0.99 + 0.01 * index)
    [scan] = intake.take(4)
    assert len(scan.detections) == 3


@pytest.mark.parametrize(
    ('steps', 'accuracy'), [(360, 1.0), pytest.param(1200, 0.2, marks=pytest.mark.slow)]
)
def test_a_stationary_kind_stays_honest_and_acceptable_under_best_accuracy(seed, steps, accuracy):
    consensus = ConsensusSettings(scheme='tree', best_accuracy=accuracy)
    scenario = hall(kind=Target('person', Stationary()), consensus=consensus)
    readings, _ = scans(scenario, range(1, steps), {'person/1': lambda t: (3.0, 4.0)}, seed)
    journal = Journal()
    estimates = [e for e in track(scenario, readings, seed=seed, journal=journal) if e.time > 5]
    assert not journal.drops
    assert np.mean([e.covariance.trace() / e.cloud.covariance.trace() for e in estimates]) < 1.5
    assert estimates[-1].mean == pytest.approx([3.0, 4.0], abs=0.04)
    assert estimates[-1].cloud.spread < accuracy / 16  # which is too sharp to be handed over as is


@pytest.mark.parametrize('exact', [0, 8])
def test_readings_that_best_accuracy_blunts_do_not_pass_for_lasting_errors(seed, exact):
    prior = Prior((Peak((3.4, 4.4), (0.3, 0.3)),), time=0.0)
    scenario = room(
        targets={'tag': Target('tag', Stationary(), prior)},
        consensus=ConsensusSettings(best_accuracy=2.0),
        filter=FilterSettings(exact_readings=exact),
    )
    readings = sightings(scenario, range(1, 100), lambda t: np.array([3.0, 4.0]), seed)
    *_, last = track(scenario, readings, seed=seed)
    assert last.covariance.trace() < 1.5 * last.cloud.covariance.trace()
    assert last.mean == pytest.approx([3.0, 4.0], abs=0.2)

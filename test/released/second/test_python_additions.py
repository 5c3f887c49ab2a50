"""The Python names, arguments and members that b2ecfe3 added, and the shapes of the tuples."""

import inspect
import math

import numpy as np
import pytest

import cfdpf_ros
from cfdpf_ros import (
    Estimate,
    Journal,
    OdometrySample,
    Pose,
    Reading,
    Score,
    World,
    read_scenario,
    track,
)
from cfdpf_ros.sources import Detection, GpsFix, Subscription

PARTS = {'elevation': None, 'range': None, 'rssi': None}
#: The required fields, then the optional ones with their defaults. There are no others.
TUPLES = {
    Reading: ('time sensor target bearing', {'variance': 0, 'pose': None, **PARTS, 'pose_z': 0}),
    OdometrySample: ('time target speed turn_rate', {'lateral_speed': 0, 'pose': None}),
    Detection: ('id bearing', {'variance': 0, **PARTS, 'fix': None}),
    Subscription: ('topic type convert', {'is_scan': False}),
    Pose: ('x y yaw', {}),
    GpsFix: ('latitude longitude heading', {}),
}
ESTIMATE = (
    'time node target mean covariance lag status effective_sensors cloud odometry has_z existence'
)


def simulated(path, count):
    scenario = read_scenario(path)
    world = World(scenario, seed=1)
    return scenario, [world.step() for _ in range(count)]


def follow(scenario, steps, more=(), **options):
    readings = [*(reading for step in steps for reading in step.readings), *more]
    odometry = [sample for step in steps for sample in step.odometry]
    return list(track(scenario, readings, odometry, **options))


@pytest.fixture(scope='module')
def hangar(version2):
    return simulated(version2 / 'hangar.yaml', 3)


@pytest.fixture(scope='module')
def last(hangar):
    """The last estimate of each target."""
    return {estimate.target: estimate for estimate in follow(*hangar, filter='centralized')}


def test_the_names_are_exported():
    assert {'Journal', 'Pose'} <= set(cfdpf_ros.__all__)
    assert inspect.signature(track).parameters['journal'].default is None


@pytest.mark.parametrize('record', TUPLES)
def test_a_tuple_keeps_its_length_order_and_defaults(record):
    required, optional = TUPLES[record]
    names = [*required.split(), *optional]
    for made in record(*names), record(**{name: name for name in names}):
        assert isinstance(made, tuple)
        assert [*made] == [getattr(made, name) for name in names] == names
    assert [*record(*required.split())] == [*required.split(), *optional.values()]


def test_an_estimate_keeps_its_length_and_order(last):
    names = ESTIMATE.split()
    assert [*Estimate(*names)] == names
    for estimate in last.values():
        assert isinstance(estimate, tuple)
        assert all(getattr(estimate, n) is part for n, part in zip(names, estimate, strict=True))


def test_an_estimate_says_whether_it_flies_and_exists(hangar, last):
    assert {name: (each.has_z, each.existence) for name, each in last.items()} == {
        'robot': (False, 1),
        'drone': (True, 1),
        'beacon': (False, 1),
    }
    assert last['drone'].mean[:3] == pytest.approx(hangar[1][-1].states['drone'][:3], abs=0.4)


def test_a_third_number_is_scored_only_for_a_target_that_flies(last):
    for name, count, error in ('drone', 3, 13), ('drone', 2, 5), ('robot', 3, 5):
        score = Score()
        score.add(last[name], (last[name].mean[:3] + np.array([3, 4, 12]))[:count])
        assert score.rmse == pytest.approx(error)


def test_the_world_gives_the_parts_that_each_sensor_has_noise_for(hangar):
    readings = {reading.sensor: reading for reading in hangar[1][0].readings}
    assert {
        name: [part for part in PARTS if getattr(reading, part) is not None]
        for name, reading in readings.items()
    } == {
        'ceiling': ['elevation', 'range', 'rssi'],
        'array': [],
        'mast': ['elevation', 'range'],
        'camera': ['elevation'],
        'crane': ['elevation'],
    }
    assert isinstance(readings['crane'].pose, Pose)


def test_the_world_has_targets_of_a_kind_and_empty_scans(version2):
    _, [step] = simulated(version2 / 'lobby.yaml', 1)
    assert {name.partition('/')[:2] for name in step.states} == {('cart', ''), ('person', '/')}
    assert {reading.target for reading in step.readings} == {'cart', 'person'}
    assert any(math.isnan(each.bearing) for each in step.readings if each.sensor == 'nook')


def test_the_journal_counts_what_is_dropped_and_warns_once(hangar):
    time = hangar[1][-1].time
    unusable = [
        Reading(time, 'array', 'robot', math.inf),
        Reading(time, 'array', 'stranger', 0.1),
        Reading(time, 'crane', 'robot', 0.1),
    ]
    clean, journal = Journal(), Journal()
    follow(*hangar, filter='centralized', journal=clean)
    assert follow(*hangar, unusable * 2, filter='centralized', journal=journal)
    assert not clean.drops
    assert sum(journal.drops.values()) == 6
    warnings = journal.take_warnings()
    assert all(sum(cause in text for text in warnings) == 1 for cause in journal.drops)
    assert journal.take_warnings() == []

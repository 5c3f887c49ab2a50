"""Arrivals, departures, misses, clutter and readings with no label."""

import math
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from scenes import room

from cfdpf_ros import World, read_scenario
from cfdpf_ros.evaluation.simulation.crowd import Crowd
from cfdpf_ros.models.geometry import Area
from cfdpf_ros.models.motion import (
    ConstantVelocity,
    ConstantVelocity3D,
    CoordinatedTurn,
    Stationary,
    Unicycle,
)
from cfdpf_ros.models.noise import BearingNoise
from cfdpf_ros.scenario.bundled import bundled
from cfdpf_ros.scenario.description import Target

AREA = Area((0.0, 10.0), (20.0, 26.0), (1.0, 9.0))


def site(count=None, **sensor):
    """One sensor, and `count` people on average, or else the declared target."""
    scenario = room({'a': (-1.0, 5.0)}, BearingNoise.from_std(1e-6, 0))
    scenario = replace(scenario, sensors={'a': replace(scenario.sensors['a'], **sensor)})
    if count is None:
        return scenario
    person = Target('person', ConstantVelocity(0.02), simulated_count=count)
    return replace(scenario, targets={}, kinds={'person': person})


def run(scenario, steps, **options):
    world = World(scenario, seed=1, **options)
    return [world.step() for _ in range(steps)]


@pytest.mark.parametrize(
    'motion',
    [
        Stationary(),
        ConstantVelocity(0.3),
        ConstantVelocity3D(0.3),
        CoordinatedTurn(0.01, 0.01),
        Unicycle(0.5, 0.1, 0.0, 0.1, 0.1),
    ],
    ids=lambda motion: type(motion).__name__,
)
def test_as_many_as_asked_are_about_inside_the_area_and_no_id_returns(motion):
    kind = Target('it', motion, simulated_count=100)
    crowd, counts, gone = Crowd(kind, AREA, 0.5, np.random.default_rng(0)), [], set()
    for _ in range(600):
        before = crowd.states
        crowd.step()
        states = crowd.states
        gone |= before.keys() - states.keys()
        assert gone.isdisjoint(states)
        assert AREA.contains(*np.array([*states.values()]).T[: 2 + kind.has_z]).all()
        counts.append(len(states))
    assert np.mean(counts) == pytest.approx(100, rel=0.2)
    assert len(gone) > 100


def test_those_that_move_come_in_at_the_edge():
    steps = run(site(20), 100)
    firsts = {name: state for step in reversed(steps) for name, state in step.states.items()}
    arrivals = np.array([state for name, state in firsts.items() if int(name[7:]) > 20])
    assert len(arrivals) > 10
    assert np.abs(arrivals[:, :2] - 5).max(axis=1).min() > 4.5


def test_a_sensor_misses_at_its_rate_and_says_when_it_found_nothing():
    steps = run(site(1, detection_rate=0.7), 1500)
    found = sum(not each.is_empty for step in steps for each in step.readings)
    assert found / sum(len(step.states) for step in steps) == pytest.approx(0.7, abs=0.05)
    assert {each.target for step in steps for each in step.readings} == {'person'}
    kinds_of_scan = {tuple({each.is_empty for each in step.readings}) for step in steps}
    assert kinds_of_scan == {(True,), (False,)}


def test_clutter_fills_the_view_evenly_and_has_every_part():
    parts = {'elevation_std': 1e-6, 'range_std': (1e-6, 0.0), 'rssi_slope': 0.1}
    steps = run(site(0, clutter=2.0, fov=1.0, max_range=6.0, z=2.0, **parts), 500)
    false = [each for step in steps for each in step.readings if not each.is_empty]
    assert not any(step.states for step in steps)
    assert len(false) == pytest.approx(1000, rel=0.1)
    quartiles = np.quantile([each.bearing for each in false], [0, 0.25, 0.5, 0.75, 1])
    assert quartiles == pytest.approx([-0.5, -0.25, 0, 0.25, 0.5], abs=0.04)
    assert all(
        each.range < 6.001 and -math.pi / 2 < each.elevation < 0 > each.rssi for each in false
    )


def test_a_declared_target_is_missed_too_and_its_clutter_has_no_label():
    steps = run(site(detection_rate=0.5, clutter=1.0), 400)
    labels = Counter(each.target for step in steps for each in step.readings)
    assert labels == pytest.approx({'tag': 200, '': 400}, rel=0.15)


def test_without_labels_the_readings_are_the_same_and_their_order_tells_nothing():
    scenario = read_scenario(bundled('multi_robot'))
    (named,), (bare,) = run(scenario, 1), run(scenario, 1, labelled=False)
    assert bare.readings == sorted(each._replace(target='') for each in named.readings)


def test_the_truth_does_not_depend_on_whether_the_sensors_look():
    scenario = read_scenario(bundled('crowd'))
    resting = World(scenario, seed=1)
    for step in run(scenario, 60):
        np.testing.assert_equal(resting.step(read=False).states, step.states)
    assert {len(neighbours) for neighbours in scenario.links.values()} == {4}

"""Robots that carry sensors."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scenes import NOISE

from cfdpf_ros.evaluation.offline.runner import track
from cfdpf_ros.evaluation.offline.scoring import Score
from cfdpf_ros.evaluation.simulation.world import World
from cfdpf_ros.journal import Journal
from cfdpf_ros.models.geometry import Pose, wrap
from cfdpf_ros.models.motion import Odometry
from cfdpf_ros.models.prior import Peak, Prior
from cfdpf_ros.models.readings import OdometrySample, Reading
from cfdpf_ros.scenario.bundled import bundled
from cfdpf_ros.scenario.description import Scenario, Sensor, Target
from cfdpf_ros.scenario.reader import read_scenario

WHEELS = Odometry(0.02, 0.04, 0.01)


def parked(poses, std, landmarks):
    """Robots r0, r1... that stand still, with cameras c0, c1..."""
    cameras = [f'c{number}' for number in range(len(poses))]
    return Scenario(
        period=1.0,
        landmarks=landmarks,
        targets={
            f'r{n}': Target(f'r{n}', WHEELS, Prior((Peak(pose, std),), 0.0))
            for n, pose in enumerate(poses)
        },
        sensors={c: Sensor(c, NOISE, mounted_on=f'r{n}') for n, c in enumerate(cameras)},
        links={camera: tuple(other for other in cameras if other != camera) for camera in cameras},
    )


def score_hall(scenario, keep=lambda reading: True, name='cfdpf'):
    world, score = World(scenario, seed=1), Score()
    steps = [world.step() for _ in range(40)]
    states = {step.time: step.states for step in steps}
    readings = [reading for step in steps for reading in step.readings if keep(reading)]
    odometry = [sample for step in steps for sample in step.odometry]
    for estimate in track(scenario, readings, odometry, filter=name):
        if estimate.time > 10:
            score.add(estimate, states[estimate.time][estimate.target][:2])
    return score


@pytest.fixture(scope='module')
def hall():
    return read_scenario(bundled('multi_robot'))


def test_every_node_locates_every_robot_even_with_no_link_to_it(hall):
    score = score_hall(hall)
    assert (len(score.nodes), len(score.targets)) == (4, 3)
    assert max(tally.rmse for tally in (*score.nodes.values(), *score.targets.values())) < 0.15
    assert score.coverage > 0.8


@pytest.mark.parametrize('settings', [{}, {'proposal': 'product', 'exact_readings': 0}], ids=str)
def test_a_blind_robot_is_located_by_the_others(hall, settings):
    hall = replace(hall, filter=replace(hall.filter, **settings))
    robot = hall.targets['robot1']
    vague = Prior((replace(robot.prior.peaks[0], std=(0.5, 0.5, 0.3)),))
    scenario = replace(hall, targets={**hall.targets, 'robot1': replace(robot, prior=vague)})
    score = score_hall(scenario, lambda reading: reading.sensor not in ('camera1', 'door'))
    assert score.targets['robot1'].rmse < 0.3


@pytest.mark.parametrize('name', ['cfdpf', 'centralized'])
def test_two_robots_that_see_only_each_other_do_not_talk_themselves_into_certainty(name):
    scenario = parked([(0.0, 0.0, 0.0), (3.0, 0.0, math.pi)], (0.3, 0.3, 0.02), {})
    readings = [Reading(t, f'c{n}', f'r{1 - n}', 0.0) for t in range(1, 101) for n in (0, 1)]
    odometry = [OdometrySample(0.5, robot, 0.0, 0.0) for robot in scenario.targets]
    last = list(track(scenario, readings, odometry, filter=name))[-1]
    # Both could be shifted sideways together, by 0.3 / sqrt(2), and read the same.
    assert math.sqrt(last.covariance[1, 1]) > 0.8 * 0.3 / math.sqrt(2)


@pytest.mark.parametrize('gyro_noise', [0.0, 0.003])
def test_a_robot_that_stands_still_for_five_minutes_does_not_wander(gyro_noise):
    scenario = parked([(1.0, 2.0, 3.14)], (0.05, 0.05, 0.02), {'post': (-3.0, 2.0)})
    rng = np.random.default_rng(0)
    readings = [Reading(t / 5, 'c0', 'post', NOISE.draw(4, rng)) for t in range(1, 1501)]
    odometry = [OdometrySample(t / 10, 'r0', 0.0, rng.normal(0, gyro_noise)) for t in range(3000)]
    estimates = list(track(replace(scenario, period=0.2), readings, odometry))
    assert max(math.dist(e.mean[:2], (1, 2)) for e in estimates) < 0.05
    assert max(math.cos(e.mean[2]) for e in estimates) < -0.99
    assert 0.025 < math.sqrt(estimates[-1].covariance[0, 0]) < 0.1  # one post gives no range


def test_a_blind_robot_whose_odometry_falls_silent_is_not_driven_on_for_ever():
    scenario = parked([(0.0, 0.0, 0.0)], (0.01, 0.01, 0.01), {})
    times = [*np.arange(0, 2.1, 0.1), 40.0]
    samples = [OdometrySample(t, 'r0', 1.0, 0.0, pose=Pose(min(t, 2.0))) for t in times]
    before_its_return = [each for each in track(scenario, [], samples) if each.time < 39][-1]
    assert 2 < before_its_return.mean[0] < 7


def test_a_prior_between_two_steps_gets_only_the_odometry_after_it():
    scenario = parked([(3.0, 0.0, 0.0)], (0.01, 0.01, 0.01), {})
    robot = scenario.targets['r0']
    scenario = replace(
        scenario, targets={'r0': replace(robot, prior=replace(robot.prior, time=0.9))}
    )
    (estimate,) = track(scenario, [], [OdometrySample(time, 'r0', 1.0, 0.0) for time in (0, 0.5)])
    assert estimate.mean[0] == pytest.approx(3.1, abs=0.01)


def test_odometry_that_stops_under_way_is_pointed_out_once():
    scenario, journal = parked([(0.0, 0.0, 0.0)], (0.1, 0.1, 0.1), {'post': (50.0, 0.0)}), Journal()
    readings = [Reading(time, 'c0', 'post', 0.0) for time in range(1, 20)]
    list(track(scenario, readings, [OdometrySample(0.5, 'r0', 0.3, 0.0)], journal=journal))
    (warning,) = journal.take_warnings()
    assert 'odometry of r0 is stamped -5.5 s from now' in warning


def test_every_camera_on_a_robot_allows_for_its_turn_since_the_reading():
    posts = {'east': (6.0, 0.0), 'north': (0.0, 6.0), 'west': (-6.0, 1.0)}
    scenario = replace(
        parked([(0.0, 0.0, 0.0)], (0.1, 0.1, 0.05), posts),
        sensors={name: Sensor(name, NOISE, mounted_on='r0') for name in ('front', 'rear')},
        links={'front': ('rear',), 'rear': ('front',)},
    )
    readings = [
        Reading(time, camera, post, math.atan2(y, x) - 0.3 * time)
        for time in np.arange(0.5, 20).tolist()
        for camera in scenario.sensors
        for post, (x, y) in posts.items()
    ]
    estimates = list(track(scenario, readings, [OdometrySample(0.0, 'r0', 0.0, 0.3)]))
    assert len(estimates) == 40
    assert max(abs(wrap(e.mean[2] - 0.3 * e.time)) for e in estimates) < 0.02


def test_a_model_of_ones_own_may_list_its_states():
    class Listed:
        noise_size = 3

        def __init__(self):
            self.states = ['x', 'y', 'heading']

        def move(self, states, noise, dt):
            return states + 0.02 * noise

    scenario, journal = parked([(0.0, 0.0, 0.0)] * 2, (0.1,) * 3, {'post': (5.0, 0.0)}), Journal()
    targets = {name: replace(each, motion=Listed()) for name, each in scenario.targets.items()}
    readings = [Reading(time, 'c0', 'post', 0.0) for time in range(1, 5)]
    assert len(list(track(replace(scenario, targets=targets), readings, journal=journal))) == 16
    assert not journal.drops


@pytest.mark.parametrize('name', ['cfdpf', 'centralized', 'ukf'])
def test_the_heading_may_be_any_of_a_models_states(name):
    class Battery:
        states = ('x', 'y', 'charge', 'heading')
        noise_size = 4

        def move(self, states, noise, dt):
            return states + 0.01 * noise

    posts = {'east': (6.0, 0.0), 'north': (0.0, 6.0), 'west': (-6.0, 1.0)}
    prior = Prior((Peak((0.2, -0.2, 50.0, 0.7), (0.3, 0.3, 1.0, 0.3)),), 0.0)
    scenario = replace(
        parked([(0,) * 3], (0,) * 3, posts), targets={'r0': Target('r0', Battery(), prior)}
    )
    readings = [
        Reading(time, 'c0', post, math.atan2(y, x) - 0.5)
        for time in range(1, 10)
        for post, (x, y) in posts.items()
    ]
    last = list(track(scenario, readings, filter=name))[-1]
    assert last.mean[[0, 1, 3]] == pytest.approx([0, 0, 0.5], abs=0.05)
    assert last.mean[2] == pytest.approx(50, abs=1)

import math
from dataclasses import replace

import numpy as np
import pytest
from driving import MOTION, yard
from hypothesis import given
from hypothesis import strategies as st

from cfdpf_ros.evaluation.simulation.world import World
from cfdpf_ros.models.geometry import Area, Pose, wrap
from cfdpf_ros.models.motion import ConstantVelocity, Odometry, Unicycle
from cfdpf_ros.models.noise import BearingNoise
from cfdpf_ros.models.prior import Peak, Prior
from cfdpf_ros.scenario.description import Scenario, Sensor, Target

EXACT = BearingNoise.from_std(0.0)
PARKED = Unicycle(0, 0, 0, 0, 0)
AREA = Area((0, 12), (0, 6))


def at(*mean, time=None):
    return Prior((Peak(mean, (0.0,) * len(mean)),), time)


def scenario(targets, sensors=(), period=0.5, **more):
    return Scenario(
        period=period,
        targets={target.name: target for target in targets},
        sensors={sensor.name: sensor for sensor in sensors},
        links={sensor.name: () for sensor in sensors},
        **more,
    )


@given(yaw=st.floats(-7, 7), clockwise=st.booleans())
def test_a_reading_is_in_the_devices_own_terms(yaw, clockwise):
    sensor = Sensor('door', EXACT, (1, 1), yaw, clockwise)
    [reading] = World(scenario([Target('t', PARKED, at(2, 2, 0))], [sensor])).step().readings
    in_the_world = yaw - reading.bearing if clockwise else yaw + reading.bearing
    assert wrap(in_the_world - math.pi / 4) == pytest.approx(0, abs=1e-9)
    assert reading[:3] == (0.5, 'door', 't')


def test_a_mounted_sensor_reads_landmarks_and_other_robots_from_its_mount():
    # The robot faces north, so the camera is at (0, 1) and faces west.
    camera = Sensor('camera', EXACT, yaw=math.pi / 2, mounted_on='a', offset=(1, 0))
    robots = [Target('a', PARKED, at(0, 0, math.pi / 2)), Target('b', PARKED, at(-3, 1, 0))]
    world = World(scenario(robots, [camera], landmarks={'post': (0, 5)}))
    bearings = {reading.target: reading.bearing for reading in world.step().readings}
    assert bearings == pytest.approx({'b': 0, 'post': -math.pi / 2})
    assert world.readings_per_step == 2


def test_a_carried_sensor_moves_and_reports_the_pose_of_its_carrier():
    sensor = Sensor('drone', EXACT, yaw=0.3, offset=(0.2, 0.1))
    world = World(scenario([Target('t', PARKED, at(1, 1, 0))], [sensor], area=AREA))
    readings = [world.step().readings[0] for _ in range(100)]
    assert math.dist(readings[0].pose[:2], readings[-1].pose[:2]) > 1
    for reading in readings:
        x, y, yaw = reading.pose.compose(sensor.mount)
        assert wrap(yaw + reading.bearing - math.atan2(1 - y, 1 - x)) == pytest.approx(0, abs=1e-9)


def test_each_sensor_has_its_own_noise():
    sensors = [Sensor(f's{std}', BearingNoise.from_std(std), (0, 0)) for std in (0.01, 0.1)]
    world = World(scenario([Target('t', PARKED, at(5, 0, 0))], sensors))
    bearings = [[reading.bearing for reading in world.step().readings] for _ in range(500)]
    assert np.std(bearings, axis=0) == pytest.approx([0.01, 0.1], rel=0.15)


@pytest.mark.parametrize(
    ('prior_time', 'start', 'time', 'x'),
    [
        (None, None, 0.5, 0.5),
        (10.1, None, 10.5, 0.5),
        (0, 1.7e9, 1.7e9 + 0.5, 0.5),  # a prior long past holds at the start
        (0, 2.0, 2.5, 2.5),  # a recent one is moved on, as the filters move it
        (5, 2.0, 2.5, 0.0),
    ],
)
def test_the_clock_and_the_truth_start_together(prior_time, start, time, x):
    target = Target('t', ConstantVelocity(0), at(0, 0, 1, 0, time=prior_time))
    snapshot = World(scenario([target], [Sensor('s', EXACT, (0, 1))]), start=start).step()
    assert (snapshot.time, snapshot.states['t'][0]) == (time, x)
    assert len(snapshot.readings) == (x > 0)


def test_the_start_is_a_draw_of_the_prior_or_its_mean():
    setup = scenario([Target('t', PARKED, Prior((Peak((4, 2, 0), (0.5, 0.1, 0)),)))])
    starts = [World(setup, seed).states['t'] for seed in range(200)]
    assert np.std(starts, axis=0) == pytest.approx([0.5, 0.1, 0], rel=0.2)
    assert World(setup, 3, nominal=True).states['t'].tolist() == [4, 2, 0]


def test_a_target_with_no_prior_starts_well_inside_the_area():
    setup = scenario([Target('t', ConstantVelocity(0))], area=AREA)
    for seed in range(20):
        x, y, vx, vy = World(setup, seed).states['t']
        assert 4 <= x <= 8
        assert 2 <= y <= 4
        assert math.hypot(vx, vy) < 1


def test_a_seed_repeats_and_the_motion_does_not_depend_on_the_readings():
    sensor = Sensor('s', BearingNoise.from_std(0.1, 0.1), (0, 0))
    setup = scenario([Target('t', ConstantVelocity(0.1))], [sensor], area=AREA)
    one, same, blind, other = (World(setup, seed) for seed in (1, 1, 1, 2))
    for _ in range(5):
        assert one.step().readings == same.step().readings != other.step().readings
        assert blind.step(read=False).readings == []
    assert blind.states['t'].tolist() == one.states['t'].tolist()


@pytest.mark.parametrize('period', [0.1, 0.5, 5.0])
def test_odometry_robots_circle_inside_the_area_on_different_paths(period):
    robots = [Target(name, Odometry(0.01, 0.02, 0.01)) for name in 'abc']
    world = World(scenario(robots, period=period, area=AREA))
    paths = np.array([list(world.step().states.values()) for _ in range(1000)])
    assert (paths[..., :2] > 0).all()
    assert (paths[..., :2] < (12, 6)).all()
    turns = np.unwrap(paths[..., 2], axis=0)
    assert (np.abs(turns[-1] - turns[0]) > math.tau).all()
    centres = paths[..., :2].mean(axis=0)
    assert np.linalg.norm(centres - np.roll(centres, 1, axis=0), axis=1).min() > 0.3


def test_odometry_errs_as_the_model_says_and_is_stamped_at_the_start_of_the_step():
    setup = scenario([Target('a', Odometry(0.02, 0.04, 0.01))], period=0.25)
    world, errors = World(replace(setup, area=AREA)), []
    for _ in range(600):
        before = world.pose_of('a')
        snapshot = world.step()
        [sample] = snapshot.odometry
        assert sample.time == snapshot.time - 0.25
        moved = before.inverse().compose(Pose(*snapshot.states['a']))
        errors.append(wrap(np.subtract(moved, sample.twist.after(0.25))))
    assert np.sqrt(np.mean(np.square(errors), 0)) == pytest.approx([0.01, 0.005, 0.02], rel=0.12)


def test_the_simulated_robot_obeys_after_its_delay(tmp_path):
    exact = dict.fromkeys(MOTION, 0) | {'model': 'odometry'}
    worlds = [World(yard(tmp_path, {'motion': exact | {'delay': d}})) for d in (0, 0.4)]
    prompt, slow = ([world.step().states['robot'] for _ in range(3)] for world in worlds)
    assert slow[0] == pytest.approx(slow[1])
    assert slow[2] == pytest.approx(prompt[0])

"""Tilted sensors, heights and targets that fly, from the simulator through the filters."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import chi2

from cfdpf_ros import Journal, Status, World, read_bearings, read_scenario, track
from cfdpf_ros.batch.bound.pcrlb import bounds_along
from cfdpf_ros.consensus.averaging.average import Average
from cfdpf_ros.consensus.messages import Contribution, Form, Key, Message
from cfdpf_ros.fusion.engine import screen_of
from cfdpf_ros.models.geometry import Area
from cfdpf_ros.models.motion import ConstantVelocity, ConstantVelocity3D, Odometry
from cfdpf_ros.models.noise import BearingNoise
from cfdpf_ros.models.prior import Peak, Prior
from cfdpf_ros.scenario.description import (
    Faults,
    FaultWindow,
    FilterSettings,
    Scenario,
    Sensor,
    Target,
)

AREA = Area((0.0, 12.0), (0.0, 8.0), (0.0, 4.0))
ON_FLOOR = Target(
    'tag',
    ConstantVelocity(0.15),
    Prior((Peak((6.0, 4.0, 0.0, 0.0), (0.5, 0.5, 0.1, 0.1)),), 0.0),
    height=0.4,
)
FLYING = Target(
    'tag',
    ConstantVelocity3D(0.15),
    Prior((Peak((6.0, 4.0, 2.0, 0.0, 0.0, 0.0), (0.5, 0.5, 0.3, 0.1, 0.1, 0.1)),), 0.0),
)


def hall(target, count=4, std_deg=2.0, exact_readings=8, **settings):
    """Sensors high on the walls, pitched up to 45 and rolled up to 20 degrees."""
    std, sensors = math.radians(std_deg), {}
    for number in range(count):
        angle = math.tau * (number + 0.4) / max(count, 3)
        sensors[f's{number}'] = Sensor(
            f's{number}',
            BearingNoise.from_std(std, 0.02),
            (6 + 7 * math.cos(angle), 4 + 5 * math.sin(angle)),
            angle + math.pi,
            z=4.0,
            pitch=math.radians(45 - 10 * (number % 4)),
            roll=math.radians((20, -20, 10, -5)[number % 4]),
            **{'elevation_std': std, **settings},
        )
    return Scenario(
        period=0.2,
        area=AREA,
        sensors=sensors,
        links={name: tuple(other for other in sensors if other != name) for name in sensors},
        targets={'tag': target},
        filter=FilterSettings(exact_readings=exact_readings, centralized_particles=500),
    )


def trial(scenario, seed, steps, name='cfdpf', edit=lambda reading: reading, journal=None):
    """Return the true states of the tag from step 0, and one node's estimates from step 1."""
    world = World(scenario, seed)
    start, lived = world.states['tag'], [world.step() for _ in range(steps)]
    readings = [edit(reading) for step in lived for reading in step.readings]
    odometry = [sample for step in lived for sample in step.odometry]
    estimates = track(
        scenario, filter(None, readings), odometry, filter=name, seed=seed, journal=journal
    )
    own = [e for e in estimates if e.node in ('s0', 'centralized') and e.target == 'tag']
    return np.array([start, *(step.states['tag'] for step in lived)]), own[-steps:]


def figures(scenario, seeds, steps=30, name='cfdpf', since=0):
    """Return the RMSE over the bound, and the share of true positions in the 95% ellipsoid."""
    axes, squares, bounds, distances = 2 + scenario.subject('tag').flies, [], [], []
    for seed in seeds:
        path, estimates = trial(scenario, seed, steps, name)
        bounds += bounds_along(scenario, 'tag', path).centralized[since:].tolist()
        for estimate, state in list(zip(estimates, path[1:], strict=True))[since:]:
            error = (estimate.mean - state)[:axes]
            squares.append(error @ error)
            distances.append(error @ np.linalg.solve(estimate.covariance[:axes, :axes], error))
    ratio = math.sqrt(np.mean(squares) / np.mean(np.square(bounds)))
    return ratio, np.mean(np.array(distances) < chi2.ppf(0.95, axes))


@pytest.mark.parametrize('target', [ON_FLOOR, FLYING], ids=['floor', 'flying'])
@pytest.mark.parametrize(
    ('name', 'exact_readings'),
    [
        ('cfdpf', 8),
        pytest.param('cfdpf', 0, marks=pytest.mark.slow),
        pytest.param('ukf', 0, marks=pytest.mark.slow),
    ],
)
def test_tilted_sensors_reach_the_bound(target, name, exact_readings):
    ratio, coverage = figures(hall(target, exact_readings=exact_readings), range(6), name=name)
    assert 0.8 < ratio < 1.15
    assert 0.90 <= coverage <= 0.99


@pytest.mark.parametrize(
    'scenario',
    [
        hall(ON_FLOOR, elevation_std=None),
        hall(ON_FLOOR, 1),
        hall(FLYING, 1, range_std=(0.05, 0.01)),
        hall(replace(FLYING, size=0.2), std_deg=0.5),
    ],
    ids=['no elevation', 'one sensor', 'one with range', 'size'],
)
def test_each_mix_of_parts_reaches_the_bound(scenario):
    ratio, coverage = figures(scenario, range(6), name='centralized')
    assert 0.8 < ratio < 1.15
    assert 0.90 <= coverage <= 0.99


@pytest.mark.parametrize(('name', 'exact_readings'), [('cfdpf', 0), ('ukf', 0), ('cfdpf', 2)])
def test_increments_find_a_flying_target_with_no_prior(name, exact_readings):
    journal, scenario = Journal(), hall(replace(FLYING, prior=None), exact_readings=exact_readings)
    path, estimates = trial(scenario, 1, 15, name, journal=journal)
    assert estimates[-1].status == Status.TRACKING
    assert math.dist(estimates[-1].mean[:3], path[-1, :3]) < 0.4
    assert not journal.drops


@pytest.mark.parametrize('seed', range(5))
def test_a_search_finds_where_thin_rays_meet_and_is_never_sure_before(seed):
    path, estimates = trial(hall(replace(FLYING, prior=None), 2, 0.03), seed, 5, 'centralized')
    for estimate, state in zip(estimates, path[1:], strict=True):
        error = (estimate.mean - state)[:3]
        assert error @ np.linalg.solve(estimate.covariance[:3, :3], error) < 20
    assert np.linalg.norm(error) < 0.05


def test_level_bearings_leave_the_height_unknown_and_within_the_area():
    scenario = hall(replace(FLYING, prior=None), elevation_std=None)
    level = {name: replace(each, pitch=0.0, roll=0.0) for name, each in scenario.sensors.items()}
    vague = replace(scenario, sensors=level, area=AREA._replace(z=(0.0, 20.0)))
    path, estimates = trial(vague, 0, 20, 'centralized')
    last = estimates[-1]
    assert math.dist(last.mean[:2], path[-1, :2]) < 0.4
    assert last.status == Status.ACQUIRING
    assert 3 < math.sqrt(last.covariance[2, 2]) < 8


def test_a_jump_in_height_alone_is_followed():
    scenario = hall(FLYING, std_deg=0.5)
    world, readings = World(scenario, 0), []
    for step in range(20):
        world.states['tag'][2] -= 1.5 * (step == 10)
        readings += world.step().readings
    last = list(track(scenario, readings, filter='centralized'))[-1]
    assert last.status == Status.TRACKING
    assert math.dist(last.mean[:3], world.states['tag'][:3]) < 0.15


@pytest.mark.parametrize(
    ('change', 'drops'),
    [
        ({'elevation': None}, {}),
        ({'bearing': math.nan}, {}),
        ({'elevation': 1.6}, {'elevations of s0 beyond 90 degrees': 5}),
        ({'bearing': math.inf}, {'bearings of s0 that are not finite': 5}),
    ],
)
def test_the_rest_of_a_reading_is_used(change, drops):
    journal, scenario = Journal(), hall(ON_FLOOR, 1, std_deg=0.5)
    _, estimates = trial(scenario, 0, 5, edit=lambda r: r._replace(**change), journal=journal)
    narrow, wide = np.sqrt(np.linalg.eigvalsh(estimates[-1].covariance[:2, :2]))
    assert narrow < 0.15 < 0.3 < wide
    assert journal.drops == drops


def test_the_parts_of_a_reading_count_as_one_against_exact_readings():
    def means(limit):
        scenario = hall(FLYING, 3, exact_readings=limit, range_std=(0.1, 0.0))
        return [estimate.mean.tolist() for estimate in trial(scenario, 0, 4)[1]]

    assert means(3) == means(100) != means(2)


def test_one_sensor_with_all_its_parts_does_not_outvote_two():
    def wrong(reading):
        if reading.sensor != 's0' or reading.time < 2:
            return reading
        return reading._replace(bearing=0.4, elevation=-0.2, range=5.0)

    scenario = hall(FLYING, 3, std_deg=0.5)
    rich = replace(scenario.sensors['s0'], range_std=(0.02, 0.0))
    scenario = replace(scenario, sensors={**scenario.sensors, 's0': rich})
    path, estimates = trial(scenario, 0, 25, 'centralized', wrong)
    assert max(math.dist(e.mean[:3], s[:3]) for e, s in zip(estimates, path[1:], strict=True)) < 0.4


def test_a_node_that_restarts_is_handed_the_height_too():
    scenario = hall(replace(FLYING, prior=None), 3)
    outage = FaultWindow(1.0, 2.0, frozenset({'s0'}))
    world = World(scenario, 0)
    readings = [reading for _ in range(10) for reading in world.step().readings]
    readings.append(readings[-1]._replace(time=2.6))  # no more than this keeps the clock going
    estimates = track(replace(scenario, faults=Faults(outages=(outage,))), readings)
    last = [estimate for estimate in estimates if estimate.node == 's0'][-1]
    assert last.status == Status.TRACKING
    assert math.dist(last.mean[:3], world.states['tag'][:3]) < 0.6


@pytest.mark.parametrize(('name', 'exact_readings'), [('cfdpf', 8), ('cfdpf', 0), ('ukf', 0)])
def test_a_tilted_camera_locates_its_robot_and_a_drone(name, exact_readings):
    """The drone has no other sensor."""
    camera = Sensor(
        's0',
        BearingNoise.from_std(0.01),
        yaw=0.3,
        mounted_on='robot',
        offset=(0.2, -0.1),
        z=0.5,
        pitch=-0.4,
        roll=0.2,
        elevation_std=0.01,
        range_std=(0.1, 0.0),
    )
    start = Prior((Peak((3.0, 2.0, 0.5), (0.3, 0.3, 0.1)),), 0.0)
    scenario = replace(
        hall(FLYING, 1, exact_readings=exact_readings),
        sensors={'s0': camera},
        targets={'tag': FLYING, 'robot': Target('robot', Odometry(0.03, 0.03, 0.01), start)},
        landmarks={'lamp': (6.0, 7.0), 'sign': (9.0, 0.0)},
        landmark_heights={'lamp': 3.0, 'sign': 2.0},
    )
    journal = Journal()
    path, estimates = trial(scenario, 0, 20, name, journal=journal)
    error = (estimates[-1].mean - path[-1])[:3]
    assert np.linalg.norm(error) < 0.25
    assert error @ np.linalg.solve(estimates[-1].covariance[:3, :3], error) < 14
    assert not journal.drops


def test_a_carried_sensor_with_a_tilt_finds_a_target_by_itself():
    scenario = hall(ON_FLOOR, 1, std_deg=1.0)
    carried = replace(scenario.sensors['s0'], position=None, offset=(0.3, 0.1), yaw=1.0)
    path, estimates = trial(replace(scenario, sensors={'s0': carried}), 0, 20)
    assert estimates[-1].status == Status.TRACKING
    assert math.dist(estimates[-1].mean[:2], path[-1, :2]) < 0.25


@pytest.mark.parametrize(
    ('target', 'values', 'cause'),
    [
        (FLYING, [9, 0, 0, 9, 0, 9, 54, 36, 18], None),
        (ON_FLOOR, [9, 0, 0, 9, 0, 9, 54, 36, 18], 'that are malformed'),
        (FLYING, [9, 0, 20, 9, 0, 9, 54, 36, 18], 'that are malformed'),
        (FLYING, [9, 0, 0, 9, 0, 1e12, 0, 0, 0], 'that claim more than best_accuracy'),
        (FLYING, [9, 0, 0, 9, 0, 9, 54, 36, 1e7], 'that put a target absurdly far away'),
        (FLYING, [9, 0, 0, 9, 0, 0, 54, 36, 1e5], 'that put a target absurdly far away'),
    ],
)
def test_an_increment_in_space_is_screened(target, values, cause):
    screen, increments = (
        screen_of(hall(target)),
        {Key('tag', Form.SPATIAL): np.array([*values, -1.0, 1, 0])},
    )
    share = Average('s1', Contribution(3, increments), 1).share
    assert screen.flaw(Message('s1', screen.fingerprint, (share,)), 0.7) == cause


@pytest.mark.slow
def test_a_real_drone_is_tracked_also_while_one_camera_sees_it(data):
    folder = data / 'drone3'
    scenario = read_scenario(folder / 'scenario.yaml')
    readings = [r for r in read_bearings(folder / 'bearings.csv', scenario) if 270 < r.time < 310]
    rows = np.loadtxt(folder / 'truth.csv', delimiter=',', skiprows=1, usecols=(0, 2, 3, 4))
    truth = {round(time / scenario.period): place for time, *place in rows}
    errors, distances = [], []
    for estimate in track(scenario, readings):
        error = estimate.mean[:3] - truth[round(estimate.time / scenario.period)]
        errors.append(np.linalg.norm(error))
        distances.append(error @ np.linalg.solve(estimate.covariance[:3, :3], error))
    errors, is_held = np.array(errors), np.array(distances) < chi2.ppf(0.95, 3)
    assert np.median(errors) < 0.2
    assert is_held.mean() > 0.85
    assert is_held[errors > 1].mean() > 0.9

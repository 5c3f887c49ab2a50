"""Ordinary trouble with few sensors. Each kind has an RMSE and a coverage to reach."""

import math

import numpy as np
import pytest
from faults.trials import STATIONARY, Trial, bearing, circling, drifting, every, read, resting, site

from cfdpf_ros import OdometrySample, Reading, Score, Status, read_bearings
from cfdpf_ros.errors import InputWarning
from cfdpf_ros.journal import Journal
from cfdpf_ros.models.geometry import Pose, Twist, wrap
from cfdpf_ros.recordings.writers import write_bearings

ROOM = [0, 9], [0, 11]
WALLS = {'a': [0, 1], 'b': [9, 4], 'c': [2, 11]}
WALK = circling((4.5, 5.5), (2, 3), lap=30, phase=1)
#: Its centre is over 400 m from every target in it, so that guessing it passes no test.
FIELD = [-1000, 1600], [-800, 1600]
MASTS = {'a': [-700, 500], 'b': [-300, -500], 'c': [800, 300]}


def test_a_target_that_only_one_sensor_sees_does_not_run_away(seed):
    scenario = site(ROOM, WALLS, drifting(0.3), std_deg=5, outlier_rate=0.1)
    readings = read(scenario, WALK, every(0.25, 40), seed)
    seen = [each for each in readings if each.sensor == 'b' or not 5 < each.time <= 35]
    trial = Trial(scenario, WALK, seen, seed)
    trial.assert_reaches(2, 0.85)
    assert trial.score(37).rmse < 1.2  # the others are back, and each ray is about 0.5 m wide


def mirrored_from(start, seed):
    scenario = site(ROOM, WALLS | {'d': [5, 0]}, drifting(0.3), std_deg=3, outlier_rate=0.1)
    readings = [
        each._replace(bearing=wrap(math.pi - each.bearing))
        if each.sensor == 'd' and each.time > start
        else each
        for each in read(scenario, WALK, every(0.25, 25), seed)
    ]
    return Trial(scenario, WALK, readings, seed)


def test_one_sensor_of_four_that_reads_mirrored_is_outvoted(seed):
    mirrored_from(15, seed).assert_reaches(0.45, 0.85)


def test_a_track_that_one_sensor_leads_astray_little_by_little_comes_back(seed):
    # The target crosses the axis of d at 11 s. For some seconds its image fits a and b as well.
    mirrored_from(11, seed).assert_reaches(0.45, 0.85, start=18)


def drive_past(motion, seed, std_deg=5):
    """A car with one direction finder drives 3.6 km, and passes a transmitter 2.2 km off."""
    scenario = site(([-4000, 6000], [-6000, 4000]), {'car': {}}, motion, std_deg, 0.1, period=1)
    path, rng, readings = resting(-700, -2800), np.random.default_rng(seed), []
    for time in every(1, 300):
        pose = Pose(500, 0, -1.1).compose(Pose(12 * time))
        angle = bearing(scenario.sensors['car'], pose, path(time), rng)
        readings.append(Reading(time, 'car', 'tag', angle, pose=pose))
    return Trial(scenario, path, readings, seed)


def test_one_moving_sensor_keeps_hold_of_a_transmitter_that_might_move(seed):
    drive_past(drifting(0.01), seed).assert_reaches(1200, 0.85, start=10)


def exact_posterior(readings, std, around):
    """Return the mean and covariance of a place, by Bayes' rule on a grid 5 m fine."""
    grid = np.mgrid[-300:301:5, -300:301:5].reshape(2, -1) + around[:, None]
    log_weights = 0.0
    for each in readings:
        x, y, yaw = each.pose
        miss = np.angle((grid[0] - x + 1j * (grid[1] - y)) * np.exp(-1j * (yaw + each.bearing)))
        inlier = np.exp(-0.5 * (miss / std) ** 2) / (std * math.sqrt(math.tau))
        log_weights += np.log(0.9 * inlier + 0.1 / math.tau)
    weights = np.exp(log_weights - log_weights.max())
    return np.average(grid, 1, weights), np.cov(grid, aweights=weights, bias=True)


@pytest.mark.parametrize('std_deg', [5, 2.5])
def test_one_moving_sensor_pins_a_stationary_transmitter_down(seed, std_deg):
    trial = drive_past(STATIONARY, seed, std_deg)
    trial.assert_reaches(1200, 0.75, start=10)
    assert trial.score(299).rmse <= 24 * std_deg  # each degree leaves a spread of about 8 m
    assert trial.share_tracking(299) == 1

    last, true = trial.estimates[-1], trial.path(300)
    mean, covariance = exact_posterior(trial.readings, math.radians(std_deg), true)
    precision = np.linalg.inv(covariance)
    assert (last.mean - mean) @ precision @ (last.mean - mean) < 1
    assert min(np.linalg.eigvals(precision @ last.covariance)) > 0.5
    # One set of readings in twenty puts the truth outside even the exact ellipse.
    exact = Score()
    exact.add(last._replace(mean=mean, covariance=covariance), true)
    assert trial.score(299).coverage >= exact.coverage


def test_a_runner_who_reverses_is_followed(seed):
    def shuttle(time):
        return np.array([3, 2]) + abs(2 * (time % 8) - 8) * np.array([0.4, 0.9])

    scenario = site(ROOM, WALLS, drifting(0.3), std_deg=2, outlier_rate=0.1)
    readings = read(scenario, shuttle, every(0.25, 22), seed)
    Trial(scenario, shuttle, readings, seed).assert_reaches(1, 0.8)


def test_readings_of_a_fast_target_count_at_their_own_times(seed):
    corners = {'a': [0, 10], 'b': [90, 45], 'c': [10, 100]}
    scenario = site(([0, 90], [0, 100]), corners, drifting(1), 0.2, 0.02, period=0.5)
    path = circling((35, 52), (22, 28), lap=32)
    readings = read(scenario, path, every(0.1, 32), seed)
    Trial(scenario, path, readings, seed).assert_reaches(0.3, 0.85)


def test_the_ellipse_allows_for_a_lasting_bias_once_it_stands_out_from_the_noise(seed):
    scenario, path = site(FIELD, MASTS, drifting(0.01), std_deg=10, period=1), resting(-50, 150)
    readings = [
        each._replace(bearing=wrap(each.bearing - math.radians(10) * (each.sensor == 'a')))
        for each in read(scenario, path, every(1, 300), seed)
    ]
    Trial(scenario, path, readings, seed).assert_reaches(150, 0.8, start=100)


def test_a_robot_with_a_narrow_camera_finds_itself_after_it_is_carried_away(seed):
    speed, turn_rate, half_view = 0.3, -0.16, math.radians(69 / 2)
    start, put_down = Pose(2.2, 5, 1.6), Pose(3.5, 3.5, 2.6)

    def pose(time):
        origin, since = (start, 0) if time < 20 else (put_down, 20)
        return origin.compose(Twist(speed, 0, turn_rate).after(time - since))

    scenario = site(
        ([0, 8], [0, 10]),
        {'camera': {'mounted_on': 'tag'}},
        {'model': 'odometry', 'distance_noise': 0.02, 'heading_noise': 0.04, 'slip_noise': 0.01},
        std_deg=1,
        period=0.2,
        prior={'mean': list(start), 'std': [0.1, 0.1, 0.1]},
        landmarks={'p': [0, 1], 'q': [7.5, 0], 'r': [8, 9], 's': [1, 10]},
    )
    camera, rng = scenario.sensors['camera'], np.random.default_rng(seed)
    readings = [
        Reading(time, 'camera', name, bearing(camera, pose(time), point, rng))
        for time in every(0.2, 60)
        for name, point in scenario.landmarks.items()
        if abs(wrap(math.atan2(point[1] - pose(time).y, point[0] - pose(time).x) - pose(time).yaw))
        < half_view
    ]
    odometry = [OdometrySample(time, 'tag', speed, turn_rate) for time in [0, *every(0.1, 60)]]
    trial = Trial(scenario, lambda time: pose(time)[:2], readings, seed, odometry=odometry)
    assert trial.score(2, 19.9).rmse < 0.15
    assert trial.share_tracking(23, 27) == 0  # it has noticed, and has seen only one post since
    # By 40 s it has seen a third post, which fixes its pose. The room's centre is 2 m off.
    trial.assert_reaches(0.5, 0.8, start=45)
    assert trial.score(2).coverage >= 0.8
    assert all(scenario.area.contains(*each.mean[:2]) for each in trial.estimates)


def test_a_beacon_that_is_heard_once_a_minute_is_tracked(seed, tmp_path):
    def path(time):
        return np.array([-50 - 0.2 * time, 150 - 0.15 * time])  # 300 m in all

    scenario, table = site(FIELD, MASTS, drifting(0.05), 3, period=1), tmp_path / 'bearings.csv'
    write_bearings(table, read(scenario, path, every(60, 1200), seed))
    with pytest.warns(InputWarning, match='about 60 apart'):
        readings = read_bearings(table, scenario)
    Trial(scenario, path, readings, seed).assert_reaches(100, 0.8, start=120)


def test_two_people_under_one_name_give_a_warning_and_no_ghost(seed):
    scenario, journal = site(ROOM, WALLS, drifting(0.3), std_deg=1), Journal()
    people, times = (resting(3, 4), resting(6, 1.5)), every(0.25, 15)
    readings = [
        r for n, path in enumerate(people) for r in read(scenario, path, times, seed + 9 * n)
    ]
    trial = Trial(scenario, people[0], sorted(readings), seed, journal=journal)
    assert any('two things may have that name' in text for text in journal.take_warnings())
    ghosts = [
        each.status == Status.TRACKING and min(math.dist(each.mean[:2], p(0)) for p in people) > 0.5
        for each in trial.during(2)
    ]
    assert np.mean(ghosts) <= 0.05

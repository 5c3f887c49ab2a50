"""The status, the ellipse and the cloud claim what the readings show: no more, and no less."""

import math
from dataclasses import replace

import numpy as np
import pytest
from faults.trials import STATIONARY, Trial, circling, drifting, every, read, resting, site

from cfdpf_ros import Status, World, track
from cfdpf_ros.inference.cloud import Cloud
from cfdpf_ros.tracking.belief import Belief
from cfdpf_ros.tracking.fix import Fix
from cfdpf_ros.tracking.lasting import LastingErrors
from cfdpf_ros.tracking.results import estimate_of

ROOM = [0, 10], [0, 10]
CORNERS = {'a': [0, 0], 'b': [10, 1], 'c': [9, 10], 'd': [0, 8]}
PRIOR = {'time': 0, 'mean': [4, 5, 0, 0], 'std': [0.3, 0.3, 0.1, 0.1]}


def weight_near(estimate, point, radius=1.0):
    x, y = estimate.cloud.particles[:2]
    return estimate.cloud.weights @ (np.hypot(x - point[0], y - point[1]) < radius)


def variance(estimates):
    return np.mean([np.trace(each.covariance[:2, :2]) for each in estimates])


def simulated(scenario, steps, seed):
    """Return a path that follows the motion model exactly, and its readings."""
    world = World(scenario, seed)
    snapshots = [world.step() for _ in range(steps)]
    path = {each.time: each.states['tag'][:2] for each in snapshots}
    return path.get, [reading for each in snapshots for reading in each.readings]


@pytest.mark.parametrize('motion', [STATIONARY, drifting(0.1)], ids=['stationary', 'moving'])
def test_linear_arrays_keep_both_peaks_until_another_sensor_tells_them_apart(motion, seed):
    # Both arrays lie along y = 5 and face north, so the two places read alike.
    array = {'mirrored': True, 'yaw_deg': 90}
    sensors = {'a': array | {'position': [1, 5]}, 'b': array | {'position': [8, 5]}, 'c': [0, 0]}
    scenario, true, image = site(ROOM, sensors, motion, std_deg=2), (5, 2), (5, 8)
    readings = [  # an array reports the image that is in front of it
        *(r for r in read(scenario, resting(*image), every(0.25, 14), seed) if r.sensor != 'c'),
        *(
            r
            for r in read(scenario, resting(*true), every(0.25, 14), seed + 9)
            if r.sensor == 'c' and r.time > 10
        ),
    ]
    trial = Trial(scenario, resting(*true), sorted(readings), seed)
    shares = [weight_near(each, peak) for each in trial.during(3, 10) for peak in (true, image)]
    assert min(shares) > 0.1
    assert trial.share_tracking(0, 10) == 0
    assert trial.score(12).rmse < 0.3
    assert trial.share_tracking(12) == 1


@pytest.mark.parametrize(
    'path',
    [lambda time: np.array([6 + 0.5 * time, 5]), resting(13, 6)],
    ids=['it leaves', 'it never was inside'],
)
def test_a_target_outside_the_area_is_tracked(path, seed):
    sensors = {'a': [3, 0], 'b': [10, 0], 'c': [10, 10]}
    scenario = site(ROOM, sensors, drifting(0.2), std_deg=1)
    trial = Trial(scenario, path, read(scenario, path, every(0.25, 16), seed), seed)
    trial.assert_reaches(0.4, 0.85, start=8)
    assert trial.share_tracking(8) > 0.9


@pytest.mark.parametrize('motion', [STATIONARY, drifting(0.2)], ids=['stationary', 'moving'])
def test_the_ray_of_one_fixed_sensor_is_not_tracking(motion, seed):
    scenario, path = site(ROOM, {'a': [0, 2]}, motion, std_deg=2), resting(6, 6)
    trial = Trial(scenario, path, read(scenario, path, every(0.25, 40), seed), seed)
    assert trial.share_tracking(0) == 0
    # The ray runs for 12 m through the room, so the estimate must stay metres wide along it.
    along = np.array([6, 4]) / math.hypot(6, 4)
    assert min(along @ each.covariance[:2, :2] @ along for each in trial.estimates) > 1.5**2
    assert all(scenario.area.contains(*each.mean[:2]) for each in trial.estimates)


def test_white_noise_does_not_inflate_the_ellipse(seed):
    scenario = site(ROOM, CORNERS, drifting(0.02), std_deg=3, prior=PRIOR | {'std': [0.02] * 4})
    estimates = Trial(scenario, *simulated(scenario, 120, seed), seed).during(5)
    assert variance(estimates) <= 1.15 * variance([each.cloud for each in estimates])


@pytest.mark.parametrize('exact_readings', [8, 3], ids=['always exact', 'changing between the two'])
def test_nothing_counts_twice_under_loss_and_repeats(exact_readings, seed):
    scenario = site(
        ROOM,
        CORNERS,
        drifting(0.05),
        std_deg=2,
        prior=PRIOR,
        links=[list(pair) for pair in ('ab', 'bc', 'cd', 'da')],
        faults={'loss': 0.3, 'repeat': 0.3},
        filter={'exact_readings': exact_readings},
    )
    path, readings = simulated(scenario, 50, seed)
    readings = [each for each in readings if each.sensor != 'd' or each.time % 1 < 0.5]
    own, centralized = (
        Trial(scenario, path, readings, seed, filter=name) for name in ('cfdpf', 'centralized')
    )
    clouds = [[each.cloud for each in trial.during(2)] for trial in (own, centralized)]
    # A reading that counted twice would shrink the variance. An increment that is lost widens it.
    assert 0.95 < variance(clouds[0]) / variance(clouds[1]) < (1.1 if exact_readings == 8 else 1.2)
    assert own.score(2).rmse <= 1.15 * centralized.score(2).rmse
    assert own.score(2).rmse < 0.25  # one ray is about 0.25 m wide


def test_with_no_exact_readings_the_increments_track_as_well_in_good_geometry(seed):
    path = circling((5, 5), (1, 1), lap=40, phase=math.pi)
    exact = site(ROOM, CORNERS, drifting(0.1), std_deg=2, prior=PRIOR)
    gaussian = replace(exact, filter=replace(exact.filter, exact_readings=0))
    readings = read(exact, path, every(0.25, 12), seed)
    with_readings, without = (Trial(each, path, readings, seed) for each in (exact, gaussian))
    assert without.score(2).rmse != with_readings.score(2).rmse
    assert with_readings.score(2).rmse < 0.25
    without.assert_reaches(1.15 * with_readings.score(2).rmse, 0.85)
    assert variance(without.during(2)) == pytest.approx(variance(with_readings.during(2)), rel=0.2)
    assert without.share_tracking(2) == 1


def test_a_mirror_image_returns_when_the_target_touches_the_axis_of_the_arrays(seed):
    def path(time):
        return np.array([5, math.hypot(0.4 * (time - 5), 0.3) - 0.2])

    arrays = {f's{n}': {'position': [6 * n, 0], 'yaw_deg': 90, 'mirrored': True} for n in range(3)}
    prior = {'mean': [5, 1.8, 0, -0.4], 'std': [0.2] * 4}
    scenario = site(([0, 12], [-6, 6]), arrays, drifting(0.3), std_deg=2, prior=prior)
    trial = Trial(scenario, path, read(scenario, path, every(0.25, 11), seed), seed)
    assert trial.share_tracking(1, 2) == 1  # the prior tells the sides apart
    assert trial.share_tracking(9) == 0
    assert trial.score(9).coverage > 0.9


def test_a_stationary_target_outside_the_area_does_not_stick_to_its_edge(seed):
    scenario, path = site(ROOM, {'a': [0, 0], 'b': [4, 0]}, STATIONARY, std_deg=2), resting(6, 14)
    trial = Trial(scenario, path, read(scenario, path, every(0.25, 30), seed), seed)
    assert trial.score(20).rmse < 2  # the edge is 4 m away


def test_an_ellipse_as_wide_as_the_room_is_not_tracking():
    target = site(ROOM, CORNERS, STATIONARY, std_deg=2).targets['tag']
    cloud = Cloud(np.random.default_rng(0).normal(5, 0.01, (2, 100)))
    fix, statuses = Fix(is_fixed=True, limit=1.0), []
    for products in (0.0, 1e6):
        lasting = LastingErrors(0.0, 100.0, 50.0, products, 1e3, 1.0, cloud.covariance)
        belief = Belief(1, cloud, Status.TRACKING, 0.0, 0.25, fix=fix, lasting=lasting)
        statuses.append(estimate_of(belief, target, 'a', 0.25, 0.25, 1.0).status)
    assert statuses == [Status.TRACKING, Status.ACQUIRING]


def test_with_no_area_increments_along_one_ray_do_not_fix_the_position(seed):
    scenario = site(ROOM, CORNERS, drifting(0.3), 2, prior=PRIOR, filter={'exact_readings': 0})
    readings = read(scenario, resting(4, 5), every(0.25, 15), seed)
    seen = [each for each in readings if each.sensor == 'a' or each.time < 3]
    trial = Trial(replace(scenario, area=None), resting(4, 5), seen, seed)
    assert trial.share_tracking(2, 3) == 1
    assert trial.share_tracking(12) == 0


def test_a_target_that_is_first_heard_of_late_keeps_the_time():
    scenario = site(ROOM, CORNERS, drifting(0.02), std_deg=2)
    early = replace(scenario.targets['tag'], name='early')
    scenario = replace(scenario, targets={**scenario.targets, 'early': early})
    readings = read(scenario, resting(4, 5), every(0.25, 9), 0)
    readings = [each._replace(target='early') if each.time <= 5 else each for each in readings]
    late = [each for each in track(scenario, readings) if (each.node, each.target) == ('a', 'tag')]
    assert [each.time for each in late] == every(0.25, 9)
    assert late[-1].status == Status.TRACKING

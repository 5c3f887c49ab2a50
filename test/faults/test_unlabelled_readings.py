"""Declared targets and landmarks that all look alike."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scenes import room

from cfdpf_ros import Journal, Reading, Score, Status, World, read_scenario, track
from cfdpf_ros.models.motion import ConstantVelocity
from cfdpf_ros.models.noise import BearingNoise
from cfdpf_ros.models.prior import Peak, Prior
from cfdpf_ros.scenario.bundled import bundled
from cfdpf_ros.scenario.description import Target

HALL = read_scenario(bundled('multi_robot'))
ALONE = replace(
    HALL,
    targets={'robot1': HALL.targets['robot1']},
    sensors={'camera1': HALL.sensors['camera1']},
    links={'camera1': ()},
)
APART = {'a': lambda t: (2 + 0.2 * t, 3.0), 'b': lambda t: (8 - 0.2 * t, 7.0)}
CROSSING = {'a': lambda t: (2 + 0.4 * t, 2 + 0.4 * t), 'b': lambda t: (2 + 0.4 * t, 8 - 0.4 * t)}
MEETING = {
    name: lambda t, side=side: (2 + 0.2 * t, 5 + side * 0.3 * max(abs(t - 7) - 3, 0))
    for name, side in (('a', 1), ('b', -1))
}


class Run:
    def __init__(self, scenario, readings, odometry, truth, seed, **options):
        journal, self.truth = Journal(), truth
        self.estimates = [
            *track(scenario, readings, odometry, seed=seed, journal=journal, **options)
        ]
        self.warnings, self.drops = ' '.join(journal.take_warnings()), journal.drops

    def since(self, start):
        chosen = [each for each in self.estimates if each.time > start]
        assert chosen
        return chosen

    def score(self, start=0.0):
        score = Score()
        for each in self.since(start):
            score.add(each, self.truth[each.time][each.target][:2])
        return score

    def statuses(self, start):
        return {each.status for each in self.since(start)}


def unlabelled(readings):
    return [each._replace(target='') for each in readings]


def drive(scenario, seed, steps, carried_at=None):
    """Return the readings, the odometry and the truth. At one step robot1 may be carried off."""
    world, snapshots = World(scenario, seed), []
    for step in range(steps):
        if step == carried_at:
            world.states['robot1'] = np.array([4.0, 7.0, -1.0])
        snapshots.append(world.step())
    return (
        [each for step in snapshots for each in step.readings],
        [each for step in snapshots for each in step.odometry],
        {step.time: step.states for step in snapshots},
    )


def walk(
    paths,
    seed,
    steps=36,
    priors='ab',
    rate=0.9,
    clutter=1.0,
    labelled_from=math.inf,
    off=1,
    **options,
):
    """Run a filter on two targets among four fixed sensors, which miss some and add clutter.

    The priors are `off` times a little wrong, or else coasting from them would be exact.
    """
    targets = {}
    for name, path in paths.items():
        true = (*path(0), *np.subtract(path(1), path(0)))
        start = tuple(true + off * np.array([0.15, 0.15, 0.05, 0.05]))
        prior = Prior((Peak(start, (0.2, 0.2, 0.1, 0.1)),), time=0.0) if name in priors else None
        targets[name] = Target(name, ConstantVelocity(0.1), prior)
    scenario = room(noise=BearingNoise.from_std(0.035, 0.02), targets=targets, period=0.5)
    truth = {k / 2: {n: path(k / 2) for n, path in paths.items()} for k in range(1, steps + 1)}
    rng, readings = np.random.default_rng(seed), []
    for time, places in truth.items():
        for sensor in scenario.sensors.values():
            for name, place in places.items():
                dx, dy = np.subtract(place, sensor.position)
                bearing = math.atan2(dy, dx) + sensor.noise.draw(1.0, rng)
                if rng.random() < rate:
                    label = name if time >= labelled_from else ''
                    readings.append(Reading(time, sensor.name, label, bearing))
            false = rng.uniform(-math.pi, math.pi, rng.poisson(clutter))
            readings += [Reading(time, sensor.name, '', each) for each in false]
    return Run(scenario, readings, [], truth, seed, **options)


def assert_hall_needs_no_labels(scenario, seed, steps, **options):
    readings, odometry, truth = drive(scenario, seed, steps)
    given, without = (
        Run(scenario, each, odometry, truth, seed, **options)
        for each in (readings, unlabelled(readings))
    )
    worst = [max(node.rmse for node in each.score().nodes.values()) for each in (given, without)]
    assert worst[1] < 1.3 * worst[0]
    assert without.score(2).rmse < 0.15  # dead reckoning is about 0.3 m off
    assert without.score().coverage > given.score().coverage - 0.1
    assert not without.warnings
    assert not without.drops


def test_the_robots_in_the_hall_need_no_labels(seed):
    assert_hall_needs_no_labels(HALL, seed, 20)


@pytest.mark.slow
@pytest.mark.parametrize(('filter', 'exact'), [('centralized', 8), ('ukf', 8), ('cfdpf', 0)])
def test_nor_do_the_other_filters(filter, exact):
    scenario = replace(HALL, filter=replace(HALL.filter, exact_readings=exact))
    assert_hall_needs_no_labels(scenario, 0, 16, filter=filter)


def test_a_standalone_camera_locates_its_own_robot():
    readings, odometry, truth = drive(ALONE, 0, 30)
    run = Run(ALONE, unlabelled(readings), odometry, truth, 0, filter='standalone')
    assert run.score().rmse < 0.1  # dead reckoning is 0.18 m off
    assert run.statuses(2) == {Status.TRACKING}


def test_targets_that_cross_keep_their_names():
    run = walk(CROSSING, 0, steps=30)
    assert run.score().rmse < 0.25
    assert run.score().coverage > 0.85
    assert not run.warnings


def test_targets_that_walk_together_are_not_told_apart_afterwards(seed):
    run = walk(MEETING, seed, off=0)
    assert run.statuses(15) == {Status.ACQUIRING}
    assert run.score(12).coverage > 0.9
    assert 'a and b met' in run.warnings


@pytest.mark.slow
def test_a_label_settles_which_is_which():
    run = walk(MEETING, 0, steps=44, labelled_from=15)
    assert run.statuses(20) == {Status.TRACKING}
    assert run.score(20).rmse < 0.3


def test_one_target_with_no_prior_is_found_by_elimination():
    run = walk(APART, 0, steps=20, priors='a')
    assert run.score(4).rmse < 0.3
    assert run.statuses(4) == {Status.TRACKING}


def test_two_with_no_prior_are_not_guessed_at():
    run = walk(APART, 0, steps=10, priors='')
    assert Status.TRACKING not in run.statuses(0)
    assert 'cannot tell which of a and b is which' in run.warnings


@pytest.mark.slow
def test_a_target_that_jumps_is_found_again():
    run = walk({**APART, 'a': lambda t: (2 + 0.2 * t, 3.0) if t < 6 else (8 - 0.1 * t, 5.0)}, 0)
    assert run.score(13).rmse < 0.3
    assert run.statuses(13) == {Status.TRACKING}


@pytest.mark.slow
def test_two_that_jump_together_are_not_told_apart():
    far = {'a': (1.0, 6.5), 'b': (9.0, 3.5)}
    paths = {n: lambda t, n=n: APART[n](t) if t < 10 else far[n] for n in APART}
    for seed in range(2):
        run = walk(paths, seed, steps=36, clutter=0.0)
        assert Status.TRACKING not in run.statuses(15)
        assert 'unlabelled readings cannot tell which' in run.warnings


@pytest.mark.slow
def test_heavy_clutter_that_the_scenario_does_not_state_is_learned():
    run = walk(APART, 0, steps=30, rate=0.6, clutter=4.0)
    assert run.score(5).rmse < 0.45
    assert run.score(5).coverage > 0.85


def test_a_robot_that_is_carried_off_finds_itself_by_the_landmarks(seed):
    readings, odometry, truth = drive(ALONE, seed, 70, carried_at=30)
    run = Run(ALONE, unlabelled(readings), odometry, truth, seed)
    sure = [each for each in run.since(17) if each.status == Status.TRACKING]
    assert max(math.dist(each.mean[:2], truth[each.time]['robot1'][:2]) for each in sure) < 0.5
    assert run.statuses(32) == {Status.TRACKING}


def test_a_symmetric_hall_locates_no_robot():
    posts = {'a': (1.0, 1.0), 'b': (13.0, 1.0), 'c': (13.0, 9.0), 'd': (1.0, 9.0)}
    hall = replace(ALONE, landmarks=posts)
    readings, odometry, truth = drive(hall, 0, 40)
    no_prior = replace(hall, targets={'robot1': replace(hall.targets['robot1'], prior=None)})
    run = Run(no_prior, unlabelled(readings), odometry, truth, 0)
    assert Status.TRACKING not in run.statuses(0)
    assert 'do not tell where robot1 is' in run.warnings


def test_landmarks_too_close_to_tell_apart_confirm_no_track():
    posts = {f'p{i}{j}': (x + 0.3 * j, 9.5) for i, x in enumerate((4, 13)) for j in range(3)}
    camera = replace(HALL.sensors['camera1'], detection_rate=0.4)
    hall = replace(ALONE, landmarks=posts, sensors={'camera1': camera})
    readings, odometry, truth = drive(hall, 0, 80)
    rng = np.random.default_rng(0)
    run = Run(hall, unlabelled(r for r in readings if rng.random() < 0.4), odometry, truth, 0)
    assert Status.TRACKING not in run.statuses(35)
    assert 'too close together to tell apart' in run.warnings


def test_thousands_of_landmarks_are_cut_to_those_in_range_or_warned_of():
    posts = {f'p{i}_{j}': (3.0 * i, 3.0 * j) for i in range(-25, 25) for j in range(-25, 25)}
    camera = replace(HALL.sensors['camera1'], max_range=5.0)
    hall = replace(ALONE, landmarks=posts, sensors={'camera1': camera})
    readings, odometry, truth = drive(hall, 0, 8)
    run = Run(hall, unlabelled(readings), odometry, truth, 0)
    assert run.score(1).rmse < 0.07  # dead reckoning is 0.13 m off
    assert not run.warnings
    run = Run(replace(ALONE, landmarks=posts), unlabelled(readings), odometry, truth, 0)
    assert 'set max_range' in run.warnings
    assert run.score().coverage > 0.85

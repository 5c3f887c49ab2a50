from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.linalg import inv

from cfdpf_ros.batch.bound.accuracy_map import accuracy_maps
from cfdpf_ros.batch.bound.pcrlb import bounds_along, joint_bounds
from cfdpf_ros.batch.bound.problem import Path, Problem
from cfdpf_ros.batch.bound.recursion import Recursion
from cfdpf_ros.batch.bound.sums import SumConsensus
from cfdpf_ros.errors import InputError
from cfdpf_ros.evaluation.paper.fields import field_world, random_field
from cfdpf_ros.models.geometry import Area, Pose
from cfdpf_ros.models.jacobians import Jacobians
from cfdpf_ros.models.motion import ConstantVelocity, Odometry
from cfdpf_ros.models.noise import BearingNoise
from cfdpf_ros.models.prior import Peak, Prior
from cfdpf_ros.scenario.description import Scenario, Sensor, Target

CHAIN = {'a': ('b',), 'b': ('a', 'c'), 'c': ('b',)}
PLACES = {'a': (0.0, 0.0), 'b': (10.0, 0.0), 'c': (4.0, 9.0)}
STDS = {'a': 0.01, 'b': 0.03, 'c': 0.02}
START = (2.0, 3.0, 0.3, 0.1)


def triangle(velocity_noise=0.1, std=(1, 1, 0.2, 0.2)):
    return Scenario(
        period=0.5,
        area=Area((0, 10), (0, 9)),
        targets={'t': Target('t', ConstantVelocity(velocity_noise), Prior((Peak(START, std),)))},
        sensors={s: Sensor(s, BearingNoise.from_std(STDS[s]), PLACES[s]) for s in PLACES},
        links=CHAIN,
    )


def straight(steps):
    return START + 0.5 * np.arange(steps + 1)[:, None] * [0.3, 0.1, 0, 0]


def kalman(covariance, transition, process, sights, noise):
    """The textbook filter's covariance after each step."""
    for sight in sights:
        covariance = transition @ covariance @ transition.T + process
        gain = covariance @ sight.T @ inv(sight @ covariance @ sight.T + noise)
        keep = np.eye(len(covariance)) - gain @ sight
        covariance = keep @ covariance @ keep.T + gain @ noise @ gain.T
        yield covariance


def covariance(roots):
    return roots @ roots.swapaxes(-1, -2)


def linear_problem(seed, noises, steps=8):
    rng = np.random.default_rng(seed)
    motion = Jacobians(np.eye(4) + 0.2 * rng.normal(size=(4, 4)), rng.normal(size=(4, noises)))
    sights = rng.normal(size=(steps, 3, 4))
    increments = np.einsum('kni,knj->nkij', sights, sights)
    results = Recursion(np.ones(4), SumConsensus(CHAIN), 3).advance([motion] * steps, increments)
    return motion, sights, list(results)


@settings(max_examples=25)
@given(st.integers(0, 1000), st.integers(0, 4))
def test_both_bounds_are_the_kalman_covariance_of_a_linear_problem(seed, noises):
    motion, sights, results = linear_problem(seed, noises)
    expected = kalman(np.eye(4), motion.by_state, covariance(motion.by_noise), sights, np.eye(3))
    for (roots, _), truth in zip(results, expected, strict=True):
        for root in (roots.centralized, *roots.distributed):
            assert covariance(root) == pytest.approx(truth, abs=1e-9)


def test_every_recursion_is_the_one_printed_in_the_paper():
    motion, sights, results = linear_problem(0, noises=6)
    b22 = inv(covariance(motion.by_noise))
    d11, d12 = motion.by_state.T @ b22 @ motion.by_state, -motion.by_state.T @ b22
    fused, local = np.eye(4), np.tile(np.eye(4), (3, 1, 1))
    for sight, (roots, agreed) in zip(sights, results, strict=True):
        predicted = b22 - d12.T @ inv(local + d11) @ d12
        local = predicted + np.einsum('ni,nj->nij', sight, sight)
        difference = local.sum(0) - predicted.sum(0)
        fused = difference + b22 - d12.T @ inv(fused + d11) @ d12
        assert covariance(roots.local_prediction) == pytest.approx(inv(predicted))
        assert covariance(roots.local) == pytest.approx(inv(local))
        assert covariance(roots.distributed[2]) == pytest.approx(inv(fused))
        assert covariance(roots.node_approximation) == pytest.approx(inv(predicted + difference))
        assert agreed[1] == pytest.approx(difference)


@pytest.mark.parametrize(
    ('noise', 'std', 'steps'),
    [(0.1, (1, 1, 0.2, 0.2), 30), (0.0, (1, 1, 0.2, 0.2), 2000), (0.1, (0, 0, 0, 0), 5)],
)
def test_bearings_give_the_kalman_covariance_along_the_path(noise, std, steps):
    path = straight(steps)
    offsets = path[1:, None, :2] - np.array(list(PLACES.values()))
    sights = np.zeros((steps, 3, 4))
    sights[..., :2] = offsets[..., ::-1] * [-1, 1] / (offsets**2).sum(2, keepdims=True)
    expected = kalman(
        np.diag(std) ** 2,
        np.kron([[1, 0.5], [0, 1]], np.eye(2)),
        noise**2 * np.kron([[0.5**3 / 3, 0.5**2 / 2], [0.5**2 / 2, 0.5]], np.eye(2)),
        sights,
        np.diag(list(STDS.values())) ** 2,
    )
    errors = [np.sqrt(each[0, 0] + each[1, 1]) for each in expected]
    bounds = bounds_along(triangle(noise, std), 't', path)
    assert bounds.centralized == pytest.approx(errors, rel=1e-7)
    assert bounds.distributed == pytest.approx(errors, rel=1e-7)


@settings(max_examples=12)
@given(st.sampled_from(['bot', 'unicycle']), st.integers(0, 1000), st.integers(1, 25))
def test_every_node_has_the_centralized_bound_and_less_knowledge_is_worse(kind, seed, sensors):
    field = random_field(kind, seed, sensors)
    world = field_world(field, seed)
    path = [world.states[kind], *(world.step(read=False).states[kind] for _ in range(20))]
    bounds = bounds_along(field, kind, path)
    for node in field.sensors:
        assert bounds.distributed_at[node] == pytest.approx(bounds.centralized, rel=1e-9)
        ordered = bounds.node_approximation[node], bounds.local[node], bounds.local_prediction[node]
        assert (np.diff([bounds.centralized, *ordered], axis=0) > -1e-9).all()
        assert (bounds.node_approximation[node] < bounds.sum_approximation).all()


def test_each_part_of_a_split_network_has_the_bound_of_its_own_sensors():
    whole, pair = triangle(), {'a': ('b',), 'b': ('a',)}
    split = bounds_along(replace(whole, links={**pair, 'c': ()}), 't', straight(9))
    two = replace(whole, links=pair, sensors={name: whole.sensors[name] for name in pair})
    assert split.parts == (('a', 'b'), ('c',))
    assert split.distributed == pytest.approx(bounds_along(two, 't', straight(9)).centralized)
    assert split.distributed_at['c'] == pytest.approx(split.local['c'])


@pytest.mark.parametrize('gap', [0.0, 1e-12, 1e-6, 1e-3])
@pytest.mark.parametrize('prior_std', [1.0, 1e6])
def test_a_target_on_top_of_a_sensor_stays_finite(gap, prior_std):
    path = np.tile([gap, 2 * gap, 0, 0], (5, 1))
    bounds = bounds_along(triangle(std=(prior_std,) * 4), 't', path)
    assert ((bounds.centralized > 0.01) & (bounds.centralized < 1)).all()
    assert bounds.distributed == pytest.approx(bounds.centralized, rel=1e-6)


def robots():
    prior = Prior((Peak((0, 0, 0), (100, 100, 100)),))
    return Scenario(
        period=1.0,
        area=Area((0, 10), (0, 9)),
        targets={name: Target(name, Odometry(0.0, 0.0, 0.0), prior) for name in ('one', 'two')},
        sensors={'eye': Sensor('eye', BearingNoise.from_std(0.01), None, 0, False, 'two', (1, 2))},
        landmarks=PLACES,
        links={'eye': ()},
    )


def test_a_mounted_sensor_informs_on_its_robot_and_on_those_that_it_sees():
    def bearings(state):
        eye = Pose(*state[3:]).compose(Pose(1, 2))
        seen = np.array([state[:2], *PLACES.values()])
        return np.arctan2(seen[:, 1] - eye.y, seen[:, 0] - eye.x) - eye.yaw

    state = np.array([7, 1, 0.3, 3, 2, -0.6])
    paths = {'one': Path(np.tile(state[:3], (2, 1))), 'two': Path(np.tile(state[3:], (2, 1)))}
    slopes = np.array([bearings(state + h) - bearings(state - h) for h in 1e-6 * np.eye(6)]) / 2e-6
    information = Problem(robots(), paths, {}).increments(range(1))[0, 0]
    assert information == pytest.approx(slopes @ slopes.T / 0.01**2, rel=1e-6)
    variances = np.diag(inv(information + np.eye(6) / 100**2))
    bounds = joint_bounds(robots(), paths)
    assert bounds['one'].centralized ** 2 == pytest.approx(variances[:2].sum())
    assert bounds['two'].distributed ** 2 == pytest.approx(variances[3:5].sum())


def test_the_map_is_the_bound_of_one_step_with_a_wide_prior():
    robot = robots()
    alone = replace(robot, targets={'two': robot.targets['two']})
    for scenario, target in ((triangle(std=(100,) * 4), 't'), (alone, 'two')):
        (accuracy,) = accuracy_maps(scenario)
        cells = len(accuracy.errors)
        state = np.zeros(len(scenario.targets[target].motion.states))
        state[:2] = 10 * 60.5 / cells, 9 * 20.5 / cells
        expected = bounds_along(scenario, target, [state, state]).centralized[0]
        assert accuracy.errors[20, 60] == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(
    ('scenario', 'target', 'path', 'message'),
    [
        (triangle(), 'nobody', straight(2), "no target 'nobody'"),
        (triangle(), 't', straight(2)[:, :2], 'needs x, y, vx, vy'),
        (triangle(), 't', straight(2) * np.nan, 'not finite'),
        (robots(), 'one', np.zeros((2, 3)), 'joint bound'),
        (
            replace(triangle(), sensors={'a': Sensor('a', BearingNoise.from_std(0.1))}),
            't',
            straight(2),
            "'a' moves",
        ),
    ],
)
def test_a_path_that_is_not_enough_is_refused(scenario, target, path, message):
    with pytest.raises(InputError, match=message):
        bounds_along(scenario, target, path)

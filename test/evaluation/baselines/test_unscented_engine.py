from dataclasses import replace

import pytest

from cfdpf_ros.evaluation.baselines.unscented import Gaussian
from cfdpf_ros.evaluation.offline.runner import track
from cfdpf_ros.evaluation.offline.scoring import Score
from cfdpf_ros.evaluation.paper.fields import field_world, random_field
from cfdpf_ros.evaluation.paper.variants import VARIANTS
from cfdpf_ros.evaluation.simulation.world import World
from cfdpf_ros.scenario.bundled import bundled
from cfdpf_ros.scenario.description import Faults
from cfdpf_ros.scenario.reader import read_scenario

SETTLED = 10


def live(world, count=25):
    steps = [world.step() for _ in range(count)]
    return steps, [reading for step in steps for reading in step.readings]


def scored(estimates, steps):
    truth = {round(step.time, 6): step.states for step in steps[SETTLED:]}
    score = Score()
    for estimate in estimates:
        if states := truth.get(round(estimate.time, 6)):
            score.add(estimate, states[estimate.target])
    return score


@pytest.mark.parametrize('kind', ['bot', 'unicycle'])
def test_on_a_field_it_nears_the_centralized_filter_but_only_with_its_gate(kind):
    field = random_field(kind, 1, sensors=6)
    steps, readings = live(field_world(field, 1))
    gated, ungated, reference = (
        scored(VARIANTS[name].run(field, readings, 0), steps)
        for name in ('ukf', 'ukf_no_gate', 'centralized')
    )
    assert gated.count == 6 * reference.count
    assert gated.rmse < 1.25 * reference.rmse
    assert gated.coverage > 0.8
    assert ungated.rmse > 3 * reference.rmse


def test_it_finds_a_target_with_no_prior_over_links_that_lose_messages():
    field = random_field('bot', 2, sensors=8)
    steps, readings = live(field_world(field, 2))
    targets = {'bot': replace(field.targets['bot'], prior=None)}
    field = replace(field, targets=targets, faults=Faults(loss=0.3))
    estimates = list(track(field, readings, filter='ukf'))
    assert scored(estimates, steps).rmse < 0.3
    assert isinstance(estimates[-1].cloud, Gaussian)


def test_it_locates_robots_by_odometry_landmarks_and_each_other():
    scenario = read_scenario(bundled('multi_robot'))
    steps, readings = live(World(scenario))
    odometry = [sample for step in steps for sample in step.odometry]
    unscented = scored(track(scenario, readings, odometry, filter='ukf'), steps)
    particles = scored(track(scenario, readings, odometry), steps)
    assert set(unscented.targets) == set(scenario.targets)
    assert unscented.rmse < 1.3 * particles.rmse
    assert unscented.rmse < 0.15

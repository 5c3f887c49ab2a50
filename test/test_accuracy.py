"""The whole engine against error limits: on the paper's fields, and on real recordings."""

from dataclasses import replace
from statistics import fmean

import pytest

from cfdpf_ros.evaluation.offline.runner import track
from cfdpf_ros.evaluation.offline.scoring import Score
from cfdpf_ros.evaluation.paper.fields import field_world, random_field
from cfdpf_ros.recordings.tables import read_bearings, read_odometry, read_truth
from cfdpf_ros.scenario.description import Faults
from cfdpf_ros.scenario.reader import read_scenario


@pytest.mark.parametrize(
    ('kind', 'loss', 'limit'), [('bot', 0, 1.15), ('bot', 0.3, 1.25), ('unicycle', 0, 1.1)]
)
def test_the_network_is_about_as_good_as_the_centralized_filter(kind, loss, limit):
    scores = {'cfdpf': Score(), 'centralized': Score()}
    for seed in range(3):
        field = replace(random_field(kind, seed), faults=Faults(loss=loss))
        world = field_world(field, seed)
        steps = [world.step() for _ in range(25)]
        for name, score in scores.items():
            for estimate in track(field, (r for step in steps for r in step.readings), filter=name):
                if estimate.time > 5:
                    score.add(estimate, steps[round(estimate.time) - 1].states[kind][:2])
    assert scores['cfdpf'].rmse < limit * scores['centralized'].rmse
    assert scores['centralized'].rmse < 0.15  # with no readings, about 1 m
    assert scores['cfdpf'].coverage > 0.85


@pytest.mark.parametrize(('walk', 'limit'), [('walk1', 0.97), ('walk2', 0.72), ('walk3', 1.20)])
def test_a_bluetooth_tag_is_tracked(data, walk, limit):
    folder = data / 'ble' / walk
    scenario = read_scenario(folder / 'scenario.yaml')
    score = Score(read_truth(folder / 'truth.csv', scenario))
    for estimate in track(scenario, read_bearings(folder / 'bearings.csv', scenario)):
        score.add(estimate)
    assert score.rmse <= limit


@pytest.mark.parametrize(('delay', 'limit'), [(0.25, 0.13), (0.0, 0.16)])
@pytest.mark.slow
def test_five_real_robots_are_located(data, delay, limit):
    folder = data / 'mrclam6'
    scenario = read_scenario(folder / 'scenario.yaml')
    targets = {
        name: replace(target, motion=replace(target.motion, delay=delay))
        for name, target in scenario.targets.items()
    }
    scenario, score = replace(scenario, targets=targets), Score(read_truth(folder / 'truth.csv'))
    readings = read_bearings(folder / 'bearings.csv', scenario)
    for estimate in track(scenario, readings, read_odometry(folder / 'odometry.csv', scenario)):
        score.add(estimate)
    assert fmean(score.targets[name].rmse for name in scenario.robots) <= limit
    assert score.coverage >= 0.9

"""Ranges, RSSIs and response curves, from the simulator through the filters."""

import math
from dataclasses import replace

import numpy as np
import pytest

from cfdpf_ros.batch.bound.pcrlb import bounds_along
from cfdpf_ros.evaluation.offline.runner import track
from cfdpf_ros.evaluation.offline.scoring import Score
from cfdpf_ros.evaluation.simulation.world import World
from cfdpf_ros.intake.intake import Intake
from cfdpf_ros.journal import Journal
from cfdpf_ros.models.readings import Reading
from cfdpf_ros.scenario.reader import read_scenario

ROBOT = '{motion: {model: odometry, distance_noise: 0.03, heading_noise: 0.03, slip_noise: 0.01}}'
ROBOTS = f"""area: {{x: [0, 10], y: [0, 10]}}
noise: {{std_deg: 2, outlier_rate: 0.05, range_std: [0.03, 0.01]}}
landmarks: {{p: [0, 0], q: [10, 2]}}
sensors: {{eye: {{mounted_on: first, offset: [0.2, 0.1, 0.5]}}}}
targets: {{first: {ROBOT}, second: {ROBOT}}}
"""


def site(sensors, noise, scale=1, spread=5):
    """A tag whose prior is wide beside its distance from a sensor at the origin."""
    mean, std = [10 * scale] * 2 + [0, 0], [spread * scale] * 2 + [0.1 * scale] * 2
    return f"""noise: {{outlier_rate: 0.05, {noise}}}
sensors: {{{sensors}}}
targets:
  tag:
    motion: {{model: constant_velocity, velocity_noise: {0.03 * scale}}}
    prior: {{time: 0, mean: {mean}, std: {std}}}
"""


@pytest.fixture
def load(tmp_path):
    def load(text, exact=8):
        settings = f'period: 0.5\nfilter: {{exact_readings: {exact}, particles: 300}}\n'
        (tmp_path / 'site.yaml').write_text(settings + text)
        return read_scenario(tmp_path / 'site.yaml')

    return load


def scored(scenario, seeds, believed=None, steps=40):
    """Score the estimates that claim to be tracking, which must be most."""
    score, count = Score(), 0
    for seed in range(seeds):
        world = World(scenario, seed)
        snapshots = {round(2 * each.time): each for each in (world.step() for _ in range(steps))}
        readings = [reading for each in snapshots.values() for reading in each.readings]
        odometry = [sample for each in snapshots.values() for sample in each.odometry]
        for estimate in track(believed or scenario, readings, odometry, seed=seed):
            count += 1
            if estimate.status.name == 'TRACKING':
                score.add(estimate, snapshots[round(2 * estimate.time)].states[estimate.target][:2])
    assert score.count > 0.6 * count
    return score


@pytest.mark.parametrize('exact', [8, 0])
@pytest.mark.parametrize('scale', [1, 300])
def test_one_sensor_with_a_range_fixes_a_target_at_any_scale(load, exact, scale):
    noise = f'std_deg: 3, range_std: [{0.05 * scale}, 0.01]'
    score = scored(load(site('eye: {position: [0, 0]}', noise, scale), exact), 5)
    assert score.rmse < 0.5 * scale
    assert score.coverage > 0.9


@pytest.mark.parametrize('exact', [8, 0])
def test_a_sharp_range_beside_a_vague_bearing_does_not_place_a_target_on_its_arc(load, exact):
    text = site('eye: {position: [0, 0]}', 'std_deg: 20, range_std: 0.05')
    score = scored(load(text, exact), 6, steps=60)
    assert score.coverage > 0.9
    assert score.rmse < 3  # one bearing is 5 m wide, and the prior 7 m


def test_a_carried_sensor_takes_ranges(load):
    text = site('eye: {offset: [0.5, 0, 2]}', 'std_deg: 3, range_std: 0.05')
    score = scored(load('area: {x: [-5, 25], y: [-5, 25]}\n' + text), 3)
    assert score.rmse < 0.3
    assert score.coverage > 0.9


@pytest.mark.parametrize('exact', [8, 0])
def test_a_robot_with_no_prior_finds_itself_and_another(load, exact):
    for target in scored(load(ROBOTS, exact), 3).targets.values():
        assert target.rmse < 0.15
        assert target.coverage > 0.88


@pytest.mark.slow
def test_anchors_come_near_their_bound_only_if_corrected(load):
    anchors = ', '.join(
        f'{name}: {{position: {place}, yaw_deg: {yaw}, response_deg: 75}}'
        for name, place, yaw in [('a', [0, 0], 0), ('b', [20, 0], 90), ('c', [10, 22], -60)]
    )
    scenario = load(site(anchors, 'std_deg: 2, rssi_slope: 0.3', spread=0.2))

    def without(**settings):
        sensors = {name: replace(each, **settings) for name, each in scenario.sensors.items()}
        return replace(scenario, sensors=sensors)

    score = scored(scenario, 4)
    path = np.tile([10.0, 10.0, 0.0, 0.0], (41, 1))
    bound = math.sqrt(np.mean(bounds_along(scenario, 'tag', path).centralized ** 2))
    assert score.rmse == pytest.approx(bound, rel=0.25)
    assert score.coverage > 0.9
    assert scored(scenario, 4, without(rssi_slope=None)).rmse > 1.2 * score.rmse
    assert scored(scenario, 1, without(response=None)).rmse > 3 * score.rmse


@pytest.mark.parametrize(
    ('part', 'cause', 'kept'),
    [
        ({'range': -1.0}, 'ranges of eye that are negative', 1),
        ({'range': math.inf}, 'ranges of eye that are not finite', 1),
        ({'range': 4.0, 'rssi': -math.inf}, 'RSSIs of eye that are impossible', 2),
    ],
)
def test_an_impossible_part_is_counted_and_the_rest_is_used(load, part, cause, kept):
    scenario = load(site('eye: {position: [0, 0]}', 'std_deg: 3, range_std: 1, rssi_slope: 0.1'))
    intake = Intake(scenario, scenario.sensors, journal := Journal())
    intake.add_reading(Reading(0.5, 'eye', 'tag', 0.3, **part), 0.5)
    [scan] = intake.take(1)
    assert len(scan.detections[0].parts) == kept
    assert scan.detections[0].azimuth == pytest.approx(0.3)
    assert journal.drops == {cause: 1}

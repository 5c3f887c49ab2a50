"""When a user's model with a state called z flies."""

import csv

import pytest

from cfdpf_ros import Score, World, read_bearings, read_scenario, read_truth, track
from cfdpf_ros.cli.main import main

MODEL = """
class Diver:
    states = ('x', 'y', 'z')
    noise_size = 3

    def move(self, states, noise, dt):
        return states + 0.05 * dt**0.5 * noise
"""
#: The noise grows with the range, so a z that counted as a height would change the bearings.
PLANAR = """period: 1
area: {x: [0, 10], y: [0, 10]}
noise: {variance_deg2: [0.1, 0, 0.02]}
landmarks: {post: [5, 0]}
filter: {particles: 200, centralized_particles: 1000}
sensors:
  west: {position: [0, 0]}
  east: {position: [10, 0]}
  boat: {}
targets:
  diver:
    motion: {model: 'divers:Diver'}
    prior: {mean: [5, 5, 50], std: [0.3, 0.3, 10]}
"""
DRONE = """
    motion: {model: constant_velocity_3d, velocity_noise: 1}
    prior: {mean: [1, 1, 1, 0, 0, 0], std: [1, 1, 1, 1, 1, 1]}"""


@pytest.fixture
def read(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / 'divers.py').write_text(MODEL)

    def read(old='', new=''):
        (tmp_path / 'site.yaml').write_text(PLANAR.replace(old, new))
        return read_scenario('site.yaml')

    return read


def rows(path):
    with open(path, newline='') as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize(
    ('old', 'new'),
    [
        ('y: [0, 10]', 'y: [0, 10], z: [0, 99]'),
        ('[10, 0]', '[10, 0, 2]'),
        ('[10, 0]', '[10, 0], pitch_deg: 5'),
        ('0.02]', '0.02], elevation_std_deg: 1'),
        ('0.02]', '0.02], range_std: 1'),
        ('[5, 0]', '[5, 0, 1]'),
        ('targets:', 'targets:\n  tag: {motion: {model: stationary}, height: 1}'),
        ('targets:', f'targets:\n  drone:{DRONE}'),
    ],
)
def test_it_flies_only_in_a_scenario_that_leaves_the_plane(read, old, new):
    for scenario, flies in (read(), False), (read(old, new), True):
        assert scenario.targets['diver'].has_z == scenario.subject('diver').flies == flies


@pytest.mark.parametrize('name', ['cfdpf', 'centralized', 'ukf'])
def test_in_the_plane_it_is_scored_in_the_plane(read, name):
    world, score = World(scenario := read(), seed=1), Score()
    steps = {step.time: step for step in (world.step() for _ in range(20))}
    readings = [reading for step in steps.values() for reading in step.readings]
    for estimate in track(scenario, readings, filter=name):
        score.add(estimate, steps[estimate.time].states['diver'])
    assert score.count >= 20
    assert score.rmse < 0.15


def test_in_the_plane_its_z_changes_no_bearing_and_no_bound(read):
    found = []
    for z in '50', '0':
        read('5, 5, 50', f'5, 5, {z}')
        assert main(['simulate', 'site.yaml', '--steps', '3', '--out', '.']) == 0
        assert main(['bound', 'site.yaml', '--steps', '3', '--paths', '2', '--out', 'b.csv']) == 0
        found.append((rows('bearings.csv'), [float(row['centralized']) for row in rows('b.csv')]))
    assert found[0][0] == found[1][0]
    assert found[0][1] == pytest.approx(found[1][1], rel=1e-3)
    assert max(found[0][1]) < 0.3


def test_in_the_plane_the_tables_have_no_heights(read, tmp_path, capsys):
    scenario = read()
    assert main(['simulate', 'site.yaml', '--steps', '8', '--out', '.']) == 0
    assert list(rows('truth.csv')[0]) == ['time', 'target', 'x', 'y']
    for name, column in ('truth.csv', 'z'), ('bearings.csv', 'sensor_z'):
        header, *lines = (tmp_path / name).read_text().splitlines()
        (tmp_path / name).write_text('\n'.join([f'{header},{column}', *(f'{n},7' for n in lines)]))
    readings, score = read_bearings('bearings.csv', scenario), Score(read_truth('truth.csv'))
    assert {reading.pose_z for reading in readings} == {0}
    assert max(map(score.add, track(scenario, readings))) < 0.4
    flags = '--truth truth.csv --out track.csv --tum .'
    assert main(['track', 'site.yaml', 'bearings.csv', *flags.split()]) == 0
    assert f'Position RMSE {score.rmse:.3f} m over' in capsys.readouterr().out
    assert list(rows('track.csv')[0])[8:10] == ['lag', 'z']
    assert 'var_z' not in rows('track.csv')[0]
    assert {line.split()[3] for line in (tmp_path / 'diver.tum').read_text().splitlines()} == {'0'}

"""Elevation, range, RSSI, z, latitude and longitude in tables."""

import csv
import math

import numpy as np
import pytest

from cfdpf_ros import Pose, Reading, Score, read_bearings, read_scenario, read_truth
from cfdpf_ros.cli.main import main
from cfdpf_ros.errors import InputWarning
from cfdpf_ros.recordings import writers
from cfdpf_ros.recordings.series import Bearings
from cfdpf_ros.recordings.truth import Truth
from cfdpf_ros.tracking.results import Estimate

SITE = """period: 0.5
origin: {latitude: 45, longitude: 10}
area: {x: [0, 40], y: [0, 40], z: [5, 25]}
noise: {std_deg: 0.5, elevation_std_deg: 0.5}
filter: {particles: 200}
sensors:
  door: {position: [0, 0, 2], pitch_deg: -20, noise: {range_std: 0.2, rssi_slope: 0.1}}
  plain: {position: [40, 0], noise: {elevation_std_deg: null}}
  kite: {}
targets:
  drone: {motion: {model: constant_velocity_3d, velocity_noise: 0.1}}
  post: {motion: {model: stationary}, height: 1}
"""
HEADER = 'time,sensor,target,bearing,'


@pytest.fixture
def site(tmp_path):
    (tmp_path / 'site.yaml').write_text(SITE)
    return read_scenario(tmp_path / 'site.yaml')


@pytest.fixture
def table(tmp_path):
    def table(text):
        (tmp_path / 'table.csv').write_text(text)
        return tmp_path / 'table.csv'

    return table


def test_parts_survive_writing(site, tmp_path):
    readings = [
        Reading(1, 'door', 'drone', 0.5, elevation=0.0, range=3.0, rssi=-60.0),
        Reading(2, 'door', 'drone', 0.5, range=-1.0),
        Reading(3, 'kite', 'drone', 0.5, pose=Pose(1, 2, 3), elevation=-0.25, pose_z=30.0),
        Reading(4, 'plain', 'post', 0.5),
    ]
    writers.write_bearings(tmp_path / 'all.csv', readings)
    assert list(read_bearings(tmp_path / 'all.csv', site)) == readings
    assert list(Bearings.from_rows(readings)) == readings
    writers.write_bearings(tmp_path / 'one.csv', readings[1:2])
    assert (tmp_path / 'one.csv').read_text() == f'{HEADER}range\n2,door,drone,0.5,-1\n'


def test_a_part_is_read_only_for_a_sensor_that_has_its_key(site, table):
    rows = '1,door,post,0,90,2,NA\n1,plain,post,0,90,2,-50'
    door, plain = read_bearings(
        table(f'{HEADER}Elevation (deg),Range [m],RSSI (dBm)\n{rows}'), site
    )
    assert (door[6:9], plain[6:9]) == ((math.pi / 2, 2, None), (None, None, None))


def test_a_missing_column_and_a_wrong_unit_are_named(site, table):
    with pytest.warns(InputWarning, match='key for the range'):
        read_bearings(table(f'{HEADER}elevation,rssi\n1,door,post,0,2,-50'), site)
    degrees = table(f'{HEADER}elevation,range,rssi\n1,door,post,0,12\n2,door,post,0,13')
    with pytest.warns(InputWarning, match=r':2: elevation: 12 .*elevation_deg.* ignored'):
        assert [reading.elevation for reading in read_bearings(degrees, site)] == [None, None]
    both = table(f'{HEADER}elevation,elevation_deg,range,rssi\n1,door,post,0,0.5,10')
    with pytest.warns(InputWarning, match='keep one'):
        assert [reading.elevation for reading in read_bearings(both, site)] == [0.5]


def test_truth_has_z_where_it_is_given(site, table):
    truth = read_truth(table('time,target,x,y,z\n0,drone,0,0,2\n1,drone,1,0,\n2,drone,2,0,4'), site)
    assert truth.in_space('drone', 1).ravel().tolist() == [1, 0, 3]


def test_only_a_target_that_flies_is_scored_in_space():
    truth = Truth({'t': np.array([[0.0], [0], [0], [2.7]])})
    estimate = Estimate(0, 'a', 't', np.zeros(3), np.eye(3), has_z=True)
    assert Score(truth).add(estimate._replace(has_z=False)) == 0
    assert Score().add(estimate, (0, 0)) == 0
    score = Score(truth)
    assert (score.add(estimate), score.coverage) == (2.7, 1)  # outside the ellipse's radius, 2.45
    assert (score.add(estimate, (0, 0, 2.9)), score.coverage) == (2.9, 0.5)


def test_a_flight_from_the_simulator_to_every_file(site, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(['simulate', 'site.yaml', '--steps', '12', '--out', '.']) == 0
    outputs = '--truth truth.csv --out track.csv --tum . --plot track.svg'
    assert main(['track', 'site.yaml', 'bearings.csv', *outputs.split()]) == 0
    assert 'ellipsoid' in capsys.readouterr().out
    with open('track.csv', newline='') as file:
        last = {row['target']: row for row in csv.DictReader(file)}
    drone, post = last['drone'], last['post']
    assert tuple(drone)[:9] == writers.TRACK_COLUMNS
    assert (post['z'], post['var_z']) == ('', '')
    (true_z,) = read_truth('truth.csv').z_at('drone', float(drone['time']))
    assert abs(float(drone['z']) - true_z) < 4 * float(drone['var_z']) ** 0.5 < 2
    assert float(drone['latitude']) == pytest.approx(45 + float(drone['y']) / 111_132, abs=1e-7)
    assert float(post['longitude']) == pytest.approx(10 + float(post['x']) / 78_847, abs=1e-7)
    assert np.loadtxt('drone.truth.tum')[-1, 3] == pytest.approx(true_z)
    assert np.loadtxt('drone.tum')[-1, 3] == pytest.approx(true_z, abs=1)
    assert not np.loadtxt('post.truth.tum')[:, 3].any()
    assert 'z (m)' in (tmp_path / 'track.svg').read_text()

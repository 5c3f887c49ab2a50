"""The flags, columns and launch arguments that b2ecfe3 added."""

import csv
import json
import math
import re
from pathlib import Path

import pytest

RELEASED = Path(__file__).parents[1]
NAV2 = {'namespace': '', 'use_sim_time': 'false'}
SIMULATED = {'rviz_config': '', 'repeat': 'true', 'gate': '1.0'}
#: Each launch file's new arguments with their defaults, or None if they must be given.
ARGUMENTS = {
    **dict.fromkeys(['bot', 'unicycle', 'multi_robot'], SIMULATED),
    'crowd': {
        **SIMULATED,
        **NAV2,
        **dict.fromkeys(['out', 'record'], ''),
        **dict.fromkeys(['steps', 'seed'], '0'),
        'scenario': 'crowd',
        'centralized': 'false',
        'rviz': 'true',
        'sensors_per_process': '1',
    },
    'sensor': {'rviz_config': '', 'scenario': None, 'name': None},
    'replay': {'rviz_config': '', 'gate': '1.0', 'scenario': None, 'bearings': None},
    'nav2': {**NAV2, 'scenario': None, 'name': None, 'map': ''},
    'robot_localization': {
        **NAV2,
        'pose_topic': None,
        'odom_topic': 'odom',
        'base_frame': 'base_link',
    },
}
#: A program that each must start, where that is not the sensor.
PROGRAMS = {
    'crowd': 'cfdpf_ros simulator',
    'nav2': 'nav2_map_server map_server',
    'robot_localization': 'robot_localization ekf_node',
}


@pytest.fixture
def cfdpf(python):
    """Run a line of flags after some arguments that may hold spaces."""

    def run(*arguments, flags='', status=0):
        return python('-m', 'cfdpf_ros', *arguments, *flags.split(), status=status)

    return run


def table(path):
    with path.open(newline='') as file:
        return list(csv.DictReader(file))


def mota(output):
    return float(re.search(r'^MOTA +(\S+)', output, re.M)[1])


def test_simulate_writes_the_parts_and_the_heights(cfdpf, version2, tmp_path):
    cfdpf('simulate', version2 / 'hangar.yaml', flags='--steps 2 --out run')
    for name in 'bearings.csv', 'truth.csv':
        columns = [each for each in table(version2 / 'hangar' / name)[0] if each != 'sensor_z']
        assert [each for each in table(tmp_path / 'run' / name)[0] if each in columns] == columns


def test_simulate_the_bundled_crowd_with_no_labels(cfdpf, tmp_path):
    cfdpf('simulate', 'crowd', flags='--steps 2 --out run --unlabelled')
    assert {row['target'] for row in table(tmp_path / 'run' / 'bearings.csv')} == {''}
    assert {row['target'][:7] for row in table(tmp_path / 'run' / 'truth.csv')} == {'person/'}


def test_a_track_in_space_and_on_the_earth(cfdpf, version2, tmp_path):
    folder = version2 / 'hangar'
    cfdpf(
        *('track', version2 / 'hangar.yaml', folder / 'bearings.csv'),
        *('--odometry', folder / 'odometry.csv', '--truth', folder / 'truth.csv'),
        flags='--filter centralized --out track.csv --tum paths',
    )
    new = {(row['time'], row['target']): row for row in table(tmp_path / 'track.csv')}
    for old in table(folder / 'track.csv'):
        row = new[old['time'], old['target']]
        assert list(row)[: len(old)] == list(old)
        assert all(bool(row[column]) == bool(cell) for column, cell in old.items())
        for columns, slack in ('xyz', 0.5), (('latitude', 'longitude'), 7e-6):
            places = ([float(each[column] or 0) for column in columns] for each in (row, old))
            assert math.dist(*places) < slack
    heights = [float(row['z']) for row in table(folder / 'truth.csv') if row['z']]
    for name in 'drone.tum', 'drone.truth.tum':
        last = (tmp_path / 'paths' / name).read_text().splitlines()[-1]
        assert float(last.split()[3]) == pytest.approx(heights[-1], abs=0.3)


def test_a_kind_is_written_and_scored_within_the_gate(cfdpf, version2, tmp_path):
    folder = version2 / 'lobby'
    command = 'track', version2 / 'lobby.yaml', folder / 'bearings.csv', '--filter', 'centralized'
    output = cfdpf(*command, '--truth', folder / 'truth.csv', flags='--out track.csv')
    assert mota(output) > 0.7  # released: 1
    new, old = table(tmp_path / 'track.csv'), table(folder / 'track.csv')
    assert list(new[0])[: len(old[0])] == list(old[0])
    assert {row['target'].rstrip('0123456789') for row in new} == {'cart', 'person/'}
    assert mota(cfdpf(*command, '--truth', folder / 'track.csv', flags='--gate 2')) > 0.7
    assert mota(cfdpf(*command, '--truth', folder / 'truth.csv', flags='--gate 0.002')) < 0


def test_a_bag_is_the_truth_of_a_kind(cfdpf, version2):
    pytest.importorskip('rosbags')
    bag = version2 / 'bag'
    output = cfdpf(
        'track', version2 / 'lobby.yaml', bag, '--truth', bag, flags='--filter centralized'
    )
    assert mota(output) > 0.7  # released: 1


def test_calibrate_finds_a_tilt(cfdpf, version2, tmp_path):
    text, folder = (version2 / 'hangar.yaml').read_text(), version2 / 'hangar'
    (tmp_path / 'site.yaml').write_text(text.replace('pitch_deg: 25', 'pitch_deg: 10'))
    recording = folder / 'bearings.csv', '--truth', folder / 'truth.csv'
    cfdpf('calibrate', 'site.yaml', *recording, flags='--out mended.yaml')
    pitches = re.findall(r'pitch_deg: ([-\d.]+)', (tmp_path / 'mended.yaml').read_text())
    assert float(pitches[0]) == pytest.approx(25, abs=3)


@pytest.mark.parametrize(
    'line', ['run unusable --replay b --truth t --gate 2', 'calibrate unusable b --odometry o']
)
def test_a_long_command_takes_its_flags(cfdpf, tmp_path, line):
    """It gets past its flags as far as the file, which is no scenario."""
    (tmp_path / 'unusable').write_text('[')
    output = cfdpf(flags=line, status=2)
    assert 'unusable' in output
    assert 'usage:' not in output


@pytest.mark.parametrize(
    'line',
    [
        'sensor unusable door --fed --no-fed',
        'simulator unusable --repeat --no-repeat --monitored --no-monitored',
        'replay unusable b --monitored --no-monitored',
        'monitor unusable --gate 2',
    ],
)
def test_a_ros_program_takes_its_flags(ros, python, tmp_path, line):
    (tmp_path / 'unusable').write_text('[')
    output = python('-m', 'cfdpf_ros.nodes.main', *line.split(), status=2)
    assert 'unusable' in output
    assert 'usage:' not in output


@pytest.mark.parametrize('name', ARGUMENTS)
def test_a_launch_file_takes_its_arguments(python, version2, name):
    given = {
        'scenario': version2 / 'lobby.yaml',
        'bearings': version2 / 'lobby' / 'bearings.csv',
        'name': 'west',
        'gate': 0.5,
        'repeat': 'false',
        'rviz': 'false',
    }
    output = python(
        RELEASED / 'launch_stand_in.py',
        RELEASED.parents[1] / 'launch' / f'{name}.launch.py',
        *(f'{key}:={value}' for key, value in given.items()),
    )
    defaults, programs = json.loads(output.splitlines()[-1])
    assert defaults.items() >= ARGUMENTS[name].items()
    assert {key for key, default in defaults.items() if default is None} <= ARGUMENTS[name].keys()
    assert PROGRAMS.get(name, 'cfdpf_ros sensor') in programs

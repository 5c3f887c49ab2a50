"""Files of format version 2 open whole, and track well."""

import csv
import math
from collections import Counter, defaultdict
from functools import cache

import numpy as np
import pytest

from cfdpf_ros import (
    Estimate,
    Journal,
    Score,
    World,
    read_bearings,
    read_odometry,
    read_scenario,
    read_truth,
    track,
)

PARTS = 'elevation', 'range', 'rssi'


def rows(path):
    with path.open(newline='') as file:
        return list(csv.DictReader(file))


def number(row, column):
    return float(row[column]) if row.get(column) else None


def flat(reading):
    bearing = None if math.isnan(reading.bearing) else reading.bearing
    parts = (getattr(reading, part) for part in PARTS)
    return reading.time, reading.sensor, reading.target, bearing, *parts


def scored(estimates, truth):
    score = Score(truth)
    for estimate in estimates:
        score.add(estimate)
    return score


def error_of(truth, time, target, place):
    """Only a score shows what the truth holds."""
    flies = len(place) == 3
    estimate = Estimate(time, 'n', target, np.array(place), np.eye(len(place)), has_z=flies)
    return scored([estimate], truth).rmse


def assert_people_are_followed(estimates, truth):
    """`truth` lists the places at each time. Births and ends may take some steps."""
    tracks = defaultdict(list)
    for estimate in (each for each in estimates if each.target != 'cart'):
        assert estimate.target.startswith('person/')
        assert 0 < estimate.existence <= 1
        tracks[estimate.node, estimate.time].append(estimate.mean[:2])
    for node in {estimate.node for estimate in estimates}:
        found = sum(
            any(math.dist(place, mean) < 0.4 for mean in tracks[node, time])
            for time, places in truth.items()
            for place in places
        )
        assert found > 0.7 * sum(map(len, truth.values()))  # released: all
        assert found > 0.8 * sum(len(tracks[node, time]) for time in truth)


@pytest.fixture(scope='module')
def scenarios(version2, stored):
    paths = {name: version2 / f'{name}.yaml' for name in ('hangar', 'lobby')}
    paths['unlabelled'] = stored / 'yard.yaml'
    return {name: read_scenario(path) for name, path in paths.items()}


@pytest.fixture(scope='module')
def tracked(version2, scenarios):
    @cache
    def run(name, filter):
        scenario, folder, journal = scenarios[name], version2 / name, Journal()
        odometry = read_odometry(folder / 'odometry.csv', scenario) if name != 'lobby' else ()
        readings = read_bearings(folder / 'bearings.csv', scenario)
        estimates = list(track(scenario, readings, odometry, filter=filter, journal=journal))
        assert not journal.drops
        return estimates

    return run


@pytest.fixture(scope='module')
def messages(version2):
    """The bag's messages by topic, as its own definitions give them."""
    reader = pytest.importorskip('rosbags.highlevel').AnyReader([version2 / 'bag'])
    found = defaultdict(list)
    with reader:
        for connection, _, data in reader.messages():
            message = reader.deserialize(data, connection.msgtype)
            stamp = message.header.stamp
            found[connection.topic].append((stamp.sec + stamp.nanosec / 1e9, message))
    return found


@pytest.mark.parametrize('name', ['hangar', 'lobby', 'unlabelled'])
def test_every_cell_of_the_bearings_is_read(version2, scenarios, name):
    path = version2 / name / 'bearings.csv'
    numbers = 'bearing', *PARTS, 'sensor_x', 'sensor_y', 'sensor_yaw'
    assert Counter(
        (*flat(reading), *(reading.pose or [None] * 3), reading.pose_z)
        for reading in read_bearings(path, scenarios[name])
    ) == Counter(
        (
            *(float(row['time']), row['sensor'], row['target']),
            *(number(row, column) for column in numbers),
            number(row, 'sensor_z') or 0,
        )
        for row in rows(path)
    )


def test_a_table_may_give_elevations_in_degrees(scenarios, tmp_path):
    path = tmp_path / 'bearings.csv'
    path.write_text('time,sensor,target,bearing,elevation_deg\n1,camera,post,NA,-30\n')
    [reading] = read_bearings(path, scenarios['hangar'])
    assert reading.elevation == pytest.approx(-math.pi / 6)


def test_every_cell_of_the_odometry_is_read(version2, scenarios):
    path = version2 / 'hangar' / 'odometry.csv'
    columns = 'time', 'speed', 'turn_rate', 'lateral_speed'
    assert [
        [getattr(sample, column) for column in columns]
        for sample in read_odometry(path, scenarios['hangar'])
    ] == [[number(row, column) or 0 for column in columns] for row in rows(path)]


@pytest.mark.parametrize('table', ['truth.csv', 'track.csv'])
def test_every_position_and_height_is_read(version2, table):
    path = version2 / 'hangar' / table
    truth = read_truth(path)
    for row in rows(path):
        place = [float(row[axis]) + 1 for axis in 'xyz' if row[axis]]
        error = error_of(truth, float(row['time']), row['target'], place)
        assert error == pytest.approx(math.sqrt(2 + (row['target'] == 'drone')))


@pytest.mark.parametrize('name', ['cfdpf', 'centralized', 'ukf'])
def test_the_hangar_tracks_well(version2, tracked, name):
    estimates, truth = tracked('hangar', name), read_truth(version2 / 'hangar' / 'truth.csv')
    for target in 'robot', 'drone', 'beacon':
        late = [each for each in estimates if each.target == target and each.time > 2]
        assert len(late) == 12 * (1 if name == 'centralized' else 5)
        assert scored(late, truth).rmse < 0.15  # released: 0.03 to 0.05
    assert scored(estimates, truth).holds > 0.7


@pytest.mark.parametrize('name', ['cfdpf', 'centralized'])
def test_the_lobby_tracks_well(version2, tracked, name):
    path, people = version2 / 'lobby' / 'truth.csv', defaultdict(list)
    for row in (row for row in rows(path) if row['target'] != 'cart'):
        people[float(row['time'])].append((float(row['x']), float(row['y'])))
    assert_people_are_followed(tracked('lobby', name), people)
    assert scored(tracked('lobby', name), read_truth(path)).rmse < 0.2  # released: 0.06


@pytest.mark.parametrize('name', ['cfdpf', 'centralized'])
def test_bearings_with_no_label_track_well(version2, tracked, name):
    truth = read_truth(version2 / 'unlabelled' / 'truth.csv')
    assert scored(tracked('unlabelled', name), truth).rmse < 0.12  # released: 0.06


def test_the_other_sources_load_and_track_well(version2):
    scenario = read_scenario(version2 / 'devices.yaml')
    world = World(scenario, seed=1)
    steps = [world.step() for _ in range(6)]
    estimates = list(track(scenario, [reading for step in steps for reading in step.readings]))
    last = [estimate for estimate in estimates if estimate.time == 6]
    for name, state in steps[-1].states.items():
        alike = (each for each in last if each.target[:5] == name[:5])
        assert len({each.node for each in alike if math.dist(each.mean, state) < 0.7}) == 5


@pytest.mark.parametrize('part', ['', 'bag.mcap'], ids=['folder', 'file'])
def test_every_detection_of_the_bag_is_read_once(version2, scenarios, messages, part):
    def parts(found):
        return (next(iter(getattr(found, name)), None) for name in PARTS)

    expected = Counter(
        (time, sensor, found.target, found.bearing, *parts(found))
        for sensor in ('west', 'east', 'north', 'nook')
        for time, scan in messages[f'/{sensor}/bearing_scan']
        for found in scan.detections
        if not math.isnan(found.bearing)
    )
    readings = [*map(flat, read_bearings(version2 / 'bag' / part, scenarios['lobby']))]
    assert expected.total() > 80
    assert Counter(reading for reading in readings if reading[3] is not None) == expected
    assert sum(reading[1:3] == ('nook', 'person') for reading in readings) == 16


def test_the_bag_tracks_well(version2, scenarios, messages):
    bag, lobby = version2 / 'bag', scenarios['lobby']
    estimates = list(track(lobby, read_bearings(bag, lobby), filter='centralized'))
    people = {
        time: [(each.pose.pose.position.x, each.pose.pose.position.y) for each in array.tracks]
        for time, array in messages['/truth/person']
    }
    assert_people_are_followed(estimates, people)
    assert scored(estimates, read_truth(bag)).rmse < 0.2  # released: 0.06

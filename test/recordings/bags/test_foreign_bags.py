"""Bags of robots and detectors that know nothing of this package."""

import math
import sqlite3
from contextlib import closing

import numpy as np
import pytest
from driving import BASES, START, drive, yard

from cfdpf_ros.errors import InputError, InputWarning
from cfdpf_ros.evaluation.offline.runner import track
from cfdpf_ros.models.geometry import Pose
from cfdpf_ros.models.readings import OdometrySample, Reading
from cfdpf_ros.recordings.bags.definitions import BEARING, FIELDS
from cfdpf_ros.recordings.tables import read_bearings, read_odometry

VECTOR = 'geometry_msgs/msg/Vector3Stamped'


def record(messages, run, topic='/robot/odom'):
    for reading in run.readings:
        messages.bearing('/cam/bearing', reading.time, reading.bearing, target=reading.target)
    for sample in run.samples:
        messages.sample(topic, sample)


def tracked(scenario, bag):
    return list(track(scenario, read_bearings(bag, scenario), read_odometry(bag, scenario)))


def forget_definitions(bag):
    """Make it a bag of Humble's, which has none."""
    with closing(sqlite3.connect(next(bag.glob('*.db3')))) as database, database:
        database.execute('DROP TABLE message_definitions')
        database.execute('UPDATE schema SET schema_version = 3')


@pytest.mark.parametrize(('base', 'rmse', 'coverage'), BASES)
def test_each_kind_of_base_is_located(messages, tmp_path, base, rmse, coverage):
    record(messages, run := base())
    score = run.score(tracked(yard(tmp_path), messages.save(tmp_path / 'run')))
    assert score.rmse < rmse
    assert score.coverage > coverage


@pytest.mark.parametrize('is_defined', [True, False])
def test_the_consensus_messages_of_another_release_are_passed_over(
    messages, scenario, tmp_path, is_defined
):
    from rosbags.typesys import Stores, get_types_from_msg, get_typestore

    messages.types, consensus = get_typestore(Stores.ROS2_JAZZY), 'cfdpf_ros/msg/Consensus'
    nested = {consensus: ['string sender', 'Share[] shares'], 'cfdpf_ros/msg/Share': ['int64 step']}
    for name, fields in {BEARING: FIELDS[BEARING], **nested}.items():
        messages.types.register(get_types_from_msg('\n'.join(fields), name))
    for time in 1, 2, 3:
        messages.bearing('/door/bearing', time, 0.1 * time)
        rounds = messages.blank(consensus, messages.types)
        messages.rows.append(('/door/consensus', consensus, time, rounds))
    bag = messages.save(tmp_path / 'run', 'SQLITE3')
    if not is_defined:
        forget_definitions(bag)
    assert [reading.time for reading in read_bearings(bag, scenario)] == [1, 2, 3]


def test_a_sole_odometry_topic_is_found(messages, tmp_path):
    record(messages, run := drive(8), '/odom')
    for ours in '/truth/robot', '/cam/estimate/robot':
        messages.sample(ours, run.samples[0])
    with pytest.warns(InputWarning, match="'/odom' is taken as the odometry of robot"):
        score = run.score(tracked(yard(tmp_path), messages.save(tmp_path / 'run')))
    assert score.rmse < 0.06
    assert score.coverage > 0.85


def test_among_several_odometry_topics_the_scenario_chooses(messages, tmp_path):
    messages.odometry('/odom', 5, 0.1, 0)
    messages.odometry('/odometry/filtered', 5, 0.2, 0)
    bag = messages.save(tmp_path / 'run')
    with pytest.raises(InputError, match="'/odom', '/odometry/filtered'; set 'odom_topic'"):
        read_odometry(bag, yard(tmp_path))
    (sample,) = read_odometry(bag, yard(tmp_path, {'odom_topic': '/odometry/filtered'}))
    assert sample.speed == 0.2


def test_a_topic_that_the_scenario_names_is_not_replaced(messages, tmp_path):
    messages.odometry('/odom', 5, 0.1, 0)
    with pytest.raises(InputError, match='no message on /wheels'):
        read_odometry(messages.save(tmp_path / 'run'), yard(tmp_path, {'odom_topic': '/wheels'}))


def test_what_a_base_leaves_unset(messages, tmp_path):
    nan, pose = math.nan, Pose(1.0, 2.0, 0.0)
    messages.sample('/robot/odom', OdometrySample(0, '', 0.5, 0.1, nan, Pose(nan)), received=7)
    messages.sample('/robot/odom', OdometrySample(0, '', nan, nan, nan, pose), received=7.1)
    assert list(read_odometry(messages.save(tmp_path / 'run'), yard(tmp_path))) == [
        OdometrySample(7, 'robot', 0.5, 0.1, 0, Pose()),
        OdometrySample(7.1, 'robot', 0, 0, 0, pose),
    ]


def test_a_recorded_replay_of_rare_rows_still_holds_them(messages, tmp_path):
    run, scenario = drive(6), yard(tmp_path)
    rows = run.samples[:10] + run.samples[-1:]
    record(messages, run._replace(samples=[]))
    for sample in rows:
        messages.sample('/robot/odom', sample, frame='robot/odom')
    from_table = track(scenario, run.readings, [row._replace(pose=None) for row in rows])
    from_bag = tracked(scenario, messages.save(tmp_path / 'run'))
    assert run.score(from_bag).rmse == pytest.approx(run.score(from_table).rmse, abs=1e-4)


def test_directions_go_through_their_driver(messages, tmp_path):
    sensors = {
        'p1': {'position': [0, 0], 'source': 'vector3'},
        'p2': {'position': [9, 0], 'source': {'type': 'vector3', 'topic': '/array'}},
        'p3': {'position': [9, 7], 'source': 'vector3'},
    }
    walker = {'motion': {'model': 'constant_velocity', 'velocity_noise': 0.2}, 'prior': None}
    scenario, run = yard(tmp_path, walker, sensors=sensors, landmarks={}), drive(6, fixed=True)
    topics = {'p1': '/site/p1/direction', 'p2': '/array', 'p3': '/p3/direction', 'p4': '/other'}
    for time, sensor, _, bearing, *_ in run.readings:
        vector = messages.other(topics[sensor], VECTOR, time).vector
        vector.x, vector.y = math.cos(bearing), math.sin(bearing)
        if sensor == 'p3':  # as when the package was running too: these must not count twice
            messages.bearing('/p3/bearing', time + 0.001, bearing)
    messages.other('/array', VECTOR, START)
    with pytest.warns(InputWarning, match=r'directions that are zero.*\(p2\)'):
        readings = read_bearings(messages.save(tmp_path / 'run'), scenario)
    assert len(readings) == len(run.readings) * 3 / 4
    score = run.score(track(scenario, readings))
    assert score.rmse < 0.3
    assert score.coverage > 0.8


@pytest.mark.parametrize('storage', ['MCAP', 'SQLITE3'])
@pytest.mark.parametrize('kind', ['apriltag', 'detection2d'])
def test_a_camera_is_read_with_or_without_definitions(messages, tmp_path, kind, storage):
    source = {'type': kind, 'ids': {7: 'p2'}}
    scenario = yard(tmp_path, sensors={'cam': {'mounted_on': 'robot', 'source': source}})
    if kind == 'apriltag':
        name, number = 'apriltag_msgs/msg/AprilTagDetection', 7
    else:
        name, number = 'vision_msgs/msg/Detection2D', '7'
    found = messages.blank(name)
    found.id = number
    (found.centre if kind == 'apriltag' else found.bbox.center.position).x = 700.0
    messages.other('/cam/detections', f'{name}Array', 6).detections = [found]
    with pytest.raises(InputError, match=r'gave no bearing.*no message on cam/camera_info'):
        read_bearings(messages.save(tmp_path / 'blind', storage), scenario)

    info = messages.other('/cam/camera_info', 'sensor_msgs/msg/CameraInfo', 5)
    info.k[0], info.p = 400, np.array([400.0, 0, 300, 0, 0, 400, 250, 0, 0, 0, 1, 0])
    bag = messages.save(tmp_path / 'run', storage)
    if storage == 'SQLITE3':
        forget_definitions(bag)
    elevation = pytest.approx(math.atan2(250, 400 * math.sqrt(2)))
    (reading,) = read_bearings(bag, scenario)
    assert reading == Reading(6, 'cam', 'p2', -math.pi / 4, elevation=elevation)


DISH = """
from dataclasses import dataclass
from cfdpf_ros.sources import Detection, Subscription

@dataclass
class Dish:
    def subscriptions(self):
        return [Subscription('dish', 'acme/msg/Angle', lambda m: [Detection('p1', 1 / m.turns)])]
"""


def test_a_source_of_ones_own_reads_a_type_that_only_the_bag_defines(messages, tmp_path):
    from rosbags.typesys import Stores, get_types_from_msg, get_typestore

    types = get_typestore(Stores.ROS2_JAZZY)
    types.register(get_types_from_msg('std_msgs/Header header\nint32 turns', 'acme/msg/Angle'))
    for time, turns in (5, 0), (6, 4):
        messages.other('/dish', 'acme/msg/Angle', time, types).turns = turns
    (tmp_path / 'bagged_dish.py').write_text(DISH)
    sensor = {'mounted_on': 'robot', 'source': 'bagged_dish:Dish'}
    scenario, bag = (
        yard(tmp_path, sensors={'cam': sensor}),
        messages.save(tmp_path / 'run', 'SQLITE3'),
    )
    with pytest.warns(InputWarning, match='messages on /dish'):
        assert list(read_bearings(bag, scenario)) == [Reading(6, 'cam', 'p1', 0.25)]
    forget_definitions(bag)
    with pytest.raises(InputError, match="does not define 'acme/msg/Angle'"):
        read_bearings(bag, scenario)

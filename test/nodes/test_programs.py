"""The simulator, the replay and the monitor with real sensors, and how every program ends."""

import csv
import math
import re
import signal
import time
from pathlib import Path

import numpy as np
import pytest
import yaml
from nav_msgs.msg import Odometry

from cfdpf_ros.evaluation.simulation.world import World
from cfdpf_ros.nodes.adapters.basics import from_pose, from_stamp
from cfdpf_ros.recordings.writers import write_bearings, write_odometry, write_truth
from cfdpf_ros.scenario.reader import read_scenario

#: A robot with odometry and a camera, a fixed sensor, and one that moves with a known pose.
SCENARIO = {
    'period': 0.2,
    'area': {'x': [0, 8], 'y': [0, 6]},
    'noise': {'std_deg': 2, 'outlier_rate': 0.02},
    'sensors': {
        'camera': {'mounted_on': 'robot'},
        'door': {'position': [0, 3]},
        'drone': {'pose_topic': 'drone/where'},
    },
    'landmarks': {'post1': [0, 0], 'post2': [8, 0], 'post3': [4, 6]},
    'targets': {
        'robot': {
            'motion': {
                'model': 'odometry',
                'distance_noise': 0.02,
                'heading_noise': 0.02,
                'slip_noise': 0.01,
            },
            # So wide that dead reckoning from it meets no test's bound.
            'prior': {'mean': [2, 1, 0.5], 'std': [0.7, 0.7, 0.5]},
            'base_frame': 'base_footprint',
        }
    },
}
EVERYONE = 'camera,door,drone'


def save(folder, **changes):
    path = folder / 'scenario.yaml'
    path.write_text(yaml.safe_dump(SCENARIO | changes))
    return path


def ros_arguments(namespace, simulated):
    return '--ros-args', '-r', f'__ns:=/{namespace}', '-p', f'use_sim_time:={simulated}'


def rmse(monitor):
    return float(re.search(r'RMSE ([\d.]+) m', monitor.output)[1])


def table(path):
    with path.open() as file:
        return list(csv.DictReader(file))


@pytest.fixture(scope='module')
def recording(tmp_path_factory):
    """Fifteen steps from 100 s on. Returns the scenario and the replay's other arguments."""
    folder = tmp_path_factory.mktemp('recording')
    scenario = save(folder)
    world = World(read_scenario(scenario), start=100.0)
    steps = [world.step() for _ in range(15)]
    bearings, odometry, truth = (
        folder / f'{name}.csv' for name in ('bearings', 'odometry', 'truth')
    )
    write_bearings(bearings, [reading for step in steps for reading in step.readings])
    write_odometry(odometry, [sample for step in steps for sample in step.odometry])
    write_truth(truth, [(step.time, 'robot', *step.states['robot'][:2]) for step in steps])
    return scenario, bearings, '--odometry', odometry, '--truth', truth


@pytest.mark.slow
def test_a_replay_on_the_wall_clock_is_reported_in_the_recordings_time(
    start, client, recording, tmp_path
):
    ros, out = ros_arguments('wall', False), tmp_path / 'track.csv'
    estimates = client.collect(Odometry, '/wall/door/estimate/robot')
    sensors = start('sensor', recording[0], EVERYONE, *ros)
    monitor = start('monitor', recording[0], '--out', out, *recording[-2:], *ros)
    replay = start('replay', *recording, *ros)
    client.until(lambda: replay.process.poll() is not None)
    assert (replay.wait(), sensors.interrupt(), monitor.interrupt()) == (0, 0, 0)

    assert from_stamp(estimates[0].header.stamp) == pytest.approx(time.time(), abs=200)
    assert rmse(monitor) < 0.25
    assert 'Heard 3 of 3' in monitor.output
    assert 'pose' not in sensors.output
    times = sorted({float(row['time']) for row in table(out)})
    assert times[0] >= 100.0  # the stamp of the first odometry
    assert times[-15:] == pytest.approx(np.arange(100.2, 103.1, 0.2).tolist())


@pytest.mark.slow
def test_the_nodes_track_again_when_the_clock_jumps_back(start, client, recording):
    ros = ros_arguments('looped', True)
    estimates = client.collect(Odometry, '/looped/door/estimate/robot')
    truths = client.collect(Odometry, '/looped/truth/robot')
    sensors = start('sensor', recording[0], EVERYONE, *ros)
    for _ in range(2):
        estimates.clear()
        replay = start('replay', *recording, '--rate', 2, *ros)
        client.until(lambda replay=replay: replay.process.poll() is not None)
        assert replay.wait() == 0
        last = truths[-1]
        assert from_stamp(last.header.stamp) == pytest.approx(103.0)
        (estimate,) = (each for each in estimates if each.header.stamp == last.header.stamp)
        assert math.dist(from_pose(estimate.pose.pose)[:2], from_pose(last.pose.pose)[:2]) < 0.25
    assert sensors.interrupt() == 0
    assert 'the clock jumped' in sensors.output


@pytest.mark.slow
def test_a_simulation_with_an_outage_and_slow_consensus(start, client, tmp_path):
    scenario = save(
        tmp_path,
        faults={
            'loss': 0.1,
            'delay': [0.01, 0.05],
            'outages': [{'start': 1.5, 'end': 2.5, 'sensors': ['door']}],
        },
        consensus={'min_rounds': 12},
    )
    ros, out = ros_arguments('faulty', True), tmp_path / 'track.csv'
    predictions = client.collect(Odometry, '/faulty/camera/prediction/robot')
    sensors = start('sensor', scenario, EVERYONE, *ros)
    monitor = start('monitor', scenario, '--out', out, *ros)
    simulator = start('simulator', scenario, '--steps', 20, *ros)
    client.until(lambda: simulator.process.poll() is not None)
    assert (simulator.wait(), sensors.interrupt(), monitor.interrupt()) == (0, 0, 0)

    steps = {name: set() for name in SCENARIO['sensors']}
    for row in table(out):
        steps[row['node']].add(round(float(row['time']) / 0.2))
    assert steps['camera'] - {0} == set(range(1, 21))
    assert steps['door'] >= {2, 19, 20}
    assert not steps['door'] & {8, 9, 10}
    assert rmse(monitor) < 0.25
    assert len(predictions) > 10


def test_the_transforms_lead_from_the_map_through_odom_to_the_estimate(
    tf2_msgs, start, client, tmp_path
):
    scenario, ros = save(tmp_path), ros_arguments('frames', False)
    messages = client.collect(tf2_msgs.TFMessage, '/frames/tf')
    truths = client.collect(Odometry, '/frames/truth/robot')
    start('sensor', scenario, EVERYONE, *ros)
    start('simulator', scenario, *ros)
    client.until(lambda: len(truths) > 15 and len(messages) > 20)

    latest = {
        (each.header.frame_id, each.child_frame_id): each for m in messages for each in m.transforms
    }
    assert set(latest) == {('map', 'robot/odom'), ('robot/odom', 'base_footprint')}
    outer, inner = (latest[key].transform for key in sorted(latest))
    turn = np.exp(2j * math.atan2(outer.rotation.z, outer.rotation.w))
    origin, base = (complex(each.translation.x, each.translation.y) for each in (outer, inner))
    assert abs(origin + turn * base - complex(*from_pose(truths[-1].pose.pose)[:2])) < 0.4
    publishers = client.node.get_publishers_info_by_topic('/frames/tf')
    assert sorted(each.node_namespace for each in publishers) == ['/frames', '/frames/camera']


@pytest.mark.slow
def test_a_simulation_starts_over_when_its_target_leaves_the_area(start, client, tmp_path):
    cart = {
        'motion': {'model': 'constant_velocity', 'velocity_noise': 0.01},
        'prior': {'time': 0, 'mean': [5, 3, 2, 0], 'std': [0.05, 0.05, 0.02, 0.02]},
    }
    corners = {'a': {'position': [4, 0]}, 'b': {'position': [8, 6]}}
    scenario = save(tmp_path, targets={'cart': cart}, sensors=corners, landmarks={})
    ros = ros_arguments('again', True)  # on its own clock, the prior's time counts
    heard = [client.collect(Odometry, f'/again/{n}/estimate/cart') for n in ('a', 'centralized')]
    truths = client.collect(Odometry, '/again/truth/cart')
    started = [start('centralized', scenario, *ros)]
    client.until(lambda: client.node.count_publishers('/again/centralized/estimate/cart'))
    started += [
        start('sensor', scenario, 'a,b', *ros),
        start('simulator', scenario, '--repeat', *ros),
    ]

    def places(messages):
        return {from_stamp(each.header.stamp): from_pose(each.pose.pose)[:2] for each in messages}

    client.until(lambda: len(truths) > 15)  # a crossing takes 7 steps
    assert [program.interrupt() for program in started] == [0, 0, 0]
    truth = places(truths)
    assert max(x for x, _ in truth.values()) <= 8
    for estimates in map(places, heard):
        assert max(math.dist(estimates[t], truth[t]) for t in list(truth)[7:14]) < 0.3
    assert 'lost' not in started[1].output


def test_missing_odometry_is_named(start, client, tmp_path):
    camera = start('sensor', save(tmp_path), 'camera', *ros_arguments('still', False))
    client.until(lambda: 'no odometry arrives on /still/robot/odom' in camera.output)
    assert camera.interrupt() == 0


@pytest.mark.parametrize(
    ('arguments', 'cause'),
    [
        (['sensor', '{}', 'dor'], "did you mean 'door'"),
        (['sensor', '{}'], 'give name'),
        (['simulator', '{}', '--ros-args', '-p', 'steps:=many'], 'steps must be a whole number'),
        (['replay', '{}', 'b.csv', '--rate', '2'], 'needs use_sim_time'),
        (['monitor', 'missing.yaml'], 'missing.yaml'),
        (['monitor', '{}', '--ros-args', '-r', 'nonsense'], 'nonsense'),
    ],
)
def test_bad_input_gets_its_cause_and_status_2(start, tmp_path, arguments, cause):
    program = start(*(word.format(save(tmp_path)) for word in arguments))
    assert program.wait() == 2
    assert cause in program.output
    assert 'Traceback' not in program.output


def test_ctrl_c_during_start_up_is_no_error_and_spares_an_earlier_table(start, tmp_path):
    out = tmp_path / 'track.csv'
    out.write_text('earlier')
    monitor = start('monitor', save(tmp_path), '--out', out)

    def handles_signals():
        status = Path(f'/proc/{monitor.process.pid}/status').read_text()
        return int(re.search(r'SigCgt:\s*(\w+)', status)[1], 16) >> (signal.SIGTERM - 1) & 1

    while monitor.process.poll() is None and not handles_signals():
        time.sleep(0.005)
    assert monitor.interrupt() == 0
    assert 'Traceback' not in monitor.output
    assert out.read_text() == 'earlier'

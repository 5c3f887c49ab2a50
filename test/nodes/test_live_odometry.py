"""The bases of real robots, over live topics."""

from functools import partial
from itertools import count

import pytest
from driving import BASES, PERIOD, START, drive, save_yard
from nav_msgs.msg import Odometry
from rclpy.qos import qos_profile_sensor_data
from rosgraph_msgs.msg import Clock

from cfdpf_ros.models.geometry import Twist
from cfdpf_ros.msg import Bearing, Consensus
from cfdpf_ros.nodes.adapters import basics
from cfdpf_ros.nodes.adapters.estimates import from_odometry
from cfdpf_ros.recordings.writers import write_bearings, write_odometry
from cfdpf_ros.scenario.reader import read_scenario


def simulated(space):
    return f'--ros-args -r __ns:=/{space} -r /clock:=/{space}/clock -p use_sim_time:=true'.split()


def play(start, client, space, path, readings, samples, stamped=True, warning=''):
    """Publish a step at a time, each once the last is taken. Return the estimates and the log."""
    program = start('sensor', path, 'cam', '--no-markers', *simulated(space))
    heard = client.collect(Odometry, f'/{space}/cam/estimate/robot')
    rounds = client.collect(Consensus, f'/{space}/cam/consensus', qos_profile_sensor_data)
    clock, bearings, odometry = publishers = [
        client.node.create_publisher(kind, f'/{space}/{topic}', 100)
        for kind, topic in [(Clock, 'clock'), (Bearing, 'cam/bearing'), (Odometry, 'robot/odom')]
    ]
    client.until(lambda: all(each.get_subscription_count() for each in publishers))
    events = sorted([*readings, *samples], key=lambda event: event.time)
    first, last = (round(event.time / PERIOD) for event in (events[0], events[-1]))

    def has_opened(step, phase=0.95):
        clock.publish(Clock(clock=basics.to_stamp((step + phase) * PERIOD)))
        return rounds and max(rounds[-1].steps) == step

    # A round is sent once, and is lost if DDS has not matched its topic yet. So the clock runs,
    # long before the drive, until one is heard. The filters start afresh when it jumps.
    earlier = count(first - 3000)
    client.until(lambda: has_opened(next(earlier), 0.25) or rounds)
    client.until(partial(has_opened, first - 1, 0.25))
    for step in range(first, last + 1):
        while events and events[0].time < (step + 0.8) * PERIOD:
            event = events.pop(0)
            if hasattr(event, 'bearing'):
                bearings.publish(basics.to_bearing(event))
            else:
                sample = event._replace(time=event.time * stamped)
                odometry.publish(basics.to_wheel_odometry(sample, sample.pose, 'base_link'))
        client.until(partial(has_opened, step))
    client.until(
        lambda: heard and basics.from_stamp(heard[-1].header.stamp) > (last - 1.5) * PERIOD
    )
    client.until(lambda: warning in program.output)
    assert program.interrupt() == 0
    scenario = read_scenario(path)
    return [from_odometry(each, 'cam', 'robot', scenario) for each in heard], program.output


@pytest.mark.parametrize(('base', 'rmse', 'coverage'), BASES)
def test_each_kind_of_base_is_located(start, client, tmp_path, base, rmse, coverage):
    run, name = base(), base.__name__
    warning = {'pose_only': 'pose and twist', 'stopping': 'it has stopped'}.get(name, '')
    estimates, log = play(start, client, name, save_yard(tmp_path), *run[:2], warning=warning)
    score = run.score(estimates)
    assert score.count >= 38
    assert score.rmse < rmse
    assert score.coverage > coverage
    assert log.count('odometry of robot') == bool(warning)


def test_odometry_with_no_stamps_counts_from_its_receipt(start, client, tmp_path):
    run = drive(8)
    estimates, log = play(start, client, 'unstamped', save_yard(tmp_path), *run[:2], stamped=False)
    assert run.score(estimates).rmse < 0.06
    assert 'odometry' not in log


def test_a_replay_keeps_a_tables_only_row_from_expiring(start, client, tmp_path):
    run, path = drive(4, lambda _: Twist(0.3, 0.4, 0.1)), save_yard(tmp_path)
    write_bearings(tmp_path / 'bearings.csv', run.readings)
    write_odometry(tmp_path / 'odometry.csv', run.samples[:1])
    ros = simulated('rows')
    heard = client.collect(Odometry, '/rows/robot/odom')
    sensor = start('sensor', path, 'cam', *ros)
    tables = tmp_path / 'bearings.csv', '--odometry', tmp_path / 'odometry.csv'
    replay = start('replay', path, *tables, '--rate', 4, *ros)
    client.until(lambda: replay.process.poll() is not None)
    assert (replay.wait(), sensor.interrupt()) == (0, 0)
    samples = [basics.from_wheel_odometry(message, 'robot', 0.0) for message in heard]
    assert len(samples) >= 19
    for sample in samples:
        assert sample.pose == pytest.approx(run.samples[0].twist.after(sample.time - START))

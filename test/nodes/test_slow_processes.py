"""A process that is late or short of time costs no estimate, and causes no false warning."""

import signal
import time
from collections import Counter

import pytest
import rclpy
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from nav_msgs.msg import Odometry
from nodes.test_programs import SCENARIO, save, table
from std_msgs.msg import Float64, String

from cfdpf_ros.launching.plan import Plan
from cfdpf_ros.launching.processes import list_processes
from cfdpf_ros.msg import Bearing
from cfdpf_ros.nodes import listener, topics
from cfdpf_ros.nodes.adapters.basics import to_header
from cfdpf_ros.nodes.listener import Listener
from cfdpf_ros.nodes.loop import Loop
from cfdpf_ros.nodes.options import parse
from cfdpf_ros.nodes.playback import player
from cfdpf_ros.nodes.playback.pace import Pace
from cfdpf_ros.nodes.playback.player import Player, TrueStates
from cfdpf_ros.nodes.programs import monitor, sensor, simulator
from cfdpf_ros.nodes.station import health
from cfdpf_ros.scenario.reader import read_scenario

FIXED = {
    'sensors': {'door': {'position': [0, 3]}, 'window': {'position': [4, 0]}},
    'landmarks': {},
    'targets': {'cart': {'motion': {'model': 'constant_velocity', 'velocity_noise': 0.1}}},
}


@pytest.fixture
def loop():
    """The monitor's kind of loop, in this process."""
    rclpy.init(args=['--ros-args', '-r', '__ns:=/slow'])
    loop = Loop(lambda: False, message_info=True)
    yield loop
    loop.close()
    rclpy.shutdown()


def add_node(loop, name, **arguments):
    loop.add(node := rclpy.create_node(name, use_global_arguments=not arguments, **arguments))
    return node


def as_launched(name, **plan):
    """Return the options that `cfdpf run` gives to one of its processes."""
    (process,) = (each for each in list_processes(Plan(**plan)) if each.name == name)
    return parse(process.command[3:])


def test_the_simulator_waits_until_a_late_monitor_has_heard_each_sensor(
    loop, tmp_path, monkeypatch
):
    monkeypatch.setattr(player, 'SETTLING', 0)
    monkeypatch.setattr(player, 'SETTLING_EACH', 0)
    path, left_at_bearings = save(tmp_path, **FIXED), []
    for name in FIXED['sensors']:
        node = add_node(loop, 'sensor', namespace=f'/slow/{name}')
        node.create_subscription(Bearing, 'feed', lambda _: left_at_bearings.append(len(left)), 10)
    reports = node.create_publisher(DiagnosticArray, '/slow/diagnostics', 10)
    left = [
        lambda: Listener(loop, add_node(loop, 'monitor'), read_scenario(path), None),
        lambda: reports.publish(DiagnosticArray(status=[DiagnosticStatus(hardware_id='door')])),
        lambda: reports.publish(DiagnosticArray(status=[DiagnosticStatus(hardware_id='window')])),
    ]
    loop.every(1.0, lambda: left and left.pop(0)())
    deadline = time.monotonic() + player.PATIENCE
    loop.interrupted = lambda: bool(left_at_bearings) or time.monotonic() > deadline
    simulator.run(loop, as_launched('simulator', scenario=path, simulate=True))
    assert set(left_at_bearings) == {0}


def test_a_loop_that_is_short_of_time_serves_its_last_topic_too(loop):
    node, served = add_node(loop, 'busy'), set()
    for topic in ('first', 'second', 'last'):
        node.create_subscription(
            Odometry, topic, lambda _, *, topic=topic: time.sleep(0.02) or served.add(topic), 10
        )
        publisher = node.create_publisher(Odometry, topic, 10)
        for _ in range(10):
            publisher.publish(Odometry())
    for _ in range(5):
        loop.turn(0.01)
    assert served == {'first', 'second', 'last'}


def test_the_monitor_reads_all_that_has_come_before_it_ends(loop, tmp_path):
    out, names, node = tmp_path / 'track.csv', SCENARIO['sensors'], add_node(loop, 'sensors')
    unsent = [node.create_publisher(Odometry, f'{name}/estimate/robot', 100) for name in names]

    def interrupted():
        while unsent:
            publisher = unsent.pop()
            for step in range(1, 51):
                publisher.publish(Odometry(header=to_header(0.2 * step, 'map')))
            time.sleep(0.1)
        return True

    loop.interrupted = interrupted
    monitor.run(loop, parse(['monitor', str(save(tmp_path)), '--out', str(out)]))
    assert Counter(row['node'] for row in table(out)) == dict.fromkeys(names, 50)


def test_estimates_that_overtake_the_time_shift_wait_for_it(loop, tmp_path):
    node = add_node(loop, 'monitor')
    shift = node.create_publisher(Float64, topics.TIME_SHIFT, topics.LATCHED)
    estimates = node.create_publisher(Odometry, 'door/estimate/robot', 10)
    listener = Listener(loop, node, read_scenario(save(tmp_path)), None)

    def taken():
        loop.sleep(0.2)
        return [each.estimates[0].time for _ in range(2) for each in listener.take()]

    estimates.publish(Odometry(header=to_header(1002.0, 'map')))
    assert taken() == []
    shift.publish(Float64(data=1000.0))
    assert taken() == [pytest.approx(2.0)]


@pytest.mark.parametrize('simulate', [False, True])
def test_silence_is_a_problem_unless_a_simulator_is_still_to_come(
    loop, tmp_path, monkeypatch, simulate
):
    monkeypatch.setattr(health, 'PATIENCE', 0)
    monkeypatch.setattr(sensor.gc, 'freeze', lambda: None)
    reports, node = [], add_node(loop, 'client')
    node.create_subscription(DiagnosticArray, 'diagnostics', lambda each: reports.append(each), 10)
    deadline = time.monotonic() + 30
    loop.interrupted = lambda: bool(reports) or time.monotonic() > deadline
    sensor.run(loop, as_launched('sensor camera', scenario=save(tmp_path), simulate=simulate))
    message = reports[0].status[0].message
    if simulate:
        assert message == 'waiting'
    else:
        assert all(text in message for text in ('no usable', 'no neighbour', 'no odometry'))


@pytest.mark.slow
@pytest.mark.parametrize('until_step', [30, 70], ids=['for a while', 'past the end of the run'])
def test_a_monitor_that_stalls_is_sent_what_it_missed(start, client, tmp_path, until_step):
    path, out, steps = save(tmp_path, **FIXED, period=0.1), tmp_path / 'track.csv', 40
    estimates = client.collect(Odometry, '/door/estimate/cart')
    sensors, stalling = start('sensor', path, 'door,window'), start('monitor', path, '--out', out)
    feed = start('simulator', path, '--steps', steps, '--monitored')
    client.until(lambda: estimates)
    stalling.process.send_signal(signal.SIGSTOP)
    try:
        client.until(lambda: len(estimates) > until_step)
    finally:
        stalling.process.send_signal(signal.SIGCONT)
    assert [feed.wait(), sensors.interrupt(), stalling.interrupt()] == [0, 0, 0]
    times = sorted(float(row['time']) for row in table(out) if row['node'] == 'door')
    assert len(times) == round((times[-1] - times[0]) / 0.1) + 1 > 30


@pytest.mark.parametrize('has_last_step', [True, False], ids=['all come', 'a filter stays silent'])
def test_the_monitor_answers_the_end_once_it_has_the_last_step_or_has_waited(
    loop, tmp_path, monkeypatch, has_last_step
):
    monkeypatch.setattr(listener, 'LOOK', 0)  # one look a turn
    node, answers = add_node(loop, 'monitor'), []
    Listener(loop, node, read_scenario(save(tmp_path, **FIXED, period=1)), None)
    node.create_subscription(String, topics.HEARD, lambda each: answers.append(each), 10)
    door = node.create_publisher(Odometry, 'door/estimate/cart', 10)  # the window is not running

    def answered_within(turns):
        for _ in range(turns):
            loop.turn(0.01)
        return len(answers)

    door.publish(Odometry(header=to_header(8.0, 'map')))
    assert answered_within(listener.LOOKS) == 0
    node.create_publisher(Float64, topics.END, topics.LATCHED).publish(Float64(data=9.0))
    assert answered_within(5) == 0
    if has_last_step:
        door.publish(Odometry(header=to_header(9.0, 'map')))
    assert answered_within(5) == has_last_step
    assert answered_within(listener.LOOKS) == 1


def test_the_simulator_says_so_if_it_ends_without_an_answer_from_the_monitor(
    loop, tmp_path, monkeypatch, capfd
):
    monkeypatch.setattr(player, 'PATIENCE', 0.2)
    monkeypatch.setattr(player, 'SETTLING', 0)
    node, scenario = add_node(loop, 'simulator'), read_scenario(save(tmp_path, **FIXED))
    feed, events = Player(loop, node, scenario, markers=False), [TrueStates(1.0, 'cart', {})]
    feed.play(events, Pace(loop))
    assert 'the monitor does not answer' not in capfd.readouterr().err
    node.create_publisher(String, topics.HEARD, topics.LATCHED)
    feed.play(events, Pace(loop))
    assert 'the monitor does not answer' in capfd.readouterr().err


@pytest.mark.parametrize('has_info', [True, False], ids=['this rclpy', 'as on Humble'])
def test_the_lag_ends_at_the_sending_where_rclpy_tells_when_that_was(
    loop, tmp_path, monkeypatch, has_info
):
    if not has_info:
        monkeypatch.setattr(listener, 'HAS_MESSAGE_INFO', False)
    node = add_node(loop, 'monitor')
    heard = Listener(loop, node, read_scenario(save(tmp_path, **FIXED)), None)
    door = node.create_publisher(Odometry, 'door/estimate/cart', 1)
    deadline = time.monotonic() + 60
    while not door.get_subscription_count() and time.monotonic() < deadline:
        loop.turn()
    stamp = time.time() - 1
    door.publish(Odometry(header=to_header(stamp, 'map')))
    time.sleep(0.1)
    busy_until = time.time()
    while not (taken := [*heard.take()]) and time.monotonic() < deadline:
        loop.turn(0.01)
    (estimate,) = taken[0].estimates
    assert estimate.lag > 0.99
    assert (stamp + estimate.lag < busy_until) == listener.HAS_MESSAGE_INFO

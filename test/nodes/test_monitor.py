"""From the topics to the monitor's summary and its live plot."""

import time

import numpy as np
import rclpy
from matplotlib import pyplot
from nav_msgs.msg import Odometry
from nodes.test_programs import save

from cfdpf_ros.msg import TrackArray
from cfdpf_ros.nodes.adapters.estimates import to_odometry, to_truth
from cfdpf_ros.nodes.adapters.tracks import to_tracks, to_true_tracks
from cfdpf_ros.nodes.loop import Loop
from cfdpf_ros.nodes.options import parse
from cfdpf_ros.nodes.programs import monitor
from cfdpf_ros.scenario.reader import read_scenario
from cfdpf_ros.tracking.results import Estimate

WALK = {'motion': {'model': 'constant_velocity', 'velocity_noise': 0.1}}
MIXED = {
    'sensors': {'door': {'position': [0, 3]}, 'window': {'position': [4, 0]}},
    'targets': {'cart': WALK, 'person': {'count': 'unknown', **WALK}},
}


def test_the_plot_shows_the_errors_that_the_summary_counts(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(monitor, 'can_open_window', lambda: True)  # the tests' backend has none
    monkeypatch.setattr('cfdpf_ros.display.window.LONGEST_PAUSE', 0.0)
    scenario = read_scenario(path := save(tmp_path, **MIXED))
    cart, near, far = (
        Estimate(2.0, 'door', name, np.array([x, 1.0, 0, 0]), np.eye(4))
        for name, x in (('cart', 1.25), ('person/7', 5.5), ('person/8', 5.75))
    )
    rclpy.init(args=['--ros-args', '-r', '__ns:=/watched'])
    loop = Loop(lambda: False, message_info=True)
    loop.add(node := rclpy.create_node('network'))
    unsent = [
        (Odometry, 'truth/cart', to_truth(2.0, 'cart', np.ones(2), scenario)),
        (TrackArray, 'truth/person', to_true_tracks(2.0, {'person/1': np.array([5, 1])}, scenario)),
        (Odometry, 'door/estimate/cart', to_odometry(cart, scenario)),
        (TrackArray, 'door/tracks', to_tracks(2.0, [cart, near, far], scenario)),
    ]
    unsent = [(node.create_publisher(type_, topic, 1), message) for type_, topic, message in unsent]

    def interrupted():
        while unsent and unsent[0][0].get_subscription_count():
            publisher, message = unsent.pop(0)
            publisher.publish(message)
            time.sleep(0.1)
        return not unsent

    loop.interrupted = interrupted
    try:
        monitor.run(loop, parse(['monitor', str(path), '--view']))
    finally:
        loop.close()
        rclpy.shutdown()
    heard, declared, kind, matched = capsys.readouterr().out.splitlines()
    assert heard == 'Heard 1 of 2 nodes. Silent: window.'
    assert declared.startswith('Position RMSE 0.250 m over 1 estimates')
    assert kind.startswith('person: 2 tracks in all; MOTA 0.000')
    assert matched.startswith('  Of those on a target: position RMSE 0.500 m over 1 estimates')
    *_, errors, counts = pyplot.gcf().axes
    pyplot.close()
    assert [list(line.get_ydata()) for line in errors.lines[::2]] == [[0.25], [0.5]]
    assert [list(line.get_ydata()) for line in counts.lines] == [[2], [2], [1]]

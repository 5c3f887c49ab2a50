"""A run is recorded as a bag, which then feeds `cfdpf track` and a replay."""

import re

import pytest

from cfdpf_ros.cli.main import main

SCENARIO = """
period: 0.25
area: {x: [0, 10], y: [0, 10]}
noise: {std_deg: 1}
sensors:
  west: {position: [0, 4]}
  drone: {pose_topic: mocap/drone}
targets:
  cart:
    motion: {model: odometry, distance_noise: 0.02, heading_noise: 0.02, slip_noise: 0.01}
    prior: {time: 0, mean: [4, 5, 0], std: [0.5, 0.5, 0.3]}  # too wide for dead reckoning
"""


def rmse(output):
    return float(re.search(r'RMSE (\d+\.\d+) m', output)[1])


@pytest.mark.slow
def test_a_bag_that_ctrl_c_closed_is_tracked_and_replayed(start, tmp_path, capsys):
    rosbag2 = pytest.importorskip('rosbags.rosbag2')
    scenario, bag = tmp_path / 'site.yaml', tmp_path / 'bag'
    scenario.write_text(SCENARIO)
    together = '--sensors-per-process', 2
    session = start(
        'run', scenario, '--simulate', '--namespace', 'hall', '--record', bag, *together
    )
    session.wait_until(lambda: re.search(r'step \d\d', session.output))
    session.press_ctrl_c()
    assert 'Recorded' in session.finish()
    with rosbag2.Reader(bag) as reader:
        assert {topic.removeprefix('/hall/') for topic in reader.topics} == {
            *('west/bearing', 'west/estimate/cart', 'drone/bearing', 'drone/estimate/cart'),
            *('mocap/drone', 'cart/odom', 'truth/cart', 'diagnostics'),
        }

    assert main(['track', str(scenario), str(bag), '--truth', str(bag)]) == 0
    assert rmse(capsys.readouterr().out) < 0.3
    assert rmse(start('run', scenario, '--replay', bag, '--truth', bag, *together).finish()) < 0.3

    assert main(['demo', str(scenario), '--record', str(bag)]) == 2
    assert 'never written over' in capsys.readouterr().err


#: One sensor can place the drone only if its elevation and its range both arrive.
FLIGHT = """
period: 0.25
area: {x: [0, 40], y: [0, 40], z: [5, 25]}
noise: {std_deg: 0.5, elevation_std_deg: 0.5, range_std: 0.2}
sensors:
  mast: {position: [0, 0, 3], yaw_deg: 45, pitch_deg: -20, roll_deg: 10}
targets:
  drone:
    motion: {model: constant_velocity_3d, velocity_noise: 0.2}
"""


@pytest.mark.slow
def test_a_flight_is_tracked_in_space_live_and_from_its_bag(start, tmp_path, capsys):
    pytest.importorskip('rosbags')
    scenario, bag = tmp_path / 'sky.yaml', tmp_path / 'bag'
    scenario.write_text(FLIGHT)
    live = start('run', scenario, '--simulate', '--steps', 10, '--record', bag).finish()
    assert main(['track', str(scenario), str(bag), '--truth', str(bag)]) == 0
    for output in live, capsys.readouterr().out:
        assert 'ellipsoid' in output
        assert rmse(output) < 1

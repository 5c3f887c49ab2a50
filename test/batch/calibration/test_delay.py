import pytest
from driving import MOTION, POSTS, drive, save_yard, slalom, yard

from cfdpf_ros.batch.calibration.delay import find_delay
from cfdpf_ros.cli.main import main
from cfdpf_ros.models.geometry import Twist
from cfdpf_ros.recordings.writers import write_bearings, write_odometry
from cfdpf_ros.scenario.reader import read_scenario


def late(delay, **options):
    """The robot obeys after `delay`, and goes a little slower than it is told."""

    def real(seconds):
        speed, _, turn_rate = slalom(seconds - delay)
        return Twist(0.95 * speed, 0.0, 0.95 * turn_rate)

    return drive(30, real, slalom, **options)


@pytest.mark.parametrize('delay', [-0.15, 0.0, 0.6])
def test_the_delay_is_found_among_outliers(tmp_path, delay):
    readings, samples, _ = late(delay)
    readings[::15] = [reading._replace(bearing=1.0) for reading in readings[::15]]
    del samples[200:260]  # and with a spell of no odometry
    finding = find_delay(yard(tmp_path), 'robot', readings, samples)
    assert finding.new == pytest.approx(delay, abs=0.03 if delay else 0)


def test_fixed_sensors_find_it_with_no_prior(tmp_path):
    sensors = {name: {'position': place} for name, place in POSTS.items()}
    scenario = yard(tmp_path, {'prior': None}, sensors=sensors, landmarks={})
    finding = find_delay(scenario, 'robot', *late(0.4, fixed=True)[:2])
    assert finding.new == pytest.approx(0.4, abs=0.1)


def test_what_cannot_show_a_delay_leaves_it(tmp_path):
    scenario = yard(tmp_path, {'motion': MOTION | {'delay': 0.1}})
    readings, samples, _ = drive(15)
    for inputs, reason in [
        ((readings, samples), 'start, stop and turn'),
        ((readings[:10], samples), 'it takes 20 bearings'),
        ((readings, []), 'no odometry'),
    ]:
        finding = find_delay(scenario, 'robot', *inputs)
        assert finding.new == 0.1
        assert reason in finding.reason


def test_the_command_needs_no_truth(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    readings, samples, _ = late(0.25)
    write_bearings('bearings.csv', readings)
    write_odometry('odometry.csv', samples)
    command = ['calibrate', str(save_yard(tmp_path)), 'bearings.csv']
    assert main(command) == 2
    assert 'give --odometry' in capsys.readouterr().err
    assert main([*command, '--odometry', 'odometry.csv']) == 0
    assert 'changes to 1 robot.' in capsys.readouterr().out
    motion = read_scenario('yard.calibrated.yaml').targets['robot'].motion
    assert motion.delay == pytest.approx(0.25, abs=0.03)
    assert main([*command, '--odometry', 'odometry.csv', '--out', 'odometry.csv']) == 2

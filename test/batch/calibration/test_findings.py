import math
from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest
from scenes import truth_of

from cfdpf_ros.batch.calibration.findings import calibrate
from cfdpf_ros.models.geometry import Pose, wrap
from cfdpf_ros.models.readings import Reading
from cfdpf_ros.recordings.tables import read_bearings, read_truth
from cfdpf_ros.scenario.reader import read_scenario

TIMES = np.arange(1, 401) * 0.5


@pytest.fixture
def examine(tmp_path):
    """Calibrate a sensor whose true yaw is 40 degrees clockwise, on a target that swings by."""

    def examine(keys, swing=4.0, times=TIMES, std=2.0, rate=0.0, carrier=None):
        (tmp_path / 'site.yaml').write_text(
            'period: 0.5\narea: {x: [-9, 9], y: [-9, 9]}\nnoise: {std_deg: 2}\n'
            f'sensors: {{eye: {{{keys}}}}}\ntargets:\n  tag:\n    motion: {{model: odometry,'
            ' distance_noise: 1, heading_noise: 1, slip_noise: 1}'
        )
        rng, rows, readings = np.random.default_rng(1), [], []
        for time in times:
            x, y = swing * math.sin(time / 30), 5.0
            pose = carrier(time) if carrier else None
            eye = pose.compose(Pose(0.5, 0.2)) if pose else Pose()
            bearing = eye.yaw + math.radians(40) - math.atan2(y - eye.y, x - eye.x)
            error = rng.uniform(-3.14, 3.14) if rng.random() < rate else rng.normal(0, std / 57.3)
            rows.append((time, 'tag', x, y))
            readings.append(Reading(time, 'eye', 'tag', bearing + error, pose=pose))
        return calibrate(read_scenario(tmp_path / 'site.yaml'), readings, truth_of(rows))[0]

    return examine


def std_deg(sensor):
    return math.degrees(math.sqrt(sensor.noise.variance(5.8)))


def test_every_setting_is_corrected(examine):
    new = examine('position: [0, 0], yaw_deg: 200', std=5, rate=0.2).new
    assert new.clockwise
    assert math.degrees(new.yaw) == pytest.approx(40, abs=1)
    assert std_deg(new) == pytest.approx(5, rel=0.15)
    assert new.noise.outlier_rate == pytest.approx(0.2, abs=0.05)


def test_a_right_sensor_stays_as_it_is(examine):
    finding = examine('position: [0, 0], yaw_deg: 40, clockwise: true')
    assert finding.figures is not None
    assert finding.new == finding.old


def test_the_noise_is_that_of_the_merged_reading(examine):
    finding = examine('position: [0, 0]', times=np.arange(1, 3001) * 0.02, std=6, swing=9)
    assert finding.samples == 120
    assert std_deg(finding.new) == pytest.approx(1.25 * 6 / math.sqrt(25), rel=0.3)


def test_noise_that_grows_with_range_keeps_its_shape(examine):
    new = examine('position: [0, 0], noise: {variance_deg2: [1, 0.1, 0]}', std=6).new
    assert new.noise.coefficients[0] / new.noise.coefficients[1] == pytest.approx(10)
    assert std_deg(new) == pytest.approx(6, rel=0.15)


def test_a_sensor_with_a_known_pose(examine):
    new = examine('offset: [0.5, 0.2]', carrier=lambda time: Pose(0.01 * time, 1, time / 9)).new
    assert new.clockwise
    assert math.degrees(new.yaw) == pytest.approx(40, abs=0.5)


@pytest.mark.parametrize(
    ('keys', 'options', 'reason'),
    [
        ('position: [0, 0]', {'times': TIMES[::40]}, 'too few readings'),
        ('position: [0, 0]', {'times': []}, 'no reading'),
        ('position: [0, 0]', {'swing': 0.01}, 'must cross more of its view'),
        ('position: [0, 0]', {'rate': 1.0}, 'do not follow the target'),
        ('mounted_on: tag', {}, 'no heading'),
    ],
)
def test_what_the_data_cannot_tell_is_kept(examine, keys, options, reason):
    finding = examine(keys, **options)
    assert reason in finding.reason
    assert finding.new == finding.old


def test_real_anchors_that_are_flipped_or_turned(data):
    folder = data / 'ble' / 'walk1'
    right = read_scenario(folder / 'scenario.yaml')
    bearings, truth = (
        read_bearings(folder / 'bearings.csv', right),
        read_truth(folder / 'truth.csv'),
    )
    for flipped, turned in permutations(right.sensors, 2):
        sensors = dict(right.sensors)
        sensors[flipped] = replace(sensors[flipped], clockwise=False)
        sensors[turned] = replace(sensors[turned], yaw=sensors[turned].yaw + math.radians(30))
        for finding in calibrate(replace(right, sensors=sensors), bearings, truth):
            assert finding.new.clockwise
            error = wrap(finding.new.yaw - right.sensors[finding.new.name].yaw)
            assert abs(math.degrees(error)) <= 5

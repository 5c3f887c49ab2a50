"""Tilt, response curves and the further parts of a reading."""

import math
from dataclasses import replace

import numpy as np
import pytest

from cfdpf_ros.batch.calibration.corrected import write_corrected
from cfdpf_ros.batch.calibration.findings import calibrate
from cfdpf_ros.cli.calibration_report import sensor_table
from cfdpf_ros.models.readings import Reading
from cfdpf_ros.recordings.truth import Truth
from cfdpf_ros.scenario.reader import read_scenario

TIMES = np.arange(1, 401) * 0.5
PATH = np.array([4 + 3 * np.sin(TIMES / 7), 5 * np.sin(TIMES / 11), 2 + np.sin(TIMES / 5)])
FLOOR = 'motion: {model: stationary}, height: 0.5'
FLYING = 'motion: {model: constant_velocity_3d, velocity_noise: 1}'


@pytest.fixture
def examine(tmp_path):
    def load(keys, target):
        (tmp_path / 'site.yaml').write_text(
            'period: 0.5\narea: {x: [-9, 9], y: [-9, 9], z: [0, 5]}\n'
            'noise: {std_deg: 1, outlier_rate: 0.05}\n'
            f'sensors: {{eye: {{{keys}}}}}\ntargets: {{tag: {{{target}}}}}'
        )
        return read_scenario(tmp_path / 'site.yaml')

    def examine(right, wrong, target=FLOOR, z=3.0, seed=0, spoil=lambda readings: readings):
        """Return the finding, and the sensor as the corrected scenario has it."""
        right, wrong = (f'position: [0, 0, {z}], {keys}' for keys in (right, wrong))
        sensor, rng, readings = load(right, target).sensors['eye'], np.random.default_rng(seed), []
        points = PATH if target == FLYING else np.array([*PATH[:2], np.full(len(TIMES), 0.5)])
        for time, sight in zip(TIMES, sensor.pose_on().sight(points.T), strict=True):
            parts = {k: v for each in sensor.models for k, v in each.simulate(sight, rng).items()}
            readings.append(Reading(time, 'eye', 'tag', **parts))
        scenario = load(wrong, target)
        (finding,) = calibrate(scenario, spoil(readings), Truth({'tag': np.array([TIMES, *PATH])}))
        write_corrected(tmp_path / 'site.yaml', scenario, [finding], [], tmp_path / 'new.yaml')
        return finding, read_scenario(tmp_path / 'new.yaml').sensors['eye']

    return examine


@pytest.mark.parametrize('target', [FLOOR, FLYING], ids=['floor', 'flying'])
@pytest.mark.parametrize('noise', ['', 'noise: {elevation_std_deg: 1}'], ids=['bearing', 'both'])
def test_a_tilt_is_found_with_the_direction(examine, target, noise):
    right = f'yaw_deg: 10, pitch_deg: 45, roll_deg: -20, clockwise: true, {noise}'
    finding, new = examine(right, f'yaw_deg: 150, {noise}', target)
    assert np.degrees([new.yaw, new.pitch, new.roll]) == pytest.approx([10, 45, -20], abs=1.2)
    assert (new.clockwise, new.response, new.noise) == (True, None, finding.old.noise)
    assert 'pitch (deg)' in sensor_table([finding])


def test_a_sensor_that_hangs_upside_down_keeps_its_direction(examine):
    _, new = examine('yaw_deg: 20, pitch_deg: 10, roll_deg: 175', 'yaw_deg: 200, roll_deg: 180')
    assert np.degrees([new.yaw, new.pitch, new.roll]) == pytest.approx([20, 10, 175], abs=1.5)
    assert not new.clockwise


@pytest.mark.parametrize('clockwise', [False, True])
def test_a_linear_array_is_not_turned_round(examine, clockwise):
    right = f'yaw_deg: 60, mirrored: true, clockwise: {clockwise}'
    _, new = examine(right, 'yaw_deg: 40, mirrored: true', z=0.5)
    assert (math.degrees(new.yaw), new.clockwise) == (pytest.approx(60, abs=0.3), clockwise)


@pytest.mark.parametrize('z', [0.5, 3.0])
def test_a_curve_is_found_and_is_not_taken_for_a_tilt(examine, z):
    finding, new = examine('yaw_deg: 15, response_deg: 70', '', z=z)
    assert np.degrees([new.yaw, new.response]) == pytest.approx([15, 70], rel=0.03)
    assert (new.pitch, new.roll, new.noise) == (0, 0, finding.old.noise)
    assert 'none -> ' in sensor_table([finding])


def test_linear_data_has_no_curve(examine):
    for seed in range(8):
        assert examine('noise: {std_deg: 8}', '', z=0.5, seed=seed)[1].response is None
    finding, new = examine('', 'response_deg: 75', z=0.5)
    assert new.response is None
    assert '75 -> none' in sensor_table([finding])


@pytest.mark.slow
def test_the_standard_errors_are_the_scatter_of_the_fits(examine):
    right = 'pitch_deg: 30, roll_deg: 10, yaw_deg: 20, response_deg: 80'
    found = [examine(right, right, seed=seed)[0].figures for seed in range(12)]
    truths = {'yaw': 20, 'pitch': 30, 'roll': 10, 'response': 80}
    scores = [
        (getattr(figures, name).value - math.radians(truth)) / getattr(figures, name).error
        for figures in found
        for name, truth in truths.items()
    ]
    assert 0.5 < math.sqrt(np.mean(np.square(scores))) < 1.4


def test_the_noise_of_each_part_is_found(examine):
    right = 'noise: {elevation_std_deg: 3, range_std: [0.02, 0.03], rssi_slope: 0.2}'
    wrong = 'noise: {elevation_std_deg: 1, range_std: 1, rssi_slope: 0}'
    finding, new = examine(right, wrong, FLYING)
    assert math.degrees(new.elevation_std) == pytest.approx(3, rel=0.12)
    for metres in (3, 7):
        std = math.hypot(new.range_std[0], new.range_std[1] * metres)
        assert std == pytest.approx(math.hypot(0.02, 0.03 * metres), rel=0.15)
    assert new.rssi_slope == pytest.approx(0.2, abs=0.04)
    assert all(name in sensor_table([finding]) for name in ('elevation', 'range', 'RSSI'))
    finding, new = examine(right, right, FLYING)
    assert (new.elevation_std, new.range_std, new.rssi_slope) == (
        math.radians(3),
        (0.02, 0.03),
        0.2,
    )


def test_parts_that_are_missing_or_impossible_leave_their_noise(examine):
    keys = 'noise: {elevation_std_deg: 3, range_std: 0.1, rssi_slope: 0.2}'

    def spoil(readings):
        return [each._replace(elevation=None, range=-1.0, rssi=-60.0) for each in readings]

    finding, new = examine(f'yaw_deg: 30, {keys}', keys, z=0.5, spoil=spoil)
    assert math.degrees(new.yaw) == pytest.approx(30, abs=0.3)
    assert replace(new, yaw=0, noise=finding.old.noise) == finding.old


def test_a_noise_is_not_narrowed_to_errors_that_last(examine):
    def spoil(readings):
        errors = np.repeat(np.random.default_rng(0).normal(0, 0.05, 40), 10)
        return [r._replace(bearing=r.bearing + e) for r, e in zip(readings, errors, strict=True)]

    finding, new = examine('noise: {std_deg: 0.1}', 'noise: {std_deg: 30}', z=0.5, spoil=spoil)
    assert finding.figures.noise.std.value == pytest.approx(0.05, rel=0.3)
    assert math.sqrt(new.noise.variance(1)) == pytest.approx(0.05 * math.sqrt(10), rel=0.4)
    assert '30 -> ' in sensor_table([finding])

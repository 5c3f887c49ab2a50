"""A sensor's full pose, and the measurements that depend on it."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scenes import room
from transforms3d.euler import euler2mat

from cfdpf_ros import InputError, Pose, Reading, World, read_scenario
from cfdpf_ros.batch.bound.accuracy_map import accuracy_maps
from cfdpf_ros.batch.bound.information import information_root, squared
from cfdpf_ros.inference.cloud import Cloud
from cfdpf_ros.intake.scans import parts_of
from cfdpf_ros.models.measurements.contract import Subject
from cfdpf_ros.models.measurements.mixture import Term
from cfdpf_ros.models.noise import BearingNoise
from cfdpf_ros.models.space import Pose3
from cfdpf_ros.scenario.description import Sensor
from cfdpf_ros.tracking.linearised import Linearised

ANGLES = st.floats(-math.pi, math.pi)
POSE_ROWS = slice(0, 3)
EYE = Sensor(
    'eye',
    BearingNoise.from_std(0.03),
    yaw=0.4,
    offset=(0.3, -0.2),
    z=2.5,
    pitch=0.6,
    roll=-0.3,
    elevation_std=0.04,
)
CARRIER = np.array([1.0, -1.0, 0.5])
POINT = np.array([4.0, 2.0, 0.7])


@given(ANGLES, ANGLES, ANGLES, ANGLES)
def test_rotations_are_those_of_transforms3d(yaw, pitch, roll, heading):
    own, carrier = euler2mat(yaw, pitch, roll, 'rzyx'), euler2mat(0, 0, heading, 'sxyz')
    pose = Pose3(0.3, -0.2, 2.5, yaw, pitch, roll).on(Pose(1.0, -1.0, heading))
    expected = own.T @ (carrier.T @ (POINT - (1.0, -1.0, 0.0)) - (0.3, -0.2, 2.5))
    assert pose.rotation == pytest.approx(carrier @ own, abs=1e-12)
    assert pose.sight(POINT) == pytest.approx(expected, abs=1e-12)
    assert pose.sight_of(POINT) == pytest.approx(expected, abs=1e-12)
    assert pose.turned(expected) == pytest.approx(POINT - pose[:3], abs=1e-12)


def test_a_sensor_that_is_pitched_down_sees_the_floor_straight_ahead():
    assert Pose3(z=1.0, pitch=math.pi / 4).sight_of((1, 0, 0)) == pytest.approx((2**0.5, 0, 0))


def measurements(form, size=0.0, miss=0.0):
    """Return the bearing and the elevation of POINT as measurements, and the true state."""
    ahead, left, up = EYE.pose_on(Pose(*CARRIER)).sight_of(POINT)
    bearing, elevation = math.atan2(left, ahead), math.atan2(up, math.hypot(ahead, left))
    reading = Reading(0.0, 'eye', 'tag', bearing + miss, elevation=elevation + miss)
    subject = Subject(0.0, size, True) if form == 'flying' else Subject(POINT[2], size)
    pose = EYE.pose_on(Pose() if form == 'robot' else Pose(*CARRIER))
    seen = [each for [each] in parts_of(EYE, [reading], [pose], 0.0)]
    if form == 'robot':
        return [Term.of(each, subject, (*POINT[:2],), POSE_ROWS) for each in seen], CARRIER
    return [Term.of(each, subject) for each in seen], POINT[: 2 + subject.flies]


@pytest.mark.parametrize('form', ['floor', 'flying', 'robot'])
def test_gradients_and_likelihoods_agree_with_the_residuals(form):
    parts, state = measurements(form, size=0.1)
    offsets = np.random.default_rng(0).normal(0, 0.03, (len(state), 20))
    for part in parts:
        residual, gradient, *_ = part.linearise(state)
        assert residual == pytest.approx(0, abs=1e-9)
        nudged = [-part.linearise(state + 1e-6 * axis).residual for axis in np.eye(len(state))]
        assert gradient == pytest.approx(np.array(nudged) / 1e-6, abs=1e-5)
        forms = [part.linearise(state + offset) for offset in offsets.T]
        span = math.tau if part is parts[0] else math.pi
        expected = [
            span * math.exp(-0.5 * f.residual**2 / f.variance) / math.sqrt(math.tau * f.variance)
            for f in forms
        ]
        ratios = part.likelihood_ratio(state, offsets.astype(np.float32))
        assert ratios == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize(
    ('form', 'columns', 'signs'), [('flying', [0, 1, 2], 1), ('robot', [0, 1, 3], [-1, -1, 1])]
)
def test_the_bound_has_the_information_that_the_filter_has(form, columns, signs):
    parts, state = measurements(form, size=0.1)
    forms = [part.linearise(state) for part in parts]
    expected = sum(np.outer(f.gradient, f.gradient) / f.variance for f in forms)
    root = information_root(EYE, Subject(0.0, 0.1, True), POINT, CARRIER)
    assert squared(root[:, columns] * signs) == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize('form', ['floor', 'flying', 'robot'])
def test_a_measurement_travels_whole(form):
    for part in measurements(form, size=0.1, miss=0.02)[0]:
        rows, code = POSE_ROWS if form == 'robot' else None, part.measurement.value.code
        assert Term.unpack(code, part.pack(), 0.0, bool(rows), 1.0) == part
        for broken in ((*part.pack(), 0.0, 0.0), part.pack()[:2], [-1.0] * len(part.pack())):
            with pytest.raises(ValueError):  # noqa: PT011
                Term.unpack(code, broken, 0.0, bool(rows), 1.0)


def test_a_small_cloud_is_weighed_by_lines_as_by_the_measurements_themselves():
    ranging = replace(EYE, range_std=(0.05, 0.0))
    reading = Reading(0.0, 'eye', 'tag', 0.0, elevation=0.2, range=4.5)
    pose, subject = ranging.pose_on(Pose(*CARRIER)), Subject(flies=True)
    parts = [Term.of(each, subject) for [each] in parts_of(ranging, [reading], [pose], 0.01)]
    centre = np.add(pose[:3], pose.turned((4.4, 0.1, 0.9)))
    draws, velocity = np.random.default_rng(0).normal(0, 1, (2, 3, 200))
    small, wide = (Cloud(centre[:, None] + std * draws) for std in (0.02, 0.5))
    aged = [(part, 1e-4) for part in parts]
    ratios = Linearised.of(small, aged, 0.0).ratios(small, velocity)
    then = (small.offsets - 0.01 * velocity).astype(np.float32)
    for ratio, part in zip(ratios, parts, strict=True):
        assert ratio == pytest.approx(part.likelihood_ratio(small.mean, then, 1e-4), rel=0.05)
    assert Linearised.of(wide, aged, 0.0) is None


def test_a_sweep_of_elevations_counts_at_its_end_and_two_groups_stay_apart():
    def merged(angles):
        readings = [Reading(0.1 * n, 'eye', 'tag', 0.0, elevation=a) for n, a in enumerate(angles)]
        found = EYE.models[1].merge(readings, [Pose3()] * len(angles))
        return np.array(sorted((time, value.angle) for time, value, _ in found))

    assert merged([0.0, 0.1, 0.2, 0.3, 0.4]) == pytest.approx(np.array([[0.4, 0.4]]))
    assert merged([0.5, -0.5, 0.5, -0.5]) == pytest.approx(np.array([[0.1, 0.5], [0.2, -0.5]]))


def test_the_simulator_and_the_map_keep_to_the_field_of_view():
    scenario = room()  # the tag is near (3, 4)
    limits = {
        'a': {'yaw': 0.0, 'fov': 1.0},
        'b': {'max_range': 6.0},
        'c': {'yaw': -2.4, 'fov': 1.0, 'max_range': 11.0},
        'd': {},
    }
    sensors = {name: replace(scenario.sensors[name], **each) for name, each in limits.items()}
    limited = replace(scenario, sensors=sensors)
    assert {reading.sensor for reading in World(limited).step().readings} == {'c', 'd'}
    [whole], [part] = accuracy_maps(scenario), accuracy_maps(limited)
    [pair] = accuracy_maps(replace(scenario, sensors={n: scenario.sensors[n] for n in 'cd'}))
    assert whole.errors[80, 60] < part.errors[80, 60] == pytest.approx(pair.errors[80, 60])
    assert part.errors[180, 10] == math.inf


def scenario_file(tmp_path, text):
    (tmp_path / 'site.yaml').write_text('period: 1\n' + text, encoding='utf-8')
    return read_scenario(tmp_path / 'site.yaml')


def test_the_map_of_one_sensor_with_an_elevation_has_its_closed_form(tmp_path):
    [found] = accuracy_maps(
        scenario_file(
            tmp_path,
            'area: {x: [0, 10], y: [0, 10]}\nnoise: {std_deg: 1, elevation_std_deg: 2}\n'
            'sensors: {a: {position: [0.025, 0.025, 4]}}\n'
            'targets: {tag: {height: 1, motion: {model: stationary}}}',
        )
    )
    assert found.errors[0, 80] == pytest.approx(math.radians(math.hypot(4, 2 * 25 / 3)), rel=1e-3)


def test_a_flying_target_needs_heights_to_search_and_a_landmark_may_have_one(tmp_path):
    text = (
        'area: {x: [0, 9], y: [0, 9]%s}\nnoise: {std_deg: 1}\nsensors: {a: {position: [0, 0]}}\n'
        'landmarks: {lamp: [1, 2, 3]}\n'
        'targets: {drone: {motion: {model: constant_velocity_3d, velocity_noise: 1}}}'
    )
    with pytest.raises(InputError, match="a 'z' in the 'area'"):
        scenario_file(tmp_path, text % '')
    scenario = scenario_file(tmp_path, text % ', z: [0, 5]')
    assert scenario.subject('lamp').point(scenario.landmarks['lamp']) == (1, 2, 3)

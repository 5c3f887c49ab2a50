import math

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scenes import ray

from cfdpf_ros.models.geometry import Pose, wrap
from cfdpf_ros.models.measurements.bearing import Azimuth
from cfdpf_ros.models.measurements.distance import Range
from cfdpf_ros.models.measurements.elevation import Elevation
from cfdpf_ros.models.measurements.measurement import Measurement
from cfdpf_ros.models.measurements.mixture import Term
from cfdpf_ros.models.noise import BearingNoise
from cfdpf_ros.models.space import Pose3

NOISE = BearingNoise((1e-4, 2e-5, 1e-5), 0.1)
poses = st.builds(Pose, st.floats(-5, 5), st.floats(-5, 5), st.floats(-7, 7))


@given(poses, poses, st.booleans())
def test_gradients_agree_with_finite_differences(state, pose, landmark):
    measurement = ray(pose, NOISE, (20, 3) if landmark else None)
    assume(math.dist(state[:2], pose[:2]) > 0.5)
    residual, gradient, *_ = measurement.linearise(np.array(state)[measurement.rows])
    for slope, nudge in zip(gradient, 1e-7 * np.eye(3), strict=False):
        nudged = measurement.linearise((state + nudge)[measurement.rows]).residual
        assert wrap(residual - nudged) / 1e-7 == pytest.approx(slope, abs=1e-4)


@pytest.mark.parametrize(
    'value', [Azimuth(0.3, NOISE), Elevation(0.1, 1e-4, 0.01), Range(9.0, 0.1, 0.01, 0.01)]
)
@given(st.lists(st.floats(-1, 1), min_size=12, max_size=12))
def test_the_jacobians_of_subject_observer_and_mount_agree_with_finite_differences(value, numbers):
    def linearise(at):
        return Measurement(value, Pose3(*at[6:])).linearise(at[:3].tolist(), at[3:6].tolist())

    at = np.multiply(numbers, [1, 1, 1, 1, 1, 3, 1, 1, 1, 3, 0.6, 0.6]) + 9 * np.eye(12)[0]
    form = linearise(at)
    slopes = [wrap(form.residual - linearise(at + h).residual) / 1e-7 for h in 1e-7 * np.eye(12)]
    assert [*form.by_subject, *form.by_observer, *form.by_mount] == pytest.approx(slopes, abs=1e-4)


@pytest.mark.parametrize('landmark', [None, (6.0, 1.0)])
@given(st.lists(st.floats(-1, 1), min_size=7, max_size=7))
def test_the_quick_form_of_a_ray_is_that_of_any_measurement(landmark, numbers):
    x, y, yaw, angle, *state = numbers
    mount = Pose3(x if landmark else x + 4, y, yaw=3 * yaw)
    quick = Term.of(Measurement(Azimuth(3 * angle, NOISE), mount), landmark=landmark, added=0.1)
    assert quick.is_ray
    state = np.multiply(state, [1, 1, 3])[quick.rows]
    ours, theirs = quick.linearise(state), quick._replace(is_ray=False).linearise(state)
    assert wrap(ours.residual - theirs.residual) == pytest.approx(0, abs=1e-9)
    assert [*ours.gradient, *ours[2:]] == pytest.approx([*theirs.gradient, *theirs[2:]], abs=1e-9)


@pytest.mark.parametrize('make', [ray, lambda *a: ray(*a, (6.0, 1.0))])
def test_the_likelihood_ratio_is_a_gaussian_density_over_a_uniform_one(make):
    rows = make(Pose(), NOISE).rows
    state = np.array([2.0, 3.0, 0.4])[rows]
    exact = -make(Pose(0.2, 0.1, 0.0), NOISE).linearise(state).residual
    for error in (0.0, 0.01, -0.04):
        measurement = make(Pose(0.2, 0.1, exact + error + math.tau), NOISE)
        variance = measurement.linearise(state).variance
        density = math.exp(-0.5 * error**2 / variance) / math.sqrt(math.tau * variance)
        offset = np.array([[0.5], [-0.25], [0.125]], np.float32)[rows]
        assert measurement.likelihood_ratio(state - offset[:, 0], offset)[0] == pytest.approx(
            density * math.tau, rel=2e-3
        )


def test_noise_grows_with_range_and_has_its_share_of_glint():
    rng = np.random.default_rng(0)
    errors = np.abs([NOISE.draw(10.0, rng) for _ in range(5000)])
    std = math.sqrt(1e-4 + 2e-4 + 1e-3)
    assert np.mean(errors > 5 * std) == pytest.approx(0.1 * (1 - 5 * std / math.pi), abs=0.015)
    assert np.sqrt(np.mean(errors[errors < 4 * std] ** 2)) == pytest.approx(std, rel=0.05)

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cfdpf_ros.batch.bound.information import information_root, position_rmse, squared
from cfdpf_ros.models.measurements.bearing import BearingModel
from cfdpf_ros.models.measurements.contract import Subject
from cfdpf_ros.models.noise import BearingNoise, glint_factors
from cfdpf_ros.scenario.description import Sensor


def test_gaussian_noise_keeps_all_its_information_and_the_papers_glint_most():
    std = np.radians([0.01, 1, 10])
    assert np.array(glint_factors(std, 0.0)) == pytest.approx(1, abs=1e-9)
    assert glint_factors(np.radians([2.5]), 0.09)[0] == pytest.approx(0.89, abs=0.005)


@given(st.floats(1e-9, 10), st.floats(0, 0.99))
def test_outliers_cost_at_least_their_share(std, rate):
    for factor in glint_factors(np.array([std]), rate):
        assert 0 <= factor[0] <= 1 - rate + 1e-9


@pytest.mark.parametrize('rate', [0.0, 0.3])
def test_information_is_the_variance_of_the_score(rate):
    """Differentiate the density itself, for a sensor off the centre of a robot."""
    noise = BearingNoise((0.002, 0.004, 0.01), rate)
    readings = np.linspace(-math.pi, math.pi, 4000, endpoint=False)

    def lever(heading):
        return (0.4 - 0.3j) * np.exp(1j * heading)

    def density(x, y, heading):
        sight = complex(x, y) - lever(heading)
        variance = noise.variance(abs(sight))
        peak = np.exp(-0.5 * (readings - np.angle(sight) + heading) ** 2 / variance)
        return (1 - rate) * peak / math.sqrt(math.tau * variance) + rate / math.tau

    at = np.array([1.5, 2.0, 0.8])
    slopes = np.array([density(*at + h) - density(*at - h) for h in 1e-6 * np.eye(3)]) / 2e-6
    expected = slopes / density(*at) @ slopes.T * math.tau / len(readings)
    sensor = Sensor('eye', noise, mounted_on='robot', offset=(0.4, -0.3))
    root = information_root(sensor, Subject(), at[:2], np.array([0.0, 0.0, 0.8]))
    assert squared(root[:, [0, 1, 3]]) == pytest.approx(expected, rel=1e-3)


def test_one_bearing_fixes_no_position_and_two_do():
    roots = BearingModel(BearingNoise.from_std(0.01)).information_root(
        np.array([[1.8, 2.4, 0.0], [-3.2, 2.4, 0.0]])
    )
    one, other = squared(roots[..., :2])
    assert position_rmse(np.array([one, one + other])) == pytest.approx([math.inf, 0.05])

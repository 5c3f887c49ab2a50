import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cfdpf_ros.models.geometry import wrap
from cfdpf_ros.models.measurements.antenna import AntennaModel, MeanRssi
from cfdpf_ros.models.measurements.bearing import BearingModel
from cfdpf_ros.models.noise import BearingNoise
from cfdpf_ros.models.readings import Reading
from cfdpf_ros.models.space import Pose3

NOISE, RESPONSE = BearingNoise((1e-4, 0.0, 1e-6)), math.radians(75)


def merged(model, bearing, **fields):
    reading = Reading(0.0, 'eye', 'tag', bearing, **fields)
    return model.merge([reading], [Pose3()])[0][1]


@given(st.floats(-2, 2), st.floats(-10, 10), st.booleans())
def test_the_curve_is_undone_and_the_noise_keeps_its_shape(angle, excess, clockwise):
    model = AntennaModel(BearingModel(NOISE, clockwise), RESPONSE, 0.15)
    read = RESPONSE * math.tanh(angle / RESPONSE) * (-1 if clockwise else 1)
    seen = merged(model, read % math.tau, rssi=excess)
    factor = math.exp(-0.15 * excess) * math.cosh(angle / RESPONSE) ** 4
    assert wrap(seen.angle - angle) == pytest.approx(0, abs=1e-9)
    assert seen.noise.coefficients == pytest.approx((1e-4 * factor, 0, 1e-6 * factor))
    own = merged(model, read, rssi=excess, variance=0.01)
    assert own.noise.coefficients[0] == pytest.approx(0.01 * factor)


@pytest.mark.parametrize('read', [RESPONSE, 1.5, -3.0])
def test_a_bearing_past_the_limit_says_little(read):
    seen = merged(AntennaModel(BearingModel(NOISE), RESPONSE), read)
    assert math.sqrt(seen.noise.variance(10)) == pytest.approx(RESPONSE, rel=0.05)


def test_a_missing_rssi_changes_nothing_and_a_wild_one_little():
    model = AntennaModel(BearingModel(NOISE), rssi_slope=0.15)
    assert merged(model, 0.1).noise == NOISE
    assert merged(model, 0.1, rssi=200.0).noise.coefficients[0] == pytest.approx(1e-5)


def test_the_mean_rssi_follows_within_minutes():
    mean = MeanRssi()

    def excess(time, rssi):
        return mean.subtracted_from(Reading(time, 'eye', 'tag', 0.0, rssi=rssi)).rssi

    assert [excess(0, -70), excess(0, math.inf), excess(0, -60)] == [0, None, 5]
    excesses = [excess(time, -70 if time < 600 else -80) for time in range(1, 661)]
    assert excesses[-1] == pytest.approx(-10 / math.e, rel=0.02)


def test_simulated_readings_hold_the_information_of_the_bound():
    model, rng = AntennaModel(BearingModel(NOISE), RESPONSE, 0.15), np.random.default_rng(0)
    errors, weights = [], []
    for _ in range(3000):
        fields = model.simulate((3.0, 4.0, 0.0), rng)
        form = merged(model, fields['bearing'], rssi=fields['rssi'] + 70)
        residual, _, variance, _ = form.linearise((3.0, 4.0, 0.0), 0.0)
        errors.append(residual / math.sqrt(variance))
        weights.append(1 / variance)
    assert np.std(errors) == pytest.approx(1, abs=0.05)
    across = model.information_root(np.array([3.0, 4.0, 0.0]))[0]
    assert across @ across * 25 == pytest.approx(np.mean(weights), rel=0.05)

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cfdpf_ros.batch.calibration.fit import correlation_length, fit_peak
from cfdpf_ros.models.geometry import wrap


def draw(rng, centre, std, rate, count):
    angles = centre + std * rng.standard_normal(count)
    return wrap(np.where(rng.random(count) < rate, rng.uniform(-math.pi, math.pi, count), angles))


@settings(max_examples=40)
@given(st.floats(-math.pi, math.pi), st.floats(0.001, 0.4), st.floats(0, 0.5), st.integers(0, 99))
def test_the_peak_is_found_anywhere_on_the_circle(centre, std, rate, seed):
    fit = fit_peak(draw(np.random.default_rng(seed), centre, std, rate, 2000), np.ones(2000))
    assert abs(wrap(fit.centre - centre)) < 5 * fit.centre_error < 0.3 * std
    assert fit.std == pytest.approx(std, rel=0.12)
    assert fit.outlier_rate == pytest.approx(rate, abs=0.05)


@pytest.mark.parametrize('repeats', [1, 8])
def test_the_standard_error_is_the_scatter_of_the_fit(repeats):
    rng = np.random.default_rng(0)
    draws = (np.repeat(draw(rng, 1.0, 0.05, 0.1, 100), repeats) for _ in range(200))
    fits = [fit_peak(angles, np.ones(len(angles))) for angles in draws]
    scatter = np.std([fit.centre for fit in fits])
    assert np.mean([fit.centre_error for fit in fits]) == pytest.approx(scatter, rel=0.25)


def test_equal_angles_give_a_finite_fit():
    fit = fit_peak(np.full(30, 2.0), np.ones(30))
    assert fit.centre == pytest.approx(2.0)
    assert 0 < fit.centre_error < fit.std < 1e-4
    assert correlation_length(np.zeros(30)) == 1

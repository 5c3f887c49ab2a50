"""The one Kalman update and the one moment matching, against their textbook forms."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cfdpf_ros.inference.gaussian import condition, factor_of_lines, match, match_scalar

seeds = st.integers(0, 2**32 - 1)


@given(seeds, st.integers(2, 7), st.sampled_from([(), (1,), (4,)]))
def test_the_update_is_the_kalman_filters_alone_and_in_batches(seed, size, batch):
    rng = np.random.default_rng(seed)
    root, design = rng.normal(size=(*batch, size, size - 1)), rng.normal(size=(*batch, 2, size))
    prior, noise = root @ root.swapaxes(-1, -2), rng.uniform(0.1, 2, (*batch, 2))  # it is singular
    residuals = rng.normal(size=(*batch, 2))
    moves, posterior, rises = condition(prior, *factor_of_lines(design, residuals, noise))
    for at in np.ndindex(*batch):
        lines, error = design[at], residuals[at]
        spread = lines @ prior[at] @ lines.T + np.diag(noise[at])
        gain = prior[at] @ lines.T @ np.linalg.inv(spread)
        assert moves[at][:, 0] == pytest.approx(gain @ error, abs=1e-8)
        assert posterior[at] == pytest.approx(prior[at] - gain @ spread @ gain.T, abs=1e-8)
        evidence = -error @ np.linalg.solve(spread, error) - np.linalg.slogdet(spread)[1]
        at_mean = -error @ (error / noise[at]) - np.log(noise[at]).sum()
        assert rises[at][0] == pytest.approx((evidence - at_mean) / 2, abs=1e-8)


def matched(prior, shares, information, slopes):
    owner, slopes = np.zeros(len(shares), int), np.array(slopes)[..., None]
    factors, _ = match(prior[None], owner, np.array(shares), np.array(information), slopes)
    return factors.information[0], factors.slope[0], factors.constant[0]


def test_a_matched_factor_has_the_moments_of_its_mixture_and_a_mean_of_one():
    sharp = np.diag([9.0, 0.0])  # the posteriors are at 0 and 0.9, with the variance 0.1
    information, slope, constant = matched(np.eye(2), [0.5, 0.5], [sharp] * 2, [[0, 0], [9.0, 0]])
    move, posterior, rise = condition(np.eye(2), information, slope[:, None])
    assert move[:, 0] == pytest.approx([0.45, 0], abs=1e-6)
    assert posterior == pytest.approx(np.diag([0.1 + 0.45**2, 1]), abs=1e-6)
    assert constant + rise[0] == pytest.approx(0, abs=1e-6)


@given(st.floats(0.05, 1), st.floats(-3, 3), st.sampled_from([1e-4, 0.1, 1, 30]))
def test_the_closed_form_for_one_reading_agrees(chance, deviations, variance):
    innovation = deviations * np.sqrt(variance + 1)
    information, _, _ = matched(
        variance * np.eye(2), [chance], [np.diag([1.0, 0])], [[innovation, 0]]
    )
    closed = match_scalar(chance, innovation, variance, 1.0)
    assert information[0, 0] == pytest.approx(closed, rel=1e-3, abs=1e-4)

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cfdpf_ros.inference.cloud import Cloud
from cfdpf_ros.inference.resampling import systematic_resample
from cfdpf_ros.inference.tempering import temper

seeds = st.integers(0, 1000)


@given(st.lists(st.floats(0, 1), min_size=1, max_size=30).filter(lambda w: sum(w) > 1e-9), seeds)
def test_each_particle_is_drawn_as_often_as_its_weight_says(weights, seed):
    weights = np.array(weights) / sum(weights)
    chosen = systematic_resample(weights, 50, np.random.default_rng(seed))
    assert len(chosen) == 50
    assert np.all(np.abs(np.bincount(chosen, minlength=len(weights)) - 50 * weights) < 1 + 1e-9)


@given(seeds)
def test_resampling_keeps_the_moments_and_makes_no_copies(seed):
    rng = np.random.default_rng(seed)
    cloud = Cloud(rng.standard_normal((3, 2000)), rng.standard_normal(2000))
    fresh = cloud.resampled(rng)
    assert fresh.mean == pytest.approx(cloud.mean)
    assert fresh.covariance == pytest.approx(cloud.covariance, abs=0.12)
    assert len(np.unique(fresh.particles[0])) == 2000


def test_a_likelihood_far_sharper_than_the_cloud_is_tempered():
    rng = np.random.default_rng(0)
    cloud = Cloud(rng.standard_normal((2, 500)))
    posterior, _ = temper(
        cloud, lambda c: -0.5e6 * ((c.particles - 0.7) ** 2).sum(axis=0) - 1e9, rng
    )
    assert posterior.mean == pytest.approx([0.7, 0.7], abs=3e-4)
    assert np.diag(posterior.covariance) == pytest.approx([1e-6, 1e-6], rel=0.3)


def test_separate_peaks_survive_any_number_of_resamplings():
    rng = np.random.default_rng(0)
    particles = 0.2 * rng.standard_normal((2, 500))
    particles[0, :150] += 4
    cloud = Cloud(particles)
    for _ in range(50):
        cloud = cloud.resampled(rng)
    assert sorted(share for share, _ in cloud.peaks()) == pytest.approx([0.3, 0.7], abs=0.02)
    assert not np.any(np.abs(cloud.particles[0] - 2) < 0.7)


@given(seeds)
def test_a_gaussian_or_flat_cloud_is_one_peak(seed):
    rng = np.random.default_rng(seed)
    assert len(Cloud(rng.standard_normal((2, 500))).peaks()) == 1
    assert len(Cloud(rng.random((2, 500))).peaks()) == 1


def test_headings_either_side_of_pi_average_to_pi():
    cloud = Cloud(np.array([[0.0] * 4, [0.0] * 4, [3.13, -3.13] * 2])).unwrapped(2)
    assert abs(cloud.mean[2]) == pytest.approx(np.pi)


@pytest.mark.parametrize('seed', range(3))
def test_metropolis_steps_keep_the_evidence_of_a_thin_curved_ridge_among_outliers(seed):
    def log_likelihood(cloud):
        return np.log(0.05 + 100 * np.exp(-0.5 * ((np.hypot(*cloud.particles) - 1) / 0.01) ** 2))

    rng = np.random.default_rng(seed)
    posterior, log_evidence = temper(Cloud(rng.standard_normal((2, 5000))), log_likelihood, rng, 1)
    ridge = 100 * np.sqrt(2 * np.pi) * 0.01 * np.exp(-0.5)  # the Rayleigh density at 1
    assert log_evidence == pytest.approx(np.log(0.05 + ridge), abs=0.2)
    assert posterior.weights @ (abs(np.hypot(*posterior.particles) - 1) < 0.04) > 0.93


def test_local_kernels_keep_an_arc_thin():
    rng = np.random.default_rng(0)
    angles = rng.uniform(0, np.pi, 5000)
    arc = Cloud(np.array([np.cos(angles), np.sin(angles)]))
    usual, local = (np.hypot(*arc.resampled(rng, local=each).particles) for each in (False, True))
    assert local.std() < 0.01 < usual.std() / 5

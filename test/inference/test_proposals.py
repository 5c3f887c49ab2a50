import numpy as np
import pytest

from cfdpf_ros.inference import proposals
from cfdpf_ros.inference.cloud import Cloud
from cfdpf_ros.inference.gaussian import Factor

COVARIANCE = np.array([[1.0, 0.3, 0.5], [0.3, 1.0, 0.0], [0.5, 0.0, 1.0]])
FACTOR = Factor(np.zeros(2), np.array([[3.0, 1.0], [1.0, 2.0]]), np.array([2.0, -1.0]))


def product(prediction, factor, rng):
    posteriors = Factor(prediction.mean[:2], 5 * np.eye(2), np.zeros(2))
    return proposals.product(prediction, factor, posteriors, rng)


SAMPLERS = [proposals.transition, product, proposals.optimal]


@pytest.mark.parametrize('sampler', SAMPLERS)
def test_a_gaussian_prediction_gives_the_kalman_posterior(sampler):
    rng = np.random.default_rng(0)
    posterior = sampler(Cloud.gaussian(np.zeros(3), COVARIANCE, 4000, rng), FACTOR, rng)
    covariance = np.linalg.inv(np.linalg.inv(COVARIANCE) + np.pad(FACTOR.information, (0, 1)))
    assert posterior.mean == pytest.approx(covariance[:, :2] @ FACTOR.slope, abs=0.06)
    assert posterior.covariance == pytest.approx(covariance, abs=0.06)


@pytest.mark.parametrize('sampler', SAMPLERS)
def test_two_peaks_of_unlike_width_are_weighted_by_their_evidence(sampler):
    rng = np.random.default_rng(0)
    centres, stds = np.array([-3.0, 3.0]), np.array([0.2, 0.6])
    particles = rng.standard_normal((3, 4000)) * stds.repeat(2000)
    particles[0] += centres.repeat(2000)
    factor = Factor(np.zeros(2), np.diag([0.1, 8.0]), np.array([0.2, 0.0]))
    posterior = sampler(Cloud(particles), factor, rng)

    along, across = 10 + stds**2, 1 / 8 + stds**2
    evidence = np.exp(-0.5 * (centres - 2) ** 2 / along) / np.sqrt(along * across)
    right = posterior.weights[posterior.particles[0] > 0].sum()
    assert right == pytest.approx(evidence[1] / evidence.sum(), abs=0.05)
    assert len(posterior.peaks()) == 2


def test_only_the_transition_proposal_keeps_the_predicted_particles():
    rng = np.random.default_rng(0)
    prediction = Cloud.gaussian(np.zeros(3), 0.03 * COVARIANCE, 200, rng)
    kept, drawn, adapted = (sampler(prediction, FACTOR, rng) for sampler in SAMPLERS)
    assert np.array_equal(kept.particles, prediction.particles)
    assert not np.isin(drawn.particles, prediction.particles).any()
    assert drawn.ess < 200
    assert not np.isin(adapted.particles, prediction.particles).any()
    assert adapted.ess == pytest.approx(200)

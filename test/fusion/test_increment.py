import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scenes import ray, room

from cfdpf_ros.consensus.averaging.average import Average
from cfdpf_ros.consensus.exact import pack
from cfdpf_ros.consensus.messages import Contribution, Key, Message
from cfdpf_ros.fusion.encoding import decode, encode
from cfdpf_ros.fusion.engine import screen_of
from cfdpf_ros.fusion.increment import factor_of
from cfdpf_ros.inference import proposals
from cfdpf_ros.inference.cloud import Cloud
from cfdpf_ros.models.geometry import Area, Pose
from cfdpf_ros.models.measurements.mixture import Mixture
from cfdpf_ros.models.motion import Odometry
from cfdpf_ros.models.noise import BearingNoise
from cfdpf_ros.scenario.description import Target
from cfdpf_ros.tracking.weighing import Evidence, log_likelihood_ratio, reweight

NOISE = BearingNoise.from_std(0.02, 0.05)
WHEELS = Odometry(1, 1, 1)


def cloud_at(mean, std, size=5000):
    return Cloud.gaussian(np.array(mean), std**2 * np.eye(3), size, np.random.default_rng(0))


def increment_of(prediction, measurement, best_accuracy):
    rate = measurement.measurement.value.outlier_rate
    factor, ratio = factor_of(prediction, measurement, rate, best_accuracy)
    return encode(factor, False, Evidence(log_likelihood_ratio(ratio, rate), 1))


def posterior_of(prediction, measurement, rng):
    return reweight(prediction, [Mixture.labelled(1, [measurement])], rng).cloud


@pytest.mark.parametrize('std', [0.02, 0.1, 0.3])
def test_the_prediction_times_the_increment_is_the_local_posterior(std):
    rng, prediction = np.random.default_rng(1), cloud_at([4.0, 3.0, 0.0], std)
    measurement = ray(Pose(0, 0, 0.66), NOISE)
    increment = increment_of(prediction, measurement, 1e-3)
    fused = proposals.optimal(prediction, decode([increment], prediction, WHEELS), rng)
    local = posterior_of(prediction, measurement, rng)
    assert fused.mean == pytest.approx(local.mean, abs=0.05 * std)
    assert fused.covariance == pytest.approx(local.covariance, abs=0.1 * std**2)


def test_an_outlier_adds_nothing_but_evidence_against_the_track():
    increment = increment_of(cloud_at([4.0, 3.0, 0.0], 0.1), ray(Pose(0, 0, 2), NOISE), 1e-3)
    assert [*increment.triangle, *increment.vector] == pytest.approx([0] * 5, abs=1e-9)
    assert increment.evidence.log_ratio > 2


def test_a_pose_increment_means_the_same_whichever_way_the_heading_is_wrapped():
    measurement = ray(Pose(0, 0, 0.03), NOISE, (-5.0, 0.0))
    one, other = (cloud_at([0.0, 0.0, heading], 0.05) for heading in (np.pi, -np.pi))
    increment = increment_of(one, measurement, 1e-3)
    rng = np.random.default_rng(1)
    fused = proposals.optimal(other, decode([increment], other, WHEELS), rng)
    assert fused.mean == pytest.approx(posterior_of(other, measurement, rng).mean, abs=0.003)


@given(
    std=st.sampled_from([0, 1e-6, 1e-3, 0.1, 3, 100]),
    noise=st.sampled_from([1e-6, 1e-3, 0.03, 1.5]),
    rate=st.sampled_from([0, 0.1, 0.9]),
    distance=st.sampled_from([0, 1e-3, 1, 1000]),
    origin=st.sampled_from([0, 5e6]),
    bearing=st.sampled_from([0, 1e-3, 0.1, 2, np.pi]),
    landmark=st.booleans(),
)
@settings(max_examples=500)
def test_neighbours_accept_every_honest_increment(
    std, noise, rate, distance, origin, bearing, landmark
):
    noise = BearingNoise.from_std(noise, rate)
    measurement = ray(Pose(origin - distance, origin, bearing), noise)
    if landmark:
        measurement = ray(Pose(0, 0, bearing), noise, (origin + distance, origin))
    increment = increment_of(cloud_at([origin, origin, 0.0], std, 200), measurement, 1e-3)
    key, exact = Key('tag', increment.form), pack(Mixture.labelled(1, [measurement]))
    share = Average('a', Contribution(1, {key: increment.pack()}, readings={key: exact}), 1).share
    area = Area((origin, origin + 10), (origin, origin + 10))
    screen = screen_of(room(targets={'tag': Target('tag', Odometry(1, 1, 1))}, area=area))
    assert screen.flaw(Message('a', screen.fingerprint, (share,)), 1.5) is None

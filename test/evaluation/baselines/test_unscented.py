import math
from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scenes import ray

from cfdpf_ros.evaluation.baselines.unscented import GATE, Gaussian, corrected, propagate, regress
from cfdpf_ros.models.geometry import Pose, wrap
from cfdpf_ros.models.measurements.contract import Linearisation
from cfdpf_ros.models.measurements.distance import Range
from cfdpf_ros.models.measurements.measurement import Measurement
from cfdpf_ros.models.motion import ConstantVelocity
from cfdpf_ros.models.noise import BearingNoise
from cfdpf_ros.models.prior import Peak, Prior
from cfdpf_ros.models.space import Pose3
from cfdpf_ros.models.states import POSITION

NOISE = BearingNoise.from_std(0.02, 0.1)
ACCURACY = 1e-6


@dataclass
class Linear:
    row: np.ndarray
    value: float
    variance: float = 0.01
    rows, axes = POSITION, 2
    measurement = Measurement(Range(5.0, 0.1, 0.0, 0.01), Pose3())  # for its outliers' span

    def linearise(self, state):
        return Linearisation(self.value - self.row @ state[:2], tuple(self.row), self.variance)


@settings(max_examples=10, derandomize=True, deadline=None)
@given(st.integers(0, 1000))
def test_a_linear_problem_gives_the_kalman_filter(seed):
    rng, model = np.random.default_rng(seed), ConstantVelocity(0.05)
    transition = np.eye(4) + np.eye(4, k=2)
    process = 0.05**2 * np.kron([[1 / 3, 1 / 2], [1 / 2, 1]], np.eye(2))
    mean, covariance = rng.normal(size=4), np.diag([0.1, 0.1, 0.01, 0.0])
    belief = Gaussian(mean, covariance)
    for _ in range(8):
        mean, covariance = transition @ mean, transition @ covariance @ transition.T + process
        rows = np.pad(rng.uniform(-1, 1, (3, 2)), ((0, 0), (0, 2)))
        values = rows @ mean + rng.normal(0, 0.1, 3)
        gain = covariance @ rows.T @ np.linalg.inv(rows @ covariance @ rows.T + 0.01 * np.eye(3))
        mean, covariance = (
            mean + gain @ (values - rows @ mean),
            covariance - gain @ rows @ covariance,
        )

        belief = predicted = propagate(belief, lambda x, noise: model.move(x, noise, 1.0), 4)
        for row, value in zip(rows, values, strict=True):
            factor, _ = regress(predicted, Linear(row[:2], value), None, ACCURACY)
            belief = corrected(belief, factor)
    assert belief.mean == pytest.approx(mean, abs=1e-8)
    assert belief.covariance == pytest.approx(covariance, abs=1e-8)


def test_the_gate_refuses_glint_and_can_be_switched_off():
    belief = Gaussian(np.array([5.0, 0.0]), 0.01 * np.eye(2))
    glint = ray(Pose(0, 0, 1.0), NOISE)
    gated, believed = (regress(belief, glint, gate, ACCURACY) for gate in (GATE, None))
    assert corrected(belief, gated[0]).mean == pytest.approx(belief.mean)
    assert gated[1] < 1e-9  # the likelihood ratio
    assert corrected(belief, believed[0]).mean[1] > 1


def test_a_bearing_across_the_cut_of_the_circle_is_a_small_correction():
    belief = Gaussian(np.array([-5.0, 0.02]), 0.01 * np.eye(2))
    bearing = ray(Pose(0, 0, -math.pi + 0.02), NOISE)
    after = corrected(belief, regress(belief, bearing, GATE, ACCURACY)[0])
    assert after.mean == pytest.approx([-5.0, -0.04], abs=0.002)


def test_one_landmark_gives_a_heading_that_was_unknown():
    belief = Gaussian(np.zeros(3), np.diag([1e-4, 1e-4, 4.0]))
    bearing = ray(Pose(0, 0, -2.5), NOISE, (5.0, 0.0))
    after = corrected(belief, regress(belief, bearing, GATE, ACCURACY)[0])
    assert after.mean[2] == pytest.approx(2.5, abs=0.01)


def test_a_model_may_wrap_its_heading():
    belief = Gaussian(np.array([0.0, 0.0, 3.1]), 0.01 * np.eye(3))
    moved = propagate(belief, lambda states, _: wrap(states), 1, heading=2)
    assert moved.covariance == pytest.approx(belief.covariance)


def test_one_gaussian_covers_all_peaks_of_a_prior():
    both = Gaussian.of_prior(Prior((Peak((0, 0), (1, 1), 3.0), Peak((4, 0), (1, 1)))))
    assert both.mean == pytest.approx([1, 0])
    assert both.covariance == pytest.approx(np.diag([4, 1]))

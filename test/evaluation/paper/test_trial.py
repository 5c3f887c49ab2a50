import numpy as np
import pytest

from cfdpf_ros.evaluation.paper.trial import distributions, score
from cfdpf_ros.inference.cloud import Cloud
from cfdpf_ros.models.motion import ConstantVelocity
from cfdpf_ros.models.prior import Peak, Prior
from cfdpf_ros.scenario.description import Target
from cfdpf_ros.tracking.results import Estimate

TARGET = Target('t', ConstantVelocity(0.0), Prior((Peak((0, 0, 0, 0), (1, 1, 1, 1)),)))
TRUTH = np.array([[1.0, 2, 3, 4, 5], [0, 0, 0, 0, 0]])


def estimate(time, lag, speed=1.0):
    return Estimate(time, 'a', 't', np.array([time, 0, speed, 0]), np.eye(4), lag)


def test_a_late_estimate_is_right_at_its_stamp_but_pays_at_present():
    scores = score([estimate(1.0, 1.9, speed=0.5), estimate(2.0, 2.9)], TARGET, TRUTH, 1.0)
    assert scores.squared == pytest.approx([0, 0, np.nan, np.nan, np.nan], nan_ok=True)
    assert scores.lag == pytest.approx([1, 1, 2, 2, 3])
    assert np.sqrt(scores.present) == pytest.approx([1, 0.5, 1, 0, 0])


def test_an_estimate_that_is_not_finite_is_not_mistaken_for_a_missing_one():
    assert score([estimate(1.0, 0.9, speed=np.nan)], TARGET, TRUTH, 1.0).squared[0] == np.inf


def test_distribution_functions_follow_the_weights():
    even = Cloud(np.array([[0.0, 1.0]]))
    grid, first, second = distributions(even, Cloud(even.particles, np.log([0.9, 0.1])))
    between = np.searchsorted(grid, 0.5)
    assert (first[between], second[between]) == pytest.approx((0.5, 0.9))
    assert (first[0], first[-1]) == (0, 1)

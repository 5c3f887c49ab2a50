import math

import numpy as np
import pytest
from scenes import truth_of

from cfdpf_ros.evaluation.offline.scoring import Score
from cfdpf_ros.tracking.results import Estimate


def estimate(x, y, time=1.0, node='n', target='t', covariance=((1, 0), (0, 1)), lag=0.0):
    return Estimate(time, node, target, np.array([x, y], float), np.array(covariance, float), lag)


def test_totals_are_kept_overall_and_for_each_target_and_node():
    score = Score()
    assert score.add(estimate(3, 4, node='a', lag=0.5), (0, 0)) == 5
    score.add(estimate(1, 0, node='b', target='u', lag=0.2), (0, 0))
    assert (score.rmse, score.coverage, score.max_lag) == (math.sqrt(13), 0.5, 0.5)
    assert (score.nodes['a'].rmse, score.nodes['a'].coverage) == (5, 0)
    assert (score.targets['u'].rmse, score.targets['u'].max_lag) == (1, 0.2)


def test_an_honest_ellipse_holds_95_percent():
    covariance, score = [[4, 1.8], [1.8, 1]], Score()
    for error in np.random.default_rng(0).multivariate_normal([0, 0], covariance, 4000):
        score.add(estimate(*error, covariance=covariance), (0, 0))
    assert score.coverage == pytest.approx(0.95, abs=0.012)


def test_a_flat_ellipse_holds_nothing():
    score = Score()
    score.add(estimate(1, 0, covariance=np.zeros((2, 2))), (0, 0))
    assert score.coverage == 0


def test_truth_is_interpolated_and_steps_outside_it_are_not_scored():
    score = Score(truth_of([(0.0, 't', 0.0, 0.0), (2.0, 't', 4.0, 0.0)]))
    assert math.isnan(score.add(estimate(9, 9, time=3.0, lag=2.0)))
    assert math.isnan(score.add(estimate(9, 9, target='other')))
    assert math.isnan(score.rmse)
    assert score.add(estimate(2, 1, time=1.0)) == pytest.approx(1)
    assert score.add(estimate(3, 1, time=1.5)) == pytest.approx(1)
    assert (score.count, score.max_lag) == (2, 2.0)

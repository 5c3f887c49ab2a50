"""Solid targets keep apart."""

import numpy as np
import pytest

from cfdpf_ros.inference.cloud import Cloud
from cfdpf_ros.models.states import POSITION
from cfdpf_ros.tracking.belief import Belief, Status
from cfdpf_ros.tracking.exclusion import kept_apart


def state(x, std, log_odds=10.0):
    rng = np.random.default_rng(0)
    cloud = Cloud.gaussian(np.array([x, 0.0]), std**2 * np.eye(2), 500, rng)
    return Belief(1, cloud, Status.TRACKING, 0.0, 1.0, log_odds=log_odds)


def test_an_unsure_track_gives_way_to_a_sure_one():
    sure, unsure, far = kept_apart(
        [state(0, 0.02), state(0.2, 0.25), state(5, 0.2)], POSITION, 0.07
    )
    assert unsure.cloud.mean[0] > 0.3
    assert [sure.cloud.mean[0], far.cloud.mean[0]] == pytest.approx([0, 5], abs=0.005)


@pytest.mark.parametrize(('size', 'log_odds'), [(0.0, 10.0), (0.07, -2.0)])
def test_nothing_gives_way_to_a_point_or_to_a_tentative_track(size, log_odds):
    states = [state(0, 0.02, log_odds), state(0.2, 0.25)]
    assert kept_apart(states, POSITION, size)[1] is states[1]

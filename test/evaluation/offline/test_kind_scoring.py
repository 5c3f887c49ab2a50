import math
from dataclasses import replace

import numpy as np
import pytest
from scenes import room, truth_of

from cfdpf_ros import Estimate, Score
from cfdpf_ros.display.summary import Summary
from cfdpf_ros.evaluation.offline.kind_scoring import KindScore
from cfdpf_ros.models.motion import ConstantVelocity3D
from cfdpf_ros.recordings.truth import Truth

SITE = room(kinds={'person': room().targets['tag']})
#: One walks along x from step 2 to step 5, and the other stands about in steps 5 and 6.
TRUTH = truth_of(
    [(2, 'person/1', 2, 0), (5, 'person/1', 5, 0), (5, 'person/2', 9, 9), (6, 'person/2', 9, 9)]
)


def estimate(time, node, name, *place):
    size = len(place)
    return Estimate(time, node, name, np.array(place, float), np.eye(size), has_z=size == 3)


@pytest.fixture
def summary():
    summary = Summary(SITE, 0.5, TRUTH, first=1)
    for time in 2, 3, 5:
        summary.add(estimate(time, 'a', 'person/2', time, 0.3))
    summary.add(estimate(5, 'a', 'person/3', 9, 8))
    summary.kinds['person'].finish(['a', 'b'], last=8)
    return summary


def test_steps_and_nodes_with_no_estimate_count_as_misses(summary):
    a, b = summary.kinds['person'].nodes.values()
    assert (a.steps, a.matches, a.misses, a.false_tracks, a.switches) == (8, 3, 3, 1, 0)
    assert (b.steps, b.misses, b.mota, b.idf1) == (8, 6, 0, 0)
    assert b.gospa == pytest.approx((4 * math.sqrt(0.125) + 0.5) / 8)


def test_the_summary_gives_the_mean_and_the_worst_node(summary):
    lines = [' '.join(line.split()) for line in '\n\n'.join(summary.tables()).splitlines()]
    assert lines[2:5] == [
        'with a 0.5 m gate mean of 2 nodes worst node',
        'MOTA 0.167 0.000 at b',
        'IDF1 0.300 0.000 at b',
    ]
    assert {'false tracks 0 1 at a', 'RMSE 0.300 m 0.300 m'} < set(lines)


def test_a_target_that_flies_is_matched_in_space_where_its_height_is_known():
    site = room(kinds={'bird': replace(SITE.targets['tag'], motion=ConstantVelocity3D(1))})
    paths = {'bird/high': [[1], [0], [0], [9]], 'bird/any': [[1], [5], [5]]}
    score = KindScore(site, 'bird', Truth({k: np.array(v, float) for k, v in paths.items()}), 1)
    score.add(estimate(1, 'a', 'bird/1', 0, 0, 2))
    score.add(estimate(1, 'a', 'bird/2', 5, 5, 2))
    score.finish([], last=1)
    assert (score.nodes['a'].matches, score.nodes['a'].misses, score.matched.rmse) == (1, 1, 0)


def test_a_track_is_not_taken_for_the_true_target_with_the_same_id():
    assert math.isnan(Score(TRUTH).add(estimate(5, 'a', 'person/2', 5, 0)))

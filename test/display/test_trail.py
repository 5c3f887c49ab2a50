import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cfdpf_ros.display.trail import Trail
from cfdpf_ros.tracking.results import Estimate


def estimate(time, node, x, y=0.0):
    return Estimate(time, node, 't', np.array([x, y]), np.diag([9.0, 16.0]))


@given(st.lists(st.tuples(st.floats(-9, 9), st.floats(-9, 9)), min_size=1, max_size=8))
def test_the_error_is_the_rms_over_the_nodes_even_far_from_the_origin(offsets):
    trail = Trail(1.0, 'a', 10)
    for node, (x, y) in enumerate(offsets):
        trail.add(estimate(1.0, str(node), 5e6 + x, y), np.array([5e6, 0.0]))
    rms = np.sqrt(np.sum(np.square(offsets)) / len(offsets))
    assert trail.errors().ravel() == pytest.approx([rms, 5], abs=1e-6)


def test_the_path_is_the_leads_and_another_node_fills_its_gaps():
    trail = Trail(0.5, 'lead', 10)
    for row in [(1.0, 'b', 7), (0.5, 'b', 1), (0.5, 'lead', 2), (0.5, 'c', 3)]:
        trail.add(estimate(*row))
    assert trail.times().tolist() == [0.5, 1.0]
    assert trail.path()[0].tolist() == [2, 7]


@pytest.mark.parametrize(('whole', 'kept'), [(False, range(90, 100)), (True, range(0, 100, 16))])
def test_memory_is_bounded(whole, kept):
    trail = Trail(1.0, 'a', 10, whole=whole)
    for step in range(100):
        trail.add(estimate(step, 'a', step))
    assert trail.times().tolist() == list(kept)

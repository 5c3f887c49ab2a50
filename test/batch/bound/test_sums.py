import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse.csgraph import connected_components

from cfdpf_ros.batch.bound.sums import SumConsensus


def links_of(linked):
    return {str(node): list(map(str, np.flatnonzero(row))) for node, row in enumerate(linked)}


@given(st.integers(1, 14), st.floats(0, 1), st.integers(0, 1000))
def test_every_node_finds_the_sum_of_its_own_part(nodes, density, seed):
    rng = np.random.default_rng(seed)
    linked = np.triu(rng.random((nodes, nodes)) < density**2, 1)
    linked = linked | linked.T
    count, part = connected_components(linked)
    values = rng.normal(size=(nodes, 3)) * [1, 0, 1e6]
    consensus = SumConsensus(links_of(linked))
    assert len(consensus.parts) == count
    assert consensus.sums(values) == pytest.approx((part[:, None] == part) @ values, rel=1e-7)


def test_a_long_chain_converges():
    consensus = SumConsensus(links_of(np.eye(200, k=1) + np.eye(200, k=-1)))
    assert consensus.sums(np.arange(200.0)) == pytest.approx(19_900, rel=1e-9)

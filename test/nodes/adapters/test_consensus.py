import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from rclpy.serialization import serialize_message

from cfdpf_ros import msg
from cfdpf_ros.consensus.averaging.share import SKETCH_SIZE, Share
from cfdpf_ros.consensus.messages import (
    SIZES,
    Contribution,
    ExactReading,
    Form,
    Handover,
    Key,
    Message,
    Unexplained,
)
from cfdpf_ros.consensus.tree.report import Route, Stage, Sum, TreeReport
from cfdpf_ros.models.geometry import Pose
from cfdpf_ros.nodes.adapters.consensus import in_packets, to_consensus
from cfdpf_ros.nodes.adapters.wire import MalformedError, read_consensus

names = st.sampled_from(['a', 'robot_2', 'tag'])
numbers = st.floats(allow_nan=False)
steps = st.integers(-(2**29), 2**29).map(lambda step: step + 2**40)


def vectors(size):
    return st.lists(numbers, min_size=size, max_size=size).map(np.array)


@st.composite
def shares(draw):
    keys = draw(
        st.lists(st.builds(Key, names, st.sampled_from(Form), st.integers(0, 200)), max_size=3)
    )
    return Share(
        draw(steps),
        draw(st.integers(0, 2**256 - 1)),
        draw(numbers),
        tuple(keys),
        draw(vectors(SKETCH_SIZE + sum(SIZES[key.form] for key in keys))),
        draw(st.dictionaries(names, st.builds(Pose, numbers, numbers, numbers))),
        draw(st.frozensets(names)),
    )


@st.composite
def handovers(draw):
    size = draw(st.integers(2, 4))
    upper = np.triu(draw(vectors(size * size)).reshape(size, size))
    return Handover(draw(names), draw(steps), draw(vectors(size)), upper + np.triu(upper, 1).T)


def some(strategy):
    return st.lists(strategy, max_size=2).map(tuple)


shorts, words = st.integers(0, 2**16 - 1), st.integers(0, 2**32 - 1)
routes = st.builds(Route, names, st.sampled_from(['', 'b']), st.integers(0, 1))
readings = st.builds(ExactReading, words, st.integers(0, 255), numbers, numbers, some(numbers))
scans = st.builds(
    Unexplained, names, steps, st.tuples(*[numbers] * 10), some(numbers), some(readings)
)


@st.composite
def sums(draw):
    step, _, _, keys, _, odometry, resets, _ = draw(shares())
    increments = {key: draw(vectors(SIZES[key.form])) for key in keys}
    exact = {key: frozenset([draw(readings)]) for key in keys[:1]}
    added = Contribution(step, increments, odometry, resets, exact)
    return Sum(added, draw(shorts), draw(st.sampled_from(Stage)), draw(routes))


reports = st.builds(TreeReport, routes, steps, shorts, some(names), some(names), some(sums()))
parts = some(shares()), some(names), some(handovers()), some(scans), st.none() | reports


@given(st.builds(Message, names, words, *parts))
def test_a_round_survives_the_wire(message):
    wire = serialize_message(to_consensus(message))
    np.testing.assert_equal(read_consensus(wire, message.sender), message)


def test_sums_that_would_not_fit_in_one_frame_travel_in_several():
    increments = {Key(name): np.zeros(SIZES[Form.POSITION]) for name in 'abcd'}
    many = tuple(Sum(Contribution(n, increments), 1, Stage.TOTAL, Route('a')) for n in range(7))
    packets = in_packets(Message('a', wanted=('b',), tree=TreeReport(Route('a'), 7, 0, sums=many)))
    assert [len(each.tree.sums) for each in packets] == [2, 2, 2, 1]
    assert [added for each in packets for added in each.tree.sums] == list(many)
    assert [each.wanted for each in packets] == [('b',), (), (), ()]
    assert all(len(serialize_message(to_consensus(each))) < 1300 for each in packets)


@pytest.fixture
def sound():
    share = Share(7, 1, 1.0, (Key('tag'),), np.zeros(SKETCH_SIZE + SIZES[Form.POSITION]))
    handover = Handover('tag', 6, np.zeros(4), np.eye(4))
    added = Contribution(7, {Key('tag'): np.zeros(SIZES[Form.POSITION])})
    report = TreeReport(Route('a'), 7, 0, ('b',), (), (Sum(added, 1, Stage.TOTAL, Route('b')),))
    return to_consensus(Message('a', 1, (share,), (), (handover,), tree=report))


def test_a_handover_carries_only_the_upper_triangle(sound):
    assert len(sound.handovers[0].covariance) == 10


def test_the_kinds_in_the_message_are_those_of_the_engine():
    assert [getattr(msg.Increment, kind.name) for kind in Form] == list(Form)


def test_the_stages_in_the_message_are_those_of_the_engine(sound):
    assert [getattr(msg.Sum, stage.name) for stage in Stage] == list(Stage)
    sound.tree[0].sums[0].stage = 9
    with pytest.raises(MalformedError, match='stage 9'):
        read_consensus(serialize_message(sound), 'a')


def test_an_unknown_kind_is_malformed(sound):
    sound.shares[0].increments[0].kind = 99
    with pytest.raises(MalformedError, match='kind 99'):
        read_consensus(serialize_message(sound), 'a')


def test_a_short_increment_is_malformed(sound):
    (values := sound.shares[0].increments[0].values).pop()
    with pytest.raises(MalformedError, match=f'{len(values)} numbers, not {len(values) + 1}'):
        read_consensus(serialize_message(sound), 'a')


def test_a_handover_whose_sizes_differ_is_malformed(sound):
    sound.handovers[0].mean.pop()
    with pytest.raises(MalformedError, match='3 states with 10'):
        read_consensus(serialize_message(sound), 'a')


def test_another_name_or_a_cut_message_is_malformed(sound):
    with pytest.raises(MalformedError, match="claims to come from 'a'"):
        read_consensus(serialize_message(sound), 'b')
    with pytest.raises(MalformedError, match='deserialized'):
        read_consensus(serialize_message(sound)[:50], 'a')


def test_any_damage_to_one_byte_gives_a_message_or_a_clear_refusal(sound):
    wire, refused = serialize_message(sound), 0
    for position in range(len(wire)):
        for byte in (0, 1, 0x7F, 0xFF):
            try:
                read_consensus(wire[:position] + bytes([byte]) + wire[position + 1 :], 'a')
            except MalformedError:
                refused += 1
    assert 0 < refused < 2 * len(wire)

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

names = st.sampled_from(['a', 'robot_2', 'tag', 'door'])
numbers = st.floats(allow_nan=False)
steps = st.integers(-(2**29), 2**29).map(lambda step: step + 2**40)


def some(strategy):
    return st.lists(strategy, max_size=2).map(tuple)


shorts, words = st.integers(0, 2**16 - 1), st.integers(0, 2**32 - 1)
readings = st.builds(ExactReading, words, st.integers(0, 255), numbers, numbers, some(numbers))


def vectors(size):
    return st.lists(numbers, min_size=size, max_size=size).map(np.array)


@st.composite
def shares(draw):
    keys = draw(
        st.lists(
            st.builds(Key, names, st.sampled_from(Form), st.integers(0, 200)),
            max_size=3,
            unique=True,
        )
    )
    return Share(
        draw(steps),
        draw(st.integers(0, 2**256 - 1)),
        draw(numbers),
        tuple(keys),
        draw(vectors(SKETCH_SIZE + sum(SIZES[key.form] for key in keys))),
        draw(st.dictionaries(names, st.builds(Pose, numbers, numbers, numbers))),
        draw(st.frozensets(names)),
        {key: draw(st.frozensets(readings, min_size=1, max_size=2)) for key in keys[1:]},
    )


@st.composite
def handovers(draw):
    size = draw(st.integers(2, 4))
    upper = np.triu(draw(vectors(size * size)).reshape(size, size))
    covariance = upper + np.triu(upper, 1).T
    return Handover(draw(names), draw(steps), draw(vectors(size)), covariance, draw(numbers))


routes = st.builds(Route, names, st.sampled_from(['', 'b']), st.integers(0, 1))
scans = st.builds(Unexplained, names, steps, some(numbers), some(numbers), some(readings))


@st.composite
def sums(draw):
    step, _, _, keys, _, odometry, resets, exact = draw(shares())
    increments = {key: draw(vectors(SIZES[key.form])) for key in keys}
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


def test_an_echo_shows_who_sent_what_for_which_step(sound):
    assert (sound.sender, [*sound.steps], [*sound.counts]) == ('a', [7, 7, 7, 6], [1, 3, 3, 1])
    assert sound.names == ['tag', 'a', '', 'b', 'b', '', 'tag', 'tag']
    forms = 'POSITION ROOT PARENT ASKS ROOT PARENT POSITION HANDOVER'
    assert [*sound.forms] == [getattr(msg.Consensus, form) for form in forms.split()]


def test_the_forms_in_the_message_are_those_of_the_engine():
    assert [getattr(msg.Consensus, form.name) for form in Form] == list(Form)


def test_the_commonest_messages_stay_small():
    values, route = np.zeros(SIZES[Form.POSITION]), Route('s1', 's2', 1)
    share = Share(7, 1, 1.0, (Key('target'),), np.zeros(SKETCH_SIZE + len(values)))
    added = Sum(Contribution(7, {Key('target'): values}), 1, Stage.COMPLETE, route)
    report = TreeReport(route, 7, 0, sums=(added,))
    assert len(serialize_message(to_consensus(Message('s12', 1, (share,))))) <= 212
    assert len(serialize_message(to_consensus(Message('s12', 1, tree=report)))) <= 188


@pytest.mark.parametrize(
    ('field', 'place', 'items', 'cause'),
    [
        ('steps', 0, [], 'lists do not match'),
        ('counts', 0, [9], 'lists do not match'),
        ('forms', 0, [], 'lists do not match'),
        ('forms', 0, [99], 'unexpected form 99'),
        ('forms', 2, [msg.Consensus.ASKS], 'a route with no parent'),
        ('forms', 3, [msg.Consensus.RESET], 'unexpected form 101'),
        ('counts', 3, [0], 'too few integers'),
        ('integers', 13, [9], 'unknown stage 9'),
        ('integers', 17, [], 'too few integers'),
        ('integers', 17, [2**32 - 1], 'too few values'),
        ('integers', 17, [3], 'numbers left over'),
        ('integers', 17, [4, 0], 'numbers left over'),
        ('values', 0, [], 'too few values'),
    ],
)
def test_parts_that_do_not_fit_together_are_named(sound, field, place, items, cause):
    before = list(getattr(sound, field))
    setattr(sound, field, [*before[:place], *items, *before[place + 1 :]])
    with pytest.raises(MalformedError, match=cause):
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

import numpy as np
from scenes import hall, room

from cfdpf_ros.display.summary import Summary
from cfdpf_ros.tracking.belief import Status
from cfdpf_ros.tracking.results import Estimate

TRUTH = {'person/1': np.array([1.0, 1.0, np.nan])}


def test_nodes_that_disagree_and_tracks_that_were_lost_are_named():
    histories = {'a': 'LOST LOST TRACKING LOST', 'b': 'ACQUIRING TRACKING', 'c': 'TRACKING'}
    summary = Summary(room())
    for node, history in histories.items():
        for time, status in enumerate(history.split()):
            summary.add(Estimate(time, node, 'tag', np.zeros(2), np.eye(2), 0.5, Status[status]))
    assert ' '.join(next(summary.tables()).splitlines()[1].split()) == (
        'tag 0.5 s tracking at 2 nodes, lost at 1 node (was lost 2 times)'
    )


def track(x, name='person/70', node='a'):
    return Estimate(0.0, node, name, np.array([x, 1.0, 0, 0]), np.eye(4))


def test_misses_false_tracks_and_switches_count_and_the_start_up_does_not():
    summary = Summary(hall(), 0.5)
    summary.add_step('a', 'person', [], {})
    for tracks in [[track(1.3)]] * 7 + [[], [track(1.6)], [track(1, 'person/8')]]:
        matches = summary.add_step('a', 'person', tracks, TRUTH)
    assert {name: place.tolist() for name, place in matches.items()} == {'person/8': [1, 1]}
    summary.add_step('a', 'person', [track(9)], None)
    gospa = (7 * 0.3 + 0.5 / 2**0.5 + 0.5) / 10
    figures, matched = summary.lines()
    assert figures == (
        f'person: 2 tracks in all; MOTA 0.600, IDF1 {14 / 19:.3f}, GOSPA {gospa:.3f} m, '
        'with a 0.5 m gate.'
    )
    assert 'over 8 estimates' in matched


def test_a_node_that_falls_silent_misses_what_came_after():
    summary = Summary(hall(), 0.5)
    for node in 'aaaab':
        summary.add_step(node, 'person', [track(1, node=node)], TRUTH)
    nodes = summary.kinds['person'].nodes
    assert {node: tally.mota for node, tally in nodes.items()} == {'a': 1, 'b': 0.25}
    assert 'MOTA 0.250' in next(summary.lines())


def test_with_no_truth_or_no_target_there_is_no_mota():
    summary = Summary(hall(), 2.0)
    summary.add_step('a', 'person', [track(1)], None)
    assert [*summary.lines()] == ['person: 1 track in all.']
    summary.add_step('a', 'person', [track(1)], {})
    assert [*summary.lines()] == ['person: 1 track in all, and no true target; GOSPA 1.414 m.']


def test_a_baseline_is_named_and_says_nothing_unless_it_was_heard():
    summary = Summary(hall(targets=room().targets))
    assert not [*summary.lines('It')]
    summary.add_step('a', 'tag', [track(4, 'tag')], {'tag': np.array([1.0, 5.0, 0.0])})
    declared, kind = summary.lines('It')
    assert declared.startswith('It: position RMSE 5.000 m over 1 estimates')
    assert kind == 'It on person: 0 tracks in all.'

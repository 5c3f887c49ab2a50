"""The tree by itself, on contributions from which each sensor's weight can be read off."""

import heapq
import itertools
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scenes import room

from cfdpf_ros.consensus.messages import Contribution, Form, Key
from cfdpf_ros.consensus.tree.protocol import Tree
from cfdpf_ros.consensus.tree.report import is_sound_report
from cfdpf_ros.models.geometry import Pose
from cfdpf_ros.scenario.description import ConsensusSettings
from cfdpf_ros.schedule import Schedule

KEY, SCHEDULE, HOP = Key('tag'), Schedule(1.0, 5), 0.001


class Mesh:
    """Trees on the given links. `fate(sender, receiver, now)` lists the delay of each copy."""

    def __init__(self, pairs, fate=lambda *_: [HOP], max_lag=None):
        self.names = sorted({name for pair in pairs for name in pair})
        links = {
            name: tuple(sorted({b for pair in pairs if name in pair for b in pair} - {name}))
            for name in self.names
        }
        scenario = room(dict.fromkeys(self.names, (0.0, 0.0)))
        consensus = ConsensusSettings(max_lag=max_lag, scheme='tree')
        self.scenario, self.fate = replace(scenario, links=links, consensus=consensus), fate
        self.nodes, self._opened = {}, {}
        for name in self.names:
            self.start(name)
        #: By step and node, the agreement and its lag. And every message with its time.
        self.agreed, self.sent = {}, []
        self._in_flight, self._order = [], itertools.count()
        self._tick = SCHEDULE.tick_at(SCHEDULE.opening(1))

    def start(self, name):
        self.nodes[name], self._opened[name] = Tree(self.scenario.view(name)), 0

    def own(self, name, step):
        return Contribution(step, {KEY: 1.0 * (np.array(self.names) == name)})

    def run(self, until, each_round=lambda: None):
        while (due := SCHEDULE.time_of(self._tick)) < until:
            while self._in_flight and (now := self._in_flight[0][0]) < due:
                _, _, name, message = heapq.heappop(self._in_flight)
                if node := self.nodes.get(name):
                    node.receive(message, now)
                    if node.is_urgent:
                        self._turn(name, now)
            each_round()
            for name in self.nodes:
                self._turn(name, due)
            self._tick += 1
        return self

    def _turn(self, name, now):
        node, (step, position) = self.nodes[name], SCHEDULE.split(SCHEDULE.tick_at(now))
        if step > self._opened[name]:
            node.open(self.own(name, step), now)
            self._opened[name] = step
        node.mix(now)
        for done in node.close(step - (position < SCHEDULE.rounds), now):
            self.agreed.setdefault(done.total.step, {})[name] = done, now - done.total.step
        if message := node.send(now):
            self.sent.append((now, message))
            # Each sum meets its own fate, as when a large message is split.
            packets = [message.tree._replace(sums=(each,)) for each in message.tree.sums]
            for report, other in itertools.product(
                packets or [message.tree], self.scenario.links[name]
            ):
                for delay in self.fate(name, other, now):
                    arrival = now + delay, next(self._order), other, message._replace(tree=report)
                    heapq.heappush(self._in_flight, arrival)

    def counted(self, step):
        """Return, for each node, the names in its sum."""
        return {
            name: ''.join(itertools.compress(self.names, done.total.increments[KEY]))
            for name, (done, _) in self.agreed[step].items()
        }

    def lag(self, step):
        return max(lag for _, lag in self.agreed[step].values())


RING = ['ab', 'bc', 'cd', 'de', 'ef', 'fa']


@settings(max_examples=20)
@given(
    st.integers(0, 10**6),
    st.sampled_from([0, 0.3, 0.8]),
    st.sampled_from([0.01, 0.3, 2.5]),
    st.sampled_from([0, 0.01, 0.05]),
    st.sampled_from([1, 5, 9]),
)
def test_no_sensor_is_ever_counted_twice_and_calm_brings_all_back(seed, loss, delay, crashes, lag):
    rng, names, calm = np.random.default_rng(seed), 'abcdefg', 14
    order = rng.permutation(list(names))
    pairs = {a + b for a, b in itertools.combinations(names, 2) if rng.random() < 0.3}
    pairs |= {a + b for a, b in itertools.pairwise(order)}
    cut = set()

    def fate(sender, receiver, now):
        if now > calm:
            return [HOP]
        is_lost = sender + receiver in cut or rng.random() < loss
        return [] if is_lost else rng.uniform(0, delay, rng.integers(1, 3))

    def upset():
        """Cut and mend single directions, so that parents change; and restart nodes."""
        cut.symmetric_difference_update(
            a + b for a, b in itertools.permutations(names, 2) if rng.random() < 0.02
        )
        for name in names:
            if rng.random() < crashes:
                mesh.start(name)

    mesh = Mesh(pairs, fate, lag)
    mesh.run(calm, upset).run(calm + 16)
    sums = [each[:2] for _, message in mesh.sent for each in message.tree.sums]
    sums += [done for by_node in mesh.agreed.values() for done, _ in by_node.values()]
    for added, sensors in sums:
        assert set(added.increments[KEY]) <= {0.0, 1.0}
        assert added.increments[KEY].sum() == sensors
    assert all(is_sound_report(message.tree, message.sender) for _, message in mesh.sent)
    assert max(map(mesh.lag, mesh.agreed)) <= lag
    assert mesh.counted(calm + 15) == dict.fromkeys(names, names)


def test_a_node_that_restarts_within_a_step_does_not_send_it_up_a_second_way():
    deaf = set()
    mesh = Mesh(['ab', 'ac', 'bd', 'cd', 'ae'], lambda a, b, _: [] if a + b in deaf else [HOP])
    mesh.run(3)
    deaf.add('ea')  # which keeps step 3 open
    mesh.run(3.3).start('d')
    deaf.update(['bd', 'db'])
    mesh.run(8)
    for done, _ in mesh.agreed[3].values():
        assert done.total.increments[KEY].tolist() == [1, 1, 1, 1, 0]


def test_a_leaf_sends_once_a_step_and_a_parent_twice_and_all_have_the_total_at_once():
    mesh = Mesh(RING).run(6)
    for step in range(1, 6):
        assert mesh.counted(step) == dict.fromkeys('abcdef', 'abcdef')
    assert mesh.lag(5) == pytest.approx(0.2 + 6 * HOP)
    assert ''.join(sorted(message.sender for now, message in mesh.sent if now > 5)) == 'abbccdeff'


def test_only_the_parent_and_the_children_are_awaited_until_something_is_amiss():
    mesh = Mesh([*RING, 'bf']).run(4)
    assert mesh.nodes['b'].awaited == ['a', 'c']
    del mesh.nodes['d']
    assert mesh.run(5.3).nodes['b'].awaited is None


def test_the_count_is_exact_far_beyond_256():
    names = [f's{number:03}' for number in range(400)]
    mesh = Mesh([(name, names[index // 8]) for index, name in enumerate(names[1:])]).run(2)
    assert [done.effective_sensors for done, _ in mesh.agreed[1].values()] == [400] * 400


@pytest.mark.parametrize('dead', 'abd', ids=['the root', 'a parent', 'a leaf'])
def test_the_others_go_on_without_a_dead_node_and_take_it_back(dead):
    mesh, rest = Mesh(RING).run(4), 'abcdef'.replace(dead, '')
    del mesh.nodes[dead]
    mesh.run(10).start(dead)
    mesh.run(13)
    assert all(mesh.agreed[step].keys() >= set(rest) for step in range(1, 13))
    assert mesh.counted(8) == dict.fromkeys(rest, rest)
    assert mesh.lag(8) < 0.25
    assert mesh.counted(12) == dict.fromkeys('abcdef', 'abcdef')


def test_the_steps_that_a_dead_root_left_open_are_summed_again_under_the_next():
    mesh = Mesh(RING).run(4)
    del mesh.nodes['a']
    assert mesh.run(8).counted(4) == dict.fromkeys('bcdef', 'bcdef')
    assert mesh.lag(4) < 2


@pytest.mark.parametrize('since', [0, 5], ids=['from the start', 'later'])
def test_the_tree_goes_round_a_link_that_works_one_way(since):
    mesh = Mesh(RING, lambda a, b, now: [] if a + b == 'ba' and now > since else [HOP]).run(40)
    assert mesh.counted(39) == dict.fromkeys('abcdef', 'abcdef')
    assert mesh.lag(39) < 0.25


def test_a_node_that_hears_nobody_does_not_hold_the_others_up_though_it_would_be_root():
    mesh = Mesh(RING, lambda _, receiver, now: [] if receiver == 'a' else [HOP]).run(8)
    assert mesh.counted(7) == dict.fromkeys('bcdef', 'bcdef') | {'a': 'a'}
    assert mesh.lag(7) < 0.25


def test_a_node_that_nobody_hears_uses_the_total_that_it_overhears():
    mesh = Mesh(RING, lambda sender, *_: [] if sender == 'b' else [HOP]).run(8)
    assert mesh.counted(7) == dict.fromkeys('abcdef', 'acdef')
    assert mesh.lag(7) < 0.25


def test_with_no_total_in_time_the_overheard_sums_of_one_depth_are_added():
    mesh = Mesh(['ab', 'ac', 'bc', 'bd', 'ce'], max_lag=1).run(4)
    del mesh.nodes['a']
    assert mesh.run(5).counted(4) == {'b': 'bcde', 'c': 'bcde', 'd': 'bd', 'e': 'ce'}


def test_one_lost_message_is_repeated():
    def fate(sender, receiver, now):
        return [] if sender == 'c' and 4 < now < 4.3 else [HOP]

    assert Mesh(RING, fate).run(6).counted(4) == dict.fromkeys('abcdef', 'abcdef')


def test_a_step_that_cannot_finish_within_max_lag_uses_the_part_that_it_has():
    mesh = Mesh(['ab', 'bc', 'cd'], max_lag=1).run(4)
    del mesh.nodes['d']
    assert mesh.run(5).counted(4) == dict.fromkeys('abc', 'abc')
    assert mesh.lag(4) < 0.9


def test_the_provisional_sum_is_the_largest_known():
    mesh = Mesh(['ab', 'bc', 'cd']).run(4)
    del mesh.nodes['d']
    mesh.run(5.3)
    known = mesh.nodes['b'].provisional()
    assert [(each.total.step, each.effective_sensors) for each in known] == [(4, 2), (5, 1)]


def test_keys_that_differ_between_nodes_and_steps_and_all_that_travels_with_them_arrive():
    def own(name, step):
        index = ord(name) + step
        key = Key(f'person/{index % 3}', Form(index % len(Form)), index % 2)
        return Contribution(step, {key: np.ones(2)}, {name: Pose(step)}, frozenset(name))

    mesh = Mesh(RING)
    mesh.own = own
    for step, by_node in mesh.run(4).agreed.items():
        parts = [own(name, step) for name in mesh.names]
        for done, _ in by_node.values():
            np.testing.assert_equal(
                done.total.increments, {key: np.ones(2) for part in parts for key in part.keys}
            )
            assert done.total.odometry == dict.fromkeys(mesh.names, Pose(step))
            assert done.total.resets == set(mesh.names)


def test_news_goes_out_though_the_tree_has_nothing_to_say():
    node = Mesh(RING).run(4).nodes['b']
    assert node.rests_until == np.inf
    assert node.send(4.0) is None
    assert node.send(4.0, has_news=True).tree.sums == ()

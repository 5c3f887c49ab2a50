"""Random schedules of loss, delay, repeats and restarts, thrown at the protocol."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scenes import CORNERS, room, sightings

from cfdpf_ros.consensus.averaging.average import Average
from cfdpf_ros.consensus.averaging.protocol import Averaging
from cfdpf_ros.consensus.messages import Contribution, Key
from cfdpf_ros.evaluation.offline.runner import track
from cfdpf_ros.models.geometry import Pose
from cfdpf_ros.scenario.description import ConsensusSettings, Faults, FaultWindow, FilterSettings

KEY = Key('tag')
NAMES = 'abcdef'
SCENARIO = room({name: (float(index), 0.0) for index, name in enumerate(NAMES)})


def marked(name, step):
    """A contribution from which the weight of each sensor in a sum can be read off."""
    return Contribution(step, {KEY: np.eye(6)[NAMES.index(name)]})


@settings(max_examples=60)
@given(st.integers(0, 10**6), st.floats(0, 0.9), st.floats(0, 3), st.floats(0, 0.1))
def test_no_node_claims_more_sensors_than_it_has_heard(seed, loss, delay, crashes):
    rng = np.random.default_rng(seed)
    nodes = {name: Averaging(SCENARIO.view(name)) for name in NAMES}
    in_flight, agreed = [], []
    for tick in range(4, 48):
        now, step = tick / 4, tick // 4
        for arrival, receiver, message in in_flight:
            if now - 0.25 <= arrival < now:
                nodes[receiver].receive(message, now)
        for name in rng.permutation(list(NAMES)):
            if rng.random() < crashes:
                nodes[name] = Averaging(SCENARIO.view(name))
            node = nodes[name]
            if tick % 4 == 0:
                node.open(marked(name, step), now)
            node.mix(now)
            agreed += node.close(step - 1, now)
            message = node.send(now)
            for receiver in SCENARIO.links[name] if message else ():
                copies = 0 if rng.random() < loss else rng.integers(1, 4)
                in_flight += [(now + d, receiver, message) for d in rng.uniform(0, delay, copies)]
    assert agreed
    for total, sensors in agreed:
        weights = total.increments[KEY]
        assert weights.min() >= 0
        assert weights.sum() == pytest.approx(sensors)
        assert 1 <= sensors <= np.count_nonzero(weights) + 1e-9


windows = st.builds(
    lambda start, length, sensors: FaultWindow(start, start + length, frozenset(sensors)),
    st.floats(0, 10),
    st.floats(0.1, 5),
    st.sets(st.sampled_from(list(CORNERS)), max_size=3),
)
faults = st.builds(
    Faults,
    loss=st.floats(0, 1),
    repeat=st.floats(0, 1),
    delay=st.tuples(st.just(0.0), st.floats(0, 8)),
    partitions=st.tuples(windows),
    outages=st.tuples(windows, windows),
)


@settings(max_examples=25)
@given(faults, st.integers(1, 6), st.booleans(), st.booleans())
def test_the_filters_stay_finite_and_in_order_under_any_faults(faults, rounds, feedback, plain):
    scenario = room(
        faults=faults,
        filter=FilterSettings(50, feedback=feedback, fusion='plain' if plain else 'modified'),
        consensus=ConsensusSettings(rounds),
    )
    latest = {}
    for estimate in track(scenario, sightings(scenario, range(1, 18))):
        assert np.isfinite(estimate.mean).all()
        assert np.linalg.eigvalsh(estimate.covariance).min() > 0
        assert estimate.effective_sensors <= len(CORNERS) + 1e-9
        assert estimate.time > latest.get(estimate.node, 0)
        assert plain or estimate.lag <= 5
        latest[estimate.node] = estimate.time
    assert latest == dict.fromkeys(CORNERS, 17)


def averages_after(rounds, links, step):
    nodes = {name: Average(name, marked(name, step), len(links[name])) for name in NAMES}
    for _ in range(rounds):
        shares = {name: node.share for name, node in nodes.items()}
        for name, node in nodes.items():
            node.mix([shares[other] for other in links[name]])
    return nodes


def test_a_hub_weighs_no_more_than_the_sensors_around_it():
    star = {'a': NAMES[1:]} | dict.fromkeys(NAMES[1:], 'a')
    for node in averages_after(30, star, step=1).values():
        assert node.has_settled
        assert node.agreement().total.increments[KEY] == pytest.approx(np.ones(6), abs=1e-6)


def test_before_convergence_the_count_follows_the_true_weights():
    ratios = []
    for step in range(200):
        total, sensors = averages_after(2, SCENARIO.links, step)['a'].agreement()
        weights = total.increments[KEY] / sensors
        ratios.append(sensors * weights @ weights)
    assert np.mean(ratios) == pytest.approx(1, abs=0.05)


def test_what_one_sensor_alone_has_reaches_the_others():
    own = Contribution(1, {Key('tag', age=2): np.ones(8)}, {'robot': Pose(1, 2, 3)}, frozenset('x'))
    silent = Average('a', Contribution(1, {}), 1)
    silent.mix([Average('b', own, 1).share])
    total = silent.agreement().total
    assert (total.odometry, total.resets) == (own.odometry, own.resets)
    assert total.increments[Key('tag', age=2)] == pytest.approx(np.ones(8))

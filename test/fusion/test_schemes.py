"""The whole engine under the tree, and when either scheme publishes."""

from dataclasses import replace

import numpy as np
import pytest
from scenes import CORNERS, on_time, play, room, sightings, worst_error

from cfdpf_ros import Journal, Score, Status, World, read_scenario, track
from cfdpf_ros.evaluation.offline.network import HOP, Network
from cfdpf_ros.evaluation.paper.fields import field_world, random_field
from cfdpf_ros.scenario.bundled import bundled
from cfdpf_ros.scenario.description import ConsensusSettings, Faults, FaultWindow, FilterSettings

TREE = ConsensusSettings(scheme='tree')
EVERYONE = {name: tuple(other for other in CORNERS if other != name) for name in CORNERS}


def scored(scenario, world, steps, name='cfdpf'):
    """Return the estimates, and their score after the first five steps."""
    snapshots, score, journal = [world.step() for _ in range(steps)], Score(), Journal()
    states = {each.time: each.states for each in snapshots}
    readings = [reading for each in snapshots for reading in each.readings]
    odometry = [sample for each in snapshots for sample in each.odometry]
    estimates = list(track(scenario, readings, odometry, filter=name, journal=journal))
    for estimate in estimates:
        if estimate.time > 5 * scenario.period:
            score.add(estimate, states[estimate.time][estimate.target][:2])
    assert not journal.drops
    return estimates, score


def test_every_node_has_every_sensor_from_the_first_step_within_a_few_hops():
    scenario = room(consensus=TREE)
    estimates = list(track(scenario, sightings(scenario, range(1, 9))))
    assert [each.effective_sensors for each in estimates] == [4] * 32
    assert max(each.lag for each in estimates if each.time > 1) == pytest.approx(0.2 + 4 * HOP)
    assert worst_error(estimates, since=3) < 0.3


@pytest.mark.parametrize(('limit', 'most'), [(8, 4), (2, 0)])
def test_exact_readings_reach_every_node_while_they_are_few(limit, most):
    scenario, sent = room(consensus=TREE, filter=FilterSettings(exact_readings=limit)), []
    network = Network(scenario, 0, 0.0, Journal())
    network.tap = sent.append
    play(network, on_time(sightings(scenario, range(1, 5))), 5)
    (total,) = sent[-1].tree.sums
    assert total.sensors == 4
    assert sum(map(len, total.contribution.readings.values())) == most


def test_late_bearings_count_at_their_own_step():
    scenario = room(consensus=TREE, filter=FilterSettings(2000))
    readings = sightings(scenario, range(1, 7))
    prompt, late = (
        play(Network(scenario, 0, 0.0, Journal()), arrivals, 10)[-1]
        for arrivals in (on_time(readings), [(r.time + 2 * (r.sensor < 'c'), r) for r in readings])
    )
    assert late.mean == pytest.approx(prompt.mean, abs=0.03)
    assert late.covariance.trace() == pytest.approx(prompt.covariance.trace(), rel=0.2)


def test_a_sensor_that_returns_is_handed_the_track():
    faults = Faults(outages=(FaultWindow(6, 12, frozenset('c')),))
    scenario = room(prior=None, consensus=TREE, faults=faults)
    estimates = track(scenario, sightings(scenario, range(1, 14)))
    returned = [each for each in estimates if each.node == 'c' and each.time >= 6]
    assert [(each.time, each.status) for each in returned] == [
        (t, Status.TRACKING) for t in (12, 13)
    ]
    assert worst_error(returned) < 0.25


def test_robots_are_located_as_well_as_by_averaging():
    hall = read_scenario(bundled('multi_robot'))
    averaged, summed = (
        scored(each, World(hall, seed=1), 24)[1] for each in (hall, replace(hall, consensus=TREE))
    )
    assert summed.count == averaged.count
    assert summed.rmse < 1.1 * averaged.rmse
    assert summed.rmse < 0.15
    assert summed.coverage > 0.88


NAMES = [f's{number:02}' for number in range(1, 11)]
TROUBLES = {
    'the root dies': Faults(outages=(FaultWindow(8, 99, frozenset(NAMES[:1])),)),
    'a fifth are off in turn': Faults(
        outages=tuple(FaultWindow(4 + 4 * n, 8 + 4 * n, frozenset(NAMES[n::5])) for n in range(5))
    ),
    'a split heals': Faults(partitions=(FaultWindow(8, 16, frozenset(NAMES[:3])),)),
    'most messages are lost': Faults(loss=0.7),
}


@pytest.mark.parametrize('trouble', TROUBLES)
def test_no_running_node_misses_a_step_and_none_is_too_sure(trouble):
    faults = TROUBLES[trouble]
    field = replace(random_field('unicycle', 0, 10), consensus=TREE, faults=faults)
    estimates, score = scored(field, field_world(field, 0), 28)
    given = {(each.node, each.time) for each in estimates}
    for name in NAMES:
        # What was still open when a node went off is lost with it.
        off = [window for window in faults.outages if name in window.sensors]
        running = [t for t in range(1, 29) if not any(w.start - 2 <= t < w.end for w in off)]
        assert {(name, time) for time in running} <= given
    assert max(each.effective_sensors for each in estimates) == 10
    assert max(each.lag for each in estimates) <= 5
    assert score.rmse < 0.2
    assert score.coverage > 0.88


def test_averaging_publishes_as_soon_as_it_has_every_sensor_at_equal_weight():
    scenario = room(links=EVERYONE)
    readings = sightings(scenario, range(1, 9))
    early = list(track(scenario, readings))
    assert np.median([each.lag for each in early]) == pytest.approx(0.34)
    patient = list(track(replace(scenario, consensus=ConsensusSettings(min_rounds=5)), readings))
    assert [each.lag for each in patient] == pytest.approx([0.9] * 32)
    np.testing.assert_allclose([e.mean for e in early], [e.mean for e in patient], atol=1e-6)


def test_averaging_does_not_take_a_part_of_the_sensors_for_all():
    scenario = room(links=EVERYONE, faults=Faults(loss=0.3))
    estimates = track(scenario, sightings(scenario, range(1, 16)))
    early = [each.effective_sensors for each in estimates if each.lag < 0.8]
    assert early
    assert min(early) > 3.99


@pytest.mark.parametrize('scheme', ['average', 'tree'])
def test_a_sensor_with_no_neighbours_publishes_at_once(scheme):
    scenario = room({'a': (0.0, 0.0)}, consensus=ConsensusSettings(scheme=scheme))
    lags = [each.lag for each in track(scenario, sightings(scenario, range(1, 4)))]
    assert lags == pytest.approx([0.2] * 3)

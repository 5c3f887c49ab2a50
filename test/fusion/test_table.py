"""Targets come and go while the engines run, and all that holds a track follows."""

from dataclasses import replace

import numpy as np
import pytest
from crowds import hall, scans
from scenes import line, on_time, play, room, sightings, worst_error

from cfdpf_ros import Journal, Status, World, read_scenario
from cfdpf_ros.evaluation.offline.network import Network
from cfdpf_ros.fusion.centralized import CentralizedFilter
from cfdpf_ros.models.motion import Stationary
from cfdpf_ros.models.prior import Peak, Prior
from cfdpf_ros.scenario.bundled import bundled
from cfdpf_ros.scenario.description import ConsensusSettings, Target

BEACON = Target('beacon', Stationary())


def at_rest(time):
    return np.array([7.0, 2.0])


def both(scenario):
    times = range(1, 31)
    beacon = [r._replace(target='beacon') for r in sightings(scenario, times, at_rest, seed=1)]
    return on_time(sightings(scenario, times) + beacon)


@pytest.mark.parametrize('scheme', ['average', 'tree'])
def test_a_target_that_the_scenario_lacks_is_tracked_from_its_addition_to_its_removal(scheme):
    scenario, journal = room(consensus=ConsensusSettings(scheme=scheme)), Journal()
    network, events = Network(scenario, 0, 0.0, journal), []
    for turn, table in enumerate(engine.tracks for engine in network.engines.values()):
        events.append((5.0 + turn, lambda table=table: table.add(BEACON)))
        events.append((22.0 + turn, lambda table=table: table.remove('beacon')))
    estimates = play(network, both(scenario), 31, events=events)
    beacon = [each for each in estimates if each.target == 'beacon']
    assert {e.node for e in beacon if e.time == 20 and e.status == Status.TRACKING} == {*'abcd'}
    assert worst_error(beacon, at_rest, since=14) < 0.15
    assert 4 <= min(each.time for each in beacon) <= max(each.time for each in beacon) <= 25
    assert worst_error([each for each in estimates if each.target == 'tag'], line, 5) < 0.35
    assert all('unknown target' in cause for cause in journal.drops)  # and no message is refused
    assert [*network.engines['a'].tracks.latest] == ['tag']


def test_the_centralized_filter_follows_its_table_too():
    central = CentralizedFilter(room())
    events = [
        (5.0, lambda: central.tracks.add(BEACON)),
        (9.0, lambda: central.tracks.remove('tag')),
    ]
    estimates = play(central, both(room()), 20, events=events)
    assert {each.target for each in estimates if each.time > 9} == {'beacon'}
    assert worst_error(estimates, at_rest, since=12) < 0.15


def test_a_robot_that_is_added_has_its_odometry_read_and_learned_from():
    whole = read_scenario(bundled('multi_robot'))
    world, robot = World(whole, 1), whole.targets['robot2']
    fewer = replace(whole, targets={n: t for n, t in whole.targets.items() if n != 'robot2'})
    central = CentralizedFilter(
        replace(fewer, filter=replace(fewer.filter, centralized_particles=1000))
    )
    for count in range(40):
        step = world.step()
        if count == 10:
            start = Prior((Peak(tuple(step.states['robot2']), (0.3, 0.3, 0.2)),))
            central.tracks.add(replace(robot, prior=start))
        for sample in step.odometry:
            central.add_odometry(sample)
        for reading in step.readings:
            central.add_reading(reading, step.time)
        central.advance(step.time + whole.period / 2)
    estimate = central.tracks.latest['robot2']
    assert estimate.mean[:2] == pytest.approx(step.states['robot2'][:2], abs=0.25)
    assert estimate.odometry is not None
    assert set(central._learners) == set(whole.robots)
    assert 'bearings of camera2 while robot2 is not a target' in central.journal.drops
    central.tracks.remove('robot2')
    assert 'robot2' not in {*central._learners, *central._anchored, *central.stale_odometry}


def test_the_targets_of_a_kind_are_in_the_same_table():
    scenario, seen = hall(), []
    network = Network(scenario, 0, 0.0, Journal())
    table = network.engines['a'].tracks
    table.follow(
        lambda target: seen.append(('+', target.name)), lambda name: seen.append(('-', name))
    )
    walks = {'person/1': lambda t: (3.0, 4.0) if t < 2 else None, 'person/2': lambda t: (7.0, 6.0)}
    play(network, on_time(scans(scenario, range(1, 21), walks)[0]), 5.2, since=0.3)
    [stays] = table.latest
    assert table.targets[stays].kind == 'person'
    assert {n for sign, n in seen if sign == '+'} - {n for sign, n in seen if sign == '-'} >= {
        stays
    }
    assert any(sign == '-' for sign, _ in seen)
    network.engines['a'].restart()
    assert not table.targets


def test_predictions_allow_for_swaps_as_estimates_do():
    start = {n: Prior((Peak((5.0, y), (0.3, 0.3)),), 0.0) for n, y in (('one', 5.0), ('two', 5.05))}
    scenario = room(targets={n: Target(n, Stationary(), prior) for n, prior in start.items()})
    readings = [
        reading._replace(target='')
        for seed, y in enumerate((5.0, 5.05))
        for reading in sightings(scenario, range(1, 9), lambda t, y=y: np.array([5.0, y]), seed)
    ]
    network = Network(scenario, 0, 0.0, Journal())
    play(network, on_time(readings), 9)
    engine = network.engines['a']
    one, two = engine.predictions(12.0)
    gap = one.mean - two.mean
    assert one.covariance - one.cloud.covariance == pytest.approx(np.outer(gap, gap) / 2)

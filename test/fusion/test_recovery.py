"""The engine when readings, tracks, clocks and links go wrong."""

from functools import partial

import numpy as np
import pytest
from scenes import CORNERS, line, on_time, play, room, sightings, worst_error

from cfdpf_ros.evaluation.offline.network import Network
from cfdpf_ros.evaluation.offline.runner import track
from cfdpf_ros.journal import Journal
from cfdpf_ros.models.prior import Peak, Prior
from cfdpf_ros.scenario.description import ConsensusSettings, Faults, FaultWindow, FilterSettings
from cfdpf_ros.tracking.belief import Status

HALF = frozenset('ab')


def network_of(scenario):
    journal = Journal()
    return Network(scenario, 0, 0.0, journal), journal


def at(estimates, time, node='a'):
    (estimate,) = (e for e in estimates if e.time == time and e.node == node)
    return estimate


def variance(estimate):
    return estimate.covariance[:2, :2].trace()


@pytest.mark.parametrize('name', ['cfdpf', 'centralized'])
def test_a_wrong_prior_is_given_up(name):
    scenario = room(prior=Prior((Peak((8.0, 1.5, 0.0, 0.0), (0.1, 0.1, 0.01, 0.01)),), 0.0))
    estimates = list(track(scenario, sightings(scenario, range(1, 21)), filter=name))
    assert Status.LOST in {e.status for e in estimates}
    assert worst_error(estimates, since=12) < 0.3


@pytest.mark.parametrize('seed', range(3))
def test_a_prior_that_is_far_off_is_given_up_with_no_area(seed):
    def path(_):
        return np.array([400.0, 200.0])

    prior = Prior((Peak((100.0, 150.0, 0.0, 0.0), (5.0, 5.0, 0.3, 0.3)),), 0.0)
    positions = {'a': (0.0, 0.0), 'b': (600.0, 0.0), 'c': (300.0, 500.0)}
    scenario = room(positions, prior=prior, area=None)
    readings = sightings(scenario, range(1, 61), path, seed)
    assert worst_error(track(scenario, readings, seed=seed), path, since=50) < 20


@pytest.mark.parametrize('jump', [(3.0, -2.0), (0.5, 0.0), (12.0, 0.0)])
def test_a_target_that_is_moved_is_found_again(jump):
    def path(time):
        return line(time) + (jump if time > 10 else 0.0)

    scenario, journal = room(), Journal()
    estimates = list(track(scenario, sightings(scenario, range(1, 36), path), journal=journal))
    assert worst_error(estimates, path, since=28) < (1.0 if jump[0] > 10 else 0.3)
    if jump[0] > 10:  # a shorter jump is followed as a manoeuvre
        warnings = journal.take_warnings()
        assert warnings.index('c: lost tag; searching for it') < warnings.index(
            'c: found tag again'
        )


@pytest.mark.parametrize('proposal', ['optimal', 'product'])
def test_after_a_long_silence_it_says_that_it_is_lost_and_starts_again(proposal):
    def path(time):
        return line(time % 80)

    scenario = room(velocity_noise=0.05, filter=FilterSettings(proposal=proposal))
    estimates = list(track(scenario, sightings(scenario, [*range(1, 6), *range(81, 96)], path)))
    assert at(estimates, 80).status == Status.LOST
    assert worst_error(estimates, path, since=88) < 0.4


def test_bearings_that_are_late_within_max_lag_count_at_their_own_step():
    scenario = room(filter=FilterSettings(2000))
    readings = sightings(scenario, range(1, 9))
    prompt = play(network_of(scenario)[0], on_time(readings), 14)
    network, journal = network_of(scenario)
    late = play(network, [(r.time + 3 * (r.sensor in HALF), r) for r in readings], 14)
    assert not journal.drops
    assert variance(at(late, 3, 'c')) > 1.5 * variance(at(prompt, 3, 'c'))
    assert at(late, 12, 'c').mean == pytest.approx(at(prompt, 12, 'c').mean, abs=0.03)
    assert variance(at(late, 12, 'c')) == pytest.approx(variance(at(prompt, 12, 'c')), rel=0.2)


def test_later_bearings_are_counted_and_reported():
    scenario = room()
    network, journal = network_of(scenario)
    readings = sightings(scenario, range(1, 4))
    play(network, [(r.time + 6 * (r.sensor == 'b'), r) for r in readings], 12)
    assert journal.drops == {'bearings of b later than max_lag': 3}


def test_each_side_of_a_split_claims_only_its_own_sensors_and_they_agree_once_it_heals():
    scenario = room(faults=Faults(partitions=(FaultWindow(6, 16, HALF),)))
    estimates = list(track(scenario, sightings(scenario, range(1, 26))))
    assert len(estimates) == 25 * 4
    assert max(e.effective_sensors for e in estimates if 7 <= e.time <= 15) <= 2
    whole = list(track(room(), sightings(scenario, range(1, 16))))
    assert variance(at(estimates, 15)) > 1.3 * variance(at(whole, 15))
    assert np.ptp([at(estimates, 24, node).mean[:2] for node in CORNERS], axis=0).max() < 0.04


def test_nobody_waits_for_a_dead_sensor_and_it_takes_the_track_over_when_it_returns():
    scenario = room(prior=None, faults=Faults(outages=(FaultWindow(10, 20, frozenset('a')),)))
    estimates = list(track(scenario, sightings(scenario, range(1, 26))))
    others = [e for e in estimates if e.node != 'a']
    assert len(others) == 25 * 3
    assert max(e.lag for e in others if e.time >= 10) <= 1
    returned = [e for e in estimates if e.node == 'a' and e.time >= 10]
    assert [e.time for e in returned] == list(range(20, 26))
    assert returned[0].status == Status.TRACKING
    assert worst_error(returned) < 0.25


@pytest.mark.parametrize(
    'faults',
    [
        Faults(loss=0.5),
        Faults(repeat=1.0, delay=(0.0, 1.5)),
        Faults(one_way=frozenset([('a', 'b'), ('b', 'c'), ('c', 'd'), ('d', 'a')])),
    ],
)
def test_bad_links_cost_no_step_and_count_nobody_twice(faults):
    scenario = room(faults=faults)
    estimates = list(track(scenario, sightings(scenario, range(1, 21))))
    assert len(estimates) == 20 * 4
    assert worst_error(estimates, since=5) < 0.3
    assert max(e.lag for e in estimates) <= 5
    assert 3 < np.mean([e.effective_sensors for e in estimates]) <= 4


@pytest.mark.parametrize('fusion', ['plain', 'modified'])
def test_fusion_that_is_late_at_times_catches_up(fusion):
    scenario = room(filter=FilterSettings(fusion=fusion), consensus=ConsensusSettings(10))
    network, _ = network_of(scenario)
    slow = network.engines['a'].local
    stall = partial(setattr, slow, 'advance', lambda now: [])
    events = [(5, stall), (8, partial(delattr, slow, 'advance'))]
    estimates = play(network, on_time(sightings(scenario, range(1, 21))), 21, events=events)
    assert at(estimates, 5).lag > 3
    assert max(e.lag for e in estimates if e.time >= 16) <= 1
    assert len(estimates) == 20 * 4


def test_while_fusion_lags_there_is_a_prediction_for_the_present():
    scenario = room(consensus=ConsensusSettings(min_rounds=15))
    network, _ = network_of(scenario)
    fused = play(network, on_time(sightings(scenario, range(1, 13))), 12.5)[-1]
    (predicted,) = network.engines['a'].fusion.predictions(12.5)
    assert (fused.time, predicted.time) == (9, 12)
    assert worst_error([predicted]) < 0.3
    assert variance(predicted) > variance(fused)

    network, _ = network_of(room())
    play(network, on_time(sightings(scenario, range(1, 13))), 12.5)
    assert network.engines['a'].fusion.predictions(12.5) == []


@pytest.mark.parametrize('latency', [0, 1.5])
def test_a_reset_of_one_node_has_all_search_afresh(latency):
    scenario = room()
    network, _ = network_of(scenario)
    events = [(8, network.engines['a'].fusion.reset)]
    arrivals = [
        (r.time + latency * (r.sensor == 'b'), r) for r in sightings(scenario, range(1, 21))
    ]
    estimates = play(network, arrivals, 21, events=events)
    assert all(variance(at(estimates, 8, node)) > 10 for node in CORNERS)
    assert all(at(estimates, 9, node).status == Status.ACQUIRING for node in CORNERS)
    assert worst_error(estimates, since=16) < 0.3


def test_a_pose_from_the_user_replaces_the_track():
    scenario = room()
    network, _ = network_of(scenario)

    def set_pose():
        for engine in network.engines.values():
            engine.fusion.set_pose('tag', np.array([8.0, 1.0, 0.0]), 0.01 * np.eye(3))

    estimates = play(network, on_time(sightings(scenario, range(1, 6))), 8, events=[(7, set_pose)])
    assert worst_error(estimates, lambda _: np.array([8.0, 1.0]), since=7) < 0.1


@pytest.mark.parametrize('start', [0, 1_000_000])
def test_a_clock_that_jumps_restarts_the_filters_without_stepping_through_the_gap(start):
    scenario = room()
    network, journal = network_of(scenario)
    play(network, on_time(sightings(scenario, range(1, 11))), 11)

    def path(time):
        return line(time - start)

    readings = sightings(scenario, range(start + 1, start + 11), path)
    estimates = play(network, on_time(readings), start + 11, since=start + 1.2)
    assert len(estimates) == 10 * 4
    assert worst_error(estimates, path, since=start + 4) < 0.3
    assert sum('clock jumped' in warning for warning in journal.take_warnings()) == 4


def test_a_sensor_that_keeps_disagreeing_is_named_and_does_not_spoil_the_track():
    scenario, journal = room(), Journal()
    readings = [
        r._replace(bearing=r.bearing + 0.5 * (r.sensor == 'b'))
        for r in sightings(scenario, range(1, 41))
    ]
    assert worst_error(track(scenario, readings, journal=journal), since=5) < 0.4
    (warning,) = journal.take_warnings()
    assert warning.startswith('b keeps disagreeing')


def test_readings_that_admit_to_saying_nothing_do_no_harm():
    scenario, journal = room(), Journal()
    readings = [
        r._replace(bearing=1.0, variance=1e9) if r.sensor in 'ac' and r.time > 3 else r
        for r in sightings(scenario, range(1, 41))
    ]
    estimates = list(track(scenario, readings, journal=journal))
    assert Status.LOST not in {e.status for e in estimates}
    assert journal.take_warnings() == []


def test_a_prior_that_lies_ahead_is_pointed_out():
    scenario, journal = room(prior=Prior(room().targets['tag'].prior.peaks, 5.0)), Journal()
    list(track(scenario, sightings(scenario, range(1, 8)), filter='centralized', journal=journal))
    assert journal.take_warnings() == ['tag is not tracked until its prior holds, in 4 s']


def test_the_filters_follow_the_table_of_tracks():
    scenario = room(prior=None)
    network, _ = network_of(scenario)
    tables = [engine.tracks for engine in network.engines.values()]
    events = [
        (6, lambda: [table.remove('tag') for table in tables]),
        (10, lambda: [table.add(scenario.targets['tag']) for table in tables]),
    ]
    estimates = play(network, on_time(sightings(scenario, range(1, 21))), 21, events=events)
    assert {e.time for e in estimates} == {*range(1, 6), *range(10, 21)}
    assert at(estimates, 10).status == Status.ACQUIRING
    assert worst_error([table.latest['tag'] for table in tables]) < 0.3

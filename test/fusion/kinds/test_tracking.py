"""Targets of a kind, from scans to tracks, with every kind of sensor."""

import math
from dataclasses import replace

import numpy as np
import pytest
from crowds import PERIOD, PERSON, WALKS, hall, run, scans, simulated
from scenes import CORNERS, room, sightings

from cfdpf_ros import Status, read_bearings, read_scenario, read_truth
from cfdpf_ros.fusion.kinds import tracks
from cfdpf_ros.limits import MAX_DETECTIONS
from cfdpf_ros.models.geometry import Area
from cfdpf_ros.models.motion import ConstantVelocity, ConstantVelocity3D, Stationary, Unicycle
from cfdpf_ros.models.readings import Reading
from cfdpf_ros.scenario.bundled import bundled
from cfdpf_ros.scenario.description import Faults, FilterSettings, Target

CAMERA = {'z': 3.0, 'elevation_std': math.radians(1.0)}
STEPS = range(1, 31)


def facing_the_middle(scenario):
    sensors = {
        name: replace(each, yaw=math.atan2(5 - each.position[1], 5 - each.position[0]))
        for name, each in scenario.sensors.items()
    }
    return replace(scenario, sensors=sensors)


SENSORS = {
    'azimuth': hall(),
    'increments only': hall(filter=FilterSettings(exact_readings=0)),
    'very sharp': hall(std_deg=0.02),
    'tilted cameras': facing_the_middle(hall(each={**CAMERA, 'pitch': 0.5, 'fov': 2.0})),
    'one camera': hall({'a': (0.0, 0.0)}, each={**CAMERA, 'z': 6.0}, std_deg=0.5),
    'one with range': hall({'a': (0.0, 0.0)}, each={'range_std': (0.1, 0.0)}),
    'linear arrays': hall(each={'mirrored': True, 'yaw': 1.0}),
    'clockwise': hall(each={'clockwise': True}),
}


@pytest.mark.parametrize('name', SENSORS)
def test_people_are_found_and_followed(name):
    readings, truth = scans(SENSORS[name], STEPS)
    result = run(SENSORS[name], readings)
    assert result.mota(truth, 6, 30) >= 0.9
    assert not result.journal.drops


def test_the_centralized_filter_follows_them_too():
    readings, truth = scans(hall(), STEPS)
    assert run(hall(), readings, filter='centralized').mota(truth, 4, 30) >= 0.95


def test_one_ray_alone_starts_no_track():
    readings, _ = scans(hall(), STEPS)
    assert not run(hall(), readings, filter='standalone').estimates


def test_a_track_begins_and_ends_with_its_target_and_its_id_is_not_used_again():
    walks = {
        'person/1': lambda t: (3.0, 4.0) if t < 3 else None,
        'person/2': lambda t: (3.0, 4.0) if t >= 5 else None,
    }
    result = run(hall(), scans(hall(), STEPS, walks)[0])
    first, between, second = (result.ids(step)['a'] for step in (10, 15, 25))
    assert (len(first), len(between), len(second)) == (1, 0, 1)
    assert first != second


def test_a_track_ends_when_its_target_leaves_the_area_and_the_view():
    scenario = hall(each={'max_range': 11.0})
    walks = {'person/1': lambda t: (5.0, 7 + 1.5 * t)}
    result = run(scenario, scans(scenario, range(1, 45), walks)[0])
    assert result.ids(6)['a']
    assert not result.ids(40)['a']


def test_a_sensor_that_cannot_see_a_target_does_not_speak_against_it():
    positions = {**CORNERS, **{f'blind{n}': (-5.0 - n, 5.0) for n in range(4)}}
    scenario = hall(positions, each={'max_range': 14.0})
    sensors = {
        n: replace(s, max_range=2.0) if 'blind' in n else s for n, s in scenario.sensors.items()
    }
    scenario = replace(scenario, sensors=sensors)
    readings, truth = scans(scenario, range(1, 21))
    assert run(scenario, readings).mota(truth, 8, 20) >= 0.95


def test_targets_that_fly():
    kind = Target('person', ConstantVelocity3D(0.15))
    scenario = hall(kind=kind, each=CAMERA, area=Area((0, 10), (0, 10), (0, 6)))
    walks = {'person/1': lambda t: (2 + 0.3 * t, 3.0, 5.0), 'person/2': lambda t: (6.0, 6.0, 1.0)}
    false_free = replace(
        scenario, sensors={n: replace(s, clutter=0.0) for n, s in scenario.sensors.items()}
    )
    result = run(scenario, scans(false_free, range(1, 16), walks)[0])
    heights = sorted(e.z for e in result.estimates if e.node == 'a' and e.time == 15 * PERIOD)
    assert heights == pytest.approx([1.0, 5.0], abs=0.3)
    assert not result.journal.drops


@pytest.mark.parametrize('motion', [Stationary(), Unicycle(0.0, 0.1, 0.0, 0.3, 0.1)], ids=repr)
def test_other_motion_models(motion):
    scenario = hall(kind=Target('person', motion))
    walks = {'person/1': lambda t: (3.0, 4.0), 'person/2': lambda t: (7.0, 5.0)}
    readings, truth = scans(scenario, range(1, 21), walks)
    assert run(scenario, readings).mota(truth, 4, 20) >= 0.95


def test_map_coordinates_and_times_since_1970():
    east, north, start = 500_000.0, 5_200_000.0, 7_200_000_000
    positions = {name: (x + east, y + north) for name, (x, y) in CORNERS.items()}
    scenario = hall(positions, area=Area((east, east + 10), (north, north + 10)))
    walks = {'person/1': lambda t: (east + 3 + 0.3 * (t - start * PERIOD), north + 4)}
    readings, truth = scans(scenario, range(start, start + 20), walks)
    result = run(scenario, readings)
    assert result.mota(truth, start + 3, start + 19) == 1
    assert not result.journal.drops


def test_sensors_that_are_slower_than_the_period_and_out_of_step():
    walks = {'person/1': lambda t: (1 + 1.0 * t, 4.0)}

    def stamp(sensor, time):
        turn = 'abcd'.index(sensor)
        return time - 0.06 * turn if round(time / PERIOD) % 2 == turn % 2 else None

    scenario = hall(each={'detection_rate': 1.0, 'clutter': 0.0})
    readings, truth = scans(scenario, STEPS, walks, stamp=stamp)
    score = run(scenario, readings).score(truth, 10, 30)
    assert min(each.mota for each in score.nodes.values()) >= 0.95
    assert max(each.rmse for each in score.matched.nodes.values()) < 0.2


def test_scans_that_are_many_steps_apart():
    def stamp(sensor, time):
        return time if round(time / PERIOD) % 2 == 'abcd'.index(sensor) % 2 else None

    scenario = hall(each={'clutter': 0.0})
    readings, truth = scans(scenario, range(1, 21), {'person/1': lambda t: (3.0, 4.0)}, stamp=stamp)
    assert run(replace(scenario, period=0.05), readings).mota(truth, 40, 100) >= 0.95


def test_kinds_and_a_named_target_share_a_scenario():
    kinds = {'person': PERSON, 'cart': Target('cart', ConstantVelocity(0.15))}
    scenario = hall(kinds=kinds, targets=room().targets)
    readings, truth = scans(scenario, range(1, 21), {**WALKS, 'cart/1': WALKS['person/1']})
    readings += sightings(scenario, PERIOD * np.arange(1, 21))
    result = run(scenario, sorted(readings, key=lambda reading: reading.time))
    kinds = sorted(name.partition('/')[0] for name in result.ids(20)['a'])
    assert kinds == ['cart', 'person', 'person', 'person', 'tag']
    assert result.mota(truth, 5, 20, kind='cart') >= 0.9


@pytest.mark.slow
def test_sensors_on_tracked_robots_find_people():
    scenario = read_scenario(bundled('multi_robot'))
    sensors = {n: replace(s, range_std=(0.1, 0.0)) for n, s in scenario.sensors.items()}
    kinds = {'person': replace(PERSON, simulated_count=2.0)}
    scenario = replace(scenario, sensors=sensors, kinds=kinds)
    readings, truth, odometry = simulated(scenario, 30, seed=1)
    assert run(scenario, readings, odometry).mota(truth, 10, 30, gate=1.0) >= 0.8


@pytest.mark.slow
def test_sensors_learn_of_more_clutter_than_the_scenario_says():
    readings, truth = scans(
        hall(each={'clutter': 1.5}), range(1, 121), {'person/1': lambda t: (3, 4)}
    )
    [tally, *_] = run(hall(each={'clutter': None}), readings).score(truth, 60, 120).nodes.values()
    assert tally.mota >= 0.8


def test_no_track_is_sure_among_rays_that_cross_everywhere():
    places = np.random.default_rng(0).uniform(0, 10, (16, 2))
    walks = {f'person/{n}': lambda t, place=place: tuple(place) for n, place in enumerate(places)}
    scenario = hall(std_deg=2.0)
    result = run(scenario, scans(scenario, range(1, 13), walks)[0], filter='centralized')
    assert {each.status for each in result.estimates if each.time > 2} == {Status.ACQUIRING}
    assert any('may be ghosts' in each for each in result.journal.take_warnings())


def test_beyond_the_limits_it_says_so_and_goes_on(monkeypatch):
    monkeypatch.setattr(tracks, 'MAX_TRACKS', 2)
    readings, _ = scans(hall(), range(1, 13))
    flood = [Reading(1.0, 'a', 'person', b) for b in np.linspace(2, 4, MAX_DETECTIONS + 50)]
    result = run(hall(), sorted(readings + flood, key=lambda reading: reading.time))
    assert set(result.journal.drops) == {
        'tracks of person beyond 2',
        f'detections of a beyond {MAX_DETECTIONS} in a scan',
    }
    assert [len(names) for names in result.ids(12).values()] == [2] * 4


@pytest.mark.slow
@pytest.mark.parametrize(('loss', 'least'), [(0.0, 0.93), (0.3, 0.87)])
def test_the_bundled_crowd(loss, least):
    scenario = replace(read_scenario(bundled('crowd')), faults=Faults(loss=loss))
    readings, truth, _ = simulated(scenario, 120)
    score = run(scenario, readings).score(truth, 1, 120, gate=1.0)
    assert min(each.mota for each in score.nodes.values()) >= least
    assert min(each.coverage for each in score.matched.nodes.values()) >= 0.88


@pytest.mark.slow
def test_clutter_alone_confirms_next_to_nothing():
    scenario = read_scenario(bundled('crowd'))
    scenario = replace(scenario, kinds={'person': replace(PERSON, simulated_count=0.0)})
    readings, _, _ = simulated(scenario, 400)
    assert len({estimate.target for estimate in run(scenario, readings).estimates}) <= 2


@pytest.mark.slow
@pytest.mark.parametrize(('name', 'mota', 'idf1'), [('cmc1', 0.97, 0.97), ('cmc2', 0.92, 0.8)])
def test_real_people(data, name, mota, idf1):
    folder = data / 'people' / name
    scenario = read_scenario(folder / 'scenario.yaml')
    readings = list(read_bearings(folder / 'bearings.csv', scenario))
    truth, last = read_truth(folder / 'truth.csv'), round(readings[-1].time / scenario.period)
    nodes = run(scenario, readings).score(truth, 1, last, gate=0.5).nodes.values()
    assert min(each.mota for each in nodes) >= mota
    assert min(each.idf1 for each in nodes) >= idf1

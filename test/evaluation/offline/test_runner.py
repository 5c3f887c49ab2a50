"""What `track` does with its inputs before any filter sees them."""

import math
from functools import cache
from itertools import count, islice

import pytest

from cfdpf_ros import Journal, World, read_scenario, track
from cfdpf_ros.evaluation.offline.runner import FILTERS
from cfdpf_ros.scenario.bundled import config_folder


@pytest.mark.parametrize('name', FILTERS)
def test_a_reading_of_an_unknown_sensor_is_dropped_and_counted(name):
    scenario, journal = read_scenario(config_folder() / 'bot.yaml'), Journal()
    first, *others = World(scenario, 0).step().readings
    readings = [first._replace(sensor='stranger'), *others]
    assert list(track(scenario, readings, filter=name, journal=journal))
    assert journal.drops == {'bearings of an unknown sensor': 1}
    assert "'stranger'" in journal.take_warnings()[0]


YARD = """period: 1
area: {x: [0, 10], y: [0, 8]}
noise: {std_deg: 1}
sensors: {door: {position: [0, 0]}, centralized: {position: [10, 0]}}
targets:
  robot:
    motion: {model: odometry, distance_noise: 0.02, heading_noise: 0.02, slip_noise: 0.01}
    prior: {mean: [4, 3, 0.5], std: [0.2, 0.2, 0.1]}
filter: {particles: 50, centralized_particles: 100}
"""
STEPS = 6


@pytest.fixture(scope='module')
def yard(tmp_path_factory):
    (path := tmp_path_factory.mktemp('yard') / 'yard.yaml').write_text(YARD)
    return read_scenario(path)


@pytest.fixture(scope='module')
def inputs(yard):
    world = World(yard, 0)
    steps = [world.step() for _ in range(STEPS)]
    return {
        stream: [item for step in steps for item in getattr(step, stream)]
        for stream in ('readings', 'odometry')
    }


@pytest.fixture(scope='module')
def follow(yard, inputs):
    @cache
    def follow(name, **streams):
        journal = Journal()
        estimates = track(yard, **inputs | streams, filter=name, journal=journal)
        found = [(each.time, each.node, *each.mean) for each in islice(estimates, 100)]
        return found, journal

    return follow


def inserted(items, place, *others):
    return *items[:place], *others, *items[place:]


def shifted(items, seconds):
    return tuple(item._replace(time=item.time + seconds) for item in items)


@pytest.mark.parametrize('name', FILTERS)
@pytest.mark.parametrize('stream', ['readings', 'odometry'])
@pytest.mark.parametrize('time', [math.nan, math.inf, -math.inf, 1e300, -1e18, 1.7e9, -1e6])
def test_a_wrong_stamp_anywhere_is_counted_and_changes_nothing(follow, inputs, name, stream, time):
    items = inputs[stream]
    wrong = [items[0]._replace(time=time)] * 2
    for place in 0, 1, 3, len(items):
        found, journal = follow(name, **{stream: inserted(items, place, *wrong)})
        assert found == follow(name)[0]
        assert journal.drops.total() == 2
        assert 'stamp' in journal.take_warnings()[0]


@pytest.mark.parametrize('stream', ['readings', 'odometry'])
@pytest.mark.parametrize('seconds', [5000, 1e9, -5000])
def test_a_burst_on_another_clock_is_dropped(follow, inputs, stream, seconds):
    items = inputs[stream]
    found, journal = follow('cfdpf', **{stream: inserted(items, 4, *shifted(items, seconds))})
    assert (found, journal.drops.total()) == (follow('cfdpf')[0], len(items))


@pytest.mark.parametrize('name', FILTERS)
def test_odometry_of_an_unknown_target_is_counted_and_changes_nothing(follow, inputs, name):
    stranger = inputs['odometry'][0]._replace(target='stranger')
    found, journal = follow(name, odometry=(stranger, *inputs['odometry']))
    assert (found, journal.drops) == (follow(name)[0], {'odometry of an unknown target': 1})


@pytest.mark.parametrize('name', FILTERS)
def test_the_filters_start_afresh_when_the_clock_is_set(follow, inputs, name):
    twice = {stream: (*items, *shifted(items, 1e9)) for stream, items in inputs.items()}
    found, journal = follow(name, **twice)
    once = follow(name)[0]
    assert {time for time, *_ in once} == set(range(1, STEPS + 1))
    assert [each[:2] for each in found] == [
        (time + shift, node) for shift in (0, 1e9) for time, node, *_ in once
    ]
    assert not journal.drops
    assert sum('start afresh' in text for text in journal.take_warnings()) == 1


def test_odometry_on_another_clock_is_warned_of(follow, inputs):
    found, journal = follow('centralized', readings=shifted(inputs['readings'], 1e9))
    assert found[-1][0] == 1e9 + STEPS
    assert any('one clock' in text for text in journal.take_warnings())


def test_rare_readings_are_all_kept(yard, inputs):
    readings, journal = [inputs['readings'][0]._replace(time=t) for t in (1, 1100, 2200)], Journal()
    estimates = track(yard, readings, filter='centralized', journal=journal)
    assert [estimate.time for estimate in estimates] == list(range(1, 2201))
    assert not journal.drops


def test_an_endless_input_is_read_only_as_far_as_needed(yard, inputs):
    times = count(1)
    readings = (inputs['readings'][0]._replace(time=time) for time in times)
    assert next(track(yard, readings, filter='centralized')).time == 1
    assert next(times) <= 5


def test_a_late_last_reading_does_not_end_the_run_early(follow, inputs):
    found, _ = follow('centralized', readings=(*inputs['readings'], inputs['readings'][0]))
    assert found[-1][0] == STEPS

"""Every node gives a target the same id, whatever the network does."""

from collections import Counter
from dataclasses import replace

import pytest
from crowds import WALKS, hall, run, scans
from hypothesis import given
from hypothesis import strategies as st
from scenes import CORNERS

from cfdpf_ros.fusion.kinds.ids import age_of, id_of, new_id
from cfdpf_ros.models.geometry import Area
from cfdpf_ros.scenario.description import Faults, FaultWindow

SIX = {**CORNERS, 'e': (0.0, 5.0), 'f': (5.0, -1.0)}
AREA = Area((0.0, 10.0), (-5.0, 5.0))
places = st.tuples(st.floats(-1e6, 1e6), st.floats(-1e6, 1e6))


def window(start, end, sensors):
    return (FaultWindow(start, end, frozenset(sensors)),)


def agreed(result, step):
    """Return the names of a step, which must be the same at every node."""
    [names] = {frozenset(each) for each in result.ids(step).values()}
    return names


@given(st.integers(-(10**6), 10**12), st.integers(1, 10**6), places, places)
def test_an_id_tells_its_age_and_an_older_one_is_lower(step, later, here, there):
    first, second = new_id(step, here, AREA), new_id(step + later, there, AREA)
    assert age_of(first, step + later) == later
    assert first >= 0
    assert first < second or step < 0 <= step + later


@pytest.mark.parametrize(
    'faults',
    [
        Faults(),
        Faults(loss=0.4, repeat=0.2),
        Faults(delay=(0.0, 0.3)),
        Faults(one_way=frozenset({('a', 'b'), ('c', 'd')})),
    ],
    ids=['perfect', 'loss', 'delay', 'one way'],
)
def test_all_nodes_agree(faults):
    scenario = hall(SIX, faults=faults)
    readings, truth = scans(scenario, range(1, 31))
    result = run(scenario, readings)
    shown = Counter((e.node, e.target) for e in result.estimates if e.time > 3)
    lasting = Counter(name for (_, name), steps in shown.items() if steps > 3)
    assert list(lasting.values()) == [len(SIX)] * 3
    assert result.mota(truth, 12, 28) >= 0.9


@pytest.mark.parametrize('start', [0.0, 3.0], ids=['late join', 'restart'])
def test_a_node_that_comes_on_takes_the_others_ids(start):
    scenario = hall(faults=Faults(outages=window(start, 4.0, 'b')))
    result = run(scenario, scans(scenario, range(1, 25))[0])
    before = result.ids(11)['a']
    assert len(before) == 3
    assert agreed(result, 19) == before
    assert {
        each.target for each in result.estimates if each.node == 'b' and each.time > 4
    } == before


def test_after_a_split_doubles_merge_and_the_older_id_stays():
    scenario = hall(SIX, faults=Faults(partitions=window(0.0, 5.0, 'abc')))

    def stamp(sensor, time):
        return time if sensor in 'def' or time > 2 else None

    result = run(scenario, scans(scenario, range(1, 31), stamp=stamp)[0])
    older, newer = result.ids(18)['e'], result.ids(18)['b']
    assert len(older) == len(newer) == 3
    assert max(map(id_of, older)) < min(map(id_of, newer))
    assert agreed(result, 26) == older
    assert all(len(names & (older | newer)) == 3 for names in result.ids(20).values())
    assert not any(newer & names for step in range(22, 31) for names in result.ids(step).values())


def test_a_side_that_could_not_see_a_target_learns_of_it_when_the_split_heals():
    scenario = hall(SIX, faults=Faults(partitions=window(2.0, 6.0, 'ab')))
    sensors = {
        n: replace(s, max_range=0.1) if n in 'ab' else s for n, s in scenario.sensors.items()
    }
    scenario = replace(scenario, sensors=sensors)
    walks = {**WALKS, 'person/1': lambda t: (2 + 0.3 * t, 3.0 - 0.8 * min(max(t - 3, 0), 2))}
    readings, truth = scans(scenario, range(1, 36), walks)
    result = run(scenario, readings)
    assert len(agreed(result, 32)) == 3
    assert result.mota(truth, 29, 35) >= 0.95

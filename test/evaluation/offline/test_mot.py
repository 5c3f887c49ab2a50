"""MOTA, IDF1 and GOSPA, by hand and against py-motmetrics and Stone Soup.

The comparisons run where those libraries are installed. What they gave for one run is kept here, so
that it is checked everywhere.
"""

import math
import random
from datetime import datetime

import numpy as np
import pytest

from cfdpf_ros.evaluation.offline.mot import MotTally, gospa

GATE = 0.8


def crowded_run(seed):
    """Return the targets and the tracks of each step, with every kind of error, and often."""
    rng, targets, tracks, steps = random.Random(seed), {}, {}, []

    def near(place, reach):
        return tuple(each + reach * (2 * rng.random() - 1) for each in place)

    for step in range(60):
        targets = {name: near(place, 0.3) for name, place in targets.items() if rng.random() > 0.06}
        if rng.random() < 0.4:
            targets[str(step)] = near((0, 0), 1.5)
        for name in targets:
            if name not in tracks or rng.random() < 0.05:
                tracks[name] = f'{100 + step}{name:0>2}'
        if len(targets) > 1 and rng.random() < 0.1:
            one, other = list(targets)[:2]
            tracks[one], tracks[other] = tracks[other], tracks[one]
        found = {tracks[name]: near(at, 0.7) for name, at in targets.items() if rng.random() < 0.85}
        found |= {str(70 + n): near((0, 0), 2) for n in range(2) if rng.random() < 0.2}
        steps.append((targets, found if rng.random() < 0.95 else {}))
    return steps


def distances(targets, tracks):
    rows = [[math.dist(one, other) for other in tracks.values()] for one in targets.values()]
    return np.array(rows).reshape(len(targets), len(tracks))


def tally_of(steps, gate=GATE):
    tally = MotTally(gate)
    for targets, tracks in steps:
        tally.add(list(targets), list(tracks), distances(targets, tracks))
    return tally


def figures(tally):
    return [tally.mota, tally.idf1, tally.switches, tally.misses, tally.false_tracks]


def by_motmetrics(steps):
    motmetrics = pytest.importorskip('motmetrics')
    events = motmetrics.MOTAccumulator(auto_id=True)
    for targets, tracks in steps:
        gaps = distances(targets, tracks)
        events.update(
            [*map(int, targets)], [*map(int, tracks)], np.where(gaps > GATE, np.nan, gaps)
        )
    names = ['mota', 'idf1', 'num_switches', 'num_misses', 'num_false_positives']
    return motmetrics.metrics.create().compute(events, metrics=names).iloc[0].tolist()


def by_stone_soup(steps):
    metrics = pytest.importorskip('stonesoup.metricgenerator.ospametric')
    from stonesoup.types.state import State

    metric, values = metrics.GOSPAMetric(p=2, c=GATE), []
    for step in steps:
        targets, tracks = ([State(at, datetime.min) for at in each.values()] for each in step)
        is_empty = not targets and not tracks
        values.append(
            0 if is_empty else metric.compute_gospa_metric(tracks, targets)[0].value['distance']
        )
    return np.mean(values)


@pytest.mark.parametrize('seed', range(8))
def test_mota_and_idf1_are_those_of_motmetrics(seed):
    steps = crowded_run(seed)
    assert figures(tally_of(steps)) == pytest.approx(by_motmetrics(steps))


@pytest.mark.parametrize('seed', range(3))
def test_gospa_is_that_of_stone_soup(seed):
    steps = crowded_run(seed)
    assert tally_of(steps).gospa == pytest.approx(by_stone_soup(steps))


def test_the_figures_are_those_that_the_libraries_gave():
    tally = tally_of(crowded_run(0))
    assert figures(tally) == pytest.approx([0.4388715, 0.4965035, 51, 97, 31])  # motmetrics 1.4
    assert tally.gospa == pytest.approx(1.1885326)  # Stone Soup 1.9.1


def test_a_pair_lasts_while_it_is_within_the_gate():
    here = {'a': (0, 0)}
    steps = [(here, {'1': (0.5, 0)}), (here, {'1': (0.5, 0), '2': (0, 0)}), (here, {'2': (0, 0)})]
    assert figures(tally_of(steps[:2])) == [0.5, 0.8, 0, 0, 1]
    assert figures(tally_of(steps)) == pytest.approx([1 / 3, 4 / 7, 1, 0, 1])


def test_gospa_charges_half_the_squared_gate_for_a_miss_or_a_false_track():
    assert gospa(np.array([[0.3, 5.0, 9.0], [4.0, 2.5, 9.0]]), 2) == math.sqrt(0.09 + 3 * 2)
    assert gospa(np.empty((0, 0)), 2) == 0


def test_with_no_target_only_the_false_tracks_count():
    tally = tally_of([({}, {'1': (0, 0)}), ({}, {})], gate=2)
    assert figures(tally) == pytest.approx([math.nan, math.nan, 0, 0, 1], nan_ok=True)
    assert tally.gospa == math.sqrt(2) / 2

"""Targets of a kind, when the world or the scenario is not as it should be."""

from dataclasses import replace

import numpy as np
import pytest
from crowds import PERIOD, WALKS, hall, run, scans
from scenes import intake_with

from cfdpf_ros.association.births import births
from cfdpf_ros.association.detection import DetectionModel
from cfdpf_ros.models.geometry import Area
from cfdpf_ros.models.readings import Reading


def test_a_burst_of_false_detections_leaves_no_ghosts_and_blinds_no_sensor():
    walks = {**WALKS, 'person/4': lambda t: (7.0, 2.0) if t > 3.5 else None}
    readings, truth = scans(hall(), range(1, 25), walks)
    rng = np.random.default_rng(0)
    readings += [
        Reading(step * PERIOD, name, 'person', bearing)
        for step in range(9, 13)
        for name in 'abcd'
        for bearing in rng.uniform(-np.pi, np.pi, 60)
    ]
    result = run(hall(), sorted(readings, key=lambda reading: reading.time))
    assert result.mota(truth, 5, 24) >= 0.85
    assert len(result.ids(24)['a']) == 4


def test_a_crowd_that_is_there_from_the_start_is_no_burst():
    scenario = hall({'a': (0.0, 0.0)}, each={'range_std': (0.1, 0.0)})
    walks = {f'person/{n}': lambda t, n=n: (2 + 2 * (n % 4), 1 + 2.3 * (n // 4)) for n in range(16)}
    readings, truth = scans(scenario, range(1, 11), walks)
    assert run(scenario, readings).mota(truth, 7, 10) >= 0.8


@pytest.mark.parametrize('margin', [0.0, 50.0, 500.0])
def test_births_do_not_depend_on_how_generous_the_area_is(margin):
    scenario = hall(each={'detection_rate': 1.0, 'clutter': 0.0})
    intake, _ = intake_with(scenario, scans(scenario, [1])[0])
    model = DetectionModel(scenario.sensors['a'])
    own, *others = (
        model.weighed(scan)._replace(view=scan.view._replace(detection_rate=model.stated_rate))
        for scan in intake.take(1)
    )
    area = Area((-margin, 10 + margin), (-margin, 10 + margin))
    found = sorted(
        births([own], others, area, scenario.subject('person'), 1.0), key=lambda b: b.mean[0]
    )
    places = sorted(walk(PERIOD) for walk in WALKS.values())
    assert np.array([birth.mean for birth in found]) == pytest.approx(np.array(places), abs=0.4)
    assert min(birth.log_odds for birth in found) > 4


def test_a_sensor_whose_detections_come_to_nothing_is_named_once():
    scenario = hall()
    readings, _ = scans(scenario, range(1, 35))
    turned = {**scenario.sensors, 'b': replace(scenario.sensors['b'], yaw=2.0)}
    [warning] = run(replace(scenario, sensors=turned), readings).journal.take_warnings()
    assert 'no track of person explains' in warning
    assert 'scan of b' in warning

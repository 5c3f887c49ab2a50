"""Readings into scans, and scans through a message."""

import math
from dataclasses import replace

import pytest
from crowds import PERSON, hall, scans
from scenes import intake_with, on_time, play

from cfdpf_ros.consensus.messages import Handover, Message
from cfdpf_ros.consensus.scans import pack_scan, unpack_scan
from cfdpf_ros.evaluation.offline.network import Network
from cfdpf_ros.fusion.engine import screen_of
from cfdpf_ros.journal import Journal
from cfdpf_ros.models.readings import Reading

TWO_KINDS = hall(kinds={'person': PERSON, 'cart': replace(PERSON, name='cart')})


def taken(readings, scenario=None, step=4):
    intake, journal = intake_with(scenario or hall(), readings, 1.0)
    return intake.take(step), journal, intake


def test_of_several_scans_in_a_step_the_newest_counts():
    stamps = [(0.8, 0.1), (0.8, 0.2), (0.9, 0.3), (1.1, 0.4)]
    [scan], _, intake = taken([Reading(time, 'a', 'person', b) for time, b in stamps])
    assert [each.azimuth for each in scan.detections] == pytest.approx([0.3])
    assert scan.view.age == pytest.approx(0.1)
    assert len(intake.take(5)) == 1


def test_a_late_scan_keeps_its_time_and_counts_but_the_rest_of_a_scan_does_not():
    [scan], journal, intake = taken([Reading(0.5, 'a', 'person', 0.1)])
    assert (scan.step, scan.view.age) == (2, 0.0)
    intake.add_reading(Reading(0.5, 'a', 'person', 0.2), 1.1)
    assert not intake.take(5)
    assert sum(journal.drops.values()) == 1


@pytest.mark.parametrize(('older', 'cause'), [(0.7, 'came late'), (0.8, 'within 0.002 s')])
def test_the_warning_tells_a_late_scan_from_two_scans_of_one_step(older, cause):
    [scan], journal, _ = taken([Reading(time, 'a', 'person', 0.1) for time in (older, 0.9)])
    [warning] = journal.take_warnings()
    assert scan.step == 4
    assert cause in warning


def test_an_empty_scan_with_no_label_is_of_each_kind_that_the_sensor_has_named():
    readings = [Reading(0.7, 'a', 'cart', 0.1), Reading(0.9, 'a', '', math.nan)]
    [scan], _, _ = taken(readings, TWO_KINDS)
    assert (scan.kinds, scan.detections) == (('cart',), ())


@pytest.mark.parametrize(
    ('reading', 'cause'),
    [
        (Reading(9.0, 'a', 'person', 0.1), 'from the future'),
        (Reading(-9.0, 'a', 'person', 0.1), 'later than max_lag'),
        (Reading(math.inf, 'a', 'person', 0.1), 'not finite'),
        (Reading(1.0, 'a', 'person', math.inf), 'not finite'),
        (Reading(1.0, 'a', '', 0.1), 'of no kind'),
    ],
)
def test_what_cannot_be_used_is_counted(reading, cause):
    found, journal, _ = taken([reading], TWO_KINDS)
    assert not any(scan.detections for scan in found)
    [counted] = journal.drops
    assert cause in counted


def test_a_scan_survives_its_message():
    scenario = hall(each={'mirrored': True, 'elevation_std': 0.02, 'max_range': 20.0})
    readings = [Reading(1.0, 'a', 'person', 0.3, elevation=-0.2), Reading(1.0, 'a', 'person', 0.5)]
    [scan], _, _ = taken(readings, scenario)
    assert unpack_scan(pack_scan(scan)) == scan._replace(sensor='')


@pytest.fixture(scope='module')
def message():
    """A real one, with tracks, increments and an unexplained detection."""
    network, sent = Network(hall(), 0, 0.0, Journal()), []
    network.tap = sent.append
    play(network, on_time(scans(hall(), range(1, 9))[0]), until=2.2, since=0.3)
    return next(m for m in sent if m.handovers and any(s.readings for s in m.unexplained))


def spoiled(message):
    scan, track = message.unexplained[0], message.handovers[0]
    part = scan.readings[0]
    for changes in (
        {'kind': 'cart'},
        {'weights': ()},
        {'weights': (-1.0,) * len(scan.weights)},
        {'view': (math.nan, *scan.view[1:])},
        {'view': (*scan.view[:9], 1.0, 0.0, 0.0)},
        {'view': (*scan.view[:10], -1.0, 0.0)},
        {'readings': (part._replace(code=77),)},
        {'readings': (part._replace(values=part.values[:3]),)},
        {'step': scan.step + 1000},
    ):
        yield message._replace(unexplained=(scan._replace(**changes),))
    for changes in ({'target': 'person'}, {'target': 'person/x'}, {'log_odds': math.nan}):
        yield message._replace(handovers=(Handover(*track._replace(**changes)),))


def test_a_message_that_no_sensor_could_have_sent_is_refused(message: Message):
    now = (message.unexplained[0].step + 0.3) * 0.25
    assert screen_of(hall()).flaw(message, now) is None
    assert all(screen_of(hall()).flaw(each, now) for each in spoiled(message))
    assert 'other targets' in screen_of(TWO_KINDS).flaw(message, now)

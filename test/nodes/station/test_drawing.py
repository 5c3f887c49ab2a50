"""What a viewer is left with, after the messages of a sensor's drawing."""

from types import SimpleNamespace

import numpy as np
import pytest
from scenes import hall, room
from visualization_msgs.msg import Marker, MarkerArray

from cfdpf_ros.fusion.engine import Engine
from cfdpf_ros.nodes.station.drawing import Drawing
from cfdpf_ros.nodes.station.fusion_filter import FusionFilterNode
from cfdpf_ros.nodes.station.local_filter import LocalFilterNode
from cfdpf_ros.tracking.belief import Status
from cfdpf_ros.tracking.results import Estimate


@pytest.fixture
def station(client, monkeypatch, request):
    """A host's drawing, on a clock that the test sets. An estimate's x is its time."""
    clock = SimpleNamespace(monotonic=lambda: 0.0)
    monkeypatch.setattr('cfdpf_ros.nodes.canvas.time', clock)
    root, scenario = f'/{request.node.originalname}', getattr(request, 'param', room())
    engine, place = Engine(scenario.view('a')), {'context': client.node.context, 'namespace': root}
    local = LocalFilterNode(engine, root, lambda: 0.0, **place)
    fusion = FusionFilterNode(engine, root, local, local, None, **place)
    drawing = Drawing(scenario, root, local, fusion)
    arrays = client.collect(MarkerArray, f'{root}/markers')
    (publisher,) = (each for each in fusion.publishers if each.topic_name.endswith('markers'))
    client.until(publisher.get_subscription_count)

    def at(now, *times, status=Status.TRACKING):
        clock.monotonic = lambda: now
        means = (np.array([time, 0, 0, 0.0]) for time in times)
        estimates = [Estimate(m[0], 'a', 'tag', m, np.eye(4), status=status) for m in means]
        drawing.update([(each.time, [each]) for each in estimates], now)

    def pictures(count):
        client.until(lambda: len(arrays) >= count)
        return [{marker.ns: marker for marker in array.markers} for array in arrays]

    yield SimpleNamespace(at=at, pictures=pictures, arrays=arrays, drawing=drawing, clock=clock)
    fusion.destroy_node()
    local.destroy_node()


def shown(pictures):
    return [picture['target_names'].pose.position.x for picture in pictures]


def test_a_refresh_does_not_hold_back_a_fresh_estimate(station):
    station.at(1.5, 1)
    station.at(3.0)
    station.at(3.01, 2)
    assert shown(station.pictures(3)) == [1, 1, 2]


def test_an_estimate_that_comes_too_soon_is_drawn_a_little_later(station):
    station.at(3.0, 1)
    station.at(3.01, 2)
    station.at(3.02, 3)
    station.at(3.1)
    assert shown(station.pictures(2)) == [1, 3]


@pytest.mark.parametrize('station', [room(period=0.05)], indirect=True)
def test_of_short_steps_every_sensor_draws_the_same_ones_whenever_it_began(station):
    for step in range(4, 13):
        station.at(0.05 * step + 0.01, 0.05 * step)
    assert shown(station.pictures(4)) == pytest.approx([0.2, 0.3, 0.45, 0.6])


def test_a_lost_target_has_no_body_and_leaves_a_gap_in_its_path(station):
    station.at(2.5, 1, 2)
    station.at(3.5, 3, status=Status.LOST)
    station.at(5.5, 4, 5)
    before, lost, _ = station.pictures(3)
    assert (before['bodies'].action, lost['bodies'].action) == (Marker.ADD, Marker.DELETE)
    assert before['bodies'].id == lost['bodies'].id
    paths = [marker for marker in station.arrays[-1].markers if marker.ns == 'estimated_paths']
    assert [[point.x for point in path.points] for path in paths] == [[1, 2], [4, 5]]


def test_the_last_step_of_a_playback_stays_until_the_next_run(station):
    station.at(1.5, 1)
    station.drawing.hold(2.0)
    station.at(2.5, 2)
    station.at(4.5, 3, 4)
    station.at(0.5)  # the clock is set back
    station.at(6.5, 6)
    pictures = station.pictures(4)
    assert shown(pictures) == [1, 2, 2, 6]
    assert [each['bodies'].lifetime.sec for each in pictures] == [5, 0, 0, 5]


@pytest.mark.parametrize('station', [hall()], indirect=True)
def test_a_track_has_its_id_and_its_colour_and_vanishes_when_it_ends(station):
    names = ['person/7192483157157', 'person/7192483159302']
    for step, present in enumerate((names, names, names[1:], []), 1):
        station.clock.monotonic = lambda step=step: 2.0 * step
        estimates = [Estimate(step, 'a', n, np.full(4, float(step)), np.eye(4)) for n in present]
        station.drawing.update([(step, estimates)], 2.0 * step)
    station.pictures(4)
    viewer, labels = {}, []
    for array in station.arrays:
        viewer |= {(marker.ns, marker.id): marker for marker in array.markers}
        left = [marker for marker in viewer.values() if marker.action == Marker.ADD]
        labels.append({m.text: (m.color.r, m.color.g) for m in left if m.ns == 'target_names'})
    assert [list(each) for each in labels] == [*[['#7157', '#9302']] * 2, ['#9302'], []]
    assert labels[1]['#7157'] != labels[1]['#9302'] == labels[2]['#9302']
    assert {marker.ns for marker in left} == {'area', 'sensors', 'names'}

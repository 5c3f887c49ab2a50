import math
from dataclasses import replace

import numpy as np
import pytest
from scenes import hall

from cfdpf_ros.display import live
from cfdpf_ros.display.window import can_open_window
from cfdpf_ros.evaluation.paper.fields import random_field
from cfdpf_ros.models.motion import MOTION_MODELS
from cfdpf_ros.models.readings import Reading
from cfdpf_ros.scenario.description import Target
from cfdpf_ros.tracking.results import Estimate


@pytest.fixture
def view():
    field = random_field('bot', 0, 2)
    turned = replace(field.sensors['s01'], position=(0, 0), yaw=math.pi, clockwise=True)
    view = live.LiveView(replace(field, sensors={**field.sensors, 's01': turned}))
    yield view
    view.close()


def estimate(time, node, x, y):
    return Estimate(time, node, 'bot', np.array([x, y, 0.0, 0.0]), 0.01 * np.eye(4))


def shows(view, panel, points):
    view.update()
    drawn = (line.get_xydata() for line in view.figure.axes[panel].lines)
    finite = (each[np.isfinite(each).all(axis=1)] for each in drawn)
    return any(each.shape == np.shape(points) and np.allclose(each, points) for each in finite)


def test_every_node_is_shown_against_the_truth_of_its_own_step(view):
    view.add_estimate(estimate(1, 's01', 1, 3))
    view.add_estimate(estimate(2, 's02', 2, -4))
    view.add_truth('bot', 1, 1, 0)
    view.add_truth('bot', 2, 2, 0)
    assert shows(view, 0, [[1, 3], [2, -4]])
    assert shows(view, 1, [[0, 3], [0, -4]])
    assert shows(view, 2, [[1, 3], [2, 4]])


def test_a_node_that_fell_silent_disappears(view):
    view.add_estimate(estimate(1, 's01', 1, 3))
    view.add_estimate(estimate(20, 's02', 2, 4))
    assert shows(view, 0, [[2, 4]])


def test_a_ray_follows_the_sensors_yaw_and_direction(view):
    view.add_estimate(estimate(1, 's01', 3, 4))
    view.add_bearing(Reading(1, 's01', 'bot', math.pi / 2))
    view.add_bearing(Reading(1, 'stranger', 'bot', 0))
    assert shows(view, 0, [[0, 0], [0, 5]])


def test_history_is_bounded_and_restarts_when_the_clock_goes_back(view):
    for step in range(2 * live.HISTORY):
        view.add_truth('bot', step, 0, 0)
        view.add_estimate(estimate(step, 's01', step, 0))
    assert shows(view, 0, [[step, 0] for step in range(live.HISTORY, 2 * live.HISTORY)])
    assert view.figure.axes[0].get_xlim()[1] > 2 * live.HISTORY - 1
    view.add_truth('bot', 1, 5, 5)
    view.add_estimate(estimate(1, 's01', 5, 7))
    assert shows(view, 2, [[1, 2]])


def test_a_quick_frame_looks_like_a_full_one(view, monkeypatch):
    monkeypatch.setattr(live, 'LONGEST_PAUSE', 0.0)
    canvas, full_drawings = view.figure.canvas, []
    canvas.mpl_connect('draw_event', full_drawings.append)
    frames = []
    for step in (1, 2):
        view.add_estimate(estimate(step, 's01', step, 0))
        view.draw()
        frames.append(np.array(canvas.buffer_rgba()))
    assert len(full_drawings) == 1
    canvas.draw()
    assert not np.array_equal(*frames)
    assert np.array_equal(frames[1], canvas.buffer_rgba())


def test_an_empty_view_draws_and_a_closed_one_says_so(view):
    view.draw()
    assert view.is_open
    view.close()
    view.draw()
    assert not view.is_open


def test_a_backend_with_no_window_is_no_display(monkeypatch):
    assert not can_open_window()
    monkeypatch.setenv('DISPLAY', 'unused')  # the tests' backend never connects to it
    assert not can_open_window()


def test_the_error_of_a_target_that_flies_includes_z():
    drone = Target('bot', MOTION_MODELS['constant_velocity_3d'](1.0))
    view = live.LiveView(replace(random_field('bot', 0, 2), targets={'bot': drone}))
    view.add_estimate(
        Estimate(1, 's01', 'bot', np.array([3.0, 0, 9, 0, 0, 0]), np.eye(6), has_z=True)
    )
    view.add_truth('bot', 1, 0, 0, 5)
    assert shows(view, 2, [[1, 5]])
    assert shows(view, 2, [[1, math.sqrt(3)]])
    view.close()


@pytest.fixture
def crowd():
    view = live.LiveView(hall())
    yield view
    view.close()


def person(time, number, x, y):
    return estimate(time, 'a', x, y)._replace(target=f'person/{number}')


def labels(view):
    view.update()
    texts = (text for text in view.figure.axes[0].texts if text.get_visible())
    return {text.get_text(): text.get_color() for text in texts if '#' in text.get_text()}


def test_tracks_come_and_go_with_their_ids_and_are_counted(crowd):
    crowd.draw()
    crowd.add_true_crowd(1, {'person/1': np.array([3, 4.5, 0])})
    crowd.add_tracks('a', 1, [person(1, 7192483157157, 3, 4), person(1, 12, 8, 8)])
    first = labels(crowd)
    assert first['#7157'] != first['#12']
    assert shows(crowd, 1, [[0, -0.5]])
    assert shows(crowd, 2, [[1, 0.5]])
    crowd.add_tracks('a', 2, [person(2, 12, 8, 7)])
    assert labels(crowd) == {'#12': first['#12']}
    assert shows(crowd, 0, [[8, 8], [8, 7]])
    crowd.add_tracks('a', 3, [])
    assert labels(crowd) == {}
    assert shows(crowd, 3, [[1, 2], [2, 1], [3, 0]])


def test_a_ray_with_no_label_ends_at_its_track_or_is_set_apart(crowd):
    crowd.add_tracks('a', 1, [person(1, 5, 3, 4)])
    for bearing in math.atan2(4, 3), 0.0:
        crowd.add_bearing(Reading(1, 'a', 'person', bearing))
    assert shows(crowd, 0, [[0, 0], [3, 4]])
    assert shows(crowd, 0, [[0, 0], [np.ptp(crowd.figure.axes[0].get_xlim()) / 4, 0]])
    crowd.add_bearing(Reading(2, 'a', 'person', math.nan))
    assert not shows(crowd, 0, [[0, 0], [3, 4]])


def test_a_stream_of_new_ids_leaves_nothing_behind(crowd):
    lines = len(crowd.figure.axes[0].lines)
    for step in range(2 * live.HISTORY):
        crowd.add_true_crowd(step, {f'person/{step}': np.zeros(3)})
        crowd.add_tracks('a', step, [person(step, step, 0, 0)])
    assert len(labels(crowd)) == len(crowd._crowd._tracks) == 1
    assert len(crowd.figure.axes[0].lines) == lines
    assert max(len(line.get_xdata()) for line in crowd.figure.axes[3].lines) == live.HISTORY

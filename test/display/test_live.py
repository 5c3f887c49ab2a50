import math
from dataclasses import replace

import numpy as np
import pytest
from scenes import hall

from cfdpf_ros.display import live, window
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
    view.window.close()


def estimate(time, node, x, y):
    return Estimate(time, node, 'bot', np.array([x, y, 0.0, 0.0]), 0.01 * np.eye(4))


def add(view, time, node, x, y, truth=None):
    places = {} if truth is None else {'bot': np.array([*truth, 0.0])}
    view.add_truth(time, 'bot', places)
    view.add_step(node, time, 'bot', [estimate(time, node, x, y)], places)


def shows(view, panel, points):
    view.update()
    drawn = (line.get_xydata() for line in view.window.figure.axes[panel].lines)
    finite = (each[np.isfinite(each).all(axis=1)] for each in drawn)
    return any(each.shape == np.shape(points) and np.allclose(each, points) for each in finite)


def test_every_node_is_shown_against_the_truth_of_its_own_step(view):
    add(view, 1, 's01', 1, 3, truth=(1, 0))
    add(view, 2, 's02', 2, -4, truth=(2, 0))
    assert shows(view, 0, [[1, 3], [2, -4]])
    assert shows(view, 1, [[0, 3], [0, -4]])
    assert shows(view, 2, [[1, 3], [2, 4]])


def test_with_no_truth_the_close_up_is_about_the_hosts_path(view):
    add(view, 1, 's02', 2, 5)
    add(view, 1, 's01', 1, 3)
    assert shows(view, 1, [[1, 2], [0, 0]])


def test_a_node_that_fell_silent_disappears(view):
    add(view, 1, 's01', 1, 3)
    add(view, 20, 's02', 2, 4)
    assert shows(view, 0, [[2, 4]])


def test_a_ray_follows_the_sensors_yaw_and_direction(view):
    add(view, 1, 's01', 3, 4)
    view.add_bearing(Reading(1, 's01', 'bot', math.pi / 2))
    view.add_bearing(Reading(1, 'stranger', 'bot', 0))
    assert shows(view, 0, [[0, 0], [0, 5]])


def test_history_is_bounded_and_restarts_when_the_clock_goes_back(view):
    for step in range(2 * live.HISTORY):
        add(view, step, 's01', step, 0, truth=(0, 0))
    assert shows(view, 0, [[step, 0] for step in range(live.HISTORY, 2 * live.HISTORY)])
    assert view.window.figure.axes[0].get_xlim()[1] > 2 * live.HISTORY - 1
    add(view, 1, 's01', 5, 7, truth=(5, 5))
    assert shows(view, 2, [[1, 2]])


def test_a_quick_frame_looks_like_a_full_one(view, monkeypatch):
    monkeypatch.setattr(window, 'LONGEST_PAUSE', 0.0)
    canvas, full_drawings = view.window.figure.canvas, []
    canvas.mpl_connect('draw_event', full_drawings.append)
    frames = []
    for step in (1, 2):
        add(view, step, 's01', step, 0)
        view.draw()
        frames.append(np.array(canvas.buffer_rgba()))
    assert len(full_drawings) == 1
    canvas.draw()
    assert not np.array_equal(*frames)
    assert np.array_equal(frames[1], canvas.buffer_rgba())


def test_an_empty_view_draws_and_a_closed_one_says_so(view):
    view.draw()
    assert view.window.is_open
    view.window.close()
    view.draw()
    assert not view.window.is_open


def test_a_backend_with_no_window_is_no_display(monkeypatch):
    assert not can_open_window()
    monkeypatch.setenv('DISPLAY', 'unused')  # the tests' backend never connects to it
    assert not can_open_window()


def test_the_error_of_a_target_that_flies_includes_z():
    drone = Target('bot', MOTION_MODELS['constant_velocity_3d'](1.0))
    view = live.LiveView(replace(random_field('bot', 0, 2), targets={'bot': drone}))
    flying = Estimate(1, 's01', 'bot', np.array([3.0, 0, 9, 0, 0, 0]), np.eye(6), has_z=True)
    view.add_step('s01', 1, 'bot', [flying], {'bot': np.array([0, 0, 5])})
    assert shows(view, 2, [[1, 5]])
    assert shows(view, 2, [[1, math.sqrt(3)]])
    view.window.close()


@pytest.fixture
def crowd():
    view = live.LiveView(hall())
    yield view
    view.window.close()


def person(time, number, x, y):
    return estimate(time, 'a', x, y)._replace(target=f'person/{number}')


def labels(view):
    view.update()
    texts = (text for text in view.window.figure.axes[0].texts if text.get_visible())
    return {text.get_text(): text.get_color() for text in texts if '#' in text.get_text()}


def test_tracks_come_and_go_with_their_ids_and_are_counted(crowd):
    crowd.draw()
    crowd.add_truth(1, 'person', {'person/1': np.array([3, 4.5, 0])})
    tracks = [person(1, 7192483157157, 3, 4), person(1, 12, 8, 8)]
    crowd.add_step('a', 1, 'person', tracks, {tracks[0].target: np.array([3, 4.5])})
    first = labels(crowd)
    assert first['#7157'] != first['#12']
    assert shows(crowd, 1, [[0, -0.5]])
    assert shows(crowd, 2, [[1, 0.5]])
    crowd.add_step('a', 2, 'person', [person(2, 12, 8, 7)], {})
    assert labels(crowd) == {'#12': first['#12']}
    assert shows(crowd, 0, [[8, 8], [8, 7]])
    crowd.add_step('a', 3, 'person', [], {})
    assert labels(crowd) == {}
    assert shows(crowd, 3, [[1, 2], [2, 1], [3, 0]])


def test_a_ray_with_no_label_ends_at_its_track_or_is_set_apart(crowd):
    crowd.add_step('a', 1, 'person', [person(1, 5, 3, 4)], {})
    for bearing in math.atan2(4, 3), 0.0:
        crowd.add_bearing(Reading(1, 'a', 'person', bearing))
    assert shows(crowd, 0, [[0, 0], [3, 4]])
    assert shows(crowd, 0, [[0, 0], [np.ptp(crowd.window.figure.axes[0].get_xlim()) / 4, 0]])
    crowd.add_bearing(Reading(2, 'a', 'person', math.nan))
    assert not shows(crowd, 0, [[0, 0], [3, 4]])


def test_a_stream_of_new_ids_leaves_nothing_behind(crowd):
    lines = len(crowd.window.figure.axes[0].lines)
    for step in range(2 * live.HISTORY):
        crowd.add_truth(step, 'person', {f'person/{step}': np.zeros(3)})
        crowd.add_step('a', step, 'person', [person(step, step, 0, 0)], {})
    assert len(labels(crowd)) == len(crowd._scene.tracks) == len(crowd._colours) == 1
    assert len(crowd.window.figure.axes[0].lines) == lines
    assert max(len(line.get_xdata()) for line in crowd.window.figure.axes[3].lines) == live.HISTORY

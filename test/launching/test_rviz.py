"""RViz's configuration, as it is fitted to a scenario."""

import math
from dataclasses import replace

import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st
from scenes import PRIOR, room

from cfdpf_ros.launching.rviz import fitted, tf_remappings, users_copy
from cfdpf_ros.models.geometry import Area
from cfdpf_ros.scenario.bundled import bundled
from cfdpf_ros.scenario.reader import read_scenario

#: The pixels of RViz's view in the window that the configuration asks for.
WIDTH, HEIGHT = 924, 808
PLACES, SIZES = st.floats(-6e6, 6e6), st.floats(0.5, 5e4)


def visible(view):
    """Return the centre of a view from above, and its metres in a pixel."""
    if view['Class'].endswith('TopDownOrtho'):
        return view['X'], view['Y'], 1 / view['Scale']
    assert view['Pitch'] == pytest.approx(math.pi / 2, abs=0.02)
    height = 2 * view['Distance'] * math.tan(math.pi / 8)
    return view['Focal Point']['X'], view['Focal Point']['Y'], height / HEIGHT


@settings(max_examples=25, deadline=None)
@given(PLACES, PLACES, SIZES, SIZES)
def test_the_view_and_the_grid_fit_any_place_and_scale(x, y, width, height):
    area = Area((x, x + width / 2), (y, y + height))
    scenario = room({'outside': (x + width, y)}, prior=None, area=area)
    manager = fitted(scenario)['Visualization Manager']
    *centre, pixel = visible(manager['Views']['Current'])
    assert centre == pytest.approx([x + width / 2, y + height / 2], abs=1e-6)
    assert 0.8 < max(width / WIDTH, height / HEIGHT) / pixel < 0.95
    grid = manager['Displays'][0]
    assert 30 < grid['Cell Size'] / pixel < 100
    assert math.dist(centre, [grid['Offset'][axis] for axis in 'XY']) < grid['Cell Size']


def test_a_single_place_gets_a_view_round_it():
    place = PRIOR.peaks[0].mean[:2]
    views = fitted(room({'a': place}, area=None))['Visualization Manager']['Views']
    x, y, pixel = visible(views['Current'])
    assert (x, y) == place
    assert 5 < HEIGHT * pixel < 20


def test_each_target_has_a_pose_tool():
    tools = fitted(read_scenario(bundled('multi_robot')))['Visualization Manager']['Tools']
    topics = [tool['Topic']['Value'] for tool in tools if tool['Class'].endswith('InitialPose')]
    assert topics == [f'robot{n}/initialpose' for n in (1, 2, 3)]


def test_what_a_user_saves_is_kept_until_the_scenario_needs_another_fit(tmp_path, monkeypatch):
    monkeypatch.setenv('ROS_HOME', str(tmp_path))
    path = users_copy(room(), 'room')
    assert path.is_relative_to(tmp_path)
    assert yaml.safe_load(path.read_text()) == fitted(room())
    path.write_text('saved')
    assert users_copy(room(period=0.5), 'room') == path
    assert users_copy(room(frame='world'), 'room') != path
    assert path.read_text() == 'saved'


def test_a_home_that_cannot_be_written_is_no_obstacle(tmp_path, monkeypatch):
    (tmp_path / 'file').touch()
    monkeypatch.setenv('ROS_HOME', str(tmp_path / 'file'))
    monkeypatch.setattr('tempfile.tempdir', str(tmp_path))
    assert yaml.safe_load(users_copy(room(), 'room').read_text()) == fitted(room())


def test_rviz_follows_the_transforms_into_the_namespace():
    assert tf_remappings(room()) == [('/tf', 'tf'), ('/tf_static', 'tf_static')]
    own = room(targets={'tag': replace(room().targets['tag'], tf_topic='/tag/tf')})
    assert tf_remappings(own) == [('/tf', '/tag/tf'), ('/tf_static', '/tag/tf_static')]

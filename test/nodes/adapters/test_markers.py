import math
from dataclasses import replace

import numpy as np
import pytest
import yaml
from scenes import CORNERS, room

from cfdpf_ros.inference.cloud import Cloud
from cfdpf_ros.models.geometry import Area
from cfdpf_ros.nodes.adapters.markers import MAX_PARTICLES, STYLES, Pen, Ray
from cfdpf_ros.scenario.bundled import bundled
from cfdpf_ros.scenario.reader import read_scenario
from cfdpf_ros.tracking.belief import Status
from cfdpf_ros.tracking.results import Estimate

AHEAD = np.array([1.0, 0.0, 0.0])


@pytest.fixture(scope='module')
def pen():
    return Pen(read_scenario(bundled('bot')))


def test_the_ellipse_is_the_95_percent_contour(pen):
    mean, covariance = np.array([1.0, 2.0]), np.array([[0.5, 0.3], [0.3, 0.4]])
    marker = pen.ellipse('a', Estimate(0, 'a', 'bot', mean, covariance))
    offsets = np.array([[point.x, point.y] for point in marker.points]) - mean
    distances = np.sum(offsets @ np.linalg.inv(covariance) * offsets, axis=1)
    assert distances == pytest.approx(5.991, abs=1e-3)


def test_particles_are_few_and_chosen_by_weight(pen):
    xs = np.arange(5000.0)
    marker = pen.particles('bot', Cloud(np.array([xs, xs]), np.where(xs < 1000, 0.0, -100.0)))
    assert len(marker.points) == MAX_PARTICLES
    assert max(point.x for point in marker.points) < 1000


def points_of(marker):
    origin = marker.pose.position
    return np.array([[origin.x + point.x, origin.y + point.y] for point in marker.points])


def robot(heading_std=0.1, status=Status.TRACKING):
    covariance = np.diag([0.01, 0.01, heading_std**2])
    estimate = Estimate(0, 'a', 'robot2', np.array([3.0, 4.0, 2.0]), covariance, status=status)
    return {m.ns: m for m in Pen(read_scenario(bundled('multi_robot'))).target(estimate)}


def test_a_body_points_along_the_heading_only_if_that_is_known():
    outline = (points_of(robot()['bodies']) - [3, 4]) @ [1, 1j]
    assert np.angle(outline[np.abs(outline).argmax()]) == pytest.approx(2.0)
    assert np.abs(outline).max() > 1.5 * np.abs(outline).min()
    ring = (points_of(robot(heading_std=1.5)['bodies']) - [3, 4]) @ [1, 1j]
    assert np.ptp(np.abs(ring)) < 1e-9


def test_a_name_says_when_the_target_is_not_tracked():
    assert robot()['target_names'].text == 'robot2'
    assert robot(status=Status.ACQUIRING)['target_names'].text == 'robot2 (acquiring)'
    assert [marker.text for marker in robot(status=Status.LOST).values()] == ['robot2 (lost)']


def test_each_target_has_one_colour_of_its_own():
    tag = room().targets['tag']
    targets = {f't{n}': replace(tag, name=f't{n}') for n in range(20)}
    pen, seen = Pen(room(targets=targets)), set()
    for name in targets:
        estimate = Estimate(0, 'a', name, np.ones(4), np.eye(4))
        markers = [*pen.target(estimate), pen.draw('estimated_paths', name)]
        colours = [m.color for m in markers] + pen.rays(
            'a', [Ray(name, (0, 0, 0), AHEAD, 5.0)]
        ).colors
        (colour,) = {(each.r, each.g, each.b) for each in colours}
        seen.add(colour)
    assert len(seen) == 20


def test_landmarks_are_named():
    ground = Pen(room(landmarks={'post': (2.0, 3.0)})).ground()
    (name,) = (marker for marker in ground if marker.text)
    assert name.text == 'post'
    assert math.dist((name.pose.position.x, name.pose.position.y), (2, 3)) < 0.4


def test_the_names_of_a_cluster_get_a_line_each():
    posts = {f'post{n}': (2 + 0.1 * n, 3.0) for n in range(4)}
    names = [marker for marker in Pen(room(landmarks=posts)).ground() if marker.text]
    heights = sorted(marker.pose.position.y for marker in names)
    assert min(np.diff(heights)) > 0.99 * names[0].scale.z


def test_a_ray_stops_short_of_the_body(pen):
    estimate = Estimate(0, 'a', 'bot', np.array([5.0, 0.0, 0.0, 0.0]), np.eye(4))
    _, body = pen.target(estimate)
    _, end = points_of(pen.rays('s01', [Ray('bot', (0, 0, 0), AHEAD, 5.0)]))
    assert 4.5 < end[0] < points_of(body)[:, 0].min()


def test_a_room_in_utm_coordinates_survives_single_precision():
    east, north = 465_123.0, 5_247_456.0
    positions = {name: (east + x, north + y) for name, (x, y) in CORNERS.items()}
    far = room(positions, prior=None, area=Area((east, east + 10), (north, north + 10)))
    marker = Pen(far).draw('true_paths', 'tag', [(east + 1.234, north + 5.678)])
    drawn = float(np.float32(marker.pose.position.y)) + float(np.float32(marker.points[0].y))
    assert drawn == pytest.approx(north + 5.678, abs=0.001)


def test_the_rviz_configuration_shows_every_kind_on_the_relative_topic():
    config = yaml.safe_load(bundled('bot').with_name('cfdpf.rviz').read_text())
    displays = {each['Class']: each for each in config['Visualization Manager']['Displays']}
    markers = displays['rviz_default_plugins/MarkerArray']
    assert markers['Topic']['Value'] == 'markers'
    assert markers['Namespaces'] == dict.fromkeys(STYLES, True)

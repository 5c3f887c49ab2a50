import math
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scenes import NOISE, hall, room

from cfdpf_ros.display.rays import LatestReadings
from cfdpf_ros.display.scene import TAIL, Scene, outline
from cfdpf_ros.models.readings import Reading
from cfdpf_ros.scenario.description import Sensor
from cfdpf_ros.tracking.belief import Status
from cfdpf_ros.tracking.results import Estimate


@given(st.floats(0.01, 10), st.floats(0.01, 10), st.floats(-0.99, 0.99))
def test_the_outline_encloses_95_percent(std_x, std_y, correlation):
    cross = correlation * std_x * std_y
    covariance = np.array([[std_x**2, cross], [cross, std_y**2]])
    offsets = outline(np.array([3.0, -1.0]), covariance) - [[3], [-1]]
    for distance in np.sum(offsets * np.linalg.solve(covariance, offsets), axis=0):
        assert 1 - math.exp(-distance / 2) == pytest.approx(0.95)


def test_the_scene_loads_neither_matplotlib_nor_ros():
    program = (
        'import sys, cfdpf_ros.display.scene;'
        'print([name for name in ("matplotlib", "rclpy") if name in sys.modules])'
    )
    assert subprocess.check_output([sys.executable, '-c', program], text=True) == '[]\n'


def show(scene, node, name, *state, **more):
    estimate = Estimate(1.0, node, name, np.array(state, float), np.eye(4), **more)
    scene.note(estimate)
    scene.show(node, [estimate], name)


def test_a_sensor_on_a_target_looks_from_its_own_estimate_unless_that_is_lost():
    sensors = {**room().sensors, 'eye': Sensor('eye', NOISE, mounted_on='tag')}
    scene, readings = Scene(room(sensors=sensors, landmarks={'post': (1, 7)}), 9), LatestReadings()
    readings.add(Reading(1.0, 'eye', '', 0.0))
    show(scene, 'eye', 'tag', 1, 2, 0, 1)
    show(scene, 'a', 'tag', 8, 8, 1, 0)
    ((subject, start, direction, distance),) = scene.rays(readings, 1.0)
    assert (subject, start, distance) == ('post', (1, 2, 0), 5)
    assert direction == pytest.approx([0, 1, 0])
    assert not [*scene.rays(readings, 5.0)]
    for node in 'eye', 'a':
        show(scene, node, 'tag', 1, 2, 0, 1, status=Status.LOST)
    assert not [*scene.rays(readings, 1.0)]


def test_the_true_path_of_a_kind_is_short_and_ends_and_that_of_a_declared_target_stays():
    scene = Scene(hall(targets=room().targets), 100)
    for step in range(50):
        for entry, name in ('tag', 'tag'), ('person', 'person/1'):
            scene.note_truth(step, entry, {name: np.full(3, step)} if step < 49 else {})
    assert {name: len(path) for name, path in scene.true_paths(40).items()} == {
        'tag': 41,
        'person/1': TAIL,
    }
    assert {name: len(path) for name, path in scene.true_paths().items()} == {'tag': 49}

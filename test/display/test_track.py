from dataclasses import replace

import numpy as np
import pytest
from scenes import truth_of

from cfdpf_ros.display.files import save_picture
from cfdpf_ros.display.track import TrackPlot
from cfdpf_ros.evaluation.paper.fields import random_field
from cfdpf_ros.tracking.belief import Status
from cfdpf_ros.tracking.results import Estimate

FIELD = random_field('bot', 0, 3)


def estimate(time, target='bot', **more):
    return Estimate(time, 's01', target, np.array([1.0, 2.0]), np.eye(2), **more)


def test_the_error_is_drawn_from_the_start_of_a_run_on_the_wall_clock():
    now = 1.7e9
    plot = TrackPlot(FIELD, truth_of([(now, 'bot', 1, 2), (now + 2, 'bot', 1, 4)]))
    plot.add(estimate(now - 1, status=Status.WAITING))
    for step in range(4):
        plot.add(estimate(now + step))
    _, errors = plot.figure().axes
    np.testing.assert_allclose(errors.lines[0].get_xydata(), [[0, 0], [1, 1], [2, 2], [3, np.nan]])


@pytest.mark.parametrize('truth', [None, truth_of([(50, 'bot', 0, 0)])])
def test_without_truth_during_the_run_there_is_only_the_map(truth):
    plot = TrackPlot(FIELD, truth)
    plot.add(estimate(1.0))
    [plan] = plot.figure().axes
    assert any(line.get_xydata().tolist() == [[1, 2]] for line in plan.lines)


def test_names_are_plain_text(tmp_path):
    name = r'_$\oops$'
    scenario = replace(FIELD, targets={name: FIELD.targets['bot']}, landmarks={'$x^$': (0, 0)})
    plot = TrackPlot(scenario)
    plot.add(estimate(1.0, name))
    save_picture(plot.figure('$^$.csv'), tmp_path / 'track.svg')
    picture = (tmp_path / 'track.svg').read_text()
    assert all(text in picture for text in (name, '$x^$', '$^$.csv'))

from dataclasses import replace

import numpy as np
import pytest
from scenes import hall, truth_of

from cfdpf_ros.display.files import save_picture
from cfdpf_ros.display.track import MAX_DRAWN, TrackPlot
from cfdpf_ros.evaluation.paper.fields import random_field
from cfdpf_ros.tracking.belief import Status
from cfdpf_ros.tracking.results import Estimate

FIELD = random_field('bot', 0, 3)


def estimate(time, target='bot', **more):
    return Estimate(time, 's01', target, np.array([1.0, 2.0]), np.eye(2), **more)


def test_the_error_is_drawn_from_the_start_of_a_run_on_the_wall_clock():
    now = 1.7e9
    truth = truth_of([(now, 'bot', 1, 2), (now + 2, 'bot', 1, 4)])
    plot = TrackPlot(FIELD, truth)
    plot.add(estimate(now - 1, status=Status.WAITING))
    for step in range(4):
        plot.add(estimate(now + step), truth.at('bot', now + step)[:, 0])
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


def test_of_many_tracks_the_last_are_drawn_and_all_are_counted():
    plot, steps = TrackPlot(hall()), range(5 * MAX_DRAWN)
    for step in steps:
        for number in 'old', step:
            plot.add(estimate(step, f'person/{number}')._replace(node='a'))
    plan, counts = plot.figure().axes
    ids = {text.get_text() for text in plan.texts} - hall().sensors.keys()
    assert ids == {'old', *map(str, steps[1 - MAX_DRAWN :])}
    assert plan.get_legend().get_texts()[0].get_text() == f'last {MAX_DRAWN} tracks (a)'
    assert list(counts.lines[0].get_ydata()) == [2] * len(steps)
    assert len(plot._trails) < 2 * MAX_DRAWN

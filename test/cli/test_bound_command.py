import csv

import numpy as np
import pytest
import yaml
from matplotlib.image import imread

from cfdpf_ros.batch.bound.pcrlb import bounds_along
from cfdpf_ros.cli.main import main
from cfdpf_ros.evaluation.simulation.world import World
from cfdpf_ros.scenario.reader import read_scenario

MOTION = {'model': 'constant_velocity', 'velocity_noise': 0.1}
PRIOR = {'mean': [2, 3, 0.4, 0], 'std': [1, 1, 0.1, 0.1], 'time': 10}
SITE = {
    'period': 0.5,
    'area': {'x': [0, 10], 'y': [0, 8]},
    'noise': {'std_deg': 2},
    'targets': {'cart': {'motion': MOTION, 'prior': PRIOR}},
    'sensors': {'a': {'position': [0, 0]}, 'b': {'position': [9, 0]}, 'c': {'position': [4, 8]}},
    'links': [['a', 'b'], ['b', 'c']],
}


@pytest.fixture
def bound(tmp_path, capsys, monkeypatch):
    """Run the command on SITE with some changes; return the status, the rows and the messages."""
    monkeypatch.chdir(tmp_path)

    def run(options, scenario='site.yaml', **changes):
        site = {key: value for key, value in {**SITE, **changes}.items() if value is not None}
        (tmp_path / 'site.yaml').write_text(yaml.safe_dump(site))
        status = main(['bound', scenario, *options.split()])
        out, err = capsys.readouterr()
        return status, list(csv.DictReader(out.splitlines())), err

    return run


def column(rows, name):
    return np.array([float(row[name]) for row in rows])


def test_the_table_follows_the_noise_free_path_from_the_prior_mean(bound, tmp_path):
    status, rows, err = bound('--steps 4')
    assert (status, err) == (0, '')
    assert list(rows[0])[:4] == ['time', 'target', 'centralized', 'distributed']
    assert [row['time'] for row in rows] == ['10.5', '11', '11.5', '12']
    path = [[2 + 0.2 * step, 3, 0.4, 0] for step in range(5)]
    expected = bounds_along(read_scenario('site.yaml'), 'cart', path)
    assert column(rows, 'distributed') == pytest.approx(expected.centralized)
    assert column(bound('--steps 4 --node c')[1], 'local') == pytest.approx(expected.local['c'])
    assert bound('--steps 4 --out bound.csv')[1] == []
    assert list(csv.DictReader((tmp_path / 'bound.csv').read_text().splitlines())) == rows


def test_random_paths_are_averaged_in_the_mean_square(bound):
    rows = bound('--steps 3 --paths 2 --seed 5')[1]
    scenario, squares = read_scenario('site.yaml'), []
    for world in (World(scenario, 5), World(scenario, 6)):
        path = [world.states['cart'], *(world.step().states['cart'] for _ in range(3))]
        squares.append(bounds_along(scenario, 'cart', path).centralized ** 2)
    assert column(rows, 'centralized') ** 2 == pytest.approx(np.mean(squares, axis=0))


@pytest.mark.parametrize('name', ['bot', 'unicycle', 'multi_robot', 'split'])
def test_the_bundled_scenarios_have_equal_bounds(bound, name):
    rows = bound('--steps 10', name)[1]
    assert len(rows) == (30 if name == 'multi_robot' else 10)
    assert column(rows, 'distributed') == pytest.approx(column(rows, 'centralized'), rel=1e-9)


def test_a_split_network_is_reported_with_a_column_for_each_part(bound):
    _, rows, err = bound('--steps 3', links=[['a', 'b']])
    assert 'split into 2 parts' in err
    assert (column(rows, 'centralized') < column(rows, 'distributed_a')).all()
    assert (column(rows, 'distributed_a') < column(rows, 'distributed_c')).all()


def test_a_target_joins_when_its_prior_holds(bound):
    late = {'motion': MOTION, 'prior': {**PRIOR, 'time': 11}}
    rows = bound('--steps 4', targets={**SITE['targets'], 'late': late})[1]
    early, late = ([row for row in rows if row['target'] == name] for name in ('cart', 'late'))
    assert [row['time'] for row in late] == ['11.5', '12']
    assert column(late, 'centralized') == pytest.approx(column(early[:2], 'centralized'))


def test_no_prior_and_a_moving_sensor_get_an_answer_and_a_warning(bound):
    sensors = {**SITE['sensors'], 'c': {'pose_topic': 'pose'}}
    _, rows, err = bound('--steps 3', targets={'cart': {'motion': MOTION}}, sensors=sensors)
    assert 'cart: no prior' in err
    assert 'c: the scenario gives no route' in err
    del sensors['c']
    fewer = bound(
        '--steps 3', targets={'cart': {'motion': MOTION}}, sensors=sensors, links=[['a', 'b']]
    )[1]
    assert (column(rows, 'centralized') < column(fewer, 'centralized')).all()


def test_pictures_are_drawn_and_the_map_needs_no_steps_or_area(bound):
    assert bound('--map map.png', area=None)[:2] == (0, [])
    assert bound('--steps 3 --plot plot.png', links=[['a', 'b']])[0] == 0
    for name, least in (('map.png', 0.2), ('plot.png', 0.002)):
        assert (np.ptp(imread(name)[..., :3], axis=2) > 0.1).mean() > least


@pytest.mark.parametrize(
    ('options', 'message'),
    [
        ('', 'give --steps N'),
        ('--map map.png --out bound.csv', '--out needs --steps'),
        ('--map map.txt', 'must end in'),
        ('--steps 2 --out site.yaml', 'also an input'),
        ('--steps 2 --plot a.png --map a.png', 'another output'),
        ('--steps 2 --node z', "no sensor 'z'; there are a, b, c"),
        ('--steps 9000000', 'at most 3,333,333 steps'),
    ],
)
def test_bad_options_are_refused(bound, options, message):
    status, rows, err = bound(options)
    assert (status, rows) == (2, [])
    assert message in err


def test_one_sensor_has_a_bound_but_no_map(bound, tmp_path):
    lonely = {'sensors': {'a': {'position': [0, 0]}}, 'links': None}
    rows = bound('--steps 2', **lonely)[1]
    assert column(rows, 'centralized') == pytest.approx(column(rows, 'local'))
    assert np.isinf(column(rows, 'sum_approximation')).all()
    status, _, err = bound('--steps 2 --out bound.csv --map map.png', **lonely)
    assert status == 2
    assert 'fixes no position' in err
    assert not (tmp_path / 'bound.csv').exists()

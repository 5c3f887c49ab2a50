import pytest

from cfdpf_ros.cli import simulate
from cfdpf_ros.cli.main import main
from cfdpf_ros.evaluation.simulation.world import World
from cfdpf_ros.recordings.tables import read_bearings, read_odometry, read_truth
from cfdpf_ros.scenario.bundled import bundled
from cfdpf_ros.scenario.reader import read_scenario


def run(name, out, steps=3, seed=0):
    options = ['--steps', steps, '--out', out, '--seed', seed]
    return main(['simulate', *map(str, [name, *options])])


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_the_three_tables_describe_one_run(tmp_path):
    out = tmp_path / 'new' / 'folder'
    assert run('multi_robot', out, seed=7) == 0
    scenario = read_scenario(bundled('multi_robot'))
    world = World(scenario, 7)
    steps = [world.step() for _ in range(3)]
    bearings = {each[:3]: each.bearing for each in read_bearings(out / 'bearings.csv', scenario)}
    expected = {each[:3]: each.bearing for step in steps for each in step.readings}
    assert bearings == pytest.approx(expected, abs=1e-5)
    turns = {each[:2]: each.turn_rate for each in read_odometry(out / 'odometry.csv', scenario)}
    expected = {each[:2]: each.turn_rate for step in steps for each in step.odometry}
    assert turns == pytest.approx(expected, abs=1e-5)
    position = read_truth(out / 'truth.csv').at('robot2', [1.5])[:, 0]
    assert position == pytest.approx(world.states['robot2'][:2], abs=1e-5)


def test_the_seed_decides_the_files(tmp_path):
    for folder, seed in (('a', 1), ('b', 1), ('c', 2)):
        run('bot', tmp_path / folder, seed=seed)
    assert set(contents(tmp_path / 'a')) == {'bearings.csv', 'truth.csv'}
    assert contents(tmp_path / 'a') == contents(tmp_path / 'b') != contents(tmp_path / 'c')


def test_an_interrupted_run_leaves_all_the_old_tables(tmp_path, monkeypatch):
    def interrupted(path, rows):
        raise KeyboardInterrupt

    run('bot', tmp_path)
    before = contents(tmp_path)
    monkeypatch.setattr(simulate, 'write_truth', interrupted)
    assert run('bot', tmp_path, seed=1) == 0
    assert contents(tmp_path) == before


@pytest.mark.parametrize('steps', [0, -1, 1.5, 'many', 10**12])
def test_a_bad_number_of_steps_is_refused(tmp_path, capsys, steps):
    with pytest.raises(SystemExit, match='2'):
        run('bot', tmp_path, steps)
    assert '--steps: needs a whole number from 1 to' in capsys.readouterr().err


def test_a_table_too_long_to_read_back_is_refused(tmp_path, capsys):
    assert run('bot', tmp_path, 9_000_000) == 2
    assert '180,000,000 bearings' in capsys.readouterr().err


def test_a_file_is_not_taken_for_the_folder(tmp_path, capsys):
    (tmp_path / 'out').write_text('mine')
    assert run('bot', tmp_path / 'out') == 2
    assert 'this is a file' in capsys.readouterr().err

"""The offline benchmarks, at their smallest, print whole tables. No time is judged here."""

import importlib.util
import subprocess
import sys
from pathlib import Path

import pytest

FOLDER = Path(__file__).resolve().parents[1] / 'benchmarks'


def tables(command, *more):
    """Run a benchmark, and return each table as rows that map a heading to its cell."""
    script, *arguments = command.split()
    done = subprocess.run(
        [sys.executable, FOLDER / script, *arguments, *more], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    found = []
    for block in done.stdout.split('\n\n'):
        if block.startswith('|'):
            header, _, *rows = (
                [cell.strip() for cell in line.split('|')[1:-1]] for line in block.splitlines()
            )
            found.append([dict(zip(header, row, strict=True)) for row in rows])
    return found


def is_judged(row):
    return row['target'].endswith((': met', ': MISSED'))


@pytest.mark.slow
def test_growth_reports_each_dimension():
    times, nodes, memory = tables(
        'growth.py --sensors 5 --steps 1 --repeats 1 --sizes 5 6 --recording 3'
    )
    assert [row['ten times the'].split(',')[0] for row in times] == ['sensors', 'steps', 'targets']
    assert [row['sensors'] for row in nodes] == ['5', '6']
    assert float(memory[1]['file (MB)']) > 5 * float(memory[0]['file (MB)'])
    assert all(map(is_judged, [*times, nodes[1], memory[1]]))


@pytest.mark.slow
def test_the_offline_soak_reports_memory_and_losses():
    (memory,), (tracking,) = tables('soak.py offline --steps 20')
    assert float(memory['MB at 100%']) > 0
    assert is_judged(memory)
    assert tracking['estimates lost or missing'] == '0'


@pytest.mark.slow
def test_traffic_grows_with_the_rounds_and_is_drawn(ros, tmp_path):
    picture = tmp_path / 'traffic.png'
    ((tree, one, two, defaults, paper, relayed),) = tables(
        'traffic.py --sizes 5 --rounds 1 2 --paper-rounds 2 --runs 1 --steps 8 --plot', picture
    )
    assert 0 < int(one['bytes']) < int(two['bytes']) < int(defaults['bytes'])
    assert int(two['numbers']) >= 2 * int(one['numbers'])  # more, as readings are passed on
    assert is_judged(tree)
    assert 1 <= float(tree['messages']) < 2
    assert int(paper['numbers']) == 2 * (28 + 1)
    assert relayed['RMSE over centralized'] == '1.000'
    assert picture.read_bytes().startswith(b'\x89PNG')


def test_accuracy_reports_the_chosen_case():
    """The one quick test: it covers what the scripts share, and CTest fails a file with none."""
    ((row,),) = tables('accuracy.py --runs 1 loss')
    assert row['case'] == 'loss'
    assert float(row['ratio']) > 0


@pytest.mark.slow
def test_look_alikes_are_set_beside_their_labels():
    (rows,) = tables('look_alikes.py --runs 1 --steps 4 --filter ukf')
    assert len(rows) == 3
    assert all(map(is_judged, rows))


@pytest.mark.slow
def test_a_small_deployment_is_run_by_its_index():
    figures, (row,) = tables('small.py --only 5')
    assert (row['index'], row['sensors']) == ('5', '2')
    own, centralized, _ = map(float, row['RMSE (m)'].split(' / '))
    assert float(figures[1]['CF/DPF']) == pytest.approx(own / centralized, abs=0.05)
    assert all(map(is_judged, figures[1:4]))


@pytest.mark.slow
@pytest.mark.skipif(
    not all(map(importlib.util.find_spec, ('stonesoup', 'particles'))),
    reason='needs the peers in benchmarks/requirements.txt',
)
def test_the_peers_track_the_same_target():
    centralized, sensor = tables('peers.py --runs 1 --steps 8 --particles 2000')
    assert len(centralized) == 4
    assert all(float(row['RMSE (m)']) < 0.2 for row in centralized)
    assert all(map(is_judged, [*centralized[1:], *sensor[1:]]))


@pytest.mark.slow
def test_the_crowd_is_judged_on_loss_clutter_and_growth():
    (whole, lossy), (clutter,), growth = tables(
        'crowd.py --runs 1 --steps 6 --clutter-steps 4 --growth-runs 1 --growth-steps 2'
    )
    assert float(whole['MOTA']) > 0.3
    few, many = map(float, growth[0]['people'].split(' / '))
    assert many > 8 * few
    assert all(map(is_judged, [whole, lossy, clutter, *growth]))


@pytest.mark.slow
@pytest.mark.skipif(not importlib.util.find_spec('stonesoup'), reason='needs Stone Soup')
def test_the_peer_tracks_the_same_crowd():
    (rows,) = tables('crowd.py peer --runs 1 --steps 12 --clutter-steps 4')
    assert all(float(row['MOTA']) > 0.7 for row in rows[2:])

import csv
import multiprocessing
import re
from dataclasses import replace

import numpy as np
import pytest

from cfdpf_ros.cli import reproduce
from cfdpf_ros.cli.main import main
from cfdpf_ros.evaluation.paper.claims import claims_of, intervals_of
from cfdpf_ros.evaluation.paper.experiments import Runs, run_experiments
from cfdpf_ros.evaluation.paper.page import PAGE, texts_of
from cfdpf_ros.evaluation.paper.variants import Plan
from cfdpf_ros.scenario.description import FilterSettings

FEW_PARTICLES = FilterSettings(particles=100, centralized_particles=500)
TINY = Plan(runs=2, sensors=3, steps=12, filter=FEW_PARTICLES, long_steps=20, long_sensors=2)


@pytest.fixture(scope='module')
def results():
    return run_experiments(TINY, cores=2)


def verdicts(results):
    return {(claim.scenario, claim.statement): claim.verdict for claim in claims_of(results)}


def with_error(results, name, factor):
    """Give one filter that many times the centralized filter's error in scenario 1."""
    trials = []
    for trial in results.turning.trials:
        reference = trial.scores['centralized']
        changed = reference._replace(squared=factor**2 * reference.squared)
        trials.append(replace(trial, scores={**trial.scores, name: changed}))
    return replace(results, turning=Runs(trials))


def test_it_writes_every_figure_with_its_numbers_and_one_page(
    results, tmp_path, monkeypatch, capsys
):
    monkeypatch.setattr(reproduce, 'run_experiments', lambda plan, on_trial: results)
    assert main(['reproduce', '--runs', '2', '--out', str(tmp_path)]) == 0
    assert 'claims hold' in capsys.readouterr().out
    assert {path.name for path in tmp_path.iterdir()} == set(reproduce.FILES)
    linked = set(re.findall(r'\]\((.+?)\)', (tmp_path / PAGE).read_text(encoding='utf-8')))
    assert linked == set(reproduce.FILES) - {PAGE, 'claims.csv'}
    assert all(path.read_bytes().startswith(b'\x89PNG') for path in tmp_path.glob('*.png'))
    rows = list(csv.DictReader((tmp_path / 'scenario1_rmse.csv').read_text().splitlines()))
    assert [float(row['cfdpf']) for row in rows] == pytest.approx(results.turning.curve('cfdpf'))


def test_the_numbers_depend_on_the_seed_and_not_on_the_cores(results):
    assert texts_of(run_experiments(TINY, cores=1)) == texts_of(results)
    seeds = {replace(TINY, seed=seed).seed_of(run) for seed in range(3) for run in range(3)}
    assert len(seeds) == 9


def test_only_the_plain_filter_falls_behind(results):
    found = verdicts(results)
    assert found[2, "The plain filter's lag keeps growing"] == 'holds'
    assert found[2, "The plain filter's lag grows exponentially"] == 'does not hold'
    assert found[2, 'The modified filter keeps the lag within two steps'] == 'holds'

    lags = results.long.scores
    swapped = replace(results.long, scores={'plain': lags['modified'], 'modified': lags['plain']})
    found = verdicts(replace(results, long=swapped))
    assert found[2, "The plain filter's lag keeps growing"] == 'does not hold'
    assert found[2, 'The modified filter keeps the lag within two steps'] == 'does not hold'


@pytest.mark.parametrize(
    ('factor', 'verdict'),
    [(1.09, 'holds'), (1.11, 'does not hold'), (np.inf, 'does not hold'), (np.nan, 'not measured')],
)
def test_verdicts_follow_the_numbers(results, factor, verdict):
    statement = 'The CF/DPF is close to the centralized filter'
    changed = with_error(results, 'cfdpf', factor)
    assert verdicts(changed)[1, statement] == verdict
    assert (f'- Scenario 1: {statement}.' in texts_of(changed)[PAGE]) == (verdict != 'holds')


def test_an_interval_spans_what_the_runs_disagree_on(results):
    alone = [Runs([trial]).ratio('cfdpf') for trial in results.turning.trials]
    assert intervals_of(results)[0] == pytest.approx(sorted(alone))


def test_an_interrupt_leaves_no_worker():
    def interrupt():
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run_experiments(TINY, cores=2, on_trial=interrupt)
    assert not multiprocessing.active_children()


def test_an_interrupt_while_drawing_keeps_the_old_files(results, tmp_path, monkeypatch):
    def interrupt(_):
        raise KeyboardInterrupt

    (tmp_path / PAGE).write_text('old')
    monkeypatch.setattr(reproduce, 'run_experiments', lambda plan, on_trial: results)
    monkeypatch.setattr(reproduce, 'figures_of', interrupt)
    assert main(['reproduce', '--out', str(tmp_path)]) == 0
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [(PAGE, 'old')]


def test_a_bad_folder_is_refused_before_the_work(tmp_path, capsys):
    (tmp_path / 'file').touch()
    assert main(['reproduce', '--out', str(tmp_path / 'file')]) == 2
    assert 'this is a file' in capsys.readouterr().err

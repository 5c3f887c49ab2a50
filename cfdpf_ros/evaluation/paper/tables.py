"""The numbers behind each figure, as named columns."""

from __future__ import annotations

import numpy as np

from cfdpf_ros.evaluation.paper.experiments import Results
from cfdpf_ros.evaluation.paper.trial import Trial
from cfdpf_ros.evaluation.paper.variants import SCENARIOS
from cfdpf_ros.models.geometry import Array

Table = dict[str, Array]

#: Each figure's name and caption, in the order of the page. A name begins with its scenario.
FIGURES = {
    'scenario1_tracks': 'Tracks in the first run',
    'scenario1_distributions': 'Distribution functions of x in the first run',
    'scenario1_rmse': 'Position error of each proposal, beside the bound',
    'scenario1_bounds': 'The bound and its approximations',
    'scenario2_tracks': 'Tracks in the first run, when consensus takes two steps',
    'scenario2_rmse': 'Position error when consensus takes two steps',
    'scenario2_lag': 'How far fusion is behind the readings',
    'scenario3_tracks': "The unicycle's tracks in the first run",
    'scenario3_rmse': "The unicycle's position error",
}


def tables_of(results: Results) -> dict[str, Table]:
    """Return a table for each of `FIGURES`."""
    turning, unicycle = results.turning, results.unicycle
    first = turning.trials[0]
    return {
        'scenario1_tracks': _tracks(first, ('centralized', 'cfdpf', 'standalone')),
        'scenario1_distributions': {
            f'{column}_step_{step}': values
            for step, rows in first.distributions.items()
            for column, values in zip(('x', 'centralized', 'cfdpf'), rows, strict=True)
        },
        'scenario1_rmse': _by_step(
            {name: turning.curve(name) for name in SCENARIOS[1]}
            | {'bound': turning.bound('centralized')}
        ),
        'scenario1_bounds': _by_step({name: turning.bound(name) for name in first.bounds}),
        'scenario2_tracks': _tracks(first, SCENARIOS[2]),
        'scenario2_rmse': _by_step(
            {name: turning.curve(name) for name in SCENARIOS[2]}
            | {f'{name}_present': turning.curve(name, 'present') for name in SCENARIOS[2]}
        ),
        'scenario2_lag': _by_step({name: s.lag for name, s in results.long.scores.items()}),
        'scenario3_tracks': _tracks(unicycle.trials[0], SCENARIOS[3]),
        'scenario3_rmse': _by_step({name: unicycle.curve(name) for name in SCENARIOS[3]}),
    }


def _tracks(trial: Trial, names: tuple[str, ...]) -> Table:
    tracks = {'truth': trial.truth} | {name: trial.tracks[name] for name in names}
    return _by_step(
        {
            f'{name}_{axis}': values
            for name, track in tracks.items()
            for axis, values in zip('xy', track, strict=True)
        }
    )


def _by_step(columns: Table) -> Table:
    steps = len(next(iter(columns.values())))
    return {'step': np.arange(1.0, steps + 1), **columns}

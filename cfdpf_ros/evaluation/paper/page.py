"""The page that sets each claim beside its measurement, and the same as tables."""

from __future__ import annotations

import csv
import io
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from cfdpf_ros.evaluation.paper.claims import Claim, claims_of, intervals_of
from cfdpf_ros.evaluation.paper.experiments import Results, settled
from cfdpf_ros.evaluation.paper.tables import FIGURES, tables_of
from cfdpf_ros.evaluation.paper.variants import FAST, SCENARIOS, SETTLING, SLOW, VARIANTS

PAGE = 'claims.md'
#: With fewer runs than this, an interval from resampling them means little.
ENOUGH_RUNS = 10

SECTIONS = {
    1: (
        'A turning target, with consensus inside each step',
        f'{FAST.rounds_per_step} rounds a step. Local filters restart from the fused posterior '
        '(feedback) unless the table says otherwise. The claim that the product proposal needs '
        'less computation is not checked: times differ from one run to the next.',
    ),
    2: (
        'The same target, with consensus that takes two steps',
        f'{SLOW.rounds_per_step} rounds a step, and {SLOW.min_rounds} needed. "At the stamp" '
        'scores an estimate against the step that it is for, however late it came; the plain '
        'filter reaches only some of the steps before the run ends, and is compared on those. '
        '"At present" scores the newest estimate that a node has, carried forward by the motion '
        'model. Lag is the age of that estimate in steps. Both filters use the optimal proposal, '
        'where the paper uses the product. The plain filter here finishes each consensus late, '
        'where the paper scores one that has not converged.',
    ),
    3: (
        'A unicycle robot',
        f'{FAST.rounds_per_step} rounds a step. The unscented filter has the same consensus as '
        'the CF/DPF. The paper mentions no defence against glint for it, so it is run both '
        'without and with a gate on the innovation.',
    ),
}


def texts_of(results: Results) -> dict[str, str]:
    """Return the page and every CSV file, by file name."""
    claims = claims_of(results)
    is_enough = results.plan.runs >= ENOUGH_RUNS
    intervals = intervals_of(results) if is_enough else np.full((len(claims), 2), np.nan)
    judged = list(zip(claims, intervals.tolist(), strict=True))
    texts = {
        f'{name}.csv': _csv([list(table), *zip(*table.values(), strict=True)])
        for name, table in tables_of(results).items()
    }
    texts['claims.csv'] = _csv(
        [(*Claim._fields, 'low', 'high', 'verdict'), *((*c, *i, c.verdict) for c, i in judged)]
    )
    texts[PAGE] = '\n\n'.join(_page(results, judged)) + '\n'
    return texts


def _page(results: Results, judged: list[tuple[Claim, list[float]]]) -> Iterator[str]:
    plan, failed = results.plan, [claim for claim, _ in judged if not claim.is_met]
    yield "# The paper's claims, measured"
    yield (
        f'`cfdpf reproduce --runs {plan.runs} --seed {plan.seed}`. Each run has a new random field '
        f'of {plan.sensors} sensors and {plan.steps} steps, and all filters get the same readings. '
        f'Local and fusion filters have {plan.filter.particles:,} particles, and the centralized '
        f'filter {plan.filter.centralized_particles:,}. RMSE is that of the position, over all '
        f'runs, all nodes and the steps after the first {SETTLING}. The long run for the lag '
        f'has {plan.long_sensors} sensors.'
    )
    yield (
        'The paper states its claims in words, so each limit is the reading that this project '
        'gives them. The filters are those of this package, which repairs the printed equations. '
        'A star marks a question that goes beyond the paper. '
    ) + (
        'Brackets give a 95% interval, from resampling the runs.'
        if plan.runs >= ENOUGH_RUNS
        else '**With so few runs, chance can turn any close verdict.**'
    )
    yield f'**{len(judged) - len(failed)} of {len(judged)} claims hold.**' + (
        ' These do not:' if failed else ''
    )
    if failed:
        yield '\n'.join(
            f'- Scenario {c.scenario}: {_escaped(c)}. Measured {_short(c.value)}; '
            f'needs {c.side} {c.limit:g}.'
            for c in failed
        )
    for scenario, (title, notes) in SECTIONS.items():
        yield f'## Scenario {scenario}: {title}'
        yield notes
        rows = (_claim_row(*pair) for pair in judged if pair[0].scenario == scenario)
        yield _markdown(('claim', 'measure', 'measured', 'needs', 'verdict'), rows)
        yield _markdown(
            ('filter', 'RMSE (m)', 'over centralized', 'at present (m)', 'in 95% ellipse'),
            _filter_rows(results, scenario),
        )
        for name, caption in FIGURES.items():
            if name.startswith(f'scenario{scenario}'):
                yield f'![{caption}]({name}.png)\n\n{caption}: [{name}.csv]({name}.csv)'


def _claim_row(claim: Claim, interval: list[float]) -> Sequence[str]:
    (low, high), measured, verdict = interval, _short(claim.value), claim.verdict
    if low < high:
        measured += f' [{_short(low)}, {_short(high)}]'
        if claim._replace(value=low).is_met != claim._replace(value=high).is_met:
            verdict += ', within chance'
    verdict = verdict if claim.is_met else f'**{verdict}**'
    return _escaped(claim), claim.measure, measured, f'{claim.side} {claim.limit:g}', verdict


def _escaped(claim: Claim) -> str:
    return claim.statement.replace('*', r'\*')


def _filter_rows(results: Results, scenario: int) -> Iterator[Sequence[str]]:
    runs = results.of(scenario)
    for name in SCENARIOS[scenario]:
        missing = np.flatnonzero(np.isnan(runs.curve(name)))
        yield (
            VARIANTS[name].label + (f' (reaches step {missing[0]})' if len(missing) else ''),
            f'{settled(runs.curve(name)):.4f}',
            f'{runs.ratio(name):.3f}',
            f'{settled(runs.curve(name, "present")):.4f}',
            f'{settled(runs.mean(name, "coverage"), power=1):.1%}',
        )
    if scenario == 1:
        bound = settled(runs.bound('centralized'))
        yield 'bound', f'{bound:.4f}', f'{bound / settled(runs.curve("centralized")):.3f}', '', ''


def _short(value: float) -> str:
    return f'{value:.4g}' if abs(value) >= 1 else f'{value:.3g}'


def _markdown(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return '\n'.join(f'| {" | ".join(row)} |' for row in (header, ['---'] * len(header), *rows))


def _csv(rows: Iterable[Sequence[object]]) -> str:
    """Return rows as CSV, with an empty cell for NaN."""
    text = io.StringIO()
    csv.writer(text, lineterminator='\n').writerows(map(_cell, row) for row in rows)
    return text.getvalue()


def _cell(value: object) -> object:
    if not isinstance(value, float):
        return value
    return '' if np.isnan(value) else f'{value:.9g}'

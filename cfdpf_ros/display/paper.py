"""The figures of the paper's experiments, drawn from the same tables that are written as CSV."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from cfdpf_ros.display.drawing import COLOURS, LINK, SENSOR, TRUTH, Style, fixed_sensors, link_lines
from cfdpf_ros.display.words import count
from cfdpf_ros.evaluation.paper.experiments import Results
from cfdpf_ros.evaluation.paper.tables import FIGURES, Table, tables_of
from cfdpf_ros.evaluation.paper.variants import SCENARIOS, SETTLING, VARIANTS
from cfdpf_ros.scenario.description import Scenario

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

BLUE, RED, GREEN, PINK, ORANGE, SKY = COLOURS
#: The reference is wide and pale, so that a curve which coincides with it shows on top.
REFERENCE: Style = {'color': '0.68', 'linewidth': 4.0, 'zorder': 2}
DOTS: Style = {'linewidth': 1.2, 'markersize': 3.5, 'zorder': 5}
STYLES: dict[str, Style] = {
    'centralized': REFERENCE,
    'cfdpf': {**DOTS, 'color': BLUE, 'marker': 'o'},
    'product': {**DOTS, 'color': GREEN, 'marker': 's'},
    'transition': {**DOTS, 'color': ORANGE, 'marker': 'v'},
    'no_feedback': {**DOTS, 'color': PINK, 'marker': 'D'},
    'standalone': {**DOTS, 'color': RED, 'marker': 'x'},
    'modified': {**DOTS, 'color': BLUE, 'marker': 'o'},
    'plain': {**DOTS, 'color': RED, 'marker': 'x'},
    'ukf': {**DOTS, 'color': GREEN, 'marker': 's'},
    'ukf_no_gate': {**DOTS, 'color': RED, 'marker': 'x', 'zorder': 3},
}
ERROR = 'position RMSE (m)'


def figures_of(results: Results) -> Iterator[tuple[str, Figure]]:
    """Yield each of `FIGURES` with its name."""
    from matplotlib.figure import Figure

    plan = results.plan
    for name, table in tables_of(results).items():
        scenario, subject = int(name[len('scenario')]), name.split('_')[1]
        figure = Figure(figsize=(11, 4.8), dpi=120, layout='constrained')
        grid = figure.add_gridspec(2, 2, height_ratios=(8, 1))
        left, right = figure.add_subplot(grid[0, 0]), figure.add_subplot(grid[0, 1])
        title = f'Scenario {scenario}: {FIGURES[name][0].lower()}{FIGURES[name][1:]}'
        if subject == 'tracks':
            _tracks(left, right, table, results.of(scenario).trials[0].scenario)
        elif subject == 'distributions':
            for axes, step in zip((left, right), plan.distribution_steps, strict=True):
                _distributions(axes, table, step, results.turning.trials[0].truth[0, step - 1])
        elif subject == 'lag':
            _lag(left, right, table, plan.steps)
        else:
            if subject == 'bounds':
                _bounds(left, right, table)
            elif scenario == 2:
                _slow_consensus(left, right, table)
            else:
                _errors(left, right, table, SCENARIOS[scenario])
            title += f' ({count(plan.runs, "run")})'
        figure.suptitle(title)
        _legend(figure.add_subplot(grid[1, :]), left, right)
        yield name, figure


def _legend(strip: Axes, *panels: Axes) -> None:
    """Put one legend for both panels in a strip below them, where it hides nothing."""
    entries: dict[str, Any] = {}
    for axes in panels:
        handles, labels = axes.get_legend_handles_labels()
        entries = {**dict(zip(labels, handles, strict=True)), **entries}
    strip.set_axis_off()
    legend = strip.legend(entries.values(), entries.keys(), loc='center', ncol=4, frameon=False)
    legend.set_in_layout(False)


def _curves(axes: Axes, table: Table, names: Iterable[str], suffix: str = '') -> None:
    for name in names:
        axes.plot(table['step'], table[name + suffix], label=VARIANTS[name].label, **STYLES[name])


def _finish(axes: Axes, title: str, quantity: str, log: bool = False) -> None:
    from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

    axes.set(title=title, xlabel='step', ylabel=quantity)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    axes.grid(color='0.92')
    axes.set_axisbelow(True)
    if log:
        axes.set_yscale('log')
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.yaxis.set_major_formatter('{x:g}')
        axes.yaxis.set_minor_formatter(NullFormatter())
    else:
        axes.set_ylim(bottom=0)


def _tracks(chart: Axes, errors: Axes, table: Table, scenario: Scenario) -> None:
    places = fixed_sensors(scenario)
    chart.plot(*link_lines(scenario, places), **{**LINK, 'linewidth': 0.4})
    chart.plot(*np.array([*places.values()]).T, label='sensor', **SENSOR)
    chart.plot(table['truth_x'], table['truth_y'], label='truth', **TRUTH)
    for name in (name for name in VARIANTS if f'{name}_x' in table):
        x, y = table[f'{name}_x'], table[f'{name}_y']
        chart.plot(x, y, label=VARIANTS[name].label, **STYLES[name])
        error = np.hypot(x - table['truth_x'], y - table['truth_y'])
        errors.plot(table['step'], error, **STYLES[name])
    ring = {'marker': 'o', 'markersize': 15, 'fillstyle': 'none', 'linestyle': '', 'color': RED}
    chart.plot(*next(iter(places.values())), label='the node shown', **ring)  # type: ignore[arg-type]
    chart.set(title='Map', xlabel='x (m)', ylabel='y (m)')
    chart.set_aspect('equal', adjustable='datalim')
    _finish(errors, 'Distance from the truth', 'position error (m)', log=True)


def _distributions(axes: Axes, table: Table, step: int, truth: float) -> None:
    for name in ('centralized', 'cfdpf'):
        style: Style = {**STYLES[name], 'marker': '', 'label': VARIANTS[name].label}
        axes.plot(table[f'x_step_{step}'], table[f'{name}_step_{step}'], **style)
    axes.axvline(truth, label='truth', **TRUTH)
    axes.set(title=f'Step {step}', xlabel='x (m)', ylabel='probability of a smaller x')
    axes.grid(color='0.92')


def _errors(whole: Axes, close: Axes, table: Table, names: Sequence[str]) -> None:
    """Draw every filter's RMSE, and a close-up without the filters that lose the target."""
    settled = {name: column[SETTLING:] for name, column in table.items()}
    _curves(whole, table, names)
    _curves(close, settled, (name for name in names if name not in ('standalone', 'ukf_no_gate')))
    if 'bound' in table:
        for axes, rows in ((whole, table), (close, settled)):
            axes.plot(rows['step'], rows['bound'], label='Cramér-Rao bound', **TRUTH)
    _finish(whole, 'All filters', ERROR, log=True)
    _finish(close, f'Close up, after step {SETTLING}', ERROR)


def _slow_consensus(stamp: Axes, present: Axes, table: Table) -> None:
    present.sharey(stamp)
    _curves(stamp, table, SCENARIOS[2])
    _curves(present, table, SCENARIOS[2], '_present')
    _finish(stamp, 'At its own stamp, however late it came', ERROR, log=True)
    _finish(present, 'At present: the newest estimate, carried forward', ERROR, log=True)


def _bounds(absolute: Axes, relative: Axes, table: Table) -> None:
    styles = {
        'centralized': {**REFERENCE, 'label': 'centralized bound'},
        'distributed': {**STYLES['cfdpf'], 'label': 'distributed bound, exact'},
        'sum_approximation': {**STYLES['plain'], 'label': "approximation: this step's sum alone"},
    }
    nodes = (name for name in table if name.startswith('node'))
    for name, look in zip(nodes, ('product', 'transition'), strict=False):
        styles[name] = {**STYLES[look], 'label': f'approximation at node {name.split("_")[1]}'}
    for name, style in styles.items():
        absolute.plot(table['step'], table[name], **style)
        relative.plot(table['step'], table[name] / table['centralized'], **style)
    _finish(absolute, 'Along the true paths', f'bound on the {ERROR}')
    _finish(relative, 'Relative to the centralized bound', 'ratio')


def _lag(start: Axes, whole: Axes, table: Table, steps: int) -> None:
    names = ('modified', 'plain')
    _curves(start, {name: column[:steps] for name, column in table.items()}, names)
    for name in names:
        whole.plot(table['step'], table[name], color=STYLES[name]['color'])
    _finish(start, f'The first {steps} steps', 'age of the newest estimate (steps)')
    _finish(whole, f'All {len(table["step"]):,} steps', 'age of the newest estimate (steps)')
    whole.set_ylim(bottom=-0.03 * whole.get_ylim()[1])

"""`cfdpf reproduce`: run the paper's experiments, and judge its claims."""

from __future__ import annotations

import argparse
import sys
import time
from contextlib import ExitStack
from pathlib import Path

from cfdpf_ros.cli.options import add_seed, whole_number
from cfdpf_ros.cli.reporting import progress
from cfdpf_ros.display.paper import figures_of
from cfdpf_ros.display.words import count, table
from cfdpf_ros.evaluation.paper.claims import claims_of
from cfdpf_ros.evaluation.paper.experiments import Results, jobs_of, run_experiments
from cfdpf_ros.evaluation.paper.page import PAGE, texts_of
from cfdpf_ros.evaluation.paper.tables import FIGURES
from cfdpf_ros.evaluation.paper.variants import Plan
from cfdpf_ros.machine import usable_cores
from cfdpf_ros.recordings.output import check_outputs, make_folder, replacing

FILES = (PAGE, 'claims.csv', *(f'{name}.{kind}' for name in FIGURES for kind in ('png', 'csv')))


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command line."""
    parser.add_argument(
        '--runs',
        type=whole_number(1, 10_000),
        default=Plan.runs,
        metavar='N',
        help=f'random fields for each scenario (default: {Plan.runs}, as in the paper)',
    )
    parser.add_argument(
        '--out',
        type=Path,
        required=True,
        metavar='DIR',
        help=f'the folder for the figures, their numbers and the page {PAGE}',
    )
    add_seed(parser)


def run(args: argparse.Namespace) -> int:
    """Run the experiments and write what they show. A claim that fails is no error."""
    plan, started = Plan(args.runs, args.seed), time.monotonic()
    make_folder(args.out)
    check_outputs((args.out / name for name in FILES), [])
    print(
        f'Three scenarios, {count(plan.runs, "run")} each, on {count(usable_cores(), "core")}.',
        file=sys.stderr,
    )
    with progress(len(jobs_of(plan)), 'experiments') as bar:
        bar.unit = 'trial'
        results = run_experiments(plan, on_trial=bar.update)
    write(results, args.out)

    claims = claims_of(results)
    rows = [
        (str(c.scenario), c.statement, f'{c.value:.4g}', f'{c.side} {c.limit:g}', c.verdict)
        for c in claims
    ]
    print(table([('scenario', 'claim', 'measured', 'needs', 'verdict'), *rows]))
    print(
        f'\n{sum(claim.is_met for claim in claims)} of {len(claims)} claims hold. '
        f'Took {time.monotonic() - started:.0f} s.\n'
        f'Wrote {args.out / PAGE}, with {count(len(FIGURES), "figure")} and their numbers.'
    )
    return 0


def write(results: Results, folder: Path) -> None:
    """Write all of `FILES`, and replace the old ones only when every new one is complete."""
    with ExitStack() as stack:
        drafts = {name: stack.enter_context(replacing(folder / name)) for name in FILES}
        for name, text in texts_of(results).items():
            drafts[name].write_text(text, encoding='utf-8')
        for name, figure in figures_of(results):
            figure.savefig(drafts[f'{name}.png'], format='png')

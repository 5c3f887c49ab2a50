"""Memory over a long run, and whether the track is ever lost.

python benchmarks/soak.py offline [--scheme average] [--steps 20000] [--sensors 5]
python benchmarks/soak.py ros [--scheme average] [--seconds 600] [--sensors 6] [--rate 5]
"""

from __future__ import annotations

import argparse
import math
from collections.abc import Iterator, Sequence
from pathlib import Path

from common import SETTLING, circling_field, megabytes, print_table, verdict, with_scheme
from deployment import deploy, rmse_in

from cfdpf_ros.evaluation.offline.runner import track
from cfdpf_ros.evaluation.offline.scoring import Score
from cfdpf_ros.evaluation.simulation.world import World
from cfdpf_ros.fusion.engine import SCHEMES
from cfdpf_ros.models.readings import Reading
from cfdpf_ros.tracking.belief import Status

#: Memory is reported at the end of each of this many equal parts of the run.
PARTS = 5
#: It is flat if it ends at no more than this many times its size after the first part.
FLAT = 1.02
#: Metres. An estimate that is further off counts as lost, whatever the filter says.
LOST = 1.0
MEMORY_HEADER = (*(f'MB at {part / PARTS:.0%}' for part in range(1, PARTS + 1)), 'growth', 'target')


def memory_cells(sizes: Sequence[float]) -> list[str]:
    """Return the cells for evenly spaced sizes in megabytes."""
    ends = [sizes[math.ceil(len(sizes) * part / PARTS) - 1] for part in range(1, PARTS + 1)]
    growth = ends[-1] / ends[0]
    target = verdict(f'at most {FLAT}', growth <= FLAT)
    return [*(f'{size:.1f}' for size in ends), f'{growth:.3f}', target]


def offline(scheme: str, sensors: int, steps: int) -> None:
    """Run the simulated network in this process, keeping nothing but totals."""
    field = with_scheme(circling_field(sensors), scheme)
    world, score = World(field), Score()
    truths, sizes, lost, worst = {}, [], 0, 0.0

    def readings() -> Iterator[Reading]:
        for number in range(1, steps + 1):
            step = world.step()
            truths[number] = step.states
            truths.pop(number - 10 * field.lag_steps, None)
            if number * PARTS // steps > len(sizes):
                sizes.append(megabytes(Path('/proc/self/status').read_text()))
            yield from step.readings

    for estimate in track(field, readings()):
        if (number := round(estimate.time / field.period)) > SETTLING:
            error = score.add(estimate, truths[number][estimate.target][:2])
            lost += estimate.status != Status.TRACKING or not error <= LOST
            worst = max(worst, error)
    lost += sensors * (steps - SETTLING) - score.count
    settings = f'{steps} steps of {sensors} simulated sensors.'
    print_table(settings, ('process', *MEMORY_HEADER), [('all sensors', *memory_cells(sizes))])
    figures = (f'{figure:.3f}' for figure in (score.rmse, worst, score.coverage))
    print_table(
        settings,
        ('RMSE (m)', 'largest error (m)', 'coverage', 'estimates lost or missing', 'target'),
        [(*figures, lost, verdict('none', not lost))],
    )


def over_ros(scheme: str, sensors: int, seconds: float, rate: float) -> None:
    """Run a process for each sensor, in real time."""
    field = with_scheme(circling_field(sensors, period=round(1 / rate, 3)), scheme)
    steps = round(seconds / field.period)
    run = deploy(field, steps)
    settings = f'{seconds:g} s of {sensors} sensor processes at {rate:g} steps a second.'
    print_table(
        settings,
        ('process', *MEMORY_HEADER),
        (
            (process.program, *memory_cells([usage.megabytes for usage in process.usage]))
            for process in run.processes
        ),
    )
    lost = sum(run.log.count(f'lost {target}') for target in field.targets)
    given = min(map(len, run.lags.values())) / steps
    print_table(
        settings,
        ('RMSE (m)', 'steps given, worst node', 'losses that nodes reported', 'target'),
        [(rmse_in(run.log), f'{given:.3f}', lost, verdict('none', not lost))],
    )


def main() -> None:
    """Run one of the two soaks."""
    parser = argparse.ArgumentParser(description=__doc__)
    kinds = parser.add_subparsers(dest='kind', required=True)
    add = kinds.add_parser('offline').add_argument
    add('--scheme', choices=SCHEMES, default='average')
    add('--sensors', type=int, default=5)
    add('--steps', type=int, default=20_000)
    add = kinds.add_parser('ros').add_argument
    add('--scheme', choices=SCHEMES, default='average')
    add('--sensors', type=int, default=6)
    add('--seconds', type=float, default=600.0)
    add('--rate', type=float, default=5.0, help='steps a second')
    args = parser.parse_args()
    if args.kind == 'offline':
        offline(args.scheme, args.sensors, args.steps)
    else:
        over_ros(args.scheme, args.sensors, args.seconds, args.rate)


if __name__ == '__main__':
    main()

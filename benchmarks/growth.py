"""How time and memory grow with the sensors, the steps, the targets and the recording.

python benchmarks/growth.py [--scheme tree] [--steps 10] [--repeats 3] [--sizes 20 100 1000]
"""

from __future__ import annotations

import argparse
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from statistics import fmean, median
from typing import NamedTuple

from common import (
    CHECKOUT,
    MEGABYTE,
    SETTLING,
    circling_field,
    megabytes,
    print_table,
    readings_of,
    step_in,
    tapped,
    verdict,
    with_mean_degree,
    write_scenario,
)

from cfdpf_ros.consensus.messages import Message
from cfdpf_ros.evaluation.simulation.world import World
from cfdpf_ros.fusion.engine import SCHEMES
from cfdpf_ros.recordings.writers import write_bearings
from cfdpf_ros.scenario.description import DEFAULT_LAG_STEPS, ConsensusSettings

#: The mean of the neighbours, as in the paper's field of 20 sensors.
DEGREE = 10
#: Ten times the size may take this many times as long.
MAX_GROWTH = 12
#: Readings from each sensor in one step of a recording, so that the file is large.
READINGS_PER_STEP = 25
#: Runs `cfdpf`, then prints its status. The `ru_maxrss` of a child would include its parent's.
PEAK_MEMORY = (
    'import atexit, runpy;'
    'atexit.register(lambda: print(open("/proc/self/status").read()));'
    'runpy.run_module("cfdpf_ros", run_name="__main__")'
)


class Size(NamedTuple):
    """How large a run is."""

    sensors: int
    steps: int
    targets: int
    #: `max_lag`, in periods.
    lag: int
    scheme: str


class Cost(NamedTuple):
    """What a run took."""

    seconds: float
    #: The mean over its messages. Slower agreement keeps more steps open, up to `max_lag`.
    open_steps: float


def cost(size: Size) -> Cost:
    """Return the CPU time of some steps of the simulated network, once it is under way."""
    field = with_mean_degree(circling_field(size.sensors, targets=size.targets), DEGREE)
    field = replace(
        field, consensus=ConsensusSettings(max_lag=size.lag * field.period, scheme=size.scheme)
    )
    first, end = SETTLING + 1, SETTLING + 1 + size.steps
    world, opened, shares = World(field), {}, []

    def tap(message: Message) -> None:
        if (step := step_in(message)) is not None:
            opened.setdefault(step, time.process_time())
            if first <= step < end:
                shares.append(len(message.tree.sums if message.tree else message.shares))

    for _ in tapped(field, [world.step() for _ in range(end)], 0, tap):
        if end in opened:
            break
    return Cost(opened[end] - opened[first], fmean(shares))


def time_rows(base: Size, repeats: int) -> Iterator[tuple[str, ...]]:
    """Yield the cost of ten times each dimension, in turns with the base."""
    for name in ('sensors', 'steps', 'targets'):
        value = getattr(base, name)
        larger = base._replace(**{name: 10 * value})
        pairs = [(cost(base).seconds, cost(larger).seconds) for _ in range(repeats)]
        before, after = map(median, zip(*pairs, strict=True))
        ratio = after / before
        figures = (f'{figure:.2f}' for figure in (before, after, ratio))
        target = verdict(f'at most {MAX_GROWTH}', ratio <= MAX_GROWTH)
        yield (f'{name}, {value} to {10 * value}', *figures, target)


def node_rows(base: Size, sizes: list[int]) -> Iterator[tuple[object, ...]]:
    """Yield the work of one node in networks of each size."""
    first, limit = None, MAX_GROWTH / 10
    for sensors in sizes:
        seconds, open_steps = cost(base._replace(sensors=sensors))
        each = 1e3 * seconds / (sensors * base.steps)
        target = verdict(f'at most {limit}', each <= limit * first) if first else ''
        first = first or each
        yield sensors, f'{open_steps:.1f}', f'{each:.2f}', f'{each / first:.2f}', target


def memory(steps: int) -> tuple[float, float]:
    """Return the megabytes of a recording, and the peak of `cfdpf track` on it."""
    field = circling_field(4)
    world = World(replace(field, period=field.period / READINGS_PER_STEP))
    with tempfile.TemporaryDirectory() as folder:
        bearings = Path(folder, 'bearings.csv')
        recorded = (world.step() for _ in range(steps * READINGS_PER_STEP))
        write_bearings(bearings, readings_of(recorded))
        scenario = write_scenario(Path(folder, 'field.yaml'), field)
        arguments = ['track', scenario, bearings, '--out', Path(folder, 'track.csv')]
        command = [sys.executable, '-c', PEAK_MEMORY, *arguments]
        done = subprocess.run(command, cwd=CHECKOUT, capture_output=True, text=True)
        if done.returncode:
            sys.exit(done.stderr)
        return bearings.stat().st_size / MEGABYTE, megabytes(done.stdout, 'VmHWM')


def memory_rows(steps: int) -> Iterator[tuple[object, ...]]:
    """Yield the peak memory for a recording, and for one ten times as long."""
    (file, peak), (longer_file, longer_peak) = memory(steps), memory(10 * steps)
    ratio = (longer_peak - peak) / (longer_file - file)
    yield steps, f'{file:.2f}', f'{peak:.1f}', '', ''
    target = verdict('at most 1', ratio <= 1)
    yield 10 * steps, f'{longer_file:.2f}', f'{longer_peak:.1f}', f'{ratio:.2f}', target


def main() -> None:
    """Print the chosen tables."""
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add('--scheme', choices=SCHEMES, default='tree')
    add('--sensors', type=int, default=20, help='in the run that is made ten times as large')
    add('--steps', type=int, default=10)
    add('--repeats', type=int, default=3)
    add('--sizes', type=int, nargs='+', default=[20, 100, 1000], help='for the work per node')
    add('--recording', type=int, default=200, help='steps in the shorter recording')
    add('--max-lag', metavar='PERIODS', type=int, default=DEFAULT_LAG_STEPS)
    add('--only', choices=('time', 'node', 'memory'))
    args = parser.parse_args()
    if min(args.sensors, *args.sizes) < 2:
        parser.error('a network needs at least 2 sensors')
    base = Size(args.sensors, args.steps, 1, args.max_lag, args.scheme)
    settings = (
        f'Scheme {base.scheme}, mean degree {DEGREE}, 500 particles, max_lag {base.lag} periods'
    )
    if args.only in (None, 'time'):
        print_table(
            f'{settings}; medians of {args.repeats}.',
            ('ten times the', 'CPU before (s)', 'CPU after (s)', 'ratio', 'target'),
            time_rows(base, args.repeats),
        )
    if args.only in (None, 'node'):
        print_table(
            f'{settings}, {args.steps} steps.',
            ('sensors', 'open steps', 'CPU (ms a node and step)', 'ratio', 'target'),
            node_rows(base, args.sizes),
        )
    if args.only in (None, 'memory'):
        print_table(
            f'`cfdpf track` on 4 sensors with {READINGS_PER_STEP} readings each in a step.',
            ('steps', 'file (MB)', 'peak memory (MB)', 'added memory over added file', 'target'),
            memory_rows(args.recording),
        )


if __name__ == '__main__':
    main()

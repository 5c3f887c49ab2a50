"""What the benchmarks share: one thread, the report, and fields to run on.

Import it before NumPy, which reads its thread count once.
"""

# ruff: noqa: E402

from __future__ import annotations

import json
import math
import os
import platform
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import asdict, replace
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(CHECKOUT))
os.environ.update(
    dict.fromkeys(('OMP_NUM_THREADS', 'OPENBLAS_NUM_THREADS', 'MKL_NUM_THREADS'), '1')
)

import numpy as np

from cfdpf_ros.consensus.messages import Message
from cfdpf_ros.evaluation.offline.network import Network
from cfdpf_ros.evaluation.paper.fields import NOISE, SQUARE_DEGREE, field_world, random_field
from cfdpf_ros.evaluation.simulation.world import Snapshot
from cfdpf_ros.fusion.driving import drive
from cfdpf_ros.journal import Journal
from cfdpf_ros.models.motion import Unicycle
from cfdpf_ros.models.prior import Peak, Prior
from cfdpf_ros.models.readings import Reading
from cfdpf_ros.scenario.description import Scenario, Target
from cfdpf_ros.tracking.results import Estimate

#: It goes round a circle of 3 m about the middle of the field, which drifts only slowly.
CIRCLING = Unicycle(
    speed=0.3, speed_std=0.05, turn_rate=0.1, turn_rate_std=0.01, heading_noise=0.005
)
MEGABYTE = 1e6
#: Steps at the start of a run that are not scored.
SETTLING = 5


def hardware() -> str:
    """Describe the processor and the software."""
    lines = Path('/proc/cpuinfo').read_text().splitlines() if sys.platform == 'linux' else []
    models = (line.partition(':')[2].strip() for line in lines if line.startswith('model name'))
    return (
        f'{next(models, platform.machine())}, {os.cpu_count()} cores, '
        f'Python {platform.python_version()}, NumPy {np.__version__}'
    )


def print_table(settings: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print the settings, the hardware and a Markdown table, each row as soon as it is known."""
    print(f'{settings} {hardware()}.\n')
    for cells in (header, ['---'] * len(header)):
        print('|', ' | '.join(cells), '|', flush=True)
    for row in rows:
        print('|', ' | '.join(map(str, row)), '|', flush=True)
    print()


def verdict(target: str, is_met: bool) -> str:
    """Return a table's cell for a target."""
    return f'{target}: {"met" if is_met else "MISSED"}'


def with_degree(field: Scenario, degree: int) -> Scenario:
    """Return the field as a ring in which each sensor has that even number of neighbours."""
    names = list(field.sensors)
    offsets = [offset for offset in range(-degree // 2, degree // 2 + 1) if offset]
    links = {
        name: tuple(dict.fromkeys(names[(index + offset) % len(names)] for offset in offsets))
        for index, name in enumerate(names)
    }
    return replace(field, links=links)


def with_mean_degree(field: Scenario, degree: int) -> Scenario:
    """Return the field with only its shortest links, as many as give that mean of neighbours.

    Those of the minimum spanning tree are always kept, so that it stays one network.
    """
    from scipy.sparse.csgraph import minimum_spanning_tree
    from scipy.spatial.distance import pdist, squareform

    names = np.array(list(field.sensors))
    distances = pdist([sensor.position for sensor in field.sensors.values()])
    radius = np.sort(distances)[: degree * len(names) // 2][-1]
    spanning = minimum_spanning_tree(squareform(distances)).toarray() > 0
    linked = squareform(distances <= radius) | spanning | spanning.T
    links = zip(field.sensors, (tuple(names[row].tolist()) for row in linked), strict=True)
    return replace(field, links=dict(links))


def with_scheme(field: Scenario, scheme: str) -> Scenario:
    """Return the field with that `consensus.scheme`."""
    return replace(field, consensus=replace(field.consensus, scheme=scheme))


def step_in(message: Message) -> int | None:
    """Return the newest step that a message is about, under either scheme."""
    sums = message.tree.sums if message.tree else ()
    return max(
        [each.step for each in message.shares] + [each.contribution.step for each in sums],
        default=None,
    )


def simulate(field: Scenario, seed: int, steps: int) -> list[Snapshot]:
    """Return the steps of the paper's target on a random field."""
    world = field_world(field, seed)
    return [world.step() for _ in range(steps)]


def readings_of(steps: Iterable[Snapshot]) -> Iterable[Reading]:
    """Return all readings in time order."""
    return (reading for step in steps for reading in step.readings)


def circling_field(sensors: int, period: float = 0.2, targets: int = 1) -> Scenario:
    """Return the paper's field with robots that stay inside it however long the run."""
    radius, robots = CIRCLING.speed / CIRCLING.turn_rate, {}
    for number in range(targets):
        name, angle = f'robot{number + 1}', math.tau * number / targets
        start = (radius * math.sin(angle), -radius * math.cos(angle), angle)
        robots[name] = Target(name, CIRCLING, Prior((Peak(start, (0.2, 0.2, 0.05)),)))
    return replace(random_field('unicycle', 0, sensors), period=period, targets=robots)


def write_scenario(path: Path, field: Scenario) -> Path:
    """Write a circling field as a scenario file, and return its path."""
    document = {
        'period': field.period,
        'area': field.area._asdict(),
        'noise': {
            'variance_deg2': [each / SQUARE_DEGREE for each in NOISE.coefficients],
            'outlier_rate': NOISE.outlier_rate,
        },
        'sensors': {name: {'position': each.position} for name, each in field.sensors.items()},
        'consensus': {'scheme': field.consensus.scheme},
        'links': [(a, b) for a, others in field.links.items() for b in others if a < b],
        'targets': {
            name: {
                'motion': {'model': 'unicycle', **asdict(target.motion)},
                'prior': {'mean': target.prior.peaks[0].mean, 'std': target.prior.peaks[0].std},
            }
            for name, target in field.targets.items()
        },
    }
    path.write_text(json.dumps(document))  # which is YAML too
    return path


def tapped(
    field: Scenario, steps: list[Snapshot], seed: int, tap: Callable[[Message], object]
) -> Iterator[Estimate]:
    """Yield the estimates of the simulated network, and show `tap` every message."""

    def network(start: float) -> Network:
        made = Network(field, seed, start, Journal())
        made.tap = tap
        return made

    return drive(network, field, readings_of(steps))


def megabytes(status: str, key: str = 'VmRSS') -> float:
    """Return a figure from the text of /proc/PID/status: VmRSS is resident, VmHWM its peak."""
    return int(status.partition(f'{key}:')[2].split()[0]) * 1024 / MEGABYTE

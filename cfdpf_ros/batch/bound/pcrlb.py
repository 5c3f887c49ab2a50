"""The posterior Cramér-Rao bound: the least position error that any filter could reach."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from cfdpf_ros.batch.bound.information import position_rmse
from cfdpf_ros.batch.bound.problem import Path, Problem
from cfdpf_ros.batch.bound.recursion import Recursion
from cfdpf_ros.batch.bound.sums import SumConsensus
from cfdpf_ros.errors import InputError
from cfdpf_ros.models.geometry import Array
from cfdpf_ros.scenario.description import Scenario

#: Consensus is played with a dense matrix of weights.
MAX_SENSORS = 2000
#: Entries in the matrices of all sensors: at most in one step, and in the steps of one batch.
MAX_ENTRIES, BATCH_ENTRIES = 10_000_000, 100_000


@dataclass(frozen=True)
class Bounds:
    """Bounds on one target's position RMSE in metres, at steps 1 to n. The dicts are by sensor."""

    #: With all readings in one place (Proposition 1).
    centralized: Array
    #: With sums found by consensus (Theorem 3), as the target's host has it.
    distributed: Array
    #: The same at each node. They differ only between the parts of a split network.
    distributed_at: dict[str, Array]
    #: With one sensor's readings alone.
    local: dict[str, Array]
    #: The same, before the step's own reading (Proposition 2).
    local_prediction: dict[str, Array]
    #: A node's own past, with this step's readings of all nodes.
    node_approximation: dict[str, Array]
    #: This step's readings with no past, at the host. Infinite where they fix no position.
    sum_approximation: Array
    #: The groups of sensors that can reach each other: one, unless the network is split.
    parts: tuple[tuple[str, ...], ...]


def bounds_along(scenario: Scenario, target: str, path: ArrayLike) -> Bounds:
    """Return the bounds of a target whose true states at steps 0 to n are `path`."""
    if target not in scenario.targets:
        raise InputError(f'the scenario has no target {target!r}')
    return joint_bounds(scenario, {target: Path(np.array(path, float))})[target]


def linked_targets(scenario: Scenario) -> list[tuple[str, ...]]:
    """Return the groups of targets that share a bound. A sensor on one target sees all others."""
    if any(sensor.mounted_on is not None for sensor in scenario.sensors.values()):
        return [tuple(scenario.targets)]
    return [(name,) for name in scenario.targets]


def joint_bounds(
    scenario: Scenario,
    paths: Mapping[str, Path],
    places: Mapping[str, Array] | None = None,
    on_step: Callable[[], object] = lambda: None,
) -> dict[str, Bounds]:
    """Return the bounds of one group of `linked_targets`.

    For each sensor that moves with a known pose, `places` has that pose at steps 1 to n.
    """
    steps = _count_steps(scenario, paths, places or {})
    problem = Problem(scenario, paths, places or {})
    sensors = list(scenario.sensors)
    entries = len(sensors) * problem.size**2
    if len(sensors) > MAX_SENSORS:
        raise InputError(f'the bound takes at most {MAX_SENSORS:,} sensors, not {len(sensors):,}')
    if entries > MAX_ENTRIES:
        raise InputError(
            f'{len(paths):,} targets that see each other are too many for a bound with '
            f'{len(sensors):,} sensors; leave some out'
        )
    consensus = SumConsensus({name: scenario.links[name] for name in sensors})
    recursion = Recursion(problem.prior_std(), consensus, len(sensors))

    positions = [problem.position_rows(name) for name in paths]
    hosts = [sensors.index(scenario.host_of(name)) for name in paths]
    errors = np.empty((len(paths), 1 + 4 * len(sensors), steps))
    sums = [np.empty((steps, len(rows), len(rows))) for rows in positions]
    batch = max(16 if entries < BATCH_ENTRIES else 1, BATCH_ENTRIES // entries)
    for start in range(0, steps, batch):
        span = range(start, min(start + batch, steps))
        results = recursion.advance(list(map(problem.motion, span)), problem.increments(span))
        for step, (roots, agreed) in zip(span, results, strict=True):
            stack = np.concatenate([roots.centralized[None], *roots[1:]])
            variances = np.square(stack).sum(2)
            for number, (rows, host) in enumerate(zip(positions, hosts, strict=True)):
                errors[number, :, step] = np.sqrt(variances[:, rows].sum(1))
                sums[number][step] = agreed[host][rows][:, rows]
            on_step()

    bounds = {}
    for name, own, summed in zip(paths, errors, sums, strict=True):
        distributed, local, predicted, approximate = (
            dict(zip(sensors, rows, strict=True)) for rows in np.split(own[1:], 4)
        )
        bounds[name] = Bounds(
            centralized=own[0],
            distributed=distributed[scenario.host_of(name)],
            distributed_at=distributed,
            local=local,
            local_prediction=predicted,
            node_approximation=approximate,
            sum_approximation=position_rmse(summed),
            parts=consensus.parts,
        )
    return bounds


def _count_steps(scenario: Scenario, paths: Mapping[str, Path], places: Mapping[str, Array]) -> int:
    """Return n, once the paths are known to be all that the bound needs."""
    if set(paths) not in map(set, linked_targets(scenario)):
        raise InputError('targets that see each other need a joint bound, with all their paths')
    rows = max(len(path.states) for path in paths.values())
    for name, path in paths.items():
        states = scenario.targets[name].motion.states
        if rows == 0 or path.states.shape != (rows, len(states)):
            raise InputError(f'the path of {name!r} needs {", ".join(states)} at every step')
        if not np.isfinite(path.states).all():
            raise InputError(f'the path of {name!r} is not finite; check its motion model')
    for name, sensor in scenario.sensors.items():
        if sensor.is_carried and name not in places:
            raise InputError(f'sensor {name!r} moves, so the bound needs its path too')
    return rows - 1

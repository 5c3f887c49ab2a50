"""The bound of a whole scenario, along its noise-free paths or averaged over random ones."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from cfdpf_ros.batch.bound.pcrlb import Bounds, joint_bounds, linked_targets
from cfdpf_ros.batch.bound.problem import Path
from cfdpf_ros.errors import InputError
from cfdpf_ros.evaluation.simulation.world import World
from cfdpf_ros.models.geometry import Array
from cfdpf_ros.scenario.description import Scenario

#: Steps x sensors x targets. Each takes 32 bytes.
MAX_CELLS = 10_000_000


class BoundTable(NamedTuple):
    """Position RMSEs at each of `times`."""

    times: Array
    #: By target, then by the name of the bound. NaN until the target's prior holds.
    columns: dict[str, dict[str, Array]]
    #: The groups of sensors that can reach each other.
    parts: tuple[tuple[str, ...], ...]


def bound_table(
    scenario: Scenario,
    steps: int,
    paths: int | None = None,
    seed: int = 0,
    on_step: Callable[[], object] = lambda: None,
) -> BoundTable:
    """Return the bounds along the noise-free paths, or their root mean square over random `paths`.

    Those that depend on the node are as each target's host has them.
    """
    most = MAX_CELLS // (len(scenario.sensors) * len(scenario.targets))
    if steps > most:
        raise InputError(f'the bound of this scenario takes at most {most:,} steps, not {steps:,}')
    squares: dict[str, dict[str, Array]] = {name: {} for name in scenario.targets}
    for number in range(paths or 1):
        world = World(scenario, seed + number, nominal=paths is None)
        times, true_paths, places = _live(world, steps)
        for group in linked_targets(scenario):
            chosen = {name: true_paths[name] for name in group}
            for name, bounds in joint_bounds(scenario, chosen, places, on_step).items():
                parts = bounds.parts
                for column, errors in _columns(bounds, scenario.host_of(name)).items():
                    squares[name][column] = squares[name].get(column, 0.0) + errors**2
                    squares[name][column][: chosen[name].first] = np.nan
    columns = {
        name: {column: np.sqrt(total / (paths or 1)) for column, total in totals.items()}
        for name, totals in squares.items()
    }
    return BoundTable(times, columns, parts)


def part_column(part: Sequence[str]) -> str:
    """Return the name of the column for one part of a split network."""
    return f'distributed_{part[0]}'


def moving_sensors(scenario: Scenario) -> list[str]:
    """Return the sensors that move with a known pose, whose paths the scenario does not give."""
    return [name for name, sensor in scenario.sensors.items() if sensor.is_carried]


def _columns(bounds: Bounds, node: str) -> dict[str, Array]:
    columns = {
        'centralized': bounds.centralized,
        'distributed': bounds.distributed,
        'node_approximation': bounds.node_approximation[node],
        'sum_approximation': bounds.sum_approximation,
        'local': bounds.local[node],
        'local_prediction': bounds.local_prediction[node],
    }
    if len(bounds.parts) > 1:
        columns.update({part_column(part): bounds.distributed_at[part[0]] for part in bounds.parts})
    return columns


def _live(world: World, steps: int) -> tuple[Array, dict[str, Path], dict[str, Array]]:
    """Return the times of the next steps, the targets' paths and the moving sensors' carriers."""
    times = np.empty(steps)
    states = {name: np.tile(state, (steps + 1, 1)) for name, state in world.states.items()}
    places = {name: np.zeros((steps, 3)) for name in moving_sensors(world.scenario)}
    for step in range(steps):
        snapshot = world.step(read=False)
        times[step] = snapshot.time
        for name, state in snapshot.states.items():
            states[name][step + 1] = state
        for name, poses in places.items():
            poses[step] = world.carrier_of(name)
    return times, {name: Path(states[name], wait) for name, wait in world.waits.items()}, places

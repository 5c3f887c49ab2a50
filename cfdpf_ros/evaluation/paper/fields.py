"""The paper's scenarios, with the sensors placed anew for each seed."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from cfdpf_ros.errors import InputError
from cfdpf_ros.evaluation.simulation.world import World
from cfdpf_ros.models.geometry import Area, Array
from cfdpf_ros.models.motion import CoordinatedTurn, MotionModel, Unicycle
from cfdpf_ros.models.noise import BearingNoise
from cfdpf_ros.models.prior import Peak, Prior
from cfdpf_ros.scenario.description import Scenario, Sensor, Target

SIDE = 16.0
SQUARE_DEGREE = math.radians(1) ** 2
NOISE = BearingNoise((0.7405 * SQUARE_DEGREE, 0.115 * SQUARE_DEGREE, 0.08 * SQUARE_DEGREE), 0.09)
#: The paper's initial course, which it measures clockwise from the y axis.
COURSE = math.radians(-140)
#: Keeps a field's random numbers apart from those of worlds and filters with the same seed.
STREAM = int.from_bytes(b'field', 'big')


class Kind(NamedTuple):
    """One of the paper's targets."""

    motion: MotionModel
    true_start: tuple[float, ...]
    prior_std: tuple[float, ...]


KINDS = {
    'bot': Kind(
        CoordinatedTurn(acceleration=0.01666, noise_std=0.0016),
        (3.0, 6.0, 0.49 * math.sin(COURSE), 0.49 * math.cos(COURSE)),
        (0.5, 0.5, 0.05, 0.05),
    ),
    'unicycle': Kind(
        Unicycle(
            speed=0.3, speed_std=0.05, turn_rate=-0.08, turn_rate_std=0.01, heading_noise=0.01
        ),
        (3.0, 5.0, 0.0),
        (0.5, 0.5, 0.2),
    ),
}


def random_field(kind: str, seed: int, sensors: int = 20) -> Scenario:
    """Return a connected random field with one target, named `kind`: 'bot' or 'unicycle'.

    The prior is as wrong as it says: its mean is the true start plus a draw of its own spread.
    """
    if kind not in KINDS:
        raise InputError(f'there is no field of kind {kind!r}; choose {" or ".join(KINDS)}')
    if sensors < 1:
        raise InputError(f'a field needs at least one sensor, not {sensors}')
    motion, true_start, prior_std = KINDS[kind]
    rng = np.random.default_rng([seed, STREAM])
    prior = Prior((Peak(tuple(rng.normal(true_start, prior_std).tolist()), prior_std),), time=0.0)
    positions, neighbours = _connected_layout(sensors, rng)
    names = [f's{number + 1:0{max(2, len(str(sensors)))}}' for number in range(sensors)]
    return Scenario(
        period=1.0,
        area=Area((-SIDE / 2, SIDE / 2), (-SIDE / 2, SIDE / 2)),
        targets={kind: Target(kind, motion, prior)},
        sensors={
            name: Sensor(name, NOISE, (x, y))
            for name, (x, y) in zip(names, positions.tolist(), strict=True)
        },
        links={
            name: tuple(names[other] for other in others)
            for name, others in zip(names, neighbours, strict=True)
        },
    )


def field_world(field: Scenario, seed: int) -> World:
    """Return the world of a random field, in which the target starts where the paper's does."""
    return World(field, seed, states={kind: KINDS[kind].true_start for kind in field.targets})


def link_radius(sensors: int) -> float:
    """Return the range at which that many random sensors are very likely connected."""
    return SIDE * math.sqrt(2 * math.log(sensors) / sensors)


def _connected_layout(sensors: int, rng: np.random.Generator) -> tuple[Array, list[list[int]]]:
    """Scatter the sensors until they form one network; return positions and neighbours."""
    from scipy.sparse.csgraph import connected_components
    from scipy.spatial.distance import cdist

    while True:
        positions = rng.uniform(-SIDE / 2, SIDE / 2, (sensors, 2))
        linked = cdist(positions, positions) <= link_radius(sensors)
        np.fill_diagonal(linked, False)
        if connected_components(linked, directed=False, return_labels=False) == 1:
            return positions, [np.flatnonzero(row).tolist() for row in linked]

"""The Cramér-Rao bound on a position from one step's readings, at every place in the area."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from cfdpf_ros.batch.bound.information import information_root, position_rmse, squared
from cfdpf_ros.errors import InputError
from cfdpf_ros.models.geometry import Area, Array
from cfdpf_ros.models.measurements.contract import Subject
from cfdpf_ros.scenario.description import Scenario

#: Cells along each side: at most, and at least where there are very many sensors or landmarks.
MAX_CELLS, MIN_CELLS = 200, 40
#: Cells x bearings, which sets the time that a map takes.
BUDGET = 4_000_000


class AccuracyMap(NamedTuple):
    """The least position RMSE at the centre of each cell; infinite where there is no fix."""

    area: Area
    #: Rows go up in y, and columns in x.
    errors: Array
    #: The target whose own sensors add their bearings of landmarks, if any.
    robot: str | None
    #: The height for which it holds.
    z: float = 0.0


def accuracy_maps(scenario: Scenario) -> list[AccuracyMap]:
    """Return a map for the first target as the fixed sensors see it, and one for the first robot.

    A map with no fix anywhere is left out.
    """
    area = scenario.area or _surroundings(scenario)
    sensors = scenario.sensors.values()
    bearings = len(sensors) + len(scenario.landmarks)
    cells = int(np.clip(np.sqrt(BUDGET / bearings), MIN_CELLS, MAX_CELLS))
    axes = (low + (high - low) * (np.arange(cells) + 0.5) / cells for low, high in area[:2])
    points = np.stack(np.meshgrid(*axes), axis=-1)

    maps, subject = [], scenario.subject(next(iter(scenario.targets)))
    if sum(len(sensor.models) for sensor in sensors if sensor.position is not None) >= 2:
        z = _usual_height(scenario) if subject.flies else subject.height
        states = np.concatenate([points, np.full((cells, cells, 1), z)], axis=-1)
        maps.append(AccuracyMap(area, position_rmse(_watched(scenario, subject, states)), None, z))
    robot = next((sensor.mounted_on for sensor in sensors if sensor.mounted_on), None)
    if robot is not None and len(scenario.landmarks) >= 2:
        subject = scenario.subject(robot)
        total = _watched(scenario, subject, points) + _own_information(scenario, robot, points)
        maps.append(AccuracyMap(area, position_rmse(total), robot, subject.height))

    maps = [each for each in maps if np.isfinite(each.errors).any()]
    if not maps:
        raise InputError(
            'one step of readings fixes no position, so there is no map: it needs fixed sensors '
            'in two places, one that also measures an elevation or a range, or a mounted sensor '
            'and three landmarks; a target that flies needs elevations or ranges'
        )
    return maps


def _usual_height(scenario: Scenario) -> float:
    """Return the middle of the area's heights, else the height of the first target's prior."""
    if scenario.area and scenario.area.z:
        return scenario.area.middle[2]
    prior = next(iter(scenario.targets.values())).prior
    return 0.0 if prior is None else float(prior.mean[2])


def _watched(scenario: Scenario, subject: Subject, states: Array) -> Array:
    """Return what the fixed sensors tell of a position."""
    size = 2 + subject.flies
    total = np.zeros((*states.shape[:2], size, size))
    for sensor in scenario.sensors.values():
        if sensor.position is not None:
            total += squared(information_root(sensor, subject, states)[..., :size])
    return total


def _own_information(scenario: Scenario, robot: str, points: Array) -> Array:
    """Return what landmarks tell of the position of a robot that faces +x and does not know it."""
    total = np.zeros((*points.shape[:2], 3, 3))
    poses = np.concatenate([points, np.zeros((*points.shape[:2], 1))], axis=-1)
    for sensor in scenario.sensors.values():
        if sensor.mounted_on == robot:
            for name, landmark in scenario.landmarks.items():
                root = information_root(sensor, scenario.subject(name), np.array(landmark), poses)
                total += squared(root[..., [0, 1, 3]] * [-1, -1, 1])
    heading = np.maximum(total[..., 2:, 2:], np.finfo(float).tiny)
    position: Array = total[..., :2, :2] - squared(total[..., 2:, :2]) / heading
    return position


def _surroundings(scenario: Scenario) -> Area:
    """Stand in for a missing area: a square round all that has a place."""
    points = np.array(scenario.places or [(0.0, 0.0)], float)
    reach = 0.6 * float(np.ptp(points, axis=0).max()) or 1.0
    x, y = ((points.min(0) + points.max(0)) / 2).tolist()
    return Area((x - reach, x + reach), (y - reach, y + reach))

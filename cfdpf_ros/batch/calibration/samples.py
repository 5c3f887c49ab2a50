"""Pair each merged reading with where its target really was."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from itertools import groupby
from statistics import fmean, median
from typing import NamedTuple

import numpy as np

from cfdpf_ros.intake.flaws import is_usable, sole_label
from cfdpf_ros.models.geometry import Array, circular_median
from cfdpf_ros.models.measurements.antenna import MeanRssi
from cfdpf_ros.models.measurements.contract import NEAREST
from cfdpf_ros.models.readings import PARTS, Reading
from cfdpf_ros.recordings.truth import Truth
from cfdpf_ros.scenario.description import Scenario, Sensor, Target
from cfdpf_ros.schedule import step_of


class Samples(NamedTuple):
    """One sensor's merged readings, by target and then by time. A missing part is NaN."""

    #: From the sensor to the target, a row each, along the axes of the world or of its carrier.
    sight: Array
    #: The bearing, counter-clockwise, if the sensor counts that way, and if it counts clockwise.
    counter_clockwise: Array
    clockwise: Array
    elevation: Array
    range: Array
    #: dB above the sensor's mean.
    rssi: Array

    @property
    def distance(self) -> Array:
        """The true ranges."""
        distance: Array = np.linalg.norm(self.sight, axis=1)
        return distance

    def bearings(self, clockwise: bool) -> Array:
        """Return the bearings, counter-clockwise, given the way that the sensor counts."""
        return self.clockwise if clockwise else self.counter_clockwise


def certain_subject(scenario: Scenario, reading: Reading) -> str:
    """Return a reading's label, or else the sole target if it can be of nothing else."""
    return reading.target or sole_label(scenario.sensors[reading.sensor], scenario)


def collect(scenario: Scenario, readings: Iterable[Reading], truth: Truth) -> dict[str, Samples]:
    """Return the samples of each sensor that has any. The readings are in order of time."""
    means: defaultdict[str, MeanRssi] = defaultdict(MeanRssi)
    rows: defaultdict[str, defaultdict[str, list[tuple[float, ...]]]]
    rows = defaultdict(lambda: defaultdict(list))
    for _, of_step in groupby(readings, lambda reading: step_of(reading.time, scenario.period)):
        groups = defaultdict(list)
        for reading in of_step:
            sensor, target = scenario.sensors[reading.sensor], certain_subject(scenario, reading)
            is_placed = sensor.mounted_on is None and (reading.pose or sensor.position)
            if is_placed and math.isfinite(reading.bearing) and target in scenario.targets:
                groups[sensor.name, target].append(means[sensor.name].subtracted_from(reading))
        for (name, target), group in groups.items():
            rows[name][target].append(_merge(scenario.sensors[name], group))
    found = {}
    for name, by_target in rows.items():
        parts = [_compare(np.array(p).T, scenario.targets[t], truth) for t, p in by_target.items()]
        if (columns := np.hstack(parts)).size:
            found[name] = Samples(columns[:3].T, *columns[3:])
    return found


def _merge(sensor: Sensor, readings: list[Reading]) -> tuple[float, ...]:
    """Merge as the filters do, but with no yaw and for both directions."""
    unturned = replace(sensor, yaw=0.0)
    poses = (unturned.pose_on(reading.pose, reading.pose_z)[:4] for reading in readings)
    *places, headings = zip(*poses, strict=True)
    heading = circular_median(headings)
    angles = [(a - heading, each.bearing) for a, each in zip(headings, readings, strict=True)]
    bearings = (circular_median([a + sign * b for a, b in angles]) for sign in (1, -1))
    sound = [r for r in readings if all(is_usable(m, r) or not m.is_in(r) for m in sensor.models)]
    parts = (_median(sound, part) if part in sensor.parts else math.nan for part in PARTS)
    time = fmean(reading.time for reading in readings)
    return time, *map(fmean, places), heading, *bearings, *parts


def _median(readings: list[Reading], part: str) -> float:
    values = [value for each in readings if (value := getattr(each, part)) is not None]
    return float(median(values or [math.nan]))


def _compare(merged: Array, target: Target, truth: Truth) -> Array:
    """Return the fields of `Samples` as rows, for the times at which the truth has the target."""
    times, x, y, z, heading, *read = merged
    dx, dy = truth.at(target.name, times) - (x, y)
    turned = (dx + 1j * dy) * np.exp(-1j * heading)
    up = (truth.z_at(target.name, times) if target.has_z else target.height) - z
    columns = np.array([turned.real, turned.imag, up, *read])
    return columns[:, np.linalg.norm(columns[:3], axis=0) > NEAREST]

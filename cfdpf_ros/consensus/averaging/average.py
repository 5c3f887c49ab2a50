"""The running average of one step's increments."""

from __future__ import annotations

import math
from collections.abc import Collection

import numpy as np

from cfdpf_ros.consensus.averaging.roster import effective_sensors, enrol, even_sketch
from cfdpf_ros.consensus.averaging.share import SKETCH_SIZE, Share
from cfdpf_ros.consensus.contract import Agreement
from cfdpf_ros.consensus.exact import union
from cfdpf_ros.consensus.messages import SIZES, Contribution, Key
from cfdpf_ros.models.geometry import Array

#: Neighbours agree when their weights differ by less than a share of 1 / n: this, times the square
#: of the rounds mixed so far. Further rounds gain ever less, and are soon not worth the lag.
TOLERANCE = 0.015
#: The weights are even once the average is worth this share of the sensors in it.
EVEN = 0.9999


class Average:
    """A weighted mean of the sensors' increments, improved by each neighbour's share.

    Every update is a convex combination. So whatever is lost, repeated, late or one-way, the
    weights still sum to one, and the roster tells what they are worth. A well-connected sensor is
    heard more often, so each starts with a mass of one over the size of its neighbourhood.
    """

    def __init__(self, sensor: str, own: Contribution, neighbours: int, exact: int = 0) -> None:
        roster, keys = enrol(sensor, own.step), tuple(sorted(own.increments))
        values = np.concatenate([even_sketch(roster), *(own.increments[key] for key in keys)])
        mass = 1 / (neighbours + 1)
        self.share = Share(
            own.step, roster, mass, keys, values, own.odometry, own.resets, own.readings
        )
        self._exact = exact
        #: How many times it has been sent.
        self.rounds = 0
        self._mixes = 0
        self._last_mixed: Array | None = None

    def mix(self, others: Collection[Share]) -> None:
        """Average with the shares that came since the last round."""
        step, roster, mass, keys, values, odometry, resets, _ = own = self.share
        masses, rows, are_alike, has_readings = [mass], [values], True, bool(own.readings)
        for _, bits, mass, their_keys, values, their_odometry, their_resets, exact in others:
            roster |= bits
            masses.append(mass)
            rows.append(values)
            if their_keys != keys:
                keys, are_alike = tuple(sorted({*keys, *their_keys})), False
            if their_odometry:
                odometry = {**their_odometry, **odometry}
            if their_resets:
                resets |= their_resets
            if exact:
                has_readings = True
        if not are_alike:
            rows = [_align(share, keys) for share in (own, *others)]
        table, mass = np.concatenate(rows).reshape(len(rows), -1), sum(masses)
        values = np.array(masses).dot(table) / mass
        readings = union((own, *others), self._exact) if has_readings else {}
        self.share = Share(step, roster, mass / len(rows), keys, values, odometry, resets, readings)
        self._mixes += 1
        self._last_mixed = table if roster == own.roster else None

    @property
    def has_settled(self) -> bool:
        """Whether the last round brought no new sensor, and found the neighbours agreeing."""
        if self._last_mixed is None:
            return False
        gaps = (self._last_mixed[:, :SKETCH_SIZE] - self.share.values[:SKETCH_SIZE]).ravel()
        spread = math.sqrt(float(gaps.dot(gaps)) / len(gaps) * self.share.roster.bit_count())
        return spread < TOLERANCE * self._mixes**2

    @property
    def is_even(self) -> bool:
        """Whether the sensors in the average all weigh the same."""
        roster, sketch = self.share.roster, self.share.values[:SKETCH_SIZE]
        return effective_sensors(roster, sketch) >= EVEN * roster.bit_count()

    def agreement(self) -> Agreement:
        """Return the average times the number of sensors that it is worth."""
        share = self.share
        count = effective_sensors(share.roster, share.values[:SKETCH_SIZE])
        return Agreement(share.contribution(count), count)


def _align(share: Share, keys: tuple[Key, ...]) -> Array:
    """Return a share's values in the order of `keys`. What it lacks, its sensors did not see."""
    if share.keys == keys:
        return share.values
    own = share.contribution().increments
    increments = (own[key] if key in own else np.zeros(SIZES[key.form]) for key in keys)
    return np.concatenate([share.values[:SKETCH_SIZE], *increments])

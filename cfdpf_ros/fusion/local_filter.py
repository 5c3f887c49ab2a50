"""The local filter: one sensor's readings in, increments out."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

from cfdpf_ros.consensus.exact import pack, some_of
from cfdpf_ros.consensus.messages import Contribution, ExactReading, Form, Key
from cfdpf_ros.fusion.base_filter import BaseFilter
from cfdpf_ros.fusion.increment import factor_of, increment_of, posterior_of
from cfdpf_ros.fusion.kinds.population import Population
from cfdpf_ros.inference.cloud import Cloud
from cfdpf_ros.inference.gaussian import Factor
from cfdpf_ros.inference.seeding import stream
from cfdpf_ros.models.geometry import Array
from cfdpf_ros.models.measurements.mixture import Mixture, Term
from cfdpf_ros.scenario.description import SensorView
from cfdpf_ros.tracking.belief import Belief, Status

#: A sensor disagrees if, over about this many readings, more than this share of those that should
#: be valid miss the track.
DISAGREEMENT_MEMORY = 30
MAX_DISAGREEMENT = 0.4


class Feedback(NamedTuple):
    """A fused belief, for the local filter to restart from."""

    target: str
    belief: Belief
    #: Whether it is the belief about the sensor's own robot that omits other robots' bearings.
    anchored: bool = False
    #: The belief one step on, where that needs no odometry: both filters would work out the same.
    prediction: Belief | None = None


class LocalFilter(BaseFilter):
    """A particle filter on one sensor's readings, which says what each step adds to it."""

    def __init__(self, view: SensorView, population: Population, seed: int = 0) -> None:
        name = view.sensor.name
        rng = stream(seed, 'local', name)
        super().__init__(view, {name: view.sensor}, population, view.filter.particles, rng)
        self._view, self._sensor = view, view.sensor
        # The parts of a reading share one increment, and the most that it may claim.
        self._accuracy = view.consensus.best_accuracy * math.sqrt(len(view.sensor.models))
        #: The last fused belief that each track restarted from.
        self._fused: dict[tuple[str, bool], Belief] = {}
        #: The share of its recent readings that the track could not explain, in their worst part.
        self.disagreement = 0.0
        self._misses: dict[int, float] = {}
        #: Whether that share is far above its outlier rate, as from a wrong yaw or direction.
        self.disagrees = False

    def add_feedback(self, feedback: Feedback) -> None:
        """Restart from a fused belief. The sensor's own later readings are applied to it again."""
        track = (self._anchored if feedback.anchored else self._tracks).get(feedback.target)
        if track is None or self._step is None or not self._settings.filter.feedback:
            return
        belief, key = feedback.belief, (feedback.target, feedback.anchored)
        lag = self._step - belief.step
        # Restarting costs `lag` steps of work, so a steady track does it only that often. A robot
        # does it always, since only the fused belief knows its odometry.
        last = self._fused.get(key)
        can_wait = (
            last is not None
            and last.status == belief.status == Status.TRACKING
            and belief.odometry is None
            and belief.step - last.step < lag
        )
        if 0 <= lag <= self._settings.lag_steps and not can_wait:
            ahead = feedback.prediction
            track.replace(belief.alone, ahead and ahead.alone)
            self._fused[key] = belief

    def advance(self, now: float) -> Iterator[Contribution]:
        """Yield a contribution for each step that has come due, even one with no readings.

        Each is worked out when it is asked for, so that it can build on the sums before it.
        """
        return map(self._contribute, self._due_steps(now))

    def remove_target(self, name: str) -> None:
        """Forget a declared target."""
        super().remove_target(name)
        self._fused = {key: belief for key, belief in self._fused.items() if key[0] != name}

    def _start(self, step: int) -> None:
        super()._start(step)
        self._fused.clear()

    def _contribute(self, step: int) -> Contribution:
        odometry = {n: move for n, move in self._take_odometry(step).items() if self._view.hosts(n)}
        increments: dict[Key, Array] = {}
        readings: dict[Key, frozenset[ExactReading]] = {}
        for own_step, target, mixture in self._take_measurements(step):
            belief = self._tracks[target].predict_to(own_step)
            increment = increment_of(self._tracks[target], belief, mixture, self._factor)
            if belief.status == Status.TRACKING and belief.fix.is_fixed:
                self._compare(mixture, increment.evidence.log_ratio)
            key, values = Key(target, increment.form, step - own_step), increment.pack()
            increments[key] = increments[key] + values if key in increments else values
            if limit := self._settings.filter.exact_readings:
                readings[key] = some_of(pack(mixture).union(readings.get(key, ())), limit + 1, step)
            fused = self._fused.get((target, False))
            if fused is None or own_step > fused.step:
                self._apply(own_step, target, mixture)
        if self._settings.filter.proposal == 'product':
            for target, track in self._tracks.items():
                posterior = posterior_of(track.run_to(step).cloud, self._accuracy)
                increments[Key(target, Form.POSTERIOR)] = posterior.pack()
        return self._population.contribute(
            Contribution(step, increments, odometry, readings=readings)
        )

    def _factor(self, prediction: Cloud, term: Term, rate: float) -> tuple[Factor, float]:
        return factor_of(prediction, term, rate, self._accuracy)

    def _compare(self, mixture: Mixture, log_ratio: float) -> None:
        """Note whether a part of a reading fitted the track, and warn when too many have not."""
        # One with no label misses only if it was unlikely to be clutter.
        missed = log_ratio > (0 if mixture.is_labelled else mixture.weight)
        misses = self._misses.get(mixture.code, 0.0)
        self._misses[mixture.code] = misses + (float(missed) - misses) / DISAGREEMENT_MEMORY
        self.disagreement = max(self._misses.values())
        usual = self._sensor.noise.outlier_rate
        excess = (self.disagreement - usual) / (1 - usual)
        if not self.disagrees and excess > MAX_DISAGREEMENT:
            self.disagrees = True
            keys = 'position, yaw_deg and clockwise'
            if not mixture.terms[0].is_ray:
                keys = "position, yaw_deg, pitch_deg, roll_deg, clockwise and the target's height"
            self.journal.warn(
                f'{self._sensor.name} keeps disagreeing with the other sensors; check its '
                f'{keys}, or run cfdpf calibrate'
            )
        elif excess < MAX_DISAGREEMENT / 2:
            self.disagrees = False

"""The delay of each robot's odometry: the one that makes the readings most likely."""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from cfdpf_ros.batch.calibration.filter_bank import DeadReckoning, FilterBank
from cfdpf_ros.batch.calibration.findings import MIN_SAMPLES
from cfdpf_ros.batch.calibration.fit import Measured
from cfdpf_ros.batch.calibration.samples import certain_subject
from cfdpf_ros.fusion.centralized import CentralizedFilter
from cfdpf_ros.fusion.driving import drive
from cfdpf_ros.intake.flaws import is_usable
from cfdpf_ros.intake.scans import parts_of
from cfdpf_ros.models.geometry import Array
from cfdpf_ros.models.measurements.antenna import MeanRssi
from cfdpf_ros.models.measurements.mixture import Term
from cfdpf_ros.models.motion import Odometry
from cfdpf_ros.models.readings import MAX_RATE, OdometrySample, Reading
from cfdpf_ros.models.states import pose_rows
from cfdpf_ros.scenario.description import Scenario
from cfdpf_ros.schedule import step_of
from cfdpf_ros.tracking.belief import Status
from cfdpf_ros.tracking.results import Estimate

#: Seconds: the delays that are tried, relative to the scenario's.
OFFSETS = np.linspace(-1.0, 1.0, 81)
#: Seconds. A delay is found to no better than the first, and is not reported beyond the second.
MIN_ERROR, MAX_ERROR = 0.01, 0.15
#: Seconds in each of the segments that are resampled for the standard error, and how many times.
SEGMENT, RESAMPLINGS = 10.0, 200
#: The filters are lost if less than this share of about so many readings was valid.
MIN_VALID, VALID_MEMORY = 0.4, 10
#: The most particles in the filter that tells them where to start.
PARTICLES = 2000


class DelayFinding(NamedTuple):
    """A robot's delay. Without a `fit` it stays, and `reason` says why."""

    robot: str
    old: float
    samples: int
    fit: Measured | None = None
    reason: str = ''

    @property
    def new(self) -> float:
        """The fitted delay, to a hundredth of a second, if the recording contradicts the old."""
        if self.fit is None or not self.fit.contradicts(self.old):
            return self.old
        return round(self.fit.value, 2) + 0.0


def find_delay(
    scenario: Scenario, robot: str, readings: Iterable[Reading], odometry: Iterable[OdometrySample]
) -> DelayFinding:
    """Return the delay of one robot. Both inputs are in order of time."""
    model = scenario.targets[robot].motion
    assert isinstance(model, Odometry)
    samples = [each for each in odometry if each.target == robot]
    samples = [each for each in samples if sum(map(abs, each.twist)) < MAX_RATE]
    used = _from_known_places(scenario, robot, readings)
    kept = DelayFinding(robot, model.delay, len(used))
    if not samples:
        return kept._replace(reason='the recording has no odometry of it')
    if len(used) < MIN_SAMPLES:
        return kept._replace(
            reason=f'it takes {MIN_SAMPLES} bearings of landmarks, or of it from a known place'
        )
    delays = model.delay + OFFSETS
    start, end = used[0].time - scenario.period - delays[-1], used[-1].time - delays[0]
    bank = FilterBank(model, DeadReckoning(samples, scenario.period, start, end), delays)
    segments = _log_likelihoods(scenario, robot, bank, used, _fixes(scenario, robot, used, samples))
    if not segments.any():
        return kept._replace(reason='the bearings never fix its pose; calibrate the sensors first')
    fit = _peak(delays, segments)
    if not fit.error < MAX_ERROR:
        return kept._replace(reason='many delays fit about as well; it must start, stop and turn')
    if not delays[1] < fit.value < delays[-2]:
        return kept._replace(reason=f'its delay is {OFFSETS[-1]:g} s or more off; check the clocks')
    return kept._replace(fit=fit)


def _from_known_places(
    scenario: Scenario, robot: str, readings: Iterable[Reading]
) -> list[Reading]:
    """Return the readings that depend on no other target: one for each sensor, subject and step."""
    chosen, means = {}, {name: MeanRssi() for name in scenario.sensors}
    for reading in readings:
        sensor = scenario.sensors[reading.sensor]
        if sensor.mounted_on is None:
            is_placed = bool(reading.pose or sensor.position)
            is_used = is_placed and certain_subject(scenario, reading) == robot
        else:
            is_used = sensor.mounted_on == robot and reading.target in scenario.landmarks
        if is_used and any(is_usable(model, reading) for model in sensor.models):
            key = step_of(reading.time, scenario.period), sensor.name, reading.target
            chosen[key] = means[sensor.name].subtracted_from(reading)
    return sorted(chosen.values(), key=lambda reading: reading.time)


def _fixes(
    scenario: Scenario, robot: str, readings: list[Reading], samples: list[OdometrySample]
) -> Iterator[Estimate]:
    """Yield a particle filter's sure estimates. It runs only as far as they are asked for."""
    particles = min(scenario.filter.centralized_particles, PARTICLES)
    alone = replace(
        scenario,
        targets={robot: replace(scenario.targets[robot], host=None)},
        kinds={},
        sensors={n: s for n, s in scenario.sensors.items() if s.mounted_on in (None, robot)},
        filter=replace(scenario.filter, centralized_particles=particles),
    )
    streams: list[Iterable[Reading | OdometrySample]] = [readings, samples]
    inputs = heapq.merge(*streams, key=attrgetter('time'))
    estimates = drive(lambda _: CentralizedFilter(alone), alone, inputs)
    return (estimate for estimate in estimates if estimate.status == Status.TRACKING)


def _log_likelihoods(
    scenario: Scenario,
    robot: str,
    bank: FilterBank,
    readings: list[Reading],
    fixes: Iterator[Estimate],
) -> Array:
    """Return the log-likelihood of the readings in each segment (rows) for each delay (columns)."""
    segments, total = [np.zeros(len(OFFSETS))], np.zeros(len(OFFSETS))
    leader, valid, segment_end = len(OFFSETS) // 2, 0.0, readings[0].time + SEGMENT
    for reading in readings:
        if valid < MIN_VALID:
            if (fix := next((each for each in fixes if each.time >= reading.time), None)) is None:
                break
            bank.place(fix.time, fix.mean, fix.covariance)
            valid = 1.0
        if reading.time < bank.time:
            continue
        while bank.time < reading.time:
            bank.predict(min(bank.time + scenario.period, reading.time))
        for alternatives in _measurements(scenario, robot, reading):
            log_likelihoods, validity = bank.update(alternatives, leader)
            segments[-1] += log_likelihoods
            total += log_likelihoods
            valid += (validity - valid) / VALID_MEMORY
        leader = int(total.argmax())
        if reading.time > segment_end:
            bank.follow(leader)
            segments.append(np.zeros(len(OFFSETS)))
            segment_end = reading.time + SEGMENT
    return np.array(segments)


def _measurements(scenario: Scenario, robot: str, reading: Reading) -> Iterator[list[Term]]:
    """Yield each part of a reading, as its alternatives."""
    sensor, rows = scenario.sensors[reading.sensor], pose_rows(scenario.targets[robot].motion)
    pose = sensor.pose_on() if sensor.mounted_on else sensor.pose_on(reading.pose, reading.pose_z)
    landmark = scenario.landmarks.get(reading.target)
    subject = scenario.subject(reading.target if landmark else robot)
    for part in parts_of(sensor, [reading], [pose], reading.time):
        yield [Term.of(each, subject, landmark, rows) for each in part]


def _peak(delays: Array, segments: Array) -> Measured:
    """Return the likeliest delay. Its error is the peak's width, or a block bootstrap's if more."""
    total = segments.sum(axis=0)
    weights = np.exp(total - total.max())
    best = int(total.argmax())
    value = float(delays[best])
    if 0 < best < len(delays) - 1:
        before, at, after = total[best - 1 : best + 2].tolist()
        value += (delays[1] - delays[0]) * (before - after) / (2 * (before - 2 * at + after))
    width = math.sqrt(np.average((delays - value) ** 2, weights=weights))
    segments = segments[segments.any(axis=1)]
    shares = np.full(len(segments), 1 / len(segments))
    counts = np.random.default_rng(0).multinomial(len(segments), shares, RESAMPLINGS)
    scatter = float(delays[(counts @ segments).argmax(axis=1)].std())
    return Measured(float(value), max(width, scatter, MIN_ERROR))

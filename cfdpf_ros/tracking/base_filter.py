"""A particle filter on raw readings: the common part of the local and the centralized filter."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial

import numpy as np

from cfdpf_ros.inference.factor import variance_along
from cfdpf_ros.journal import Journal
from cfdpf_ros.models.geometry import Array, Pose
from cfdpf_ros.models.measurements.contract import Measurement
from cfdpf_ros.models.motion import Odometry
from cfdpf_ros.models.readings import OdometrySample, Reading
from cfdpf_ros.models.states import pose_rows
from cfdpf_ros.scenario.description import Sensor, SharedSettings, Target
from cfdpf_ros.schedule import Schedule, has_jumped
from cfdpf_ros.tracking.arcs import allowing_for_arc
from cfdpf_ros.tracking.belief import Belief
from cfdpf_ros.tracking.dynamics import Dynamics
from cfdpf_ros.tracking.intake import Intake, Sighting
from cfdpf_ros.tracking.lasting import InnovationSums
from cfdpf_ros.tracking.look_alikes.sightings import LookAlikes
from cfdpf_ros.tracking.odometry_bias import BiasLearner
from cfdpf_ros.tracking.relative import seen_from_robot
from cfdpf_ros.tracking.results import Estimate
from cfdpf_ros.tracking.scans import Scan, ScanIntake
from cfdpf_ros.tracking.table import TrackTable
from cfdpf_ros.tracking.track import Track
from cfdpf_ros.tracking.weighing import Measured

#: Seconds. A prior that holds later than this after the start is warned of.
NOTABLE_WAIT = 0.5


class BaseFilter:
    """Tracks of every target, fed by the readings of some sensors.

    A robot that carries a sensor has a second, anchored track, which never takes other robots'
    bearings. Its own bearings to others start from that one, so no information comes round again.
    """

    #: Whether its tracks have rival hypotheses.
    has_rivals = False

    def __init__(
        self,
        settings: SharedSettings,
        table: TrackTable,
        sensors: Mapping[str, Sensor],
        robots: Iterable[str],
        particles: int,
        rng: np.random.Generator,
    ) -> None:
        self.journal = Journal()
        self._settings, self._table = settings, table
        self._carriers = sorted({s.mounted_on for s in sensors.values() if s.mounted_on})
        self._particles = particles
        self._rng = rng
        self._schedule = Schedule(settings.period)
        self._intake = Intake(settings, sensors, robots, self.journal)
        self._scans = ScanIntake(settings, sensors, self.journal)
        self._learners = {
            name: BiasLearner(target.motion, settings.period)
            for name, target in settings.targets.items()
            if name in self._intake.odometry and isinstance(target.motion, Odometry)
        }
        self._innovations = InnovationSums()
        self._step: int | None = None
        self._tracks: dict[str, Track[Measured]] = {}
        self._anchored: dict[str, Track[Measured]] = {}

    @property
    def readings(self) -> int:
        """How many readings it has accepted."""
        return self._intake.accepted + self._scans.accepted

    @property
    def stale_odometry(self) -> list[str]:
        """The robots whose odometry has stopped, or is on another clock."""
        return [name for name, log in self._intake.odometry.items() if log.is_out_of_date]

    @property
    def contradictions(self) -> Iterable[str]:
        """A sentence on each subject whose readings keep contradicting each other."""
        return self._intake.contradicting.values()

    def add_reading(self, reading: Reading, now: float) -> None:
        """Take a raw reading. One that cannot be used is counted in the journal."""
        if self._scans.claims(reading):
            self._scans.add(reading, now)
        else:
            self._intake.add_reading(reading, now)

    def add_odometry(self, sample: OdometrySample) -> None:
        """Take a sample of a robot's odometry."""
        self._intake.add_odometry(sample)

    def next_tick(self, now: float) -> float:
        """Return when the next step comes due."""
        return self._schedule.opening(self._schedule.step_at(now) + 1)

    def allow_for_swaps(self, estimates: Sequence[Estimate]) -> Sequence[Estimate]:
        """Return estimates that admit where two targets may have been taken for each other."""
        return self._look_alikes.allow_for_swaps(estimates, self._tracks)

    def take_scans(self, step: int) -> list[Scan]:
        """Return the scans of a step that has come due."""
        return self._scans.take(step, partial(self._locate, step))

    def _locate(self, step: int, robot: str, age: float) -> tuple[Pose, Array] | None:
        track = self._tracks[robot]
        belief, rows = track.run_to(step), pose_rows(track.target.motion)
        if not belief.fix.is_fixed:
            return None
        cloud = track.earlier(belief, age)
        return Pose(*cloud.mean[rows].tolist()), cloud.covariance[rows][:, rows]

    def _due_steps(self, now: float) -> Iterator[int]:
        """Yield each step that has come due, starting afresh if the clock has jumped."""
        due = self._schedule.step_at(now)
        if self._step is None or has_jumped(self._step, due):
            self._intake.restart(due)
            self._step = self._intake.first_step(due) - 1
            self._start(self._step)
        while self._step < due:
            self._table.sync(self._tracks, partial(self._new_track, self._step))
            self._step += 1
            yield self._step
            final = self._step - self._settings.lag_steps - 1
            for name, learner in self._learners.items():
                learner.learn(self._tracks[name].run_to(final))
            for track in (*self._tracks.values(), *self._anchored.values()):
                track.forget(final)

    def _start(self, step: int) -> None:
        self._tracks.clear()
        self._look_alikes = LookAlikes(self._settings, self.journal)
        self._table.sync(self._tracks, partial(self._new_track, step))
        carriers = self._carriers if len(self._tracks) > 1 else ()
        self._anchored = {n: self._new_track(step, self._table.targets[n]) for n in carriers}
        for name, started in self._tracks.items():
            time = started.run_to(step).time
            if (
                time is not None
                and (wait := time - (step + 1) * self._settings.period) > NOTABLE_WAIT
            ):
                self.journal.warn(f'{name} is not tracked until its prior holds, in {wait:g} s')

    def _new_track(self, step: int, target: Target) -> Track[Measured]:
        dynamics = Dynamics(target.motion, self._settings, self._particles, self._rng)
        return Track(target, self._settings, step, dynamics, self.has_rivals)

    def _take_odometry(self, step: int) -> dict[str, Pose]:
        measured = self._intake.displacements(step).items()
        displacements = {name: self._learners[name].correct(step, move) for name, move in measured}
        for name, displacement in displacements.items():
            for tracks in (self._tracks, self._anchored):
                if name in tracks:
                    tracks[name].add_odometry(step, displacement)
        self._look_alikes.expectations.move(displacements)
        return displacements

    def _take_measurements(self, step: int) -> Iterator[tuple[int, str, Measured]]:
        """Yield each due sighting's step, target and measurement. Robots' come last."""
        landmarks = self._settings.landmarks
        sightings = self._look_alikes.sightings(self._intake.take_scans(step), self._tracks)
        sightings += [
            s
            for s in self._intake.take(step)
            if s.subject in self._tracks or s.subject in landmarks
        ]
        for sighting in sorted(
            sightings, key=lambda s: bool(s.sensor.mounted_on) and s.subject not in landmarks
        ):
            own_step, sensor, target, source, seen, is_carried_on, share = sighting
            if sensor.mounted_on is None:
                alternatives = [(age, each.of_target()) for age, each in seen]
            elif landmark := landmarks.get(target):
                target = sensor.mounted_on
                rows = pose_rows(self._tracks[target].target.motion)
                alternatives = [
                    (0.0 if is_carried_on else age, each.of_robot(landmark, rows))
                    for age, each in seen
                ]
            else:
                alternatives = list(self._from_robot(sighting, self._anchored[sensor.mounted_on]))
            if alternatives:
                prediction = self._tracks[target].predict_to(own_step)
                alternatives = [
                    (age, allowing_for_arc(each, sensor, prediction.cloud))
                    for age, each in alternatives
                ]
                product = self._autocorrelation(
                    source, alternatives, self._tracks[target], prediction
                )
                yield own_step, target, Measured(source, tuple(alternatives), product, share)

    def _from_robot(
        self, sighting: Sighting, robot: Track[Measured]
    ) -> Iterator[tuple[float, Measurement]]:
        own, track = robot.run_to(sighting.step), self._tracks[sighting.subject]
        if isinstance(track.target.motion, Odometry):  # its prediction here is a wide guess
            other = track.run_to(sighting.step - 1).cloud
        else:
            other = track.predict_to(sighting.step).cloud
        rows = pose_rows(robot.target.motion)
        for age, seen in sighting.alternatives:
            then = robot.earlier(own, 0.0 if sighting.is_carried_on else age)
            if measurement := seen_from_robot(seen, rows, then, other):
                yield age, measurement

    def _autocorrelation(
        self,
        source: int,
        alternatives: list[tuple[float, Measurement]],
        track: Track[Measured],
        prediction: Belief,
    ) -> float:
        """Return `Evidence.autocorrelation`, for the alternative that fits the prediction best."""
        if not prediction.fix.is_fixed:
            return 0.0
        innovations = []
        for age, measurement in alternatives:
            cloud, rows = track.earlier(prediction, age), measurement.rows
            residual, gradient, variance, _ = measurement.linearise(cloud.mean[rows])
            variance += variance_along(gradient, cloud.covariance[rows][:, rows].tolist())
            innovations.append(residual / math.sqrt(variance))
        part = source, measurement.code
        return self._innovations.product(part, min(innovations, key=abs), prediction.lasting)

    def _apply(self, step: int, target: str, measured: Measured) -> None:
        self._tracks[target].add(step, measured)
        if target in self._anchored and not measured.relative:
            self._anchored[target].add(step, measured)

"""A particle filter on raw readings: the common part of the local and the centralized filter."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence

import numpy as np

from cfdpf_ros.fusion.kinds.population import Population
from cfdpf_ros.fusion.sightings import Associator, Sighting
from cfdpf_ros.intake.intake import Intake
from cfdpf_ros.intake.odometry import OdometryLog
from cfdpf_ros.journal import Journal
from cfdpf_ros.models.geometry import Pose
from cfdpf_ros.models.measurements.mixture import Mixture, Term
from cfdpf_ros.models.motion import Odometry
from cfdpf_ros.models.readings import OdometrySample, Reading
from cfdpf_ros.models.states import pose_rows
from cfdpf_ros.scenario.description import Sensor, SensorView, SharedSettings, Target
from cfdpf_ros.schedule import Schedule, has_jumped
from cfdpf_ros.tracking.arcs import allowing_for_arc
from cfdpf_ros.tracking.belief import Belief
from cfdpf_ros.tracking.dynamics import Dynamics
from cfdpf_ros.tracking.lasting import InnovationSums
from cfdpf_ros.tracking.odometry_bias import BiasLearner
from cfdpf_ros.tracking.relative import seen_from_robot
from cfdpf_ros.tracking.results import Estimate
from cfdpf_ros.tracking.swaps import Swaps
from cfdpf_ros.tracking.track import Track
from cfdpf_ros.tracking.weighing import innovation_of

#: Seconds. A prior that holds later than this after the start is warned of.
NOTABLE_WAIT = 0.5


def unanchored(
    tracks: Collection[str], anchored: Collection[str], carriers: Collection[str | None]
) -> list[str]:
    """Return the robots that lack an anchored track. One that is alone needs none."""
    return [
        name for name in tracks if name in carriers and name not in anchored and len(tracks) > 1
    ]


class BaseFilter:
    """Tracks of every target, fed by the readings of some sensors.

    A robot that carries a sensor has a second, anchored track, which never takes other robots'
    bearings. Its own bearings to others start from that one, so no information comes round again.
    """

    #: Whether its tracks have rival hypotheses.
    has_rivals = False
    #: Metres. No part of a reading counts as sharper than this.
    _accuracy = 0.0

    def __init__(
        self,
        settings: SharedSettings,
        sensors: Mapping[str, Sensor],
        population: Population,
        particles: int,
        rng: np.random.Generator,
    ) -> None:
        """Start with no targets: `add_target` brings each, once `settings` has it."""
        self.journal = Journal()
        self._settings, self._sensors, self._population = settings, sensors, population
        self._carriers = {sensor.mounted_on for sensor in sensors.values()}
        self._particles, self._rng = particles, rng
        self._schedule = Schedule(settings.period)
        self._intake = Intake(settings, sensors, self.journal)
        self._learners: dict[str, BiasLearner] = {}
        self._innovations = InnovationSums()
        self._step: int | None = None
        self._tracks: dict[str, Track[Mixture]] = {}
        self._anchored: dict[str, Track[Mixture]] = {}
        #: Which targets may have been taken for each other.
        self.swaps = Swaps(settings, self.journal)

    @property
    def readings(self) -> int:
        """How many readings it has accepted."""
        return self._intake.accepted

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
        self._intake.add_reading(reading, now)

    def add_odometry(self, sample: OdometrySample) -> None:
        """Take a sample of a robot's odometry."""
        self._intake.add_odometry(sample)

    def next_tick(self, now: float) -> float:
        """Return when the next step comes due."""
        return self._schedule.opening(self._schedule.step_at(now) + 1)

    def add_target(self, target: Target) -> None:
        """Follow a declared target from the next step on."""
        name, settings = target.name, self._settings
        is_read = not isinstance(settings, SensorView) or name in settings.odometry_read
        if isinstance(target.motion, Odometry) and is_read:
            self._intake.odometry[name] = OdometryLog.of(settings, name, self.journal)
            self._learners[name] = BiasLearner(target.motion, settings.period)
        if self._step is not None:
            self._start_track(self._step, target)

    def remove_target(self, name: str) -> None:
        """Forget a declared target."""
        for table in (self._tracks, self._anchored, self._learners, self._intake.odometry):
            table.pop(name, None)

    def allow_for_swaps(self, estimates: Sequence[Estimate]) -> list[Estimate]:
        """Return new estimates that admit where two targets may have been taken for each other."""
        return self.swaps.note(estimates, {n: track.newest for n, track in self._tracks.items()})

    def _due_steps(self, now: float) -> Iterator[int]:
        """Yield each step that has come due, starting afresh if the clock has jumped."""
        due = self._schedule.step_at(now)
        if self._step is None or has_jumped(self._step, due):
            self._intake.restart(due)
            self._step = self._intake.first_step(due) - 1
            self._start(self._step)
        while self._step < due:
            self._step += 1
            yield self._step
            final = self._step - self._settings.lag_steps - 1
            for name, learner in self._learners.items():
                learner.learn(self._tracks[name].run_to(final))
            for track in (*self._tracks.values(), *self._anchored.values()):
                track.forget(final)

    def _start(self, step: int) -> None:
        self._tracks.clear()
        self._anchored.clear()
        self._associator = Associator(self._settings, self._sensors, self._population, self.journal)
        self.swaps = Swaps(self._settings, self.journal)
        for target in self._settings.targets.values():
            self._start_track(step, target)

    def _start_track(self, step: int, target: Target) -> None:
        name = target.name
        self._tracks[name] = track = self._new_track(step, target)
        for robot in unanchored(self._tracks, self._anchored, self._carriers):
            self._anchored[robot] = self._new_track(step, self._tracks[robot].target)
            self._anchored[robot].restart(self._tracks[robot].run_to(step))
        time = track.run_to(step).time
        if time is not None and (wait := time - (step + 1) * self._settings.period) > NOTABLE_WAIT:
            self.journal.warn(f'{name} is not tracked until its prior holds, in {wait:g} s')

    def _new_track(self, step: int, target: Target) -> Track[Mixture]:
        dynamics = Dynamics(target.motion, self._settings, self._particles, self._rng)
        return Track(target, self._settings, step, dynamics, self.has_rivals)

    def _take_odometry(self, step: int) -> dict[str, Pose]:
        measured = self._intake.displacements(step).items()
        displacements = {name: self._learners[name].correct(step, move) for name, move in measured}
        for name, displacement in displacements.items():
            for tracks in (self._tracks, self._anchored):
                if name in tracks:
                    tracks[name].add_odometry(step, displacement)
        self._associator.expectations.move(displacements)
        return displacements

    def _take_measurements(self, step: int) -> Iterator[tuple[int, str, Mixture]]:
        """Yield each due sighting's step, target and mixture. Robots' of other targets come last.

        What the step's scans say of the kinds is left with the population.
        """
        landmarks, scans = self._settings.landmarks, self._intake.take(step)
        self._population.begin(step)
        for scan in scans:
            if not scan.subject and scan.has_unlabelled:
                self.swaps.scanned = max(self.swaps.scanned, scan.step)
        sightings = self._associator.sightings(step, scans, self._tracks)
        for sighting in sorted(sightings, key=self._is_relative):
            scan, target, mixture = sighting
            sensor, terms = self._sensors[scan.sensor], list(mixture.terms)
            if sensor.mounted_on and target in landmarks:
                target = sensor.mounted_on
                if scan.is_carried_on:
                    terms = [t._replace(measurement=t.measurement._replace(age=0.0)) for t in terms]
            elif sensor.mounted_on:
                terms = self._from_robot(sighting, self._anchored[sensor.mounted_on])
                mixture = mixture._replace(relative=True)
                if terms and mixture.is_labelled:
                    terms = [term._replace(share=1 / len(terms)) for term in terms]
            if terms:
                track = self._tracks[target]
                prediction = track.predict_to(scan.step)
                terms = [allowing_for_arc(term, sensor, prediction.cloud) for term in terms]
                product = self._autocorrelation(mixture, terms, track, prediction)
                yield scan.step, target, mixture._replace(terms=(*terms,), autocorrelation=product)

    def _is_relative(self, sighting: Sighting) -> bool:
        is_mounted = self._sensors[sighting.scan.sensor].mounted_on is not None
        return is_mounted and sighting.subject not in self._settings.landmarks

    def _from_robot(self, sighting: Sighting, robot: Track[Mixture]) -> list[Term]:
        scan, track = sighting.scan, self._tracks[sighting.subject]
        if isinstance(track.target.motion, Odometry):  # its prediction here is a wide guess
            other = track.run_to(scan.step - 1).cloud
        else:
            other = track.predict_to(scan.step).cloud
        own, rows, found = robot.run_to(scan.step), pose_rows(robot.target.motion), []
        for term in sighting.mixture.terms:
            then = robot.earlier(own, 0.0 if scan.is_carried_on else term.measurement.age)
            found.append(seen_from_robot(term, rows, then, other))
        return [*filter(None, found)]

    def _autocorrelation(
        self, mixture: Mixture, terms: list[Term], track: Track[Mixture], prediction: Belief
    ) -> float:
        """Return `Evidence.autocorrelation`, for the term that fits the prediction best."""
        if not prediction.fix.is_fixed:
            return 0.0
        found = [
            innovation_of(term, track.earlier(prediction, term.measurement.age), self._accuracy)
            for term in terms
        ]
        part = mixture.source, mixture.code
        return self._innovations.product(part, min(found, key=abs), prediction.lasting)

    def _apply(self, step: int, target: str, mixture: Mixture) -> None:
        self._tracks[target].add(step, mixture)
        if target in self._anchored and not mixture.relative:
            self._anchored[target].add(step, mixture)

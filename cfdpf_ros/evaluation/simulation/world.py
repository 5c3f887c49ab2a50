"""The simulated truth: targets that move, and what each device reports of them."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from cfdpf_ros.evaluation.simulation.crowd import Crowd
from cfdpf_ros.evaluation.simulation.routes import Circuit
from cfdpf_ros.intake.odometry import OdometryLog
from cfdpf_ros.models.geometry import Area, Array, Pose, wrap
from cfdpf_ros.models.motion import Odometry
from cfdpf_ros.models.prior import draw_anywhere
from cfdpf_ros.models.readings import OdometrySample, Reading
from cfdpf_ros.models.space import Pose3
from cfdpf_ros.models.states import heading_row
from cfdpf_ros.scenario.description import Scenario, Sensor, Target
from cfdpf_ros.tracking.track import MAX_PRIOR_STEPS

#: Keeps the world's random numbers apart from those of filters with the same seed.
STREAM = int.from_bytes(b'world', 'big')
#: A detection's label, and the other fields of its `Reading`.
_Found = tuple[str, dict[str, Any]]


class Snapshot(NamedTuple):
    """One step: the true states at its end, and what was measured during it."""

    time: float
    #: A target of a kind is `<kind>/<id>`, and is listed only while it is about.
    states: dict[str, Array]
    readings: list[Reading]
    #: Stamped at the start of the step, since a sample holds until the next.
    odometry: list[OdometrySample]


class World:
    """Moves the targets of a scenario, and reads them with its sensors, one step at a time.

    The clock begins at the step nearest to `start`, else to the earliest prior's time, else at 0.
    Each target begins at its entry in `states`, else at a draw of its prior, else somewhere well
    inside the area. Targets of a kind come and go. Unless `labelled`, no reading says what it is
    of. If `nominal`, declared targets begin at the prior's mean, and move with no noise or delay.
    """

    def __init__(
        self,
        scenario: Scenario,
        seed: int = 0,
        start: float | None = None,
        *,
        nominal: bool = False,
        states: Mapping[str, Sequence[float]] | None = None,
        labelled: bool = True,
    ) -> None:
        self.scenario, self._nominal, self._labelled = scenario, nominal, labelled
        self._motion_rng, self._reading_rng, self._detection_rng, crowd_rng = (
            np.random.default_rng([seed, STREAM, stream]) for stream in range(4)
        )
        prior_times = {
            name: target.prior.time
            for name, target in scenario.targets.items()
            if target.prior is not None and target.prior.time is not None
        }
        start = min(prior_times.values(), default=0.0) if start is None else start
        self._first_step, self._steps_done = round(start / scenario.period), 0

        self._area = scenario.area or _surroundings(scenario)
        self._circuits = {
            name: Circuit.inside(self._area, number, scenario.period)
            for number, name in enumerate(scenario.targets)
        }
        self._carriers = {
            name: Circuit.inside(self._area, number, scenario.period)
            for number, (name, sensor) in enumerate(scenario.sensors.items(), len(self._circuits))
            if sensor.is_carried
        }
        #: Each robot obeys these after its `delay`.
        self._commands = {
            name: OdometryLog(scenario.period) if nominal else OdometryLog.of(scenario, name)
            for name in scenario.robots
        }

        #: The true state of each target, in the order of its motion model's `states`.
        self.states: dict[str, Array] = {}
        #: The steps that each declared target waits for its prior; negative if that held earlier.
        self.waits: dict[str, int] = {}
        for name, target in scenario.targets.items():
            given = (states or {}).get(name)
            self.states[name] = np.array(self._start_of(target) if given is None else given, float)
            wait = round(prior_times.get(name, start) / scenario.period) - self._first_step
            self.waits[name] = wait if abs(wait) <= MAX_PRIOR_STEPS else 0
            if not isinstance(target.motion, Odometry):  # which would have gone unreported
                for _ in range(-self.waits[name]):
                    self._move(target)

        kinds = scenario.kinds
        self._crowds = [
            Crowd(each, self._area, scenario.period, crowd_rng) for each in kinds.values()
        ]
        #: The labels that every scan tells of, if only that it found none.
        self._sought = list(dict.fromkeys(kind if labelled else '' for kind in kinds))
        #: What a false detection may pass for, and its label.
        self._decoys = [(kind, kind) for kind in kinds] or [(name, '') for name in scenario.targets]
        for crowd in self._crowds:
            self.states |= crowd.states

    @property
    def time(self) -> float:
        """When `states` hold."""
        return (self._first_step + self._steps_done) * self.scenario.period

    @property
    def readings_per_step(self) -> int:
        """How many bearings a step gives, with no misses, once every target is there."""
        sensors = self.scenario.sensors.values()
        mounted = sum(sensor.mounted_on is not None for sensor in sensors)
        others = mounted * (len(self.scenario.landmarks) - 1)
        others += math.ceil(sum(sensor.clutter or 0 for sensor in sensors))
        return len(sensors) * (len(self.states) + len(self._crowds)) + others

    def step(self, *, read: bool = True) -> Snapshot:
        """Move on by one period. A target whose prior lies ahead waits for it, unseen.

        Without `read` the sensors rest, and the targets move just the same.
        """
        present = [name for name, wait in self.waits.items() if wait <= self._steps_done]
        samples = [self._move(self.scenario.targets[name]) for name in present]
        self.states = {name: self.states[name] for name in self.waits}
        for crowd in self._crowds:
            crowd.step()
            self.states |= crowd.states
            present += crowd.states
        self._steps_done += 1
        readings = [
            reading
            for sensor in (self.scenario.sensors.values() if read else ())
            for reading in self._scan(sensor, present)
        ]
        odometry = [sample for sample in samples if sample is not None]
        return Snapshot(self.time, dict(self.states), readings, odometry)

    def pose_of(self, target: str) -> Pose:
        """Return a declared target's true pose."""
        return self.scenario.targets[target].pose(self.states[target])

    def carrier_of(self, sensor: str) -> Pose:
        """Return the pose of what carries a sensor that moves with a known pose."""
        return self._carriers[sensor].pose_at(self._steps_done * self.scenario.period)

    def _start_of(self, target: Target) -> Array:
        if (prior := target.prior) is not None:
            return prior.mean if self._nominal else prior.draw(1, self._motion_rng)[:, 0]
        inner = (
            span and ((2 * span[0] + span[1]) / 3, (span[0] + 2 * span[1]) / 3)
            for span in self._area
        )
        area, period = Area._make(inner), self.scenario.period
        return draw_anywhere(target.motion, area, 3 * period, 1, self._motion_rng)[:, 0]

    def _move(self, target: Target) -> OdometrySample | None:
        """Move one target by one period, and return its odometry if it has any."""
        motion, period = target.motion, self.scenario.period
        state = self.states[target.name].astype(float)[:, None]
        noise = self._motion_rng.standard_normal((motion.noise_size, 1))
        if self._nominal:
            noise.fill(0.0)
        sample = None
        if isinstance(motion, Odometry):
            speed, turn_rate = self._circuits[target.name].steer(self.pose_of(target.name))
            sample = OdometrySample(self.time, target.name, speed, turn_rate)
            commands = self._commands[target.name]
            commands.add(sample)
            commands.forget(self.time)
            displacement = commands.between(self.time, self.time + period) or Pose()
            state = motion.drive(state, noise, period, displacement)
        else:
            state = motion.move(state, noise, period)
        if (row := heading_row(motion)) is not None:
            state[row] = wrap(state[row])
        self.states[target.name] = state[:, 0]
        return sample

    def _scan(self, sensor: Sensor, targets: list[str]) -> list[Reading]:
        """Return all that one sensor reports in this step."""
        seen: dict[str, Any] = {name: self.states[name] for name in targets}
        known_pose = None
        if sensor.position is not None:
            pose = sensor.pose_on()
        elif sensor.mounted_on is not None:
            if seen.pop(sensor.mounted_on, None) is None:
                return []
            seen.update(self.scenario.landmarks)
            pose = sensor.pose_on(self.pose_of(sensor.mounted_on))
        else:
            pose = sensor.pose_on(known_pose := self.carrier_of(sensor.name))
        found = [*self._detect(sensor, pose, seen), *self._imagine(sensor, pose)]
        found = found if self._labelled else [('', parts) for _, parts in found]
        if self._sought or sensor.clutter or not self._labelled:
            found.sort(key=lambda each: each[1]['bearing'])  # or the order would tell who is who
        names = {name for name, _ in found}
        found += [(name, {'bearing': math.nan}) for name in self._sought if name not in names]
        return [
            Reading(self.time, sensor.name, name, pose=known_pose, **parts) for name, parts in found
        ]

    def _detect(self, sensor: Sensor, pose: Pose3, seen: Mapping[str, Any]) -> Iterator[_Found]:
        """Yield a detection of everything in the sensor's view that it does not miss."""
        is_limited = sensor.fov < math.tau or sensor.max_range < math.inf
        for name, state in seen.items():
            subject = self.scenario.subject(name)
            sight = pose.sight(subject.point(state))
            if is_limited and not sensor.sees(sight):
                continue
            if subject.size:
                sight += self._reading_rng.normal(0.0, subject.size, 3)
            parts = _measure(sensor, sight.tolist(), self._reading_rng)
            if self._detection_rng.random() < (sensor.detection_rate or 1.0):
                yield name if name in self.scenario.landmarks else name.partition('/')[0], parts

    def _imagine(self, sensor: Sensor, pose: Pose3) -> Iterator[_Found]:
        """Yield false detections, which pass for one of the kinds if there are any.

        Their bearings are spread evenly over the view. Their other parts are those of a target
        anywhere in the area, so that these do not give them away.
        """
        rng, area = self._detection_rng, self._area
        for _ in range(rng.poisson(sensor.clutter or 0.0)):
            name, label = self._decoys[rng.integers(len(self._decoys))]
            place = [rng.uniform(*span) for span in (area.x, area.y, area.z or (0.0, 0.0))]
            sight = pose.sight(self.scenario.subject(name).point(place))
            if (distance := np.linalg.norm(sight)) > sensor.max_range:
                sight *= math.sqrt(rng.random()) * sensor.max_range / distance
            flat, angle = math.hypot(*sight[:2]), rng.uniform(-0.5, 0.5) * sensor.fov
            false = [flat * math.cos(angle), flat * math.sin(angle), sight[2]]
            yield label, _measure(sensor, false, rng)


def _measure(sensor: Sensor, sight: Sequence[float], rng: np.random.Generator) -> dict[str, Any]:
    """Return the fields of a reading of a point in the sensor's frame, in the device's terms."""
    parts: dict[str, Any] = {}
    for model in sensor.models:
        parts |= model.simulate(sight, rng)
    return parts


def _surroundings(scenario: Scenario) -> Area:
    """Stand in for a missing area: all that has a place, and two metres round it."""
    xs, ys = np.array(scenario.places or [(0.0, 0.0)], float).T.tolist()
    return Area((min(xs) - 2, max(xs) + 2), (min(ys) - 2, max(ys) + 2))

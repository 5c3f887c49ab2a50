"""A deployment, as plain frozen data. Units are seconds, metres and radians throughout."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from cfdpf_ros.models.earth import Origin
from cfdpf_ros.models.geometry import Area, Array, Pose
from cfdpf_ros.models.measurements.antenna import AntennaModel
from cfdpf_ros.models.measurements.bearing import BearingModel
from cfdpf_ros.models.measurements.contract import MeasurementModel, Subject
from cfdpf_ros.models.measurements.distance import RangeModel
from cfdpf_ros.models.measurements.elevation import ElevationModel
from cfdpf_ros.models.motion import ConstantVelocity3D, MotionModel, Odometry
from cfdpf_ros.models.noise import BearingNoise
from cfdpf_ros.models.prior import Prior
from cfdpf_ros.models.readings import PARTS
from cfdpf_ros.models.space import Pose3, is_in_view
from cfdpf_ros.models.states import flies
from cfdpf_ros.scenario.source import Source
from cfdpf_ros.settings import setting

Point = tuple[float, float]

DEFAULT_LAG_STEPS = 5


@dataclass(frozen=True)
class Sensor:
    """A bearing sensor: fixed at `position`, `mounted_on` a target, or moving with a known pose."""

    name: str
    noise: BearingNoise
    position: Point | None = None
    #: Where its zero points: in the world if it is fixed, else in the frame that carries it.
    yaw: float = 0.0
    clockwise: bool = False
    mounted_on: str | None = None
    #: Where it sits in the frame that carries it: ahead and to the left.
    offset: Point = (0.0, 0.0)
    #: The topic with the pose of what carries it, if that is known.
    pose_topic: str | None = None
    #: Whether to replace each reading's stamp by the time that it arrives.
    stamp_on_receipt: bool = False
    #: The settings of its driver; None where the user's own driver publishes the bearings.
    source: Source | None = None
    #: Whether it is a linear array, which cannot tell front from back.
    mirrored: bool = False
    #: Its height: in the world if it is fixed, else above the frame that carries it.
    z: float = 0.0
    #: After the yaw come the pitch and then the roll (REP 103). A positive pitch looks down.
    pitch: float = 0.0
    roll: float = 0.0
    #: The device reports `response * tanh(angle / response)`; None if it reports the angle.
    response: float | None = None
    #: The whole width of its view, centred on its zero.
    fov: float = math.tau
    max_range: float = math.inf
    #: This and the next two are None where that part of its readings is not used.
    elevation_std: float | None = None
    #: (c0, c1): a range r has the variance c0^2 + (c1 r)^2.
    range_std: tuple[float, float] | None = None
    #: Per dB: the variance is multiplied by exp(-slope (rssi - the sensor's mean rssi)).
    rssi_slope: float | None = None
    #: The chance that a scan has a target that is in view, and the mean of its false detections.
    #: None where the scenario does not say: the simulator then has no misses and no clutter.
    detection_rate: float | None = None
    clutter: float | None = None

    @cached_property
    def parts(self) -> tuple[str, ...]:
        """The fields of its readings that are used beside the bearing."""
        keys = self.elevation_std, self.range_std, self.rssi_slope
        return tuple(part for part, key in zip(PARTS, keys, strict=True) if key is not None)

    @cached_property
    def models(self) -> tuple[MeasurementModel, ...]:
        """The types of measurement that it takes."""
        plain = BearingModel(self.noise, self.clockwise, self.mirrored)
        models: list[MeasurementModel] = [plain]
        if self.response or self.rssi_slope is not None:
            models = [AntennaModel(plain, self.response, self.rssi_slope)]
        if self.elevation_std is not None:
            models.append(ElevationModel(self.elevation_std, self.noise.outlier_rate))
        if self.range_std is not None:
            models.append(RangeModel(*self.range_std, self.noise.outlier_rate))
        return tuple(models)

    def pose_on(self, carrier: Pose | None = None, z: float = 0.0) -> Pose3:
        """Return its full pose, on a level `carrier` at height `z`. A fixed sensor needs none."""
        if carrier is None and not z:
            return self._resting_pose
        x, y, yaw = (carrier or Pose(*self.position or ())).compose(self.mount)
        return Pose3(x, y, self.z + z, yaw, self.pitch, self.roll)

    @cached_property
    def _resting_pose(self) -> Pose3:
        return self.pose_on(Pose(*self.position or ()))

    def sees(self, sight: Array) -> Any:
        """Tell whether points (..., 3) in its own frame are within `fov` and `max_range`."""
        return is_in_view(sight, self.fov, self.max_range)

    @property
    def mount(self) -> Pose:
        """Its pose in the frame that carries it."""
        return Pose(*self.offset, self.yaw)

    @property
    def is_carried(self) -> bool:
        """Whether it moves with a known pose: it is neither fixed nor on a target."""
        return self.position is None and self.mounted_on is None

    @property
    def carrier_topic(self) -> str | None:
        """Where a sensor that moves with a known pose learns it; None for other sensors."""
        return (self.pose_topic or f'{self.name}/carrier_pose') if self.is_carried else None


@dataclass(frozen=True)
class Target:
    """Something to track."""

    name: str
    motion: MotionModel
    prior: Prior | None = None
    #: The sensor whose nodes read its odometry and publish its transform, if not the default.
    host: str | None = None
    #: The frame that moves with it, if not the default.
    base_frame: str | None = None
    #: Where its odometry comes from, if not the default.
    odom_topic: str | None = None
    #: Where its transform goes, if `publish_tf`.
    tf_topic: str = 'tf'
    publish_tf: bool = True
    #: The height of the point that sensors see, if its model has no z.
    height: float = 0.0
    #: The standard deviation by which that point strays from its position.
    size: float = 0.0
    #: For a kind: how many of them the simulator has about, on average. No filter may use it.
    simulated_count: float = 3.0
    #: Whether a state called z is a state like any other. The scenario's reader decides that.
    is_planar: bool = False

    @cached_property
    def kind(self) -> str:
        """The first part of the name `<kind>/<id>`; empty for a target that is declared."""
        return self.name.rpartition('/')[0]

    @cached_property
    def has_z(self) -> bool:
        """Whether it is tracked in three dimensions."""
        return flies(self.motion) and not self.is_planar

    @cached_property
    def subject(self) -> Subject:
        """What sensors see of it."""
        return Subject(self.height, self.size, self.has_z)

    @property
    def odometry_topic(self) -> str:
        """Where its odometry comes from. A relative name is in the network's namespace."""
        return self.odom_topic or f'{self.name}/odom'

    @property
    def body_frame(self) -> str:
        """The frame that moves with it."""
        return self.base_frame or f'{self.name}/base_link'

    def pose(self, state: Array) -> Pose:
        """Return its pose in `state`. With no heading, it faces the way that it moves."""
        named = dict(zip(self.motion.states, state.tolist(), strict=True))
        course = math.atan2(named.get('vy', 0.0), named.get('vx', 0.0))
        return Pose(named['x'], named['y'], named.get('heading', course))


@dataclass(frozen=True)
class FilterSettings:
    """The `filter` section."""

    particles: int = setting(
        'Particles in each local filter and fusion filter.', 500, minimum=20, maximum=100_000
    )
    proposal: str = setting(
        'How the fusion filter draws its particles.',
        'optimal',
        choices=('transition', 'product', 'optimal'),
    )
    feedback: bool = setting('Whether each local filter restarts from the fused posterior.', True)
    fusion: str = setting(
        'Whether averaging works on all open steps at once (modified) or on one at a time (plain).',
        'modified',
        choices=('modified', 'plain'),
    )
    centralized_particles: int = setting(
        'Particles in the centralized filter.', 10_000, minimum=20, maximum=1_000_000
    )
    exact_readings: int = setting(
        "Readings of a target in a step that travel as they are. 0 gives the paper's method.",
        8,
        minimum=0,
        maximum=100,
    )


@dataclass(frozen=True)
class ConsensusSettings:
    """The `consensus` section."""

    rounds_per_step: int = setting(
        'Messages that a sensor sends in one period. The tree uses them only for repeats.',
        5,
        minimum=1,
        maximum=1000,
    )
    max_lag: float | None = setting(
        'Seconds that a step may stay open, and that a bearing may be late. Default: 5 periods.',
        None,
        minimum=0,
    )
    min_rounds: int = setting(
        'Rounds that averaging keeps a step open even if the neighbours agree sooner.',
        0,
        minimum=0,
        maximum=100_000,
    )
    best_accuracy: float = setting(
        'Metres. No reading counts as better, and a message that claims better is refused.',
        0.001,
        minimum=1e-6,
    )
    scheme: str = setting(
        "How the sensors agree: by the paper's averaging, or by exact sums over a spanning tree.",
        'average',
        choices=('average', 'tree'),
    )


@dataclass(frozen=True)
class FaultWindow:
    """Some sensors, from `start` until just before `end`."""

    start: float
    end: float
    sensors: frozenset[str]


@dataclass(frozen=True)
class Faults:
    """The `faults` section: trouble that is injected, for experiments."""

    #: The chance that one delivery on one link is lost.
    loss: float = 0.0
    #: The chance that a delivery arrives twice.
    repeat: float = 0.0
    #: Each delivery takes a time drawn evenly between these two.
    delay: tuple[float, float] = (0.0, 0.0)
    #: Links that carry messages only from the first sensor to the second.
    one_way: frozenset[tuple[str, str]] = frozenset()
    #: These sensors reach only each other.
    partitions: tuple[FaultWindow, ...] = ()
    #: These sensors are off, and start afresh afterwards.
    outages: tuple[FaultWindow, ...] = ()


@dataclass(frozen=True, kw_only=True)
class SharedSettings:
    """What every node is told alike: the targets, the map and the settings. No other sensors."""

    period: float
    #: The targets that are declared one by one.
    targets: Mapping[str, Target]
    #: Those with `count: unknown`. One of them is called `<kind>/<id>`.
    kinds: Mapping[str, Target] = field(default_factory=dict)
    area: Area | None = None
    landmarks: Mapping[str, Point] = field(default_factory=dict)
    #: Of the landmarks that are not at z = 0.
    landmark_heights: Mapping[str, float] = field(default_factory=dict)
    filter: FilterSettings = FilterSettings()
    consensus: ConsensusSettings = ConsensusSettings()
    #: The fixed frame of all positions.
    frame: str = 'map'
    #: Where that frame is on the Earth.
    origin: Origin | None = None

    @property
    def robots(self) -> list[str]:
        """The targets whose model takes odometry."""
        return [name for name, each in self.targets.items() if isinstance(each.motion, Odometry)]

    @property
    def places(self) -> list[Point]:
        """Where the landmarks and the priors are. They stand in for a missing `area`."""
        means = (each.prior.mean for each in self.targets.values() if each.prior)
        return [*self.landmarks.values(), *((x, y) for x, y, *_ in means)]

    @property
    def targets_and_kinds(self) -> dict[str, Target]:
        """Every entry of the scenario's `targets`."""
        return {**self.targets, **self.kinds}

    @property
    def has_flyers(self) -> bool:
        """Whether any target or kind is tracked in three dimensions."""
        return any(each.has_z for each in self.targets_and_kinds.values())

    @property
    def labels(self) -> list[str]:
        """What a reading may say that it is of: the targets, the kinds and the landmarks."""
        return [*self.targets_and_kinds, *self.landmarks]

    def target(self, name: str) -> Target | None:
        """Return the target, the kind or the target of a kind that has this name, if any."""
        kind = self.kinds.get(name.partition('/')[0])
        return self.targets.get(name) if kind is None else replace(kind, name=name)

    def subject(self, name: str) -> Subject:
        """Return what sensors see of a target or a landmark."""
        if (target := self.target(name)) is None:
            return Subject(self.landmark_heights.get(name, 0.0))
        return target.subject

    def axes(self, model: MotionModel) -> int:
        """Return 3 if a track is searched for and judged in space, else 2.

        A user's model may have a z that nothing measures, so there the area's z must ask for it.
        """
        is_asked = isinstance(model, ConstantVelocity3D) or bool(self.area and self.area.z)
        return 3 if flies(model) and is_asked else 2

    @cached_property
    def lag_steps(self) -> int:
        """`max_lag` in whole steps, at least one."""
        if self.consensus.max_lag is None:
            return DEFAULT_LAG_STEPS
        return max(1, math.floor(self.consensus.max_lag / self.period + 1e-9))


@dataclass(frozen=True, kw_only=True)
class SensorView(SharedSettings):
    """All that the filters of one sensor may know."""

    sensor: Sensor
    neighbours: tuple[str, ...]
    #: For each of the scenario's targets, whether it is the host: it then reads the target's
    #: odometry and publishes its transform.
    hosted: Mapping[str, bool] = field(default_factory=dict)
    #: Whether it is the first sensor, which hosts all that names no other.
    is_first: bool = False

    @property
    def places(self) -> list[Point]:
        """The shared ones, and its own if it is fixed."""
        return [*super().places, *filter(None, [self.sensor.position])]

    @property
    def odometry_read(self) -> list[str]:
        """The robots whose odometry it reads: those that it hosts, and the one that it rides on."""
        return [name for name in self.robots if self.hosts(name) or name == self.sensor.mounted_on]

    def hosts(self, name: str) -> bool:
        """Tell whether it hosts a target, which may have been added since the start."""
        if (target := self.targets.get(name)) and target.host:
            return target.host == self.sensor.name
        return self.hosted.get(name, self.is_first)


@dataclass(frozen=True, kw_only=True)
class Scenario(SharedSettings):
    """A whole deployment."""

    sensors: Mapping[str, Sensor]
    #: Each sensor's neighbours. Links go both ways.
    links: Mapping[str, tuple[str, ...]]
    faults: Faults = Faults()

    @property
    def places(self) -> list[Point]:
        """The shared ones, and those of the fixed sensors."""
        fixed = (each.position for each in self.sensors.values() if each.position is not None)
        return [*super().places, *fixed]

    @property
    def has_heights(self) -> bool:
        """Whether anything in it leaves the plane, or measures what depends on a height."""
        targets = self.targets_and_kinds.values()
        return any(each.has_z or each.height for each in targets) or any(
            each.z or each.pitch or each.roll or each.elevation_std or each.range_std
            for each in self.sensors.values()
        )

    def host_of(self, target: str) -> str:
        """Return the target's `host`, else the first sensor on it, else the first sensor."""
        mounted = (name for name, sensor in self.sensors.items() if sensor.mounted_on == target)
        return self.targets[target].host or next(mounted, next(iter(self.sensors)))

    def view(self, sensor: str) -> SensorView:
        """Return the part of the scenario that `sensor` may know."""
        return SensorView(
            **{name: getattr(self, name) for name in SharedSettings.__dataclass_fields__},
            sensor=self.sensors[sensor],
            neighbours=self.links[sensor],
            hosted={name: self.host_of(name) == sensor for name in self.targets},
            is_first=sensor == next(iter(self.sensors)),
        )

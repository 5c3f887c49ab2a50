"""Read and check a scenario file."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace

from cfdpf_ros import limits
from cfdpf_ros.models.earth import Origin
from cfdpf_ros.models.geometry import Area
from cfdpf_ros.models.motion import ConstantVelocity3D
from cfdpf_ros.scenario.description import (
    ConsensusSettings,
    FilterSettings,
    Point,
    Scenario,
    Sensor,
    Target,
)
from cfdpf_ros.scenario.document import Readers, Value, read_keys
from cfdpf_ros.scenario.loading import load_document
from cfdpf_ros.scenario.names import named_entries, read_frame
from cfdpf_ros.scenario.network import link_everyone, read_faults, read_links
from cfdpf_ros.scenario.places import read_origin, read_position
from cfdpf_ros.scenario.sections import read_section
from cfdpf_ros.scenario.sensors import read_noise, read_sensor
from cfdpf_ros.scenario.targets import read_targets
from cfdpf_ros.scenario.topics import NEWER_SENSOR_TOPICS, truth_clashes
from cfdpf_ros.text import FilePath

REQUIRED_KEYS = ('period', 'sensors', 'targets')
OPTIONAL_KEYS = (
    'area',
    'noise',
    'landmarks',
    'links',
    'filter',
    'consensus',
    'faults',
    'frame',
    'origin',
)


def read_scenario(path: FilePath) -> Scenario:
    """Return the deployment that the file describes, or raise InputError with line and cause."""
    keys = load_document(path).fields(REQUIRED_KEYS, OPTIONAL_KEYS)
    keys = {key: value for key, value in keys.items() if key in REQUIRED_KEYS or not value.is_empty}
    period = keys['period'].number(limits.MIN_PERIOD, limits.MAX_PERIOD)
    area = _read_area(keys['area']) if 'area' in keys else None
    origin = read_origin(keys['origin']) if 'origin' in keys else None
    noise = read_noise(keys['noise'], {}) if 'noise' in keys else {}
    sensor_entries = _at_least_one(keys['sensors'], 'sensor', limits.MAX_SENSORS)
    target_entries = _at_least_one(keys['targets'], 'target', limits.MAX_TARGETS)
    targets, kinds = read_targets(target_entries, period, area, sensor_entries)
    both = {**targets, **kinds}
    sensors = {
        name: read_sensor(name, value, noise, targets, kinds, origin)
        for name, value in sensor_entries.items()
    }
    landmarks = _read_landmarks(keys['landmarks'], both, origin) if 'landmarks' in keys else {}
    for sensor in sensors.values():
        if sensor.source is not None:
            sensor.source.check_names([*both, *landmarks])
    _check_heights(target_entries, both, sensors.values())
    if 'links' in keys:
        links = read_links(keys['links'], sensors)
    else:
        links = link_everyone(keys['sensors'], sensors)
    sections: Readers = {
        'filter': lambda value: read_section(value, FilterSettings),
        'consensus': lambda value: _read_consensus(value, period),
        'faults': lambda value: read_faults(value, links),
        'frame': read_frame,
    }
    scenario = Scenario(
        period=period,
        area=area,
        sensors=sensors,
        targets=targets,
        kinds=kinds,
        landmarks={name: point for name, (point, _) in landmarks.items()},
        landmark_heights={name: z for name, (_, z) in landmarks.items() if z},
        links=links,
        origin=origin,
        **read_keys(keys, sections),
    )
    particles = scenario.filter.particles
    if len(sensors) * len(both) * particles > limits.MAX_TOTAL_PARTICLES:
        raise keys.get('filter', keys['sensors']).error(
            f'{len(sensors)} sensors x {len(both)} targets x {particles} particles are'
            f' over the limit of {limits.MAX_TOTAL_PARTICLES:,}'
        )
    for name, cause in truth_clashes(scenario):
        # The others are refused only for a run that has a truth topic.
        if name in kinds or name not in NEWER_SENSOR_TOPICS:
            raise target_entries[name].error(cause)
    return _with_flight_decided(scenario)


def _with_flight_decided(scenario: Scenario) -> Scenario:
    """Let a user's model with a z fly only if something else in the scenario leaves the plane.

    Otherwise its z may stand for anything, and no reading tells of it.
    """

    def in_plane(targets: Mapping[str, Target]) -> dict[str, Target]:
        return {
            name: replace(each, is_planar=not isinstance(each.motion, ConstantVelocity3D))
            if each.has_z
            else each
            for name, each in targets.items()
        }

    planar = replace(scenario, targets=in_plane(scenario.targets), kinds=in_plane(scenario.kinds))
    has_area_z = scenario.area is not None and scenario.area.z is not None
    return scenario if planar.has_heights or has_area_z or scenario.landmark_heights else planar


def _at_least_one(value: Value, what: str, most: int) -> dict[str, Value]:
    entries = named_entries(value, what, most)
    if not entries:
        raise value.error(f'needs at least one {what}')
    return entries


def _read_area(value: Value) -> Area:
    keys = value.fields(['x', 'y'], ['z'])
    spans = {}
    for axis in (axis for axis in keys if axis != 'z' or not keys[axis].is_empty):
        low, high = (end.number() for end in keys[axis].exactly('lowest', 'highest'))
        if low >= high:
            raise keys[axis].error('the first number must be below the second')
        spans[axis] = low, high
    return Area(**spans)


def _check_heights(
    entries: Mapping[str, Value], targets: Mapping[str, Target], sensors: Iterable[Sensor]
) -> None:
    """Refuse a model whose z would be taken as 0 by readings that depend on it."""
    if any(each.pitch or each.roll or len(each.models) > 1 for each in sensors):
        for name, target in targets.items():
            if 'z' in target.motion.states and not target.has_z:
                raise entries[name].error(
                    "to be measured in space, its model's states must begin with x, y, z, and "
                    "none may be called 'heading'"
                )


def _read_landmarks(
    value: Value, targets: Collection[str], origin: Origin | None
) -> dict[str, tuple[Point, float]]:
    entries = named_entries(value, 'landmark', limits.MAX_LANDMARKS, in_topics=False)
    for name, entry in entries.items():
        if name in targets:
            raise entry.error('a target has this name too, so a bearing could mean either')
    return {name: read_position(entry, origin) for name, entry in entries.items()}


def _read_consensus(value: Value, period: float) -> ConsensusSettings:
    settings = read_section(value, ConsensusSettings)
    if (settings.max_lag or 0) / period > limits.MAX_LAG_STEPS + 1e-9:
        raise value.entries()['max_lag'].error(
            f'must be at most {limits.MAX_LAG_STEPS} periods ({limits.MAX_LAG_STEPS * period:g} s)'
        )
    if period / settings.rounds_per_step < limits.MIN_ROUND:
        raise value.entries()['rounds_per_step'].error(
            f'must be at most {int(period / limits.MIN_ROUND)} with this period'
        )
    return settings

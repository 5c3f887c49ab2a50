"""The `sensors` and `noise` sections."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

from cfdpf_ros.limits import MAX_DETECTIONS
from cfdpf_ros.models.earth import Origin
from cfdpf_ros.models.noise import BearingNoise
from cfdpf_ros.scenario.description import Sensor, Target
from cfdpf_ros.scenario.document import Readers, Value, read_keys
from cfdpf_ros.scenario.drivers import read_source
from cfdpf_ros.scenario.names import read_topic
from cfdpf_ros.scenario.places import DEGREES, on_map, read_position


def _angle(value: Value, most: float) -> float:
    return math.radians(value.number(-most, most))


def _width(value: Value, most: float) -> float:
    return math.radians(value.positive(most))


def _read_range_std(value: Value) -> tuple[float, float]:
    if not value.is_list:
        return value.positive(), 0.0
    constant, share = value.exactly('c0', 'c1')
    if not (constant.number(0) or share.number(0)):
        raise value.error('at least one of the two must be above 0')
    return constant.number(0), share.number(0, 1)


_SETTINGS: Readers = {
    'pose_topic': read_topic,
    'yaw_deg': lambda value: _angle(value, 720),
    'pitch_deg': lambda value: _angle(value, 180),
    'roll_deg': lambda value: _angle(value, 360),
    'clockwise': Value.flag,
    'mirrored': Value.flag,
    'response_deg': lambda value: None if value.is_empty else _width(value, 1e6),
    'fov_deg': lambda value: _width(value, 360),
    'max_range': Value.positive,
    'detection_rate': lambda value: value.positive(1),
    'clutter': lambda value: value.number(0, MAX_DETECTIONS),
    'stamp_on_receipt': Value.flag,
}
#: With no value, one of these turns off what the shared `noise` turns on.
_PARTS: Readers = {
    'elevation_std_deg': lambda value: None if value.is_empty else _width(value, 180),
    'range_std': lambda value: None if value.is_empty else _read_range_std(value),
    'rssi_slope': lambda value: None if value.is_empty else value.number(0, 2),
}
#: A sensor has at most one of these.
_PLACES = ('position', 'latitude', 'mounted_on', 'pose_topic')
SENSOR_KEYS = ('position', *DEGREES, 'mounted_on', 'offset', 'noise', 'source', *_SETTINGS)
NOISE_KEYS = ('std_deg', 'variance_deg2', 'outlier_rate', *_PARTS)


def read_noise(value: Value, shared: Mapping[str, Any]) -> dict[str, Any]:
    """Return the fields of a `Sensor` in a `noise` section, over those of the `shared` one."""
    keys = value.fields(optional=NOISE_KEYS)
    fields = {**shared, **read_keys(keys, _PARTS)}
    return fields | {'noise': _read_bearing_noise(value, keys, shared.get('noise'))}


def _read_bearing_noise(
    value: Value, keys: Mapping[str, Value], shared: BearingNoise | None
) -> BearingNoise:
    outlier_rate = shared.outlier_rate if shared else 0.0
    if 'outlier_rate' in keys:
        outlier_rate = keys['outlier_rate'].number(0, 1)
        if outlier_rate == 1:
            raise keys['outlier_rate'].error('must be below 1: it is a share, not a percentage')
    if 'std_deg' in keys and 'variance_deg2' in keys:
        raise keys['variance_deg2'].error("give 'std_deg' or 'variance_deg2', not both")
    if 'std_deg' in keys:
        return BearingNoise.from_std(_width(keys['std_deg'], 360), outlier_rate)
    if 'variance_deg2' in keys:
        terms = keys['variance_deg2'].exactly('c0', 'c1', 'c2')
        constant, linear, quadratic = (term.number(0) * math.radians(1) ** 2 for term in terms)
        if not (constant or linear or quadratic):
            raise keys['variance_deg2'].error('at least one of the three must be above 0')
        return BearingNoise((constant, linear, quadratic), outlier_rate)
    if shared is None:
        raise value.error("missing key 'std_deg' or 'variance_deg2'")
    return BearingNoise(shared.coefficients, outlier_rate)


def read_sensor(
    name: str,
    value: Value,
    shared_noise: Mapping[str, Any],
    targets: Mapping[str, Target],
    kinds: Mapping[str, Target],
    origin: Origin | None,
) -> Sensor:
    """Return one entry of `sensors`."""
    keys = value.fields(optional=SENSOR_KEYS)
    places = [key for key in keys if key in _PLACES]
    if len(places) > 1:
        raise keys[places[1]].error(f'give {places[0]!r} or {places[1]!r}, not both')
    if {'position', 'latitude'} & keys.keys() and 'offset' in keys:
        raise keys['offset'].error("is for a sensor that moves; add it to 'position' instead")
    noise = read_noise(keys['noise'], shared_noise) if 'noise' in keys else shared_noise
    if not noise:
        raise value.error("missing key 'noise', here or at the top of the file")
    carrier = _read_carrier(keys['mounted_on'], targets) if 'mounted_on' in keys else None
    if name in kinds or (name in targets and carrier != name):
        raise value.error(f"a target has this name too; call the sensor '{name}_sensor'")
    fields = read_keys(keys, _SETTINGS)
    if 'latitude' in keys or 'longitude' in keys:
        fields['position'] = on_map(value, keys, origin)
    elif 'position' in keys:
        fields['position'], fields['z'] = read_position(keys['position'], origin)
    if 'offset' in keys:
        fields['offset'], fields['z'] = keys['offset'].place('ahead', 'left', 'up')
    if 'source' in keys and not keys['source'].is_empty:
        fields['source'] = source = read_source(keys['source'], targets, kinds, carrier)
        fields.setdefault('clockwise', bool(getattr(source.driver, 'clockwise', False)))
        is_tilted = fields.get('pitch') or fields.get('roll')
        if is_tilted and getattr(source.driver, 'is_levelled', False):
            raise keys['source'].error(
                "has a 'pitch_deg' that takes the camera's tilt out of its angles, so the sensor's"
                " own would count it again; keep only the sensor's 'pitch_deg' and 'roll_deg'"
            )
    return Sensor(name, mounted_on=carrier, **noise, **fields)


def _read_carrier(value: Value, targets: Mapping[str, Target]) -> str:
    name = value.one_of('target', targets)
    states = tuple(targets[name].motion.states)
    if 'heading' not in states:
        raise value.error(
            f'{name!r} needs a motion model whose states include x, y, heading, such as'
            f' odometry or unicycle; its model has {", ".join(states)}'
        )
    return name

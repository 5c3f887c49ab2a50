"""A sensor's `source` section."""

from __future__ import annotations

import dataclasses
from collections.abc import Collection, Mapping
from typing import Any

import yaml

from cfdpf_ros.scenario.description import Target
from cfdpf_ros.scenario.document import Value
from cfdpf_ros.scenario.names import read_topic
from cfdpf_ros.scenario.plugins import blaming, read_class
from cfdpf_ros.scenario.sections import read_section
from cfdpf_ros.scenario.source import Source
from cfdpf_ros.text import quoted

#: The keys of every source. The others are its driver's.
SOURCE_KEYS = ('type', 'ids', 'target')
#: The built-in drivers by their `type`. Each is loaded as a user's own is, when a file names it.
DRIVERS = {
    'ublox_serial': 'cfdpf_ros.sources.ublox:UbloxSerial',
    'ublox_udp': 'cfdpf_ros.sources.ublox:UbloxUdp',
    'kraken': 'cfdpf_ros.sources.kraken:Kraken',
    'apriltag': 'cfdpf_ros.sources.camera:AprilTags',
    'detection2d': 'cfdpf_ros.sources.camera:Boxes',
    'vector3': 'cfdpf_ros.sources.directions:Vectors',
    'point': 'cfdpf_ros.sources.directions:Points',
    'pose': 'cfdpf_ros.sources.directions:Poses',
    'pose_array': 'cfdpf_ros.sources.directions:PoseArrays',
}


def read_source(
    value: Value, declared: Mapping[str, Target], kinds: Mapping[str, Target], carrier: str | None
) -> Source:
    """Return the source of a sensor that rides on the target `carrier`, or on none.

    One that rides may name landmarks too. `Source.check_names` checks those.
    """
    if not value.is_mapping:  # the type alone
        value.text('a type of source, or keys')
        key = yaml.ScalarNode('tag:yaml.org,2002:str', 'type', value.node.start_mark)
        mapping = yaml.MappingNode('tag:yaml.org,2002:map', [(key, value.node)], key.start_mark)
        value = dataclasses.replace(value, node=mapping)
    keys, targets = value.entries(), {**declared, **kinds}
    driver = _read_driver(value, keys)
    has_ids = getattr(driver, 'has_ids', True)
    if 'ids' in keys and 'target' in keys:
        raise keys['target'].error("give 'ids' or 'target', not both")
    if 'ids' in keys and not has_ids:
        raise keys['ids'].error("this source has no ids; say what it sees with 'target'")

    named = _read_ids(keys['ids'], driver) if 'ids' in keys else {}
    places = {}
    for entry in [keys['target']] if 'target' in keys else named.values():
        if _is_blank(entry):
            if not declared and len(kinds) > 1:
                raise entry.error(f'name one of the kinds: {", ".join(kinds)}')
            continue
        name = entry.text() if carrier else entry.one_of('target', targets)
        if name == carrier:
            raise entry.error(f'the sensor is mounted on {name!r}, so it cannot see it')
        places[name] = entry.path, entry.line

    target = _name(keys['target']) if 'target' in keys else None
    if target is None and not named:
        if len(targets) == 1 and carrier is None:
            (target,) = targets
        elif not has_ids:
            raise value.error("missing key 'target': what it sees, or '' for any declared target")
        elif hasattr(driver, 'canonical_id'):  # so its ids cannot be names
            raise value.error(
                "missing key 'ids': the target or landmark of each of the device's ids"
            )
    source = Source(driver, {key: _name(entry) for key, entry in named.items()}, target, places)
    seen = (source.names or targets.keys() - {carrier}) if declared else source.names - {''}
    suited = _suited_to_kinds(driver, seen or kinds.keys(), targets, kinds)
    if changes := {key: setting for key, setting in suited.items() if key not in keys}:
        source = dataclasses.replace(source, driver=dataclasses.replace(driver, **changes))
    return source


def _is_blank(value: Value) -> bool:
    """Tell whether it is '', which must be written out, lest a forgotten name pass for it."""
    return value.node.value == '' and not value.is_empty


def _name(value: Value) -> str:
    return '' if _is_blank(value) else value.text()


def _suited_to_kinds(
    driver: Any, seen: Collection[str], targets: Mapping[str, Target], kinds: Collection[str]
) -> dict[str, Any]:
    """Return the defaults that change for a driver that sees some kind of target."""
    suited: dict[str, Any] = {}
    if any(name in kinds for name in seen):
        if all(name in kinds for name in seen):
            suited |= getattr(driver, 'defaults_for_kinds', {})
        if all(each and not (each.height or each.has_z) for each in map(targets.get, seen)):
            suited |= getattr(driver, 'defaults_for_floor', {})
    return suited


def _read_driver(value: Value, keys: dict[str, Value]) -> Any:
    cls, name = read_class(value, 'type', 'source', DRIVERS), keys['type']
    if not (hasattr(cls, 'read') or hasattr(cls, 'subscriptions')):
        raise name.error(f'{cls.__name__} is no source: it has no read() or subscriptions()')
    if not (isinstance(cls, type) and dataclasses.is_dataclass(cls)):
        raise name.error(f'{cls.__name__} must be a dataclass, whose fields are its keys')
    with blaming(name, f'cannot make a {name.text()}'):
        driver = read_section(value, cls, SOURCE_KEYS)
    if hasattr(driver, 'subscriptions'):
        for key, entry in keys.items():
            if key == 'topic' or key.endswith('_topic'):
                read_topic(entry)
    return driver


def _read_ids(value: Value, driver: Any) -> dict[str, Value]:
    """Return each id as the driver spells it, with the name that it is given."""
    ids: dict[str, Value] = {}
    for typed, entry in value.entries().items():
        try:
            device_id = getattr(driver, 'canonical_id', str)(typed)
        except ValueError as error:
            raise entry.error(f'{quoted(typed)} is no id: {error}') from None
        if device_id in ids:
            raise entry.error(f'the device has one id for this and line {ids[device_id].line}')
        ids[device_id] = entry
    return ids

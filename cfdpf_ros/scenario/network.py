"""The `links` and `faults` sections."""

from __future__ import annotations

from collections.abc import Collection, Mapping

import numpy as np

from cfdpf_ros import limits
from cfdpf_ros.scenario.description import Faults, FaultWindow, Sensor
from cfdpf_ros.scenario.document import Readers, Value, read_keys

Links = dict[str, tuple[str, ...]]

FAULT_KEYS = tuple(Faults.__dataclass_fields__)


def link_everyone(value: Value, sensors: Collection[str]) -> Links:
    """Return the default links between the `sensors`, which `value` lists."""
    names = tuple(sensors)
    _check_count(value, len(names) * (len(names) - 1) // 2)
    return {name: names[:index] + names[index + 1 :] for index, name in enumerate(names)}


def read_links(value: Value, sensors: Mapping[str, Sensor]) -> Links:
    """Return each sensor's neighbours, in the order of `sensors`."""
    if value.is_mapping:
        return _within(value.fields(['radius'])['radius'], sensors)
    names = tuple(sensors)
    order = {name: index for index, name in enumerate(names)}
    neighbours: dict[str, set[str]] = {name: set() for name in names}
    for item in value.items('a list of pairs of sensors, or {radius: R}'):
        first, second = _read_pair(item, sensors)
        neighbours[first].add(second)
        neighbours[second].add(first)
    return {name: tuple(sorted(neighbours[name], key=order.__getitem__)) for name in names}


def _within(radius: Value, sensors: Mapping[str, Sensor]) -> Links:
    names = np.array(list(sensors), dtype=object)
    x, y = np.array([sensor.position or (np.nan, np.nan) for sensor in sensors.values()]).T.copy()
    reach = (radius.number(0) * (1 + 1e-12)) ** 2  # Rounding must not cut a link at the radius.
    links, ends = {}, 0
    for index, name in enumerate(sensors):
        # The distance to a sensor that moves is NaN, which is never too far.
        near = ~((x - x[index]) ** 2 + (y - y[index]) ** 2 > reach)
        near[index] = False
        links[name] = tuple(names[near])
        ends += len(links[name])
        _check_count(radius, ends // 2)
    return links


def _check_count(value: Value, links: int) -> None:
    if links > limits.MAX_LINKS:
        raise value.error(f"over the limit of {limits.MAX_LINKS:,} links; give fewer in 'links'")


def _read_pair(value: Value, sensors: Collection[str]) -> tuple[str, str]:
    first, second = (end.one_of('sensor', sensors) for end in value.exactly('sensor', 'sensor'))
    if first == second:
        raise value.error(f'{first!r} cannot be linked to itself')
    return first, second


def read_faults(value: Value, links: Links) -> Faults:
    """Return the `faults` section."""

    def read_windows(windows: Value) -> tuple[FaultWindow, ...]:
        return tuple(_read_window(item, links) for item in windows.items())

    readers: Readers = {
        **dict.fromkeys(['loss', 'repeat'], lambda chance: chance.number(0, 1)),
        'delay': _read_delay,
        'one_way': lambda pairs: _read_one_way(pairs, links),
        **dict.fromkeys(['partitions', 'outages'], read_windows),
    }
    return Faults(**read_keys(value.fields(optional=FAULT_KEYS), readers))


def _read_one_way(value: Value, links: Links) -> frozenset[tuple[str, str]]:
    one_way: set[tuple[str, str]] = set()
    for item in value.items():
        sender, receiver = _read_pair(item, links)
        if receiver not in links[sender]:
            raise item.error(f'there is no link between {sender!r} and {receiver!r}')
        if (receiver, sender) in one_way:
            raise item.error(f'the link of {sender!r} and {receiver!r} is given in both directions')
        one_way.add((sender, receiver))
    return frozenset(one_way)


def _read_delay(value: Value) -> tuple[float, float]:
    least, most = value.exactly('least', 'most') if value.is_list else (value, value)
    return least.number(0), most.number(least.number(0))


def _read_window(value: Value, sensors: Collection[str]) -> FaultWindow:
    keys = value.fields(['start', 'end', 'sensors'])
    start, end = keys['start'].time(), keys['end'].time()
    if end <= start:
        raise keys['end'].error("must be later than 'start'")
    names = frozenset(item.one_of('sensor', sensors) for item in keys['sensors'].items())
    if not names:
        raise keys['sensors'].expected('at least one sensor')
    return FaultWindow(start, end, names)

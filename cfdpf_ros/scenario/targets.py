"""The `targets` section."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence

from cfdpf_ros import limits
from cfdpf_ros.models.geometry import Area
from cfdpf_ros.models.motion import ConstantVelocity3D, Odometry
from cfdpf_ros.models.prior import Peak, Prior
from cfdpf_ros.models.states import flies
from cfdpf_ros.scenario.description import Target
from cfdpf_ros.scenario.document import Readers, Value, read_keys
from cfdpf_ros.scenario.motion import read_motion
from cfdpf_ros.scenario.names import read_frame, read_topic


def _read_shared_topic(value: Value) -> str:
    topic = read_topic(value)
    if topic.startswith('~'):
        raise value.error(f'several nodes use it, so it cannot be private; try {topic[1:]!r}')
    return topic


_SETTINGS: Readers = {
    'simulated_count': lambda value: value.number(0, limits.MAX_TARGETS),
    'height': Value.number,
    'size': lambda value: value.number(0),
    'base_frame': read_frame,
    'odom_topic': _read_shared_topic,
    'tf_topic': _read_shared_topic,
    'publish_tf': Value.flag,
}
OPTIONAL_KEYS = ('count', 'prior', 'host', *_SETTINGS)
#: All that a target with `count: unknown` may have.
KIND_KEYS = ('count', 'simulated_count', 'motion', 'height', 'size')


def read_targets(
    entries: Mapping[str, Value], period: float, area: Area | None, sensors: Collection[str]
) -> tuple[dict[str, Target], dict[str, Target]]:
    """Return the declared targets and the kinds. No two robots may read the same odometry."""
    targets: dict[str, Target] = {}
    kinds: dict[str, Target] = {}
    readers: dict[str, str] = {}
    for name, value in entries.items():
        keys = value.fields(['motion'], OPTIONAL_KEYS)
        group = kinds if _is_kind(keys, area) else targets
        group[name] = target = _read_target(name, value, period, area, sensors)
        if isinstance(target.motion, Odometry):
            if group is kinds:
                raise keys['motion'].error(
                    "targets with 'count: unknown' send no odometry; try constant_velocity"
                )
            topic = target.odometry_topic
            if (other := readers.setdefault(topic.lstrip('/'), name)) != name:
                raise value.error(f"{topic} is the odometry of {other!r}; give it an 'odom_topic'")
    return targets, kinds


def _is_kind(keys: Mapping[str, Value], area: Area | None) -> bool:
    """Tell whether an entry has `count: unknown`, and refuse what cannot go with that."""
    if 'count' not in keys:
        if 'simulated_count' in keys:
            raise keys['simulated_count'].error("needs 'count: unknown'")
        return False
    if keys['count'].is_empty or keys['count'].text("'unknown'") != 'unknown':
        raise keys['count'].error(
            "can only be 'unknown'. Give each of a fixed set of targets an entry of its own; the "
            "simulator's number is 'simulated_count'"
        )
    for key in (key for key in keys if key not in KIND_KEYS):
        raise keys[key].error("is for one declared target, and not for 'count: unknown'")
    if area is None:
        raise keys['count'].error("needs an 'area' at the top of the file, in which they appear")
    return True


def _read_target(
    name: str, value: Value, period: float, area: Area | None, sensors: Collection[str]
) -> Target:
    keys = value.entries()
    motion = read_motion(keys['motion'], period)
    prior = None
    if 'prior' in keys and not keys['prior'].is_empty:
        prior = _read_prior(keys['prior'], motion.states)
    elif area is None:
        raise value.error("needs a 'prior', or an 'area' at the top of the file to search in")
    elif isinstance(motion, ConstantVelocity3D) and area.z is None:
        raise value.error("needs a 'prior', or a 'z' in the 'area' to search in")
    host = keys['host'].one_of('sensor', sensors) if 'host' in keys else None
    if 'odom_topic' in keys and not isinstance(motion, Odometry):
        raise keys['odom_topic'].error("only a target with the model 'odometry' reads odometry")
    if 'height' in keys and flies(motion):
        raise keys['height'].error('is for a target that stays in a plane; this model estimates z')
    return Target(name, motion, prior, host, **read_keys(keys, _SETTINGS))


def _read_prior(value: Value, states: Sequence[str]) -> Prior:
    entries = value.items() if value.is_list else [value]
    if not 1 <= len(entries) <= limits.MAX_PEAKS:
        raise value.expected(f'1 to {limits.MAX_PEAKS} peaks')
    peaks, time = [], None
    for entry in entries:
        keys = entry.fields(['mean', 'std'], ['time', 'weight'])
        mean = tuple(part.number() for part in keys['mean'].exactly(*states))
        std = tuple(part.number(0) for part in keys['std'].exactly(*states))
        peaks.append(Peak(mean, std, keys['weight'].positive() if 'weight' in keys else 1.0))
        if 'time' in keys:
            if time not in (None, keys['time'].time()):
                raise keys['time'].error('all peaks of a prior hold at the same time')
            time = keys['time'].time()
    return Prior(tuple(peaks), time)

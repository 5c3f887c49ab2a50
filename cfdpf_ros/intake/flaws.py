"""What a reading may be of, and what may be wrong with its content."""

from __future__ import annotations

import math

from cfdpf_ros.limits import MAX_MAGNITUDE
from cfdpf_ros.models.measurements.contract import MeasurementModel
from cfdpf_ros.models.readings import Reading
from cfdpf_ros.scenario.description import Sensor, SharedSettings


def is_usable(model: MeasurementModel, reading: Reading) -> bool:
    """Tell whether a reading has a model's part, and that part may be right."""
    return model.is_in(reading) and not model.flaw(reading)


def individuals(sensor: Sensor, settings: SharedSettings) -> int:
    """Return how many declared targets and landmarks a sensor may see."""
    if sensor.mounted_on is None:
        return len(settings.targets)
    return len(settings.targets) - (sensor.mounted_on in settings.targets) + len(settings.landmarks)


def sole_label(sensor: Sensor, settings: SharedSettings) -> str:
    """Return the label of all that a sensor sees, or '' if it may see several things."""
    if individuals(sensor, settings) + len(settings.kinds) != 1:
        return ''
    if settings.kinds:
        return next(iter(settings.kinds))
    return '' if sensor.mounted_on or sensor.clutter else next(iter(settings.targets))


def flaw_of(reading: Reading, sensor: Sensor, settings: SharedSettings) -> tuple[str, str] | None:
    """Return what is wrong with the content of a reading: the cause, and the detail."""
    pose = reading.pose_z, *(reading.pose or ())
    if not all(map(math.isfinite, (reading.time, *pose))):
        return 'that are not finite', f'stamp {reading.time}, pose {reading.pose}'
    if max(map(abs, pose)) > MAX_MAGNITUDE:
        return 'with an impossible pose', f'{reading.pose} at z = {reading.pose_z:g}'
    is_of_kind = not reading.target or reading.target in settings.kinds
    if not (is_of_kind or any(model.is_in(reading) for model in sensor.models)):
        return 'that are not finite', f'bearing {reading.bearing}, variance {reading.variance}'
    if reading.target in settings.landmarks:
        if sensor.mounted_on is None:
            return 'to a landmark', 'only a sensor that is mounted_on a target can use one'
    elif is_of_kind:
        if not (reading.target or reading.is_empty or individuals(sensor, settings)):
            if settings.kinds:
                return 'of no kind', f'name one of {", ".join(settings.kinds)} as the target'
            if sensor.mounted_on is None:
                return 'of no target', 'there is none at present'
            return 'of its own robot', 'there is no other target, and no landmark'
    elif reading.target not in settings.targets:
        known = ', '.join(settings.targets_and_kinds)
        return 'of an unknown target', f'{reading.target!r} is not one of {known}'
    elif reading.target == sensor.mounted_on:
        return 'of its own robot', reading.target
    if sensor.is_carried and reading.pose is None:
        return 'with no pose', 'the sensor has no position, and no pose came for that time'
    return None

"""What travels for targets of a kind: its packing, and the checks on it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache
from itertools import groupby
from operator import attrgetter

from cfdpf_ros.association.factors import MAX_FACTORS
from cfdpf_ros.consensus.messages import FEATURES, ExactReading, Form, Unexplained
from cfdpf_ros.intake.scans import Detection, Scan, View
from cfdpf_ros.limits import MAX_DETECTIONS, MAX_MAGNITUDE
from cfdpf_ros.models.measurements.catalogue import UNPACKERS
from cfdpf_ros.models.measurements.measurement import Measurement
from cfdpf_ros.models.space import Pose3
from cfdpf_ros.scenario.description import SharedSettings

#: A detection has at most two sides of each of its parts.
MAX_READINGS = 2 * len(UNPACKERS) * MAX_DETECTIONS
#: No scan changes the log odds of a track by more than this.
MAX_LOG_EVIDENCE = 40.0
#: The `code` of an exact reading that is a scan's factor for one track. Its values are a floor, and
#: up to `MAX_FACTORS` Gaussian factors that add to it: a triangle, a vector and a constant each.
MIXTURE = 255


def pack_scan(scan: Scan) -> Unexplained:
    """Return a scan of one kind, in the world frame, as it travels."""
    (kind,), (pose, fov, max_range, *rest) = scan.kinds, scan.view
    readings = {
        ExactReading(index, value.code, 0.0, 0.0, value.pack())
        for index, detection in enumerate(scan.detections)
        for part in detection.parts
        for value, _, _ in part
    }
    view = (*pose, fov, min(max_range, MAX_MAGNITUDE), *rest)
    weights = tuple(detection.weight for detection in scan.detections)
    return Unexplained(kind, scan.step, view, weights, tuple(sorted(readings)))


@lru_cache(maxsize=32)  # it is screened first
def unpack_scan(packed: Unexplained) -> Scan:
    """Return the scan, with no sensor, or raise ValueError, TypeError or LookupError."""
    view, detections = View(Pose3(*packed.view[:6]), *packed.view[6:]), []
    if view.max_range == MAX_MAGNITUDE:
        view = view._replace(max_range=math.inf)
    for index, own in groupby(sorted(packed.readings), attrgetter('source')):
        parts = tuple(
            tuple(
                Measurement(UNPACKERS[code][1](each.values), view.pose, view.age) for each in sides
            )
            for code, sides in groupby(own, attrgetter('code'))
        )
        if len(parts[0]) > 2 or any(len(sides) > 1 for sides in parts[1:]):
            raise ValueError('a part has too many alternatives')
        detections.append(Detection(packed.kind, parts, packed.weights[index]))
    return Scan('', packed.step, view, tuple(detections), kinds=(packed.kind,))


def is_sound_scan(packed: Unexplained, settings: SharedSettings) -> bool:
    """Tell whether a sensor could have sent a scan."""
    if packed.kind not in settings.kinds or len(packed.readings) > MAX_READINGS:
        return False
    numbers = [*packed.view, *packed.weights, *(n for each in packed.readings for n in each.values)]
    if len(packed.weights) > MAX_DETECTIONS or not all(abs(n) <= MAX_MAGNITUDE for n in numbers):
        return False
    try:
        _, fov, max_range, age, rate, *variances = unpack_scan(packed).view
    except (LookupError, TypeError, ValueError):
        return False
    is_timely = 0 <= age <= (settings.lag_steps + 2) * settings.period
    return (
        is_timely
        and min(variances) >= 0
        and min(fov, max_range, rate, 1 - rate, *packed.weights) > 0
    )


def term_size(form: Form) -> int:
    """Return how many numbers one term of a `MIXTURE` has."""
    return (FEATURES[form] + 1) * (FEATURES[form] + 2) // 2


def is_sound_mixture(reading: ExactReading, form: Form) -> bool:
    """Tell whether a reading is a `MIXTURE` that a sensor could have sent."""
    terms, extra = divmod(len(reading.values) - 1, term_size(form))
    if reading.code != MIXTURE or extra or not 0 <= terms <= MAX_FACTORS:
        return False
    return reading.values[0] > 0 and sum(map(abs, reading.values)) < MAX_MAGNITUDE**4


def is_track_name(name: str, settings: SharedSettings) -> bool:
    """Tell whether a name is `<kind>/<id>`."""
    kind, _, number = name.partition('/')
    return kind in settings.kinds and number.isascii() and number.isdigit() and len(number) < 20


def is_sound_constant(constant: float, triangle: Sequence[float], reach: float) -> bool:
    """Tell whether a factor with this information, which peaks within `reach`, may have it."""
    most = MAX_LOG_EVIDENCE + 1e4 + sum(map(abs, triangle)) * reach**2
    return math.isfinite(constant) and abs(constant) <= most

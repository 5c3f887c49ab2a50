"""All of one sensor's readings of one subject in one step, as one number for each part."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from statistics import fmean, median

from cfdpf_ros.models.geometry import circular_groups, circular_median, wrap
from cfdpf_ros.models.measurements.contract import Merged, Value
from cfdpf_ros.models.space import Pose3

#: Readings of one step contradict each other across a gap of this many standard deviations. The
#: largest few groups are kept.
GAP, MAX_GROUPS = 2.5, 3


def merge_values(
    samples: Sequence[tuple[float, float, Pose3]],
    std: float,
    make: Callable[[float], Value],
    is_angle: bool = True,
    is_azimuth: bool = False,
) -> list[Merged]:
    """Do `MeasurementModel.merge` for the times, numbers and poses of one step's readings.

    Each large group that agrees, given noise of `std`, gives one number, and `make` its value.
    Azimuths are compared with the sensor's yaw added, since it may turn during the step.
    """
    if len(samples) == 1:  # as most are, so it is worth the shortcut
        [(time, number, pose)] = samples
        return [(time, make(number), pose)]
    # Any other number is scaled to an angle so small that it never wraps.
    unit = 1.0 if is_angle else 4 * max(abs(number) for _, number, _ in samples) + 1.0
    samples = [(t, number / unit + is_azimuth * pose.yaw, pose) for t, number, pose in samples]
    gap, merged = GAP * std / unit, []
    for group in circular_groups([angle for _, angle, _ in samples], gap, MAX_GROUPS):
        times, angles, poses = zip(*sorted(samples[index] for index in group), strict=True)
        if (angle := _end_of_sweep(times, angles, gap)) is None:
            time, angle, pose = median(times), circular_median(angles), _middle(poses)
        else:
            time, pose = times[-1], poses[-1]
        merged.append((time, make(unit * angle - is_azimuth * pose.yaw), pose))
    return merged


def _middle(poses: Sequence[Pose3]) -> Pose3:
    before, after = poses[(len(poses) - 1) // 2], poses[len(poses) // 2]
    if before == after:
        return before
    x, y = fmean((before.x, after.x)), fmean((before.y, after.y))
    return before._replace(x=x, y=y, yaw=circular_median((before.yaw, after.yaw)))


def _end_of_sweep(times: Sequence[float], angles: Sequence[float], least: float) -> float | None:
    """Return where a line through the angles ends, if it turns by more than `least` on the way.

    The line goes through the medians of the two halves, so that a stray angle does not tilt it.
    """
    half = len(times) // 2
    if half < 2 or not (span := median(times[-half:]) - median(times[:half])) > 0:
        return None
    rate = wrap(circular_median(angles[-half:]) - circular_median(angles[:half])) / span
    if abs(rate) * span < least:
        return None
    return circular_median([a + rate * (times[-1] - t) for t, a in zip(times, angles, strict=True)])

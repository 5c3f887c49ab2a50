"""Keep a wrong stamp from setting the clock of an offline run, which follows its input."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from itertools import groupby, islice, tee
from statistics import median_low
from typing import TypeVar

from cfdpf_ros.journal import Journal
from cfdpf_ros.limits import MAX_SILENT_STEPS, MAX_TIME
from cfdpf_ros.models.readings import OdometrySample, Reading
from cfdpf_ros.recordings.plausibility import STRAY_STEPS
from cfdpf_ros.schedule import MAX_SKIPPED_STEPS

Input = TypeVar('Input', bound=Reading | OdometrySample)


def well_stamped(
    inputs: Iterable[Input], what: str, period: float, journal: Journal
) -> Iterator[Input]:
    """Yield the inputs of one stream, but for those whose stamps cannot be right."""

    def dropper(cause: str) -> Callable[[Input], None]:
        advice = 'give seconds on one clock, in time order'
        return lambda item: journal.drop(f'{what} {cause}', f'{item.time:.15g}; {advice}')

    possible = _possible(inputs, dropper('with an impossible stamp'))
    return _without_strays(possible, period, dropper('stamped far from the rest'))


def stretches(
    inputs: Iterable[Input], period: float, journal: Journal
) -> Iterator[Iterable[Input]]:
    """Split the inputs at each silence that is too long to step through."""
    latest, number = None, 0

    def stretch_of(item: Input) -> int:
        nonlocal latest, number
        if latest is not None and item.time - latest > MAX_SILENT_STEPS * period:
            number += 1
            journal.warn(
                f'no input between {latest:.15g} and {item.time:.15g} s, so the filters start '
                'afresh; check that all bearings and odometry follow one clock'
            )
        latest = item.time if latest is None else max(latest, item.time)
        return number

    return (stretch for _, stretch in groupby(inputs, stretch_of))


def _possible(inputs: Iterable[Input], drop: Callable[[Input], None]) -> Iterator[Input]:
    for item in inputs:
        if abs(item.time) <= MAX_TIME:  # which NaN is not
            yield item
        else:
            drop(item)


def _without_strays(
    inputs: Iterator[Input], period: float, drop: Callable[[Input], None]
) -> Iterator[Input]:
    """Drop what leaps back in time, and what leaps ahead while later input does not follow.

    The inputs may be made as they are asked for, so it looks ahead only at the start and at a leap.
    """
    inputs, first = _peek(inputs, 3)
    if not first:
        return
    leap, silence = STRAY_STEPS * period, MAX_SILENT_STEPS * period
    usual = median_low(first)  # the very first stamp may be the stray one
    last = first[0] if usual - silence <= first[0] <= usual else usual
    while (item := next(inputs, None)) is not None:
        is_stray = item.time < last - leap
        if item.time > last + leap:
            inputs, later = _peek(inputs, MAX_SKIPPED_STEPS)
            is_final = set(later) <= {item.time} and item.time > last + silence
            is_stray = is_final or any(last - leap <= time < item.time - leap for time in later)
        if is_stray:
            drop(item)
        else:
            last = item.time
            yield item


def _peek(inputs: Iterator[Input], count: int) -> tuple[Iterator[Input], list[float]]:
    """Return the inputs as they were, and their next few stamps. Equal ones in a row are one."""
    inputs, ahead = tee(inputs)
    return inputs, [time for time, _ in islice(groupby(each.time for each in ahead), count)]

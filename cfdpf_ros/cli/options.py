"""The arguments that several commands share."""

from __future__ import annotations

import argparse
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from cfdpf_ros.limits import DEFAULT_GATE, MAX_MAGNITUDE, MAX_STEPS


def whole_number(minimum: int, maximum: int) -> Callable[[str], int]:
    """Return an argparse `type` for a whole number in a range (inclusive)."""

    def convert(text: str) -> int:
        with suppress(ValueError):
            if minimum <= int(text) <= maximum:
                return int(text)
        raise argparse.ArgumentTypeError(
            f'needs a whole number from {minimum} to {maximum:,}, not {text!r}'
        )

    return convert


def _metres(text: str) -> float:
    """Return a distance, as an argparse `type`."""
    with suppress(ValueError):
        if 0 < float(text) <= MAX_MAGNITUDE:
            return float(text)
    raise argparse.ArgumentTypeError(f'needs a number of metres above 0, not {text!r}')


step_count = whole_number(1, MAX_STEPS)


def add_scenario(parser: argparse.ArgumentParser) -> None:
    """Add `SCENARIO`."""
    parser.add_argument(
        'scenario', metavar='SCENARIO', help='a scenario file, or the name of a bundled one'
    )


def add_recording(parser: argparse.ArgumentParser, use_of_truth: str) -> None:
    """Add `BEARINGS`, `--odometry` and `--truth`."""
    add = parser.add_argument
    add('bearings', type=Path, metavar='BEARINGS', help='a table of bearings, or a bag')
    add('--odometry', type=Path, metavar='F', help="a table or a bag (default: the bearings' bag)")
    add('--truth', type=Path, metavar='F', help=f'true positions {use_of_truth}: a table or a bag')


def add_gate(add: Callable[..., object]) -> None:
    """Add `--gate`, by the `add_argument` of a parser or a group."""
    add(
        '--gate',
        type=_metres,
        metavar='M',
        help='for targets of a kind: within how many metres a track counts as a true target '
        f'(default: {DEFAULT_GATE:g})',
    )


def add_seed(parser: argparse.ArgumentParser) -> None:
    """Add `--seed`."""
    parser.add_argument(
        '--seed',
        type=whole_number(0, 2**63 - 1),
        default=0,
        metavar='N',
        help='the same seed gives the same result (default: 0)',
    )

"""Figures as files."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from cfdpf_ros.errors import InputError
from cfdpf_ros.recordings.output import replacing

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SUFFIXES = ('.png', '.pdf', '.svg', '.jpg', '.jpeg')


def check_picture_name(path: Path) -> None:
    """Refuse a name that does not tell the picture's format."""
    if path.suffix.lower() not in SUFFIXES:
        raise InputError(f'the name of a picture must end in one of {", ".join(SUFFIXES)}', path)


def save_picture(figure: Figure, path: Path) -> None:
    """Write a figure in the format of the name's ending, completely or not at all."""
    check_picture_name(path)
    with replacing(path) as draft:
        figure.savefig(draft, format=path.suffix[1:].lower())

"""What part of the plane a view shows and at what scale, and how things are named in it."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from cfdpf_ros.scenario.description import Point, Scenario, SharedSettings

#: The pixels that a scene may take across and up, in RViz's window as it opens.
PIXELS = (820, 710)
#: Metres to show, at least, if nothing in the scenario gives a scale.
ROOM = 10.0
#: The last digits of an id that a picture shows.
LABEL_DIGITS = 4
#: Pixels from a thing up to its name, in order of preference.
RISES = (16, -16, 30, -30)
#: Pixels: the width of a letter, the height of a name, and the size of the thing itself.
LETTER, LINE, THING = 7, 13, 12


class Extent(NamedTuple):
    """The centre of the view, and the metres that one pixel stands for."""

    centre: Point
    pixel: float

    @classmethod
    def of(cls, scenario: Scenario) -> Extent:
        """Fit the area, the fixed sensors, the landmarks and the priors."""
        places = [*scenario.places]
        if scenario.area:
            places += zip(*scenario.area[:2], strict=True)
        else:
            priors = (target.prior for target in scenario.targets.values() if target.prior)
            for peak in (peak for prior in priors for peak in prior.peaks):
                (x, y, *_), (dx, dy, *_) = peak.mean, peak.std
                places += [(x - 2 * dx, y - 2 * dy), (x + 2 * dx, y + 2 * dy)]
        low, high = np.min(places, axis=0), np.max(places, axis=0)
        size = high - low
        if scenario.area is None:  # targets may well go beyond the places
            size = np.maximum(size + size.max() / 4, ROOM if len(set(scenario.places)) < 3 else 0)
        x, y = ((low + high) / 2).tolist()
        return cls((x, y), float((size / PIXELS).max()))


def label_of(name: str, settings: SharedSettings) -> str:
    """Return a target's name for a picture. An id is cut short, and a sole kind left out."""
    kind, slash, number = name.partition('/')
    if not slash:
        return name
    return f'{kind} ' * (len(settings.kinds) > 1) + f'#{number[-LABEL_DIGITS:]}'


def rises_of(places: Mapping[str, Point], pixel: float) -> dict[str, int]:
    """Return the rise at which each name covers least, of the things and the names before it."""
    centres = np.reshape([*places.values()], (-1, 2)) / pixel
    sizes, rises = np.full_like(centres, THING), {}
    for name, centre in zip(places, centres, strict=True):
        size, options = (LETTER * len(name), LINE), centre + np.outer(RISES, (0, 1))
        overlaps = ((sizes + size) / 2 - np.abs(centres - options[:, None])).clip(min=0)
        best = overlaps.prod(axis=2).sum(axis=1).argmin()
        rises[name] = RISES[best]
        centres, sizes = np.vstack([centres, options[best]]), np.vstack([sizes, size])
    return rises

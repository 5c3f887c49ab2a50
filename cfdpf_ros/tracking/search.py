"""Where to look for a target whose track has failed."""

from __future__ import annotations

import math

import numpy as np

from cfdpf_ros.models.geometry import Area
from cfdpf_ros.scenario.description import SharedSettings
from cfdpf_ros.tracking.belief import Belief, Status

#: Metres around the last estimate and the landmarks that are searched where there is no area.
SEARCH_MARGIN = 5.0


def search_area(settings: SharedSettings, failed: Belief, is_wide: bool = False) -> Area:
    """Return the area or, with none, the surroundings of the landmarks and the failed track.

    Every third search after a failed one is wider, for a target that has left: three times the
    area or, with none, three times the spread of all places that the node knows.
    """
    area, margin = settings.area, 0.0
    is_wide = is_wide or (failed.status == Status.LOST and failed.searches % 3 == 2)
    if area is None:
        last = np.nan_to_num(failed.cloud.mean[:2], posinf=0.0, neginf=0.0)
        points, margin = [*settings.landmarks.values(), (last[0], last[1])], SEARCH_MARGIN
        if is_wide and (places := settings.places):
            points += places
            margin = max(margin, float(np.ptp(places, axis=0).max()))
    else:
        points = list(zip(*area[:2], strict=True))
        if is_wide:
            margin = area.diagonal / math.sqrt(2)
    xs, ys = zip(*points, strict=True)
    heights = area and area.z
    if heights is None and failed.fix.axes == 3:
        z = float(np.nan_to_num(failed.cloud.mean[2], posinf=0.0, neginf=0.0))
        heights = z - max(margin, SEARCH_MARGIN), z + max(margin, SEARCH_MARGIN)
    elif heights and is_wide:
        heights = 2 * heights[0] - heights[1], 2 * heights[1] - heights[0]
    return Area((min(xs) - margin, max(xs) + margin), (min(ys) - margin, max(ys) + margin), heights)

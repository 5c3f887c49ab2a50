"""Every subject against every detection of one scan, linearised about where each is expected."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from cfdpf_ros.association.subjects import Observer, Slopes, Subjects
from cfdpf_ros.association.visibility import in_view
from cfdpf_ros.intake.scans import Scan
from cfdpf_ros.models.geometry import Array, Flags, wrap
from cfdpf_ros.models.measurements.bearing import Azimuth
from cfdpf_ros.models.measurements.contract import MIN_SQUARED_RANGE, Value
from cfdpf_ros.models.measurements.measurement import Sight
from cfdpf_ros.models.noise import BearingNoise

#: Stands for the bearing in a scan that has none.
_NO_BEARING = Azimuth(0.0, BearingNoise((0.0, 0.0, 0.0)))


class Lines(NamedTuple):
    """Its axes are the part, the subject, the detection and its side. The bearing is part 0.

    A detection has two sides if it may be its mirror image. An array has length 1 on an axis that
    it does not depend on.
    """

    codes: list[int]
    is_angle: Flags
    residuals: Array
    #: Infinite where the detection lacks the part.
    noise: Array
    #: A wild bearing makes a detection clutter, so its floor is 0. Any other part may be an outlier
    #: by itself, anywhere in its span.
    spans: Array
    floors: Array
    #: For each detection, the share of its outliers' spans that is in view.
    narrowing: Array
    sight: Sight
    slopes: Slopes
    #: The chance that each subject is in view.
    visible: Array

    @classmethod
    def of(cls, scan: Scan, subjects: Subjects, observer: Observer | None) -> Lines:
        """Linearise one detection at each subject. The others differ from it as at one point."""
        view, count = scan.view, len(subjects.points)
        sight = Sight(view.pose, subjects.points.T, observer and observer.mean.tolist())
        found = [{part[0].value.code: part for part in each.parts} for each in scan.detections]
        firsts: dict[int, Value] = {Azimuth.code: _NO_BEARING}
        firsts |= {code: part[0].value for each in found for code, part in each.items()}
        places = np.array(sight.place).T.tolist()
        sizes = [math.sqrt(body.size**2 + view.position_variance) for body in subjects.bodies]
        anywhere = (places[0], sizes[0]) if count else ((1.0, 0.0, 0.0), 0.0)
        sides = max((len(each.parts[0]) for each in scan.detections), default=1)
        rows, columns = [], []
        for code, first in firsts.items():
            forms = map(first.linearise, places, sizes)
            rows.append([(form.residual, form.variance, *form.gradient) for form in forms])
            base = first.linearise(*anywhere)
            for part in (each.get(code) for each in found):
                if part is None:
                    columns.append([math.inf, 1.0, 0.0, 1.0, *[0.0] * sides])
                    continue
                value, own = part[0].value, [each.value.linearise(*anywhere) for each in part]
                floor = 0.0 if code == Azimuth.code else value.outlier_rate
                about = own[0].variance - base.variance, value.outlier_span, floor
                offsets = [form.residual - base.residual for form in own] * sides
                columns.append([*about, view.narrowing(value), *offsets[:sides]])
        by_row = np.array(rows).reshape(len(firsts), count, 5).transpose(2, 0, 1)
        by_column = np.array(columns).reshape(len(firsts), 1, len(found), 4 + sides)
        residuals, own = by_row[:2, ..., None, None]
        excess, spans, floors, narrowing = by_column[..., :4, None].transpose(3, 0, 1, 2, 4)
        is_angle = np.array([each.is_angle for each in firsts.values()])[:, None, None, None]
        residuals = residuals + by_column[..., 4:]
        # A linear form is poor where a track is as wide as its distance: allow for the next order.
        squared, bend = np.square(sight.place).sum(axis=0) + MIN_SQUARED_RANGE, np.zeros(count)
        bend[: subjects.targets] = subjects.covariances.trace(0, 1, 2)
        bend, squared = np.array([np.square(bend / (2 * squared)), squared])[..., None, None]
        noise = np.maximum(own + excess, 0.01 * own) + np.where(is_angle, bend, bend * squared)
        noise[0] += view.heading_variance
        return cls(
            [*firsts],
            is_angle,
            np.where(is_angle, wrap(residuals), residuals),
            noise,
            spans,
            floors,
            narrowing.prod(axis=0).ravel(),
            sight,
            Slopes.of(sight, by_row[2:], subjects, observer),
            in_view(view, sight, subjects, observer),
        )

    def azimuths(self, observer: Observer | None) -> tuple[Array, Array]:
        """Return each pair's gap in azimuth, and the log-likelihood ratio of that alone."""
        front, back = self.residuals[0, ..., 0], self.residuals[0, ..., -1]
        gaps = np.where(np.abs(front) <= np.abs(back), front, back)
        chances, variances = self.slopes.variances(observer)
        total = np.minimum(variances[:, 0, :, None] + self.noise[0, ..., 0], 1e3)
        logs = np.log(chances[:, None, None] * np.sqrt(1 + math.tau / total)) - gaps**2 / total / 2
        return gaps, np.logaddexp.reduce(logs, axis=0)

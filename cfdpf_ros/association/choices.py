"""One scan's association, as mixtures for the tracks that surely exist.

No detection is forced on a subject. A target gets each detection that may be its own, and a robot
gets each landmark that a detection may be, with the chances that the rest of the scan leaves them.
The particles then weigh these, as they do any reading.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cfdpf_ros.association.marginals import POSSIBLE, availability
from cfdpf_ros.association.pairing import Pairing
from cfdpf_ros.models.geometry import Array
from cfdpf_ros.models.measurements.contract import MIN_OUTLIER_RATE
from cfdpf_ros.models.measurements.mixture import MAX_TERMS, Mixture, Term
from cfdpf_ros.models.states import Rows

#: From this probability on, a target is likely to have given a detection.
LIKELY = 0.9
#: A choice with no possible pair is evidence against its track if it had these odds of one.
EXPECTED = 0.3
#: A target is due to be seen above this chance. A pair is near above these odds.
DUE, NEAR = 0.4, 0.1
#: A landmark that is taken for its neighbour stays so for many scans. So the variance of the
#: candidates' azimuths is added to the noise this many times, up to this many square radians.
MIX_UP, MAX_ADDED = 20.0, 0.02
#: A part that misses leaves the other parts this share of their weight, so that a search has them.
LEAST_FIT = 0.1


class Choice(NamedTuple):
    """A target's detections, or a detection's landmarks."""

    #: The target. For a detection it is a landmark that no other of the scan is named after.
    name: str
    pairing: Pairing
    #: The row and the column of each pair.
    pairs: list[tuple[int, int]]
    #: The odds of each against none, given the rest of the scan, before and after its own fit.
    prior: Array
    odds: Array
    #: See `Lines.azimuths`.
    azimuths: tuple[Array, Array]
    #: See `Mixture`.
    is_local: bool

    @property
    def is_probable(self) -> bool:
        """Whether one of its pairs probably holds."""
        return bool(self.odds.sum() > 1)

    def mixtures(self, source: int, pose_rows: Rows) -> list[Mixture]:
        """Return a mixture for each part of the detections."""
        _, pairing, pairs, prior, odds, azimuths, is_local = self
        scan, subjects, lines = pairing.scan, pairing.subjects, pairing.lines
        cells, is_target = tuple(zip(*pairs, strict=True)), pairs[0][0] < subjects.targets
        gaps, nearness, total = azimuths[0][cells], azimuths[1][cells], float(prior.sum())
        is_kept = odds > POSSIBLE * (1 + odds.sum())
        if is_target and odds.sum() < LIKELY * (1 + odds.sum()):  # the track may be what is wrong
            is_kept |= prior > 0.1 * total
        # With none to keep, the nearest stands for the miss, with a share of 0.
        order = np.lexsort((-nearness, -odds, prior == 0, ~is_kept))
        kept = order[: min(max(int(is_kept.sum()), 1), MAX_TERMS // lines.residuals.shape[-1])]
        floor = 1 + float(odds.sum() - odds[kept].sum())
        rate = min(max(floor / (floor + total), MIN_OUTLIER_RATE), 1 - MIN_OUTLIER_RATE)
        chances = odds / (odds.sum() + 1e-300)
        spread = 0.0 if is_target else float(chances @ (gaps - chances @ gaps) ** 2)
        shares = np.tile((is_kept * prior / total)[kept], (len(lines.codes), 1))
        if len(shares) > 1:  # the fit of a pair's other parts raises or lowers its share in each
            fits = pairing.fits[:, cells[0], cells[1]][:, kept].mean(axis=-1)
            others = np.maximum(fits.prod(axis=0) / fits, LEAST_FIT)
            shares *= others / np.maximum(others @ prior[kept] / total, 1.0)[:, None]
        parts: dict[int, list[Term]] = {}
        for index, (row, column) in enumerate(pairs[each] for each in kept):
            x, y, _ = subjects.points[row].tolist()
            body, landmark = subjects.bodies[row], None if is_target else (x, y)
            for sides in scan.detections[column].parts:
                part = lines.codes.index(sides[0].value.code)
                share = shares[part, index] * scan.view.narrowing(sides[0].value) / len(sides)
                added = 0.0 if part else min(MIX_UP * spread, MAX_ADDED)
                parts.setdefault(part, []).extend(
                    Term.of(each, body, landmark, pose_rows, min(float(share), 1.0), added)
                    for each in sides
                )
        return [
            Mixture(source, tuple(terms), rate, 1 / len(parts), False, is_local)
            for terms in parts.values()
        ]


def choices_of(pairing: Pairing, is_proven: bool) -> Iterator[Choice]:
    """Yield what a scan says to each declared target, and to the robot that took it."""
    targets, azimuths = pairing.subjects.targets, pairing.lines.azimuths(pairing.observer)
    unseen_landmarks = (pairing.lines.visible - pairing.seen)[targets:].sum()
    yield from _of_targets(pairing, azimuths, is_proven or unseen_landmarks < 0.5)
    if len(pairing.odds) > targets:
        yield from _of_landmarks(pairing, azimuths, not is_proven)


def _of_targets(
    pairing: Pairing, azimuths: tuple[Array, Array], is_placed: bool
) -> Iterator[Choice]:
    """Yield each target's choice.

    A detection far from a track counts against it, and for its rivals, only if the target was due
    or is sought, and the sensor `is_placed`: the detection is hardly a landmark that it mistook.
    """
    subjects, available = pairing.subjects, pairing.available
    for row in (row for row in range(subjects.targets) if not subjects.kinds[row]):
        prior, odds = pairing.prior[row] * available[row], pairing.odds[row] * available[row]
        name, pairs = subjects.names[row], [(row, column) for column in range(len(odds))]
        is_sought = row in subjects.sought
        if is_placed and (is_sought or pairing.rates[row] > DUE):
            if odds.sum() > POSSIBLE or prior.sum() > EXPECTED:
                yield Choice(name, pairing, pairs, prior, odds, azimuths, False)
        elif not is_sought and (is_near := odds > NEAR).any():
            yield Choice(name, pairing, pairs, prior * is_near, odds * is_near, azimuths, True)


def _of_landmarks(
    pairing: Pairing, azimuths: tuple[Array, Array], is_local: bool
) -> Iterator[Choice]:
    """Yield each detection's choice. There are no more of them than there are landmarks."""
    rows, targets = len(pairing.odds), pairing.subjects.targets
    free = availability(pairing.odds.T).T
    left = free[targets:] / (1 + (pairing.odds * free)[:targets].sum(axis=0))
    prior, odds = pairing.prior[targets:] * left, pairing.odds[targets:] * left
    nearness = azimuths[1][targets:] + np.log(prior + 1e-300)
    for column in np.argsort(-odds.max(axis=0), kind='stable').tolist()[: rows - targets]:
        if odds[:, column].sum() > POSSIBLE or prior[:, column].sum() > EXPECTED:
            nearest = int(nearness[:, column].argmax())
            nearness[nearest] = -math.inf
            pairs = [(row, column) for row in range(targets, rows)]
            name = pairing.subjects.names[targets + nearest]
            yield Choice(
                name, pairing, pairs, prior[:, column], odds[:, column], azimuths, is_local
            )

"""Which is which: look-alike targets that meet may part under each other's names."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from itertools import compress, groupby
from operator import attrgetter

import numpy as np

from cfdpf_ros.association.visibility import below
from cfdpf_ros.journal import Journal
from cfdpf_ros.models.geometry import Array, Flags, wrap
from cfdpf_ros.scenario.description import SharedSettings
from cfdpf_ros.tracking.belief import Belief, Status
from cfdpf_ros.tracking.results import DISPUTED, Estimate
from cfdpf_ros.tracking.rivals import SEARCH_CUSUM

#: A smaller chance of a swap than this is not allowed for. A larger one counts as even.
NOTABLE_SWAP = 0.05
#: A track that is this many standard deviations off its usual stride has leapt. It is adrift for
#: this many steps after that, as is one that is failing or not `TRACKING`.
LEAP, ADRIFT = 4.0, 10


def is_failing(belief: Belief) -> bool:
    """Tell whether the readings keep missing a track that they had confirmed."""
    return belief.status == Status.TRACKING and belief.cusum > SEARCH_CUSUM


def swap_chances(means: Array, covariances: Array, heading: int | None = None) -> Array:
    """Return, for each two Gaussians, the chance of taking a draw of each for the other's.

    For equal covariances that is Phi(-d), with d the Mahalanobis distance under their sum. Unequal
    ones are easier to tell apart, by the square of their Bhattacharyya coefficient.
    """
    covariances = covariances + 1e-12 * np.eye(means.shape[1])
    gaps, sums = means[:, None] - means, covariances[:, None] + covariances
    if heading is not None:
        gaps[..., heading] = wrap(gaps[..., heading])
    squared = np.einsum('abi,abi->ab', gaps, np.linalg.solve(sums, gaps[..., None])[..., 0])
    own = np.linalg.slogdet(covariances)[1] / 2
    alike = np.exp(own[:, None] + own - np.linalg.slogdet(sums / 2)[1])
    chances: Array = alike * below(-np.sqrt(np.abs(squared)))
    np.fill_diagonal(chances, 0.0)
    return chances


class _Drift:
    """Finds the tracks that went astray together, and so may have found each other's targets."""

    def __init__(self, count: int) -> None:
        #: Where each track was last, and where it would be had it not gone adrift.
        self._places, self._anchors = np.full((2, count, 2), np.nan)
        self._strides, self._steps_left = np.zeros((count, 2)), np.zeros(count)
        self._has_leapt, self._unsure_for = np.zeros(count, bool), np.zeros(count)

    def after(self, estimates: list[Estimate], failing: Flags) -> Flags:
        """Take a step's estimates, and return which two may have swapped."""
        places = np.array([each.mean[:2] for each in estimates])
        spreads = np.array([each.cloud.spread if each.cloud else 0.0 for each in estimates])
        changes = np.nan_to_num(places - self._places) - self._strides
        leaps = failing | (np.linalg.norm(changes, axis=1) > LEAP * spreads)
        is_unsure = np.array([each.status != Status.TRACKING for each in estimates])
        self._steps_left = np.where(leaps | is_unsure, ADRIFT, self._steps_left - 1)
        is_held = (self._steps_left <= 0) | np.isnan(self._anchors[:, 0])
        self._has_leapt = (self._has_leapt | leaps) & ~is_held
        self._strides[is_held] += changes[is_held] / ADRIFT
        self._anchors = np.where(is_held[:, None], places, self._anchors + self._strides)
        self._places = places
        gaps = np.linalg.norm(places[:, None] - self._anchors, axis=2)
        self._unsure_for = (self._unsure_for + 1) * is_unsure
        has_left = ~is_held & ((gaps.diagonal() > LEAP * spreads) | (self._unsure_for > ADRIFT / 2))
        may_be = self._has_leapt[:, None] & has_left & (2 * gaps.diagonal()[:, None] > gaps)
        either: Flags = may_be | may_be.T
        return either


class Swaps:
    """Which two tracks may have swapped. Only a label or a pose can take that back.

    Robots are left out, since a swapped one soon contradicts its odometry.
    """

    def __init__(self, settings: SharedSettings, journal: Journal) -> None:
        self._settings, self._journal = settings, journal
        self._names: list[str] = []
        self._mixed, self._drift = np.zeros((0, 0), bool), _Drift(0)
        self._warned: set[str] = set()
        #: The last step that is known to have had a scan, of its own sensors or of others.
        self.scanned = -math.inf

    def note(self, estimates: Sequence[Estimate], beliefs: Mapping[str, Belief]) -> list[Estimate]:
        """Take the estimates of some steps, in order, and return them `widened`."""
        self.scanned = max([self.scanned, *(belief.guessed for belief in beliefs.values())])
        if self.scanned == -math.inf:
            return list(estimates)
        found, robots = [], self._settings.robots
        for time, group in groupby(estimates, attrgetter('time')):
            own = {each.target: each for each in group}
            self._follow([n for n in beliefs if n in own and n not in robots])
            if len(self._names) > 1:
                since = round(time / self._settings.period) - self._settings.lag_steps - 1
                self._note_step([own[name] for name in self._names], beliefs, since)
            found += self.widened([*own.values()])
        return found

    def widened(self, estimates: Sequence[Estimate]) -> list[Estimate]:
        """Return estimates of one time, with ellipses that reach the other possible places."""
        by_name = {each.target: each for each in estimates}
        for row in np.flatnonzero(self._mixed.any(axis=1)):
            others = [name for name in compress(self._names, self._mixed[row]) if name in by_name]
            if others and (own := by_name.get(self._names[row])):
                places = np.array([by_name[name].mean[:2] for name in others])
                by_name[own.target] = _widened(own, places - own.mean[:2])
                if own.status == Status.TRACKING:
                    self._warn(own.target, others[0])
        return [*by_name.values()]

    def _follow(self, names: list[str]) -> None:
        """Change to other targets, and keep the doubts about those that stay."""
        if names != self._names:
            kept = np.equal.outer(np.array(names, object), np.array(self._names, object))
            self._names, self._mixed = names, kept @ self._mixed @ kept.T
            self._drift = _Drift(len(names))

    def _note_step(self, own: list[Estimate], beliefs: Mapping[str, Belief], since: int) -> None:
        """Take a step's estimates. Labels and scans count from the step `since` on."""
        failing = np.array([is_failing(beliefs[name]) for name in self._names])
        is_open = np.array([beliefs[name].named < since for name in self._names])
        now = (self._meetings(own) | self._drift.after(own, failing)) & (self.scanned >= since)
        for row in np.flatnonzero(now.any(axis=1)):  # it takes on the doubts of those that it meets
            self._mixed[row] |= now[row] | self._mixed[now[row]].any(axis=0)
        self._mixed = (self._mixed | self._mixed.T) & is_open & is_open[:, None]
        np.fill_diagonal(self._mixed, False)

    def _meetings(self, estimates: list[Estimate]) -> Flags:
        """Return which two may be swapping at present, judged by the states that all have."""
        means = np.array([each.mean[:2] for each in estimates])
        reach = np.array([each.covariance[0, 0] + each.covariance[1, 1] for each in estimates])
        is_near = np.square(means[:, None] - means).sum(axis=2) < 4 * (reach + reach[:, None])
        chances = np.zeros(is_near.shape)
        if len(near := np.flatnonzero(is_near.sum(axis=1) > 1)):
            chosen = [estimates[row] for row in near]
            states = [self._settings.targets[each.target].motion.states for each in chosen]
            shared = [name for name in states[0] if all(name in own for own in states)]
            rows = [[own.index(name) for name in shared] for own in states]
            chances[np.ix_(near, near)] = swap_chances(
                np.array([e.mean[own] for e, own in zip(chosen, rows, strict=True)]),
                np.array([e.covariance[own][:, own] for e, own in zip(chosen, rows, strict=True)]),
                shared.index('heading') if 'heading' in shared else None,
            )
        return chances > NOTABLE_SWAP

    def _warn(self, target: str, other: str) -> None:
        if target not in self._warned:
            self._warned |= {target, other}
            self._journal.warn(
                f'{target} and {other} met or were lost together, and unlabelled readings cannot '
                'tell which is which; their ellipses cover both until a label or a pose settles it'
            )


def _widened(estimate: Estimate, gaps: Array) -> Estimate:
    """Return an estimate whose target may be at each of `gaps` from it."""
    covariance = estimate.covariance.copy()
    covariance[:2, :2] += gaps.T @ gaps / 2
    is_disputed = covariance[:2, :2].trace() > DISPUTED * estimate.covariance[:2, :2].trace()
    is_demoted = is_disputed and estimate.status == Status.TRACKING
    status = Status.ACQUIRING if is_demoted else estimate.status
    return estimate._replace(covariance=covariance, status=status)

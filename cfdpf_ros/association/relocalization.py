"""Where a robot is, from the pattern that unlabelled landmarks make in its last few scans.

Any three rays fit any three landmarks from some pose. All such poses are tried on the other rays,
and the best counts only if it leaves every other far behind. A symmetric map never gives one.
"""

from __future__ import annotations

import math
from collections import deque
from itertools import combinations, permutations
from typing import NamedTuple

import numpy as np

from cfdpf_ros.association.subjects import Observer
from cfdpf_ros.intake.scans import Scan, View
from cfdpf_ros.models.geometry import Area, Array, Pose, wrap
from cfdpf_ros.models.measurements.bearing import USUAL_RANGE, Azimuth
from cfdpf_ros.models.measurements.contract import MIN_VARIANCE

#: The scans that are kept, one for each step, and the detections of each.
MEMORY, MAX_RAYS = 12, 12
#: A search tries about this many poses. That must cover all landmarks for this many sets of rays.
MAX_POSES, FEWEST_TRIPLES = 20_000, 3
#: The best of them on the last scans are refined on all, in this many Gauss-Newton steps.
FINALISTS, LAST_SCANS, REFINEMENTS = 150, 2, 3
#: The best pose must explain this many landmarks, of which three explain nothing, and this share
#: of the rays.
FEWEST_LANDMARKS, LEAST_SHARE = 4, 0.5
#: The log-likelihood ratio by which it must beat each pose beyond this squared Mahalanobis
#: distance. The ratio is that of this many scans, since clutter too may last.
MARGIN, DISTINCT, INDEPENDENT = 7.0, 40.0, 4
#: Steps between searches that fail. After this many failures it is stuck.
PAUSE, PATIENCE = 3, 6
#: Radians by which odometry may turn a ray amiss, per root step.
DRIFT = 0.01


class _Rays(NamedTuple):
    #: From the robot's present frame.
    view: View
    azimuths: Array
    variances: Array


class _Fit(NamedTuple):
    """How well each of some poses explains the rays."""

    scores: Array
    information: Array
    slopes: Array
    #: For each landmark, how many rays it probably gave.
    hits: Array


class Relocalizer:
    """Keeps one lost robot's last scans, and searches the map for them."""

    def __init__(self, landmarks: Array, area: Area | None) -> None:
        self._landmarks, self._area = landmarks, area
        self._scans: deque[_Rays] = deque(maxlen=MEMORY)
        self._step, self._failures, self._next_search = -math.inf, 0, -math.inf
        self._found: tuple[Array, Array] | None = None

    @property
    def is_stuck(self) -> bool:
        """Whether search after search has failed."""
        return self._failures >= PATIENCE

    def move(self, displacement: Pose | None) -> None:
        """Carry the rays on by a step. With no odometry they are forgotten."""
        scans, self._found = list(self._scans) if displacement else [], None
        self._scans.clear()
        for rays in scans:
            view = rays.view._replace(pose=rays.view.pose.on((displacement or Pose()).inverse()))
            self._scans.append(_Rays(view, rays.azimuths, rays.variances + DRIFT**2))

    def locate(self, scan: Scan, prior: Observer | None) -> tuple[Array, Array] | None:
        """Take a scan, and return the robot's pose and its covariance if only one fits."""
        if scan.step == self._step:
            return self._found
        self._step, self._found, view = scan.step, None, scan.view
        firsts = [each.parts[0] for each in scan.detections if not each.label][:MAX_RAYS]
        if all(len(sides) == 1 for sides in firsts):  # a mirrored ray does not point one way
            rays = [
                (value.angle, value.noise.variance(USUAL_RANGE) + MIN_VARIANCE)
                for [(value, _, _)] in firsts
                if isinstance(value, Azimuth)
            ]
            if rays:
                azimuths, variances = np.transpose(rays)
                self._scans.appendleft(_Rays(view, azimuths, variances))
        if not 0 < self._next_search - scan.step <= PAUSE:
            self._found = self._search(prior, np.random.default_rng(abs(scan.step)))
            self._failures = 0 if self._found else self._failures + 1
            self._next_search = scan.step + (1 if self._found else PAUSE)
        return self._found

    def _search(
        self, prior: Observer | None, rng: np.random.Generator
    ) -> tuple[Array, Array] | None:
        poses = self._resect(rng)
        if self._area is not None:
            (left, right), (bottom, top) = self._area[:2]
            x, y, margin = poses[:, 0], poses[:, 1], 0.05 * self._area.diagonal
            inside = np.minimum(np.minimum(x - left, right - x), np.minimum(y - bottom, top - y))
            poses = poses[inside > -margin]
        if not len(poses):
            return None
        scores = self._fit(poses, LAST_SCANS, 9.0, False).scores + _log_prior(poses, prior)
        poses = poses[np.argsort(-scores)[:FINALISTS]]
        for blur in np.geomspace(9.0, 1.0, REFINEMENTS):
            _, information, slopes, _ = self._fit(poses, MEMORY, blur)
            poses = poses + np.linalg.solve(information, slopes[..., None])[..., 0]
        scores, information, _, hits = self._fit(poses, MEMORY, 1.0)
        weight = min(INDEPENDENT / len(self._scans), 1.0)
        scores = weight * scores + _log_prior(poses, prior)
        best = int(scores.argmax())
        gaps, sharpness = poses - poses[best], information[best] / len(self._scans)
        gaps[:, 2] = wrap(gaps[:, 2])
        others = scores[((gaps @ sharpness) * gaps).sum(axis=1) > DISTINCT]
        count = sum(len(rays.azimuths) for rays in self._scans)
        is_redundant = np.count_nonzero(hits[best] > 1.5) >= FEWEST_LANDMARKS
        is_clear = scores[best] > others.max(initial=0.0) + MARGIN
        if not (is_redundant and is_clear and hits[best].sum() > LEAST_SHARE * count):
            return None
        return poses[best], np.linalg.inv(sharpness)

    def _resect(self, rng: np.random.Generator) -> Array:
        """Return each pose from which some three rays meet any three landmarks."""
        count = len(self._landmarks)
        wanted = MAX_POSES // max(math.perm(count, 3), 1)
        rays = np.array(
            [
                (
                    *each.view.pose[:2],
                    math.atan2(*each.view.pose.turned((math.cos(a), math.sin(a), 0))[1::-1]),
                )
                for each in self._scans
                for a in each.azimuths.tolist()
            ]
        )
        if count < FEWEST_LANDMARKS or wanted < FEWEST_TRIPLES or len(rays) < FEWEST_LANDMARKS:
            return np.zeros((0, 3))
        triples = rays[rng.integers(len(rays), size=(200, 3))]
        turns = [wrap(triples[:, a, 2] - triples[:, b, 2]) for a, b in combinations(range(3), 2)]
        triples = triples[np.abs(turns).min(axis=0) > 0.15][: min(wanted, 60), None]
        places = (self._landmarks[:, 0] + 1j * self._landmarks[:, 1])[
            np.array(list(permutations(range(count), 3)))
        ]
        # In complex numbers, a place p is at r p + t in the robot's frame. It is on the ray from o
        # along u if Im((r p + t - o) / u) = 0. Three such, times `weights`, sum to one without t.
        origins, back = triples[..., 0] + 1j * triples[..., 1], np.exp(-1j * triples[..., 2])
        weights = (np.roll(back, 1, axis=-1) * np.roll(back, 2, axis=-1).conj()).imag
        total = (weights * back * places).sum(axis=-1)
        sine = (weights * back * origins).imag.sum(axis=-1) / (np.abs(total) + 1e-12)
        angle = np.arcsin(np.clip(sine, -1, 1))
        turn = np.exp(1j * (np.array([angle, math.pi - angle]) - np.angle(total)))
        along = (turn[..., None] * places - origins) * back
        solver = np.linalg.pinv(np.stack([back.imag, back.real], axis=-1))
        shift = -(solver @ along.imag[..., None])[..., 0] @ np.array([1, 1j])
        is_ahead = ((along + shift[..., None] * back).real > 0).all(axis=-1)
        place, turn = (-shift / turn)[is_ahead], turn[is_ahead]
        return np.column_stack([place.real, place.imag, -np.angle(turn)])

    def _fit(self, poses: Array, scans: int, blur: float, refines: bool = True) -> _Fit:
        """Compare the last scans, with `blur` times their variance, with the map from each pose."""
        size, (x, y, heading) = len(poses), poses.T[:, :, None]
        dx, dy = self._landmarks[:, 0] - x, self._landmarks[:, 1] - y
        cos, sin, squared = np.cos(heading), np.sin(heading), dx**2 + dy**2 + 1e-6
        heights = np.broadcast_to(self._landmarks[:, 2], dx.shape)
        points = np.stack([cos * dx + sin * dy, cos * dy - sin * dx, heights], axis=-1)
        scores, hits, weights, pulls = np.zeros(size), 0 * dx, 0 * dx, 0 * dx
        for rays in list(self._scans)[:scans]:
            sights, variances = rays.view.pose.sight(points), blur * rays.variances[:, None, None]
            azimuths = np.arctan2(sights[..., 1], sights[..., 0])
            in_view = np.linalg.norm(sights, axis=-1) < 1.1 * rays.view.max_range
            in_view &= np.abs(azimuths) < rays.view.fov / 2 + 0.1
            errors = wrap(rays.azimuths[:, None, None] - azimuths)
            odds = np.exp(-0.5 * np.minimum(errors**2 / variances, 100.0))
            odds *= in_view / np.maximum(in_view.sum(axis=1, keepdims=True), len(errors))
            odds *= rays.view.fov / np.sqrt(math.tau * variances)
            # Half the rays are taken to be clutter, and a landmark gives only one of the rest.
            odds *= odds.max(axis=0) / (odds.sum(axis=0) + 1e-300)
            explained = 1 + odds.sum(axis=2, keepdims=True)
            scores += np.log(explained[..., 0] / 2).sum(axis=0)
            if refines:
                hits += (chances := odds / explained).sum(axis=0)
                weights += (chances / variances).sum(axis=0)
                pulls += (chances * errors / variances).sum(axis=0)
        gradients = np.stack([dy / squared, -dx / squared, -np.ones_like(dx)], axis=-1)
        information = (gradients.swapaxes(1, 2) * weights[:, None]) @ gradients + 1e-6 * np.eye(3)
        return _Fit(scores, information, (gradients * pulls[..., None]).sum(axis=1), hits)


def _log_prior(poses: Array, prior: Observer | None) -> Array | float:
    """Return how much less likely than its mean a vague prior makes each position."""
    if prior is None:
        return 0.0
    gaps = poses[:, :2] - prior.mean[:2]
    squared = ((gaps @ np.linalg.pinv(prior.covariance[:2, :2])) * gaps).sum(axis=1)
    logs: Array = -0.5 * np.clip(squared - 6.0, 0.0, 4 * MARGIN)
    return logs

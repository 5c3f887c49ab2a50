"""A cloud of weighted particles, and the smooth density that it stands for."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from cfdpf_ros.inference.gaussian import square_root
from cfdpf_ros.inference.resampling import (
    Kernels,
    centred_normal,
    equal_weights,
    ess_of,
    normalise,
    systematic_resample,
    weights_of,
)
from cfdpf_ros.models.geometry import Array, Singles, wrap

#: Kurtosis less squared skewness is 1 for two points, 1.8 for a flat and 3 for a Gaussian cloud.
TWO_PEAKED_BELOW = 1.5
MAX_SPLITS = 2
#: For local kernels a cloud is halved this often, into parts of about this effective size or more.
LOCAL_SPLITS, SMALLEST_PART = 4, 50


class Cloud:
    """Particles as columns, with log weights. A cloud is never changed once made."""

    def __init__(self, particles: Array, log_weights: Array | None = None) -> None:
        self.particles = particles
        self.size: int = particles.shape[1]
        if log_weights is None:
            self.log_weights, self.weights = equal_weights(self.size)
        else:
            self.log_weights = log_weights - log_weights[log_weights.argmax()]
            self.weights = np.exp(self.log_weights)
            self.weights *= 1 / self.weights.sum()

    @classmethod
    def gaussian(cls, mean: Array, covariance: Array, size: int, rng: np.random.Generator) -> Cloud:
        """Draw a cloud from a Gaussian."""
        return cls(mean[:, None] + square_root(covariance) @ centred_normal(len(mean), size, rng))

    @classmethod
    def from_kernels(
        cls, mixture: list[Kernels], weights: Array, size: int, rng: np.random.Generator
    ) -> Cloud:
        """Draw an equally weighted cloud from kernels, given `weights_of(mixture)`."""
        chosen = systematic_resample(weights, size, rng)
        if len(mixture) == 1:
            return cls(mixture[0].draw(chosen, weights, rng))
        parts, start = [], 0
        for kernels in mixture:
            end = start + len(kernels.log_weights)
            own = chosen[chosen.searchsorted(start) : chosen.searchsorted(end)] - start
            if len(own):
                parts.append(kernels.draw(own, normalise(kernels.log_weights), rng))
            start = end
        return cls(np.concatenate(parts, axis=1))

    @cached_property
    def mean(self) -> Array:
        """The weighted mean."""
        mean: Array = self.particles.dot(self.weights)
        return mean

    @cached_property
    def deviations(self) -> Array:
        """The particles less their mean."""
        return self.particles - self.mean[:, None]

    @cached_property
    def offsets(self) -> Singles:
        """The deviations, in single precision: likelihoods run on these."""
        return self.deviations.astype(np.float32)

    @cached_property
    def covariance(self) -> Array:
        """The weighted covariance."""
        covariance: Array = (self.deviations * self.weights).dot(self.deviations.T)
        return covariance

    @property
    def ess(self) -> float:
        """The effective sample size."""
        return ess_of(self.weights)

    @property
    def spread(self) -> float:
        """The root mean square distance of the positions from their mean."""
        return math.sqrt(self.covariance[0, 0] + self.covariance[1, 1])

    @property
    def major_std(self) -> float:
        """The standard deviation of the positions along their long axis."""
        (xx, xy), (_, yy) = self.covariance[:2, :2].tolist()
        return math.sqrt(0.5 * (xx + yy) + math.hypot(0.5 * (xx - yy), xy))

    def moved_to(self, particles: Array) -> Cloud:
        """Return a cloud with the same weights on other particles."""
        moved = Cloud.__new__(Cloud)
        moved.particles, moved.size = particles, self.size
        moved.log_weights, moved.weights = self.log_weights, self.weights
        return moved

    def unwrapped(self, row: int) -> Cloud:
        """Return the cloud with the angles in `row` within pi of their mean direction."""
        angles = self.particles[row]
        if angles.max() - angles.min() < math.pi and abs(angles[0]) < math.tau:
            return self
        centre = math.atan2(np.sin(angles) @ self.weights, np.cos(angles) @ self.weights)
        particles = self.particles.copy()
        particles[row] = centre + wrap(angles - centre)
        return self.moved_to(particles)

    def widened(self, factor: float) -> Cloud:
        """Return the cloud with `factor` times its covariance."""
        return self.moved_to(self.mean[:, None] + math.sqrt(factor) * self.deviations)

    def peaks(self, splits: int = MAX_SPLITS, halve: bool = False) -> list[tuple[float, Cloud]]:
        """Return its clearly separate parts, each with its share of the weight.

        With `halve`, a part with no gap is cut across the middle, if it has particles enough.
        """
        side = self.side_of_gap if splits else None
        if side is None and splits and halve and self.ess > 2 * SMALLEST_PART:
            side = self._along > 0
        if side is None or side.all() or not side.any():
            return [(1.0, self)]
        parts = [Cloud(self.particles[:, part], self.log_weights[part]) for part in (side, ~side)]
        share = float(self.weights[side].sum())
        return [
            (outer * inner, peak)
            for outer, part in zip((share, 1 - share), parts, strict=True)
            for inner, peak in part.peaks(splits - 1, halve)
        ]

    @cached_property
    def _along(self) -> Array:
        """The deviations along the long axis of the positions."""
        (xx, xy), (_, yy) = self.covariance[:2, :2].tolist()
        axis = 0.5 * math.atan2(2 * xy, xx - yy)
        along: Array = np.array([math.cos(axis), math.sin(axis)]).dot(self.deviations[:2])
        return along

    @cached_property
    def side_of_gap(self) -> NDArray[np.bool_] | None:
        """Which particles lie beyond a gap across the long axis of the positions, if any."""
        along = self._along
        squares = along * along
        weighted = self.weights * squares
        variance = self.major_std**2
        if variance < 1e-24:
            return None
        third, fourth = float(weighted.dot(along)), float(weighted.dot(squares))
        if fourth / variance**2 - third**2 / variance**3 > TWO_PEAKED_BELOW:
            return None
        side: NDArray[np.bool_] = along > 0.5 * third / variance  # midway between two points
        smaller = min(np.count_nonzero(side), np.count_nonzero(~side))
        return side if smaller > 2 * len(self.particles) else None

    def kernels(self, local: bool = False) -> list[Kernels]:
        """Return the smooth density of the cloud: a Gaussian about each particle.

        The centres shrink towards the mean by as much as the kernels add, so the covariance
        stays (Liu and West's kernel, at Silverman's bandwidth). Each peak has kernels of its
        own, since kernels as wide as the whole cloud would melt the peaks together. They would
        also pull a ray or an arc into a blob: `local` kernels fit each small part of it.
        """
        states = len(self.particles)
        mixture, peaks = [], self.peaks(LOCAL_SPLITS, halve=True) if local else self.peaks()
        for share, peak in peaks:
            bandwidth = (4 / (peak.size * (states + 2))) ** (1 / (states + 4))
            centres = peak.mean[:, None] + math.sqrt(1 - bandwidth**2) * peak.deviations
            log_weights = peak.log_weights
            if len(peaks) > 1:
                log_weights = log_weights + math.log(max(share * peak.weights.max(), 1e-300))
            mixture.append(Kernels(centres, log_weights, bandwidth**2 * peak.covariance))
        return mixture

    def resampled(
        self, rng: np.random.Generator, size: int | None = None, local: bool = False
    ) -> Cloud:
        """Return a fresh, equally weighted cloud of the same density: regularised resampling."""
        mixture = self.kernels(local)
        weights = self.weights if len(mixture) == 1 else weights_of(mixture)
        return Cloud.from_kernels(mixture, weights, size or self.size, rng)

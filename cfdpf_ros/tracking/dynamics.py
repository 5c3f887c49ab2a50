"""How one target's particles are drawn and moved."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from cfdpf_ros.inference.cloud import Cloud
from cfdpf_ros.inference.resampling import centred_normal
from cfdpf_ros.models.geometry import Area, Array, Pose
from cfdpf_ros.models.motion import MotionModel, Odometry
from cfdpf_ros.models.prior import Prior, draw_anywhere
from cfdpf_ros.models.states import heading_row, rows_of
from cfdpf_ros.scenario.description import SharedSettings
from cfdpf_ros.tracking.belief import Belief
from cfdpf_ros.tracking.confinement import confined
from cfdpf_ros.tracking.retrodiction import Retrodiction

#: A cloud is resampled when a smaller share of its particles is effective.
RESAMPLE_BELOW = 0.5
#: Odometry is so precise that a robot's cloud keeps the sampling errors of many steps. So it has
#: this many times the particles, up to this many, and is resampled below this share.
ROBOT_FACTOR, ROBOT_PARTICLES, ROBOT_RESAMPLE_BELOW = 2, 2000, 0.8
#: A position that is not fixed, or is held only by lines of sight that do not cross, has this many
#: times the particles, up to this many.
SEARCH_FACTOR, SEARCH_PARTICLES = 10, 10_000
#: With a heading, such a cloud may be an arc, which only short Metropolis steps do not leave.
ARC_STEP = 0.15
#: Sampling noise would in the end starve one of two equal peaks. So at each step their shares are
#: raised to this power, which evens them out a little.
PEAK_MEMORY = 0.88
#: A track that has slipped is sought at this times its covariance, and with this times the motion
#: noise of a step. For a manoeuvre, each particle draws that factor from this range.
LOOK_AROUND, SLIP, MANOEUVRE_NOISE = 4.0, 10.0, (3.0, 60.0)

_ANY_MOVE = Pose(x=1.0)


class Dynamics:
    """A motion model on particle clouds, with the area as prior knowledge."""

    def __init__(
        self, model: MotionModel, settings: SharedSettings, size: int, rng: np.random.Generator
    ) -> None:
        self.model, self.rng, self._period, self._area = model, rng, settings.period, settings.area
        self.axes, self._heading = settings.axes(model), heading_row(model)
        #: The rows of the velocity, if the model has one.
        self.velocity = rows_of(model, *('vx', 'vy', 'vz')[: self.axes])
        self.size = self._search_size = size
        self._resample_below = RESAMPLE_BELOW
        if settings.filter.exact_readings:
            self._search_size = max(size, min(SEARCH_FACTOR * size, SEARCH_PARTICLES))
            if isinstance(model, Odometry):
                self.size = max(size, min(ROBOT_FACTOR * size, ROBOT_PARTICLES))
                self._resample_below = ROBOT_RESAMPLE_BELOW

    def draw(self, prior: Prior) -> Cloud:
        """Return the cloud of a prior."""
        return Cloud(prior.draw(self.size, self.rng))

    def cover(self, area: Area, size: int | None = None) -> Cloud:
        """Return a cloud over the whole of an area, by default with the particles of a search."""
        size = size or self._search_size
        return Cloud(draw_anywhere(self.model, area, self._period, size, self.rng))

    def usual_speed(self, cover: Cloud, distance: float) -> float:
        """Return the speed on each axis that the motion noise builds up across a distance.

        With noise q, a speed v builds up in the time t = v^2 / q^2. It crosses a distance d in that
        time if v^3 = q^2 d. A model with no velocity has the speed of its own moves.
        """
        motion = self.retrodiction(None, self._period)
        if self.velocity is None:
            return float(np.sqrt(np.square(motion.velocity(cover)[: self.axes]).mean()))
        noise = motion.noise(cover, self._period)[self.velocity]
        return float((np.square(noise).sum() / (self.axes * self._period) * distance) ** (1 / 3))

    def slowed(self, cover: Cloud, area: Area) -> Cloud | None:
        """Return `cover` at the speed that the motion noise suggests, if that is much lower."""
        if self.velocity is None:
            return None
        speed = self.usual_speed(cover, area.diagonal)
        ratio = max(speed / float(cover.particles[self.velocity].std()), 1e-3)
        if ratio > 0.25:
            return None
        particles = cover.particles.copy()
        particles[self.velocity] *= ratio
        return Cloud(particles)

    def predict(self, belief: Belief, dt: float, odometry: Pose | None, measured: bool) -> Cloud:
        """Resample the belief's cloud if need be, move it, and keep it in the area."""
        cloud, fix = belief.cloud, belief.fix
        is_held = fix.is_fixed and (fix.is_crossed or odometry is not None)
        size = self.size if is_held or (fix.is_fixed and not fix.sights) else self._search_size
        if not fix.is_fixed and (side := cloud.side_of_gap) is not None:
            share = float(np.clip(cloud.weights[side].sum(), 1e-9, 1 - 1e-9))
            evening = (PEAK_MEMORY - 1) * math.log(share / (1 - share))
            cloud = Cloud(cloud.particles, cloud.log_weights + evening * side)
        if cloud.size != size or cloud.ess < self._resample_below * size:
            cloud = cloud.resampled(self.rng, size, local=cloud.size > self.size)
        silence = None if measured else belief.silence
        cloud = self._propagate(
            cloud, partial(self._move, dt=dt, odometry=odometry, silence=silence)
        )
        if fix.is_outside or is_held or not self._area:
            return cloud
        return confined(cloud, self._area, self.velocity, self.axes)

    def longest_step(self, belief: Belief) -> float:
        """Return the longest Metropolis step for `temper`, or 0 where the cloud is compact."""
        if belief.fix.is_fixed and belief.cloud.size == self.size:
            return 0.0
        return 1.0 if self._heading is None else ARC_STEP

    def slip(self, belief: Belief, scale: float | Array = SLIP) -> Cloud:
        """Return the belief's cloud widened, and with `scale` times a step's motion noise."""

        def move(particles: Array, noise: Array) -> Array:
            noisy, calm = (
                self._move(particles, k * noise, self._period, _ANY_MOVE) for k in (scale, 0.0)
            )
            return particles + noisy - calm

        return self._propagate(belief.cloud.widened(LOOK_AROUND), move)

    def manoeuvre(self, belief: Belief) -> Cloud:
        """Return where the target may be if it has just broken the rules of its motion model."""
        cloud = belief.cloud.resampled(self.rng, max(belief.cloud.size, 2 * self.size))
        least, most = MANOEUVRE_NOISE
        scales = least * (most / least) ** self.rng.random(cloud.size)
        return self.slip(belief._replace(cloud=cloud), scales)

    def retrodiction(self, odometry: Pose | None, span: float) -> Retrodiction:
        """Return the motion within a step, in which a robot went `odometry`."""

        def move(particles: Array, noise: Array, dt: float) -> Array:
            part = odometry and Pose(*(each * dt / self._period for each in odometry))
            return self._move(particles, noise, dt, part)

        return Retrodiction(move, self.model.noise_size, self._heading, span)

    def _propagate(self, cloud: Cloud, move: Callable[[Array, Array], Array]) -> Cloud:
        noise = centred_normal(self.model.noise_size, cloud.size, self.rng)
        cloud = cloud.moved_to(move(cloud.particles, noise))
        return cloud if self._heading is None else cloud.unwrapped(self._heading)

    def _move(
        self,
        particles: Array,
        noise: Array,
        dt: float,
        odometry: Pose | None,
        silence: float | None = None,
    ) -> Array:
        if isinstance(self.model, Odometry) and odometry is not None:
            return self.model.drive(particles, noise, dt, odometry, silence)
        return self.model.move(particles, noise, dt)

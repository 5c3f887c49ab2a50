"""The contract of a motion model, and those that come with the package."""

from __future__ import annotations

import math
from dataclasses import dataclass
from operator import mul
from typing import ClassVar, Protocol, runtime_checkable

import numpy as np

from cfdpf_ros.models.geometry import Array, Pose
from cfdpf_ros.settings import setting

#: Added to a turn, so that sin(turn) / turn is 1 on a straight line.
HAIR = 1e-100


@runtime_checkable
class MotionModel(Protocol):
    """How a target moves. Any object with these members will do; there is no base class."""

    @property
    def states(self) -> tuple[str, ...]:
        """Names of the states: `x` and `y` first. One named `heading` is treated as an angle."""

    @property
    def noise_size(self) -> int:
        """How many standard normal numbers `move` takes for each particle."""

    def move(self, states: Array, noise: Array, dt: float) -> Array:
        """Return new states, `dt` seconds on. Rows are states or noises, columns are particles.

        All randomness comes from `noise`, so zeros give the nominal path.
        """


@dataclass(frozen=True)
class Stationary:
    """A target that does not move, such as a transmitter."""

    states: ClassVar[tuple[str, ...]] = ('x', 'y')
    noise_size: ClassVar[int] = 0

    def move(self, states: Array, noise: Array, dt: float) -> Array:
        """Stay. Regularised resampling keeps the particles apart, so no noise has to."""
        return states.copy()


@dataclass(frozen=True)
class ConstantVelocity:
    """Straight motion, disturbed by white noise in the acceleration."""

    velocity_noise: float = setting('Drift of each velocity, in m/s per root second.', minimum=0)

    states: ClassVar[tuple[str, ...]] = ('x', 'y', 'vx', 'vy')
    noise_size: ClassVar[int] = 4

    def move(self, states: Array, noise: Array, dt: float) -> Array:
        """Integrate exactly: each axis gains covariance q^2 [[dt^3/3, dt^2/2], [dt^2/2, dt]]."""
        std, axes = self.velocity_noise * math.sqrt(dt), self.noise_size // 2
        moved = noise * np.array([[std * dt / math.sqrt(12)]] * axes + [[std]] * axes)
        moved[:axes] += dt * (states[axes:] + 0.5 * moved[axes:])
        moved += states
        return moved


@dataclass(frozen=True)
class ConstantVelocity3D(ConstantVelocity):
    """The same in three dimensions, for a target that flies."""

    states: ClassVar[tuple[str, ...]] = ('x', 'y', 'z', 'vx', 'vy', 'vz')
    noise_size: ClassVar[int] = 6


@dataclass(frozen=True)
class CoordinatedTurn:
    """Constant speed and a constant sideways acceleration: the paper's turning target."""

    acceleration: float = setting('Sideways acceleration in m/s^2; positive turns left.')
    noise_std: float = setting('Noise added to each state, per root second.', minimum=0)

    states: ClassVar[tuple[str, ...]] = ('x', 'y', 'vx', 'vy')
    noise_size: ClassVar[int] = 4

    def move(self, states: Array, noise: Array, dt: float) -> Array:
        """Follow an arc at the turn rate acceleration / speed."""
        x, y, vx, vy = states
        half_turn = 0.5 * dt * self.acceleration / np.sqrt(vx * vx + vy * vy + 1e-24) + HAIR
        cos, sin = np.cos(half_turn), np.sin(half_turn)
        midway_x, midway_y = cos * vx - sin * vy, sin * vx + cos * vy
        travel = dt * sin / half_turn
        moved = self.noise_std * math.sqrt(dt) * noise
        moved[0] += x + travel * midway_x
        moved[1] += y + travel * midway_y
        moved[2] += 2 * cos * midway_x - vx
        moved[3] += 2 * cos * midway_y - vy
        return moved


@dataclass(frozen=True)
class Unicycle:
    """A robot whose speed and turn rate are known on average and drawn anew each step."""

    speed: float = setting('Mean speed in m/s.')
    speed_std: float = setting('Spread of the speed in a step, in m/s.', minimum=0)
    turn_rate: float = setting('Mean turn rate in rad/s; positive turns left.')
    turn_rate_std: float = setting('Spread of the turn rate in a step, in rad/s.', minimum=0)
    heading_noise: float = setting('Drift of the heading, in rad per root second.', minimum=0)

    states: ClassVar[tuple[str, ...]] = ('x', 'y', 'heading')
    noise_size: ClassVar[int] = 3

    def move(self, states: Array, noise: Array, dt: float) -> Array:
        """Follow an arc, then disturb the heading."""
        x, y, heading = states
        half_turn = 0.5 * dt * (self.turn_rate + self.turn_rate_std * noise[1]) + HAIR
        chord = dt * (self.speed + self.speed_std * noise[0]) * np.sin(half_turn) / half_turn
        course = heading + half_turn
        drift = self.heading_noise * math.sqrt(dt) * noise[2]
        return np.array(
            [x + chord * np.cos(course), y + chord * np.sin(course), course + half_turn + drift]
        )


@dataclass(frozen=True)
class Odometry:
    """A robot that measures its own motion."""

    distance_noise: float = setting('Error along the path, in m per root second.', minimum=0)
    heading_noise: float = setting('Error of the heading, in rad per root second.', minimum=0)
    slip_noise: float = setting('Error across the path, in m per root second.', minimum=0)
    delay: float = setting(
        'Seconds after its stamp that a sample takes effect.', 0.0, minimum=-5, maximum=5
    )

    states: ClassVar[tuple[str, ...]] = ('x', 'y', 'heading')
    noise_size: ClassVar[int] = 3
    #: Wheels at rest hardly err. Full noise would let a parked robot's estimate wander.
    AT_REST: ClassVar[float] = 0.01
    #: Below this speed (m/s) and turn rate (rad/s), the noise shrinks in proportion.
    CREEPING: ClassVar[float] = 0.02
    #: Metres that the wheels roll for each radian of a turn on the spot.
    WHEEL_ARM: ClassVar[float] = 0.1
    #: Noise per root second (along, across, heading) of a step whose odometry did not arrive.
    UNMEASURED: ClassVar[tuple[float, float, float]] = (0.3, 0.1, 0.4)
    #: With no odometry, a robot is taken to slow down with this time constant, in seconds.
    FADES: ClassVar[float] = 3.0

    def move(self, states: Array, noise: Array, dt: float) -> Array:
        """Move with no odometry at all: a wide random walk."""
        return self.drive(states, noise, dt, Pose(), silence=0.0)

    def drive(
        self,
        states: Array,
        noise: Array,
        dt: float,
        displacement: Pose,
        silence: float | None = None,
    ) -> Array:
        """Move by `displacement`, in the robot's frame. It may be `silence` seconds old."""
        moved = noise * np.array(self.noise_std(dt, displacement, silence is None))[:, None]
        if silence:
            displacement = Pose(*(each * math.exp(-silence / self.FADES) for each in displacement))
        ahead, left = moved[0] + displacement.x, moved[1] + displacement.y
        cos, sin = np.cos(states[2]), np.sin(states[2])
        moved[0] = cos * ahead - sin * left
        moved[1] = sin * ahead + cos * left
        moved[2] += displacement.yaw
        moved += states
        return moved

    def noise_std(self, dt: float, displacement: Pose, measured: bool = True) -> list[float]:
        """Return the standard deviation of each part of a displacement that took `dt` seconds."""
        std = [self.distance_noise, self.slip_noise, self.heading_noise]
        scale = math.sqrt(dt)
        if not measured:
            # The robot may have stopped, so within a second the guess may be wrong by all it says.
            std = list(map(max, std, self.UNMEASURED, (abs(each) / dt for each in displacement)))
        else:
            ahead, left, turn = (abs(each) / (self.CREEPING * dt) for each in displacement)
            rolled, turned = max(ahead, left, self.WHEEL_ARM * turn), max(ahead, left, turn)
            shares = (min(max(each, self.AT_REST), 1.0) for each in (rolled, rolled, turned))
            std = list(map(mul, std, shares))
        return [scale * each for each in std]


MOTION_MODELS: dict[str, type] = {
    'stationary': Stationary,
    'constant_velocity': ConstantVelocity,
    'constant_velocity_3d': ConstantVelocity3D,
    'coordinated_turn': CoordinatedTurn,
    'unicycle': Unicycle,
    'odometry': Odometry,
}

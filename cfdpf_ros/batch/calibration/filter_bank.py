"""Extended Kalman filters on one robot, which differ only in the delay of its odometry."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np

from cfdpf_ros.inference.gaussian import condition, moments
from cfdpf_ros.intake.odometry import OdometryLog
from cfdpf_ros.models.geometry import Array, Pose, wrap
from cfdpf_ros.models.measurements.mixture import Term
from cfdpf_ros.models.motion import Odometry
from cfdpf_ros.models.readings import OdometrySample
from cfdpf_ros.tracking.odometry_bias import USUAL_ERRORS, effect_of_errors

#: Seconds between the poses of a `DeadReckoning`, and the most that it has.
SPACING, MAX_POSES = 0.02, 500_000
#: An outlier's density, as a share of the peak of a valid reading's.
OUTLIER_FLOOR = 0.005


class DeadReckoning:
    """The path that a robot's odometry gives, with no delay."""

    def __init__(
        self, samples: Iterable[OdometrySample], period: float, start: float, end: float
    ) -> None:
        log, rows, upcoming = OdometryLog(period), [], iter(samples)
        count = min(math.ceil((end - start) / SPACING), MAX_POSES)
        self._times, spacing = np.linspace(start, end, count + 1, retstep=True)
        newest, pose = -math.inf, Pose()
        for time in self._times.tolist():
            while newest <= time and (sample := next(upcoming, None)):
                log.add(sample)
                newest = sample.time
            move = log.between(time - spacing, time)
            pose = pose.compose(move or Pose())
            rows.append((*pose, move is None))
        self._rows = np.ascontiguousarray(np.transpose(rows))
        self._rows[3] = np.cumsum(self._rows[3])

    def between(self, starts: Array, ends: Array) -> tuple[Array, bool]:
        """Return a row with the displacement for each stretch, and whether all are known."""
        times = np.array([starts, ends])
        x, y, yaw, unknown = (np.interp(times, self._times, row) for row in self._rows)
        moved = (x[1] - x[0] + 1j * (y[1] - y[0])) * np.exp(-1j * yaw[0])
        displacements = np.column_stack([moved.real, moved.imag, yaw[1] - yaw[0]])
        return displacements, not (unknown[1] > unknown[0]).any()


class FilterBank:
    """Each filter's state is the pose and the odometry's errors. The first axis is the delay."""

    def __init__(self, model: Odometry, path: DeadReckoning, delays: Array) -> None:
        self._model, self._path, self._delays = model, path, delays
        variances = np.concatenate([np.zeros(3), USUAL_ERRORS**2])
        self._means = np.zeros((len(delays), len(variances)))
        self._covariances = np.tile(np.diag(variances), (len(delays), 1, 1))
        self._identity = np.tile(np.eye(len(variances)), (len(delays), 1, 1))
        #: When the states hold.
        self.time = -math.inf

    def place(self, time: float, pose: Array, covariance: Array) -> None:
        """Start all filters from a pose."""
        self.time, self._means[:, :3] = time, pose
        self._covariances[:, :3] = self._covariances[:, :, :3] = 0.0
        self._covariances[:, :3, :3] = covariance

    def follow(self, leader: int) -> None:
        """Give all filters the state of one, so that none stays lost."""
        self._means[:], self._covariances[:] = self._means[leader], self._covariances[leader]

    def predict(self, time: float) -> None:
        """Move on to `time`, which should be within about a step."""
        dt, model = time - self.time, self._model
        moves, is_known = self._path.between(self.time - self._delays, time - self._delays)
        effect = effect_of_errors(moves, dt)
        moves += np.einsum('dij,dj->di', effect, self._means[:, 3:])
        to_world = self._identity[:, :3, :3].copy()
        to_world[:, 0, 0] = to_world[:, 1, 1] = np.cos(self._means[:, 2])
        to_world[:, 1, 0] = np.sin(self._means[:, 2])
        to_world[:, 0, 1] = -to_world[:, 1, 0]
        shifts = np.einsum('dij,dj->di', to_world, moves)
        jacobians = self._identity.copy()
        jacobians[:, 0, 2], jacobians[:, 1, 2] = -shifts[:, 1], shifts[:, 0]
        jacobians[:, :3, 3:] = to_world @ effect
        # All have the noise of a robot under way, since some delays would have it so.
        noise = to_world * model.noise_std(dt, Pose(x=model.CREEPING * dt), is_known)
        self._covariances = jacobians @ self._covariances @ jacobians.transpose(0, 2, 1)
        self._covariances[:, :3, :3] += noise @ noise.transpose(0, 2, 1)
        self._means[:, :3] += shifts
        self.time = time

    def update(self, alternatives: Iterable[Term], leader: int) -> tuple[Array, float]:
        """Apply a reading, linearised at the filter `leader`.

        Return each filter's log-likelihood, and the leader's probability that the reading is valid.
        """
        centre = self._means[leader, :3]
        forms = (each.linearise(centre[each.rows]) for each in alternatives)
        residual, gradient, variance, _ = min(forms, key=lambda form: abs(form.residual))
        slope, offsets = np.array((*gradient, 0.0)[:3]), self._means[:, :3] - centre
        offsets[:, 2] = wrap(offsets[:, 2])
        innovations = residual - offsets @ slope
        spreads = self._covariances[:, :3, :3] @ slope @ slope + variance
        peaks = np.exp(-0.5 * innovations**2 / spreads) * np.sqrt(spreads[leader] / spreads)
        valid, prior = peaks / (peaks + OUTLIER_FLOOR), self._covariances
        slopes = np.outer(innovations / variance, slope)[..., None]
        *if_valid, _ = condition(prior, np.outer(slope, slope / variance), slopes, slice(3))
        moves, self._covariances = moments(prior, np.arange(len(prior)), valid, *if_valid)
        self._means += moves[..., 0]
        return np.log(peaks + OUTLIER_FLOOR), float(valid[leader])

"""The distributed unscented Kalman filter: a sensor's two filters, with Gaussians for clouds.

Only the prediction and the update differ from the CF/DPF. The intake of readings, the consensus,
the handover of tracks and the search for a lost target are the same code, so a comparison is fair.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from cfdpf_ros.consensus.messages import Increment
from cfdpf_ros.consensus.screening import Screen
from cfdpf_ros.evaluation.baselines.unscented import GATE, Gaussian, corrected, propagate, regress
from cfdpf_ros.fusion.encoding import decode
from cfdpf_ros.fusion.engine import Engine
from cfdpf_ros.fusion.fused_track import MAX_NIS, USUAL_NIS, FusedTrack, update_of
from cfdpf_ros.fusion.fusion_filter import FusionFilter
from cfdpf_ros.fusion.increment import increment_of
from cfdpf_ros.fusion.local_filter import LocalFilter
from cfdpf_ros.inference.cloud import Cloud
from cfdpf_ros.inference.gaussian import Factor
from cfdpf_ros.models.geometry import Area, Array, Pose
from cfdpf_ros.models.measurements.mixture import Mixture, Term
from cfdpf_ros.models.prior import Prior, draw_anywhere
from cfdpf_ros.scenario.description import FilterSettings, SensorView, SharedSettings, Target
from cfdpf_ros.tracking.belief import Belief
from cfdpf_ros.tracking.dynamics import Dynamics
from cfdpf_ros.tracking.track import Track
from cfdpf_ros.tracking.weighing import Evidence, Update

#: Draws that give the moments of "anywhere". They are the same at every node.
COVER_DRAWS = 2000


@dataclass(frozen=True)
class _Settings(FilterSettings):
    gate: float | None = GATE


def _gate(settings: SharedSettings) -> float | None:
    assert isinstance(settings.filter, _Settings)
    return settings.filter.gate


class _GaussianDynamics(Dynamics):
    """Draws and moves Gaussians. They know nothing of the area but where to search."""

    def draw(self, prior: Prior) -> Cloud:
        return Gaussian.of_prior(prior)

    def cover(self, area: Area, size: int | None = None) -> Cloud:
        rng = np.random.default_rng(0)
        return Gaussian.like(Cloud(draw_anywhere(self.model, area, self._period, COVER_DRAWS, rng)))

    def predict(self, belief: Belief, dt: float, odometry: Pose | None, measured: bool) -> Cloud:
        move = partial(
            self._move, dt=dt, odometry=odometry, silence=None if measured else belief.silence
        )
        return self._propagate(belief.cloud, move)

    def _propagate(self, cloud: Cloud, move: Callable[[Array, Array], Array]) -> Cloud:
        return propagate(cloud, move, self.model.noise_size, self._heading)


class _LocalTrack(Track[Mixture]):
    """Applies the sensor's own readings, for the steps that fusion has not reached yet."""

    def _weigh(self, prediction: Belief, items: list[Mixture]) -> Update:
        def to_factor(cloud: Cloud, term: Term, _rate: float) -> tuple[Factor, float]:
            accuracy = self._settings.consensus.best_accuracy
            return regress(cloud, term, _gate(self._settings), accuracy)

        increments = [increment_of(self, prediction, each, to_factor) for each in items]
        return _kalman(prediction.cloud, increments, self.target, recovers=False)


class _FusedTrack(FusedTrack):
    """Applies the network's summed information."""

    def _fuse(self, prediction: Cloud, items: list[Increment]) -> Update:
        recovers = _gate(self._settings) is not None
        update = _kalman(prediction, items, self.target, recovers)
        if recovers:
            return update
        return update._replace(evidence=Evidence(min(update.evidence.log_ratio, 0.0)))


def _kalman(prediction: Cloud, items: list[Increment], target: Target, recovers: bool) -> Update:
    factor = decode(items, Cloud(prediction.mean[:, None]), target.motion)
    if recovers and (nis := factor.nis(prediction)) > MAX_NIS:
        prediction = prediction.widened(nis / USUAL_NIS)
    return update_of(corrected(prediction, factor), factor, items)


class _Local(LocalFilter):
    def _new_track(self, step: int, target: Target) -> _LocalTrack:
        dynamics = _GaussianDynamics(target.motion, self._settings, self._particles, self._rng)
        return _LocalTrack(target, self._settings, step, dynamics)

    def _factor(self, prediction: Cloud, term: Term, rate: float) -> tuple[Factor, float]:
        return regress(prediction, term, _gate(self._settings), self._accuracy)


class _Fusion(FusionFilter):
    def _new_track(self, step: int, target: Target, anchored: bool = False) -> _FusedTrack:
        dynamics = _GaussianDynamics(
            target.motion, self._view, self._view.filter.particles, self._rng
        )
        return _FusedTrack(target, self._view, step, dynamics, anchored)


class UnscentedEngine(Engine):
    """One sensor's two filters. Feedback is always on: all linearise about one prediction.

    With no `gate` it is the textbook filter, which believes every reading and never doubts its
    track. Glint would set off the recovery from a lost track at every step, and make it worse.
    """

    local_type, fusion_type = _Local, _Fusion

    def __init__(
        self, view: SensorView, seed: int, screen: Screen, gate: float | None = GATE
    ) -> None:
        given = view.filter
        settings = _Settings(given.particles, fusion=given.fusion, exact_readings=0, gate=gate)
        super().__init__(replace(view, filter=settings), seed, screen)

"""What each departure from the paper is worth: undo one at a time, and measure.

python benchmarks/departures.py [--runs 20]
"""

from __future__ import annotations

import argparse
from collections.abc import Callable
from contextlib import ExitStack
from multiprocessing import Pool
from unittest.mock import patch

import accuracy
import numpy as np

from cfdpf_ros.consensus.messages import Contribution
from cfdpf_ros.evaluation.offline.scoring import Score
from cfdpf_ros.evaluation.paper.fields import KINDS
from cfdpf_ros.fusion.fused_track import FusedTrack
from cfdpf_ros.fusion.increment import factor_of
from cfdpf_ros.inference import proposals
from cfdpf_ros.inference.cloud import Cloud
from cfdpf_ros.inference.gaussian import Factor
from cfdpf_ros.inference.resampling import Kernels
from cfdpf_ros.models.geometry import Array
from cfdpf_ros.models.measurements.mixture import Mixture, Term
from cfdpf_ros.tracking.dynamics import Dynamics
from cfdpf_ros.tracking.weighing import reweight

PROPAGATE, UPDATE = Dynamics._propagate, FusedTrack.update


def point_kernels(cloud: Cloud, local: bool = False) -> list[Kernels]:
    """Resample by copying particles."""
    return [Kernels(cloud.particles, cloud.log_weights, 0 * cloud.covariance)]


def remember_ancestors(
    owner: Dynamics, cloud: Cloud, move: Callable[[Array, Array], Array]
) -> Cloud:
    """Predict, and keep where each particle would have gone with no noise."""
    predicted = PROPAGATE(owner, cloud, move)
    predicted.nominal = move(cloud.particles, np.zeros_like(cloud.particles))
    return predicted


def weight_by_transition(prediction: Cloud, factor: Factor, rng: np.random.Generator) -> Cloud:
    """Draw from one Gaussian, and weight each draw by the transition from its own ancestor."""
    mean, _, covariance = proposals.times(proposals.as_one(prediction), factor)
    noise = rng.standard_normal(prediction.particles.shape)
    particles = mean + np.linalg.cholesky(covariance + 1e-15 * np.eye(4)) @ noise
    jumps = (particles - prediction.nominal) / KINDS['bot'].motion.noise_std
    ratio = factor.log_value(Cloud(particles)) + 0.5 * (noise**2 - jumps**2).sum(axis=0)
    return Cloud(particles, prediction.log_weights + ratio)


def by_covariances(prediction: Cloud, term: Term, rate: float, best: float) -> tuple[Factor, float]:
    """Subtract the particles' inverse covariances, and clip what comes out negative."""
    measured = Mixture.labelled(1, [term])
    posterior = reweight(prediction, [measured], np.random.default_rng(0)).cloud
    before, after = (np.linalg.inv(c.covariance[:2, :2]) for c in (prediction, posterior))
    values, vectors = np.linalg.eigh(after - before)
    matrix = vectors * np.clip(values, 1e-3, 0.4 / best**2) @ vectors.T
    factor = Factor(posterior.mean[:2], matrix, before @ (posterior.mean - prediction.mean)[:2])
    return factor, factor_of(prediction, term, rate, best)[1]


def two_steps_as_one(track: FusedTrack, total: Contribution) -> None:
    """Multiply the increments of two steps as if they were about one state (Algorithm 2)."""
    if total.step % 2:
        track.held = total.increments
        return UPDATE(track, total._replace(increments={}))
    summed = {key: values + track.held.get(key, 0) for key, values in total.increments.items()}
    return UPDATE(track, total._replace(increments=summed))


NO_RECOVERY = {
    'cfdpf_ros.tracking.track.MAX_CUSUM': np.inf,
    'cfdpf_ros.fusion.fused_track.MAX_NIS': np.inf,
}
TIMES_N = {'cfdpf_ros.consensus.averaging.average.effective_sensors': lambda *_: 20.0}
#: What is undone: the case of accuracy.py to run, and the names to replace.
VARIANTS = {
    'nothing': ('turning', {}),
    'regularised resampling and tempering, with the transition proposal': (
        'turning',
        {
            'cfdpf_ros.inference.cloud.Cloud.kernels': point_kernels,
            'cfdpf_ros.inference.tempering.KEPT_ESS_SHARE': 0.0,
            'cfdpf_ros.inference.proposals.optimal': proposals.transition,
            **NO_RECOVERY,
        },
    ),
    'weights by the marginal prediction': (
        'turning',
        {
            'cfdpf_ros.tracking.dynamics.Dynamics._propagate': remember_ancestors,
            'cfdpf_ros.inference.proposals.optimal': weight_by_transition,
            **NO_RECOVERY,
        },
    ),
    'information in closed form': (
        'turning',
        {'cfdpf_ros.fusion.local_filter.factor_of': by_covariances},
    ),
    'one increment for each step': (
        'turning',
        {'cfdpf_ros.fusion.fused_track.FusedTrack.update': two_steps_as_one},
    ),
    'feedback': ('no-feedback', {}),
    'nothing, on a ring': ('ring', {}),
    'effective sensors, on a ring': ('ring', TIMES_N),
    'nothing, on an island': ('island', {}),
    'effective sensors, on an island': ('island', TIMES_N),
}


def run(name: str, seed: int) -> Score:
    """Return the score of one variant on one field."""
    case, replacements = VARIANTS[name]
    with ExitStack() as stack:
        for target, value in replacements.items():
            stack.enter_context(patch(target, value))
        return accuracy.score(accuracy.CASES[case], seed, 'average')[0]


def main() -> None:
    """Print a Markdown table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument('--runs', type=int, default=20)
    seeds = range(parser.parse_args().runs)
    print('| undone | RMSE (m) | coverage |\n| --- | --- | --- |')
    with Pool(maxtasksperchild=1) as pool:
        for name in VARIANTS:
            total = accuracy.pooled(pool.starmap(run, [(name, seed) for seed in seeds], 1))
            print(f'| {name} | {total.rmse:.3f} | {total.coverage:.2f} |', flush=True)


if __name__ == '__main__':
    main()

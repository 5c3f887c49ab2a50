"""The paper's claims, each as a number and the limit that it must meet.

The paper says "close" and "poorly" and prints no figures, so the limits are this project's. A
statement that ends in a star goes beyond what the paper says.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from cfdpf_ros.evaluation.paper.experiments import Results, Runs, settled
from cfdpf_ros.evaluation.paper.variants import PROPOSALS, SETTLING
from cfdpf_ros.models.geometry import Array

#: Ratios of RMSE: the default filter's target, "close", "worse" at all, and "poorly".
DEFAULT, CLOSE, WORSE, POOR = 1.10, 1.15, 1.05, 1.5
#: The largest gap between the distribution functions of two Gaussians of equal width, when the
#: offset of one makes its RMSE 1.1 times that of the other.
CLOSE_DISTRIBUTIONS = 0.2
RESAMPLES = 200
TO_CENTRALIZED = "RMSE over the centralized filter's"


class Claim(NamedTuple):
    """A statement, and the measurement that decides it."""

    scenario: int
    statement: str
    measure: str
    value: float
    side: Literal['at most', 'at least']
    limit: float

    @property
    def is_met(self) -> bool:
        """Whether the value meets the limit. One that could not be measured (NaN) does not."""
        return self.value <= self.limit if self.side == 'at most' else self.value >= self.limit

    @property
    def verdict(self) -> str:
        """Whether the claim is met, in words."""
        if np.isnan(self.value):
            return 'not measured'
        return 'holds' if self.is_met else 'does not hold'


def claims_of(results: Results) -> list[Claim]:
    """Return every claim with its measured value."""
    return [
        *_filters(results.turning),
        *_bounds(results.turning),
        *_slow_consensus(results),
        *_unicycle(results.unicycle),
    ]


def intervals_of(results: Results) -> Array:
    """Return each claim's 95% interval as a row, by drawing the runs again with replacement."""
    rng, values = np.random.default_rng(0), []
    for _ in range(RESAMPLES):
        chosen = rng.integers(results.plan.runs, size=results.plan.runs)
        turning, unicycle = (Runs([results.of(s).trials[i] for i in chosen]) for s in (1, 3))
        again = replace(results, turning=turning, unicycle=unicycle)
        values.append([claim.value for claim in claims_of(again)])
    # Order statistics, since a value may be infinite and interpolation would make that NaN.
    ranks = [round(share * (RESAMPLES - 1)) for share in (0.025, 0.975)]
    intervals: Array = np.sort(values, axis=0)[ranks].T
    intervals[np.isnan(values).any(axis=0)] = np.nan
    return intervals


# fmt: off
def _filters(runs: Runs) -> list[Claim]:
    steps = runs.trials[0].distributions
    gaps = [np.abs(d[1] - d[2]).max() for t in runs.trials for d in t.distributions.values()]
    broken = sum(not np.isfinite(t.scores[p].squared).all() for t in runs.trials for p in PROPOSALS)
    return [
        Claim(1, 'The CF/DPF is close to the centralized filter',
              TO_CENTRALIZED, runs.ratio('cfdpf'), 'at most', DEFAULT),
        Claim(1, 'With no feedback, as in the paper, it is close to the centralized filter',
              TO_CENTRALIZED, runs.ratio('no_feedback'), 'at most', 1.30),
        Claim(1, 'The product proposal is close to the centralized filter',
              TO_CENTRALIZED, runs.ratio('product'), 'at most', CLOSE),
        Claim(1, 'The transition (SIR) proposal is the worst of the three',
              'RMSE over that of the worse of the other two',
              min(runs.ratio('transition', other) for other in ('cfdpf', 'product')),
              'at least', WORSE),
        Claim(1, 'All three proposals run to the end*',
              'Runs with a step that is missing or not finite', broken, 'at most', 0),
        Claim(1, 'One sensor alone fails to track',
              TO_CENTRALIZED, runs.ratio('standalone'), 'at least', 5),
        Claim(1, 'The distribution functions of x are close to the centralized ones',
              f'Largest gap between them at steps {" and ".join(map(str, steps))}, mean over runs',
              float(np.mean(gaps)), 'at most', CLOSE_DISTRIBUTIONS),
    ]


def _bounds(runs: Runs) -> list[Claim]:
    exact = runs.bound('centralized')
    approximations = [name for name in runs.trials[0].bounds if name.endswith('approximation')]
    return [
        Claim(1, 'The CF/DPF approaches the bound', 'RMSE over the bound along the true paths',
              settled(runs.curve('cfdpf')) / settled(exact), 'at most', CLOSE),
        Claim(1, 'The centralized filter approaches the bound',
              'RMSE over the bound along the true paths',
              settled(runs.curve('centralized')) / settled(exact), 'at most', CLOSE),
        Claim(1, 'The distributed bound equals the centralized one',
              'Largest relative gap at any node, step and run',
              float(np.max([trial.bound_gap for trial in runs.trials])), 'at most', 1e-6),
        Claim(1, 'The approximate bounds are less accurate',
              'Relative error of the best of them',
              min(settled(runs.bound(name) / exact - 1) for name in approximations),
              'at least', 0.01),
    ]


def _slow_consensus(results: Results) -> list[Claim]:
    runs, steps = results.turning, f'{results.plan.long_steps:,} steps'
    plain, modified = (results.long.scores[name].lag for name in ('plain', 'modified'))
    half = len(plain) // 2
    first, second = float(plain[half - 1]), float(plain[2 * half - 1] - plain[half - 1])
    return [
        Claim(2, "The plain filter's lag keeps growing",
              f'Steps of lag gained per step, in the second half of {steps}',
              second / half, 'at least', 0.1),
        Claim(2, "The plain filter's lag grows exponentially",
              'Lag gained in the second half over that in the first; 1 is linear',
              second / first if first else float('nan'), 'at least', POOR),
        Claim(2, 'The modified filter keeps the lag within two steps',
              f'Largest lag in {steps}', float(modified.max()), 'at most', 2),
        Claim(2, "The modified filter's lag does not grow",
              'Largest lag in the second half less that in the first',
              float(modified[half:].max() - modified[SETTLING - 1 : half].max()), 'at most', 0),
        Claim(2, 'The modified filter stays close to the centralized one',
              f'{TO_CENTRALIZED}, at the stamp', runs.ratio('modified'), 'at most', CLOSE),
        Claim(2, 'The modified filter stays close even for the present position*',
              f'{TO_CENTRALIZED}, at present', runs.ratio('modified', score='present'),
              'at most', CLOSE),
        Claim(2, 'The plain filter does poorly', "RMSE over the modified filter's, at the stamp",
              runs.ratio('plain', 'modified'), 'at least', POOR),
        Claim(2, 'The plain filter does poorly for the present position*',
              "RMSE over the modified filter's, at present",
              runs.ratio('plain', 'modified', 'present'), 'at least', POOR),
    ]


def _unicycle(runs: Runs) -> list[Claim]:
    def over_particles(name: str) -> float:
        return min(runs.ratio(name, other) for other in ('centralized', 'cfdpf'))

    measure = 'RMSE over that of the worse particle filter'
    return [
        Claim(3, 'The CF/DPF is close to the centralized filter',
              TO_CENTRALIZED, runs.ratio('cfdpf'), 'at most', DEFAULT),
        Claim(3, 'The unscented filter with no gate has the highest error',
              measure, over_particles('ukf_no_gate'), 'at least', WORSE),
        Claim(3, 'The unscented filter with a gate still has the highest error*',
              measure, over_particles('ukf'), 'at least', WORSE),
    ]
# fmt: on

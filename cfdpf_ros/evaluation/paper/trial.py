"""One run: a random field, one path, and every filter on the same readings."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from cfdpf_ros.batch.bound.pcrlb import bounds_along
from cfdpf_ros.evaluation.offline.scoring import Score
from cfdpf_ros.evaluation.paper.fields import field_world, random_field
from cfdpf_ros.evaluation.paper.variants import SCENARIOS, VARIANTS, Plan
from cfdpf_ros.inference.cloud import Cloud
from cfdpf_ros.models.geometry import Array
from cfdpf_ros.scenario.description import Scenario, Target
from cfdpf_ros.tracking.results import Estimate

#: Points at which two distribution functions are compared, and drawn.
GRID = 201


class Scores(NamedTuple):
    """One filter at steps 1 to n, as means over its nodes; NaN at a step that none has fused."""

    #: The squared position error of the estimate for that step, whenever it came.
    squared: Array
    #: The share of the nodes whose 95% ellipse contains the true position.
    coverage: Array
    #: The squared error of the newest estimate before the next step, carried forward to this one.
    present: Array
    #: How many steps old that newest estimate is.
    lag: Array


@dataclass
class Trial:
    """What one run measured. Positions are rows x and y, at steps 1 to n."""

    scenario: Scenario
    truth: Array
    scores: dict[str, Scores] = field(default_factory=dict)
    #: As the first sensor has them.
    tracks: dict[str, Array] = field(default_factory=dict)
    #: By step, rows of x, the centralized filter's distribution function, and the CF/DPF's.
    distributions: dict[int, Array] = field(default_factory=dict)
    #: Position RMSE at each step.
    bounds: dict[str, Array] = field(default_factory=dict)
    #: The largest relative gap between any node's distributed bound and the centralized one.
    bound_gap: float = 0.0


def turning_trial(plan: Plan, run: int) -> Trial:
    """Run scenarios 1 and 2."""
    names = dict.fromkeys(SCENARIOS[1] + SCENARIOS[2])
    trial, path, clouds = _compare(plan, run, 'bot', names, plan.distribution_steps)
    for step in plan.distribution_steps:
        trial.distributions[step] = distributions(
            clouds['centralized', step], clouds['cfdpf', step]
        )
    bounds, sensors = bounds_along(trial.scenario, 'bot', path), list(trial.scenario.sensors)
    trial.bounds = {
        'centralized': bounds.centralized,
        'distributed': bounds.distributed,
        **{
            f'node_{node}_approximation': bounds.node_approximation[sensors[node - 1]]
            for node in plan.approximating_nodes
        },
        'sum_approximation': bounds.sum_approximation,
    }
    everywhere = np.array([*bounds.distributed_at.values()])
    trial.bound_gap = float(np.abs(everywhere / bounds.centralized - 1).max())
    return trial


def unicycle_trial(plan: Plan, run: int) -> Trial:
    """Run scenario 3."""
    return _compare(plan, run, 'unicycle', SCENARIOS[3])[0]


def long_trial(plan: Plan) -> Trial:
    """Run scenario 2's two fusion filters for long enough to see where their lag goes."""
    long = replace(plan, steps=plan.long_steps, sensors=plan.long_sensors)
    return _compare(long, 0, 'bot', ('modified', 'plain'))[0]


def _compare(
    plan: Plan, run: int, kind: str, names: Iterable[str], kept: Iterable[int] = ()
) -> tuple[Trial, Array, dict[tuple[str, int], Cloud]]:
    """Return the trial, the true states from step 0, and the first sensor's `kept` clouds."""
    seed = plan.seed_of(run)
    scenario = replace(random_field(kind, seed, plan.sensors), filter=plan.filter)
    world = field_world(scenario, seed)
    start = world.states[kind]
    steps = [world.step() for _ in range(plan.steps)]
    readings = [reading for step in steps for reading in step.readings]
    path = np.array([start, *(step.states[kind] for step in steps)])
    trial, clouds = Trial(scenario, path[1:, :2].T), {}
    shown = ('centralized', next(iter(scenario.sensors)))
    for name in names:
        estimates, track = [], np.full(trial.truth.shape, np.nan)
        for estimate in VARIANTS[name].run(scenario, readings, seed):
            estimates.append(estimate._replace(cloud=None))
            if estimate.node in shown:
                step = round(estimate.time / scenario.period)
                track[:, step - 1] = estimate.mean[:2]
                if step in kept and estimate.cloud is not None:
                    clouds[name, step] = estimate.cloud
        trial.tracks[name] = track
        trial.scores[name] = score(estimates, scenario.targets[kind], trial.truth, scenario.period)
    return trial, path, clouds


def score(estimates: Iterable[Estimate], target: Target, truth: Array, period: float) -> Scores:
    """Score estimates, given in the order that they came. One that is not finite errs by inf."""
    steps = truth.shape[1]
    tallies = [Score() for _ in range(steps)]
    arrivals: defaultdict[int, list[Estimate]] = defaultdict(list)
    nodes: dict[str, int] = {}
    for estimate in estimates:
        index = round(estimate.time / period) - 1
        tallies[index].add(estimate, truth[:, index])
        if not np.isfinite(estimate.mean.sum() + estimate.covariance.sum()):
            tallies[index].squared_error = np.inf
        arrivals[index + int(estimate.lag / period)].append(estimate)
        nodes.setdefault(estimate.node, len(nodes))

    assert target.prior is not None
    states, stamps = target.prior.mean[:, None] * np.ones(len(nodes)), np.zeros(len(nodes))
    known, present, lag = states.copy(), np.empty(steps), np.empty(steps)
    for index in range(steps):
        states = _carry(target, states, 1, period)
        for estimate in arrivals[index]:
            known[:, nodes[estimate.node]] = estimate.mean
            stamps[nodes[estimate.node]] = round(estimate.time / period)
        for stamp in {round(estimate.time / period) for estimate in arrivals[index]}:
            group = stamps == stamp
            states[:, group] = _carry(target, known[:, group], index + 1 - stamp, period)
        present[index] = np.square(states[:2] - truth[:, index, None]).sum(0).mean()
        lag[index] = index + 1 - stamps.mean()
    squared = np.square([tally.rmse for tally in tallies])
    return Scores(squared, np.array([tally.coverage for tally in tallies]), present, lag)


def _carry(target: Target, states: Array, steps: int, period: float) -> Array:
    """Move states on with no noise. The paper's models follow an arc, so one long step will do."""
    still = np.zeros((target.motion.noise_size, states.shape[1]))
    return target.motion.move(states, still, steps * period)


def distributions(*clouds: Cloud) -> Array:
    """Return a grid of x, and below it each cloud's distribution function."""
    reach = [c.mean[0] + 4 * np.sqrt(c.covariance[0, 0]) * np.array([-1, 1]) for c in clouds]
    grid = np.linspace(np.min(reach), np.max(reach), GRID)
    edges = [-np.inf, *grid]
    shares = (np.histogram(c.particles[0], edges, weights=c.weights)[0].cumsum() for c in clouds)
    return np.array([grid, *shares])

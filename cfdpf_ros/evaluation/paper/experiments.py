"""Run all trials on all cores, and total them."""

from __future__ import annotations

import multiprocessing
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from operator import methodcaller

import numpy as np

from cfdpf_ros.evaluation.paper.trial import Trial, long_trial, turning_trial, unicycle_trial
from cfdpf_ros.evaluation.paper.variants import SETTLING, Plan
from cfdpf_ros.machine import usable_cores
from cfdpf_ros.models.geometry import Array

Job = Callable[[], Trial]


@dataclass(frozen=True)
class Runs:
    """The trials of one target."""

    trials: Sequence[Trial]

    def mean(self, name: str, score: str) -> Array:
        """Return one of a filter's `Scores` at each step, averaged over the runs."""
        mean: Array = np.mean([getattr(trial.scores[name], score) for trial in self.trials], 0)
        return mean

    def curve(self, name: str, score: str = 'squared') -> Array:
        """Return a filter's RMSE at each step; NaN at a step that some run did not reach."""
        return np.sqrt(self.mean(name, score))

    def bound(self, name: str) -> Array:
        """Return a bound at each step, as the root mean square over the true paths."""
        bound: Array = np.sqrt(np.square([trial.bounds[name] for trial in self.trials]).mean(0))
        return bound

    def ratio(self, name: str, reference: str = 'centralized', score: str = 'squared') -> float:
        """Return one filter's settled RMSE over another's, on the steps that both reached."""
        own, other = self.curve(name, score), self.curve(reference, score)
        both = np.where(np.isnan(own + other), np.nan, 1.0)
        return settled(own * both) / settled(other * both)


def settled(curve: Array, power: int = 2) -> float:
    """Return the root mean square (or, with power 1, the mean) of the steps after the first few."""
    reached = curve[SETTLING:][~np.isnan(curve[SETTLING:])]
    return float(np.mean(reached**power) ** (1 / power)) if len(reached) else float('nan')


@dataclass(frozen=True)
class Results:
    """All that the experiments measured."""

    plan: Plan
    turning: Runs
    unicycle: Runs
    long: Trial

    def of(self, scenario: int) -> Runs:
        """Return the runs of the paper's scenario 1, 2 or 3."""
        return self.unicycle if scenario == 3 else self.turning


def jobs_of(plan: Plan) -> list[Job]:
    """Return the trials to run, the longest first so that the cores finish together."""
    kinds = (turning_trial, unicycle_trial)
    runs = (partial(kind, plan, run) for kind in kinds for run in range(plan.runs))
    return [partial(long_trial, plan), *runs]


def run_experiments(
    plan: Plan, cores: int | None = None, on_trial: Callable[[], object] = lambda: None
) -> Results:
    """Run a plan. Each trial has its own seed, so the number of `cores` changes no result."""
    jobs, done = jobs_of(plan), []
    with ExitStack() as stack:
        for trial in _finished(jobs, min(cores or usable_cores(), len(jobs)), stack):
            done.append(trial)
            on_trial()
    long, *trials = done
    return Results(plan, Runs(trials[: plan.runs]), Runs(trials[plan.runs :]), long)


def _finished(jobs: list[Job], cores: int, stack: ExitStack) -> Iterator[Trial]:
    """Return the trials, in the order of the jobs. Closing `stack` ends the workers."""
    if cores == 1:
        return (job() for job in jobs)
    with _interrupt_deferred():  # until the workers, which get it too, ignore it and can be ended
        ignore = (signal.SIGINT, signal.SIG_IGN)
        pool = stack.enter_context(multiprocessing.Pool(cores, signal.signal, ignore))
    return pool.imap(methodcaller('__call__'), jobs)


@contextmanager
def _interrupt_deferred() -> Iterator[None]:
    """Hold Ctrl-C back until the end of the block. Only the main thread is ever interrupted."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    caught = []
    handler = signal.signal(signal.SIGINT, lambda number, _: caught.append(number))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
    if caught:
        signal.raise_signal(signal.SIGINT)

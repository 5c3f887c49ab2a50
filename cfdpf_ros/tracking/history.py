"""Recent beliefs about a target and the evidence behind them, for out-of-sequence readings."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections import defaultdict
from dataclasses import dataclass, field
from typing import Generic, TypeVar

from cfdpf_ros.models.geometry import Pose
from cfdpf_ros.tracking.belief import Belief

Item = TypeVar('Item')


@dataclass
class Inputs(Generic[Item]):
    """What is known of one step."""

    items: list[Item] = field(default_factory=list)
    odometry: Pose | None = None


class History(ABC, Generic[Item]):
    """Runs a filter's steps when their result is needed.

    So evidence that comes late, or a better belief about an earlier step, simply has the steps
    after it run again.
    """

    def __init__(self, first: Belief, lag_steps: int) -> None:
        self._lag_steps = lag_steps
        self._inputs: defaultdict[int, Inputs[Item]] = defaultdict(Inputs)
        self._prediction: Belief | None = None
        #: For consecutive steps, in order.
        self._beliefs = {first.step: first}

    @abstractmethod
    def predict(self, belief: Belief, odometry: Pose | None = None) -> Belief:
        """Return `belief` one step on."""

    @abstractmethod
    def _step(self, previous: Belief, inputs: Inputs[Item] | None) -> Belief:
        """Return the belief after the step that follows `previous`."""

    @property
    def newest(self) -> Belief:
        """The last belief that has been worked out. Asking for it runs no step."""
        return next(reversed(self._beliefs.values()))

    @property
    def oldest_step(self) -> int:
        """The first step of which it has a belief."""
        return next(iter(self._beliefs))

    def add(self, step: int, item: Item) -> None:
        """Add evidence about the state at `step`."""
        self._inputs[step].items.append(item)
        self._discard_from(step)

    def add_odometry(self, step: int, displacement: Pose) -> None:
        """Say how far the robot went during `step`."""
        self._inputs[step].odometry = displacement
        self._discard_from(step)
        if self._prediction and self._prediction.step == step:
            self._prediction = None

    def replace(self, belief: Belief, prediction: Belief | None = None) -> None:
        """Take `belief` for its step, and its `prediction` if known, and carry on from there."""
        self._discard_from(belief.step)
        if self.oldest_step >= belief.step:
            self._beliefs.clear()
        else:
            self.run_to(belief.step - 1)
        self._beliefs[belief.step] = belief
        self._prediction = prediction

    def restart(self, belief: Belief) -> None:
        """Take `belief` and forget all before it, so that no late evidence brings that back."""
        self._beliefs, self._prediction = {belief.step: belief}, None

    def run_to(self, step: int) -> Belief:
        """Run any steps up to `step` that are still to do, and return the belief after it."""
        if step not in self._beliefs:
            start = next(reversed(self._beliefs))
            if step < start:
                return next(iter(self._beliefs.values())).unchanged_at(step)
            for later in range(start + 1, step + 1):
                self._beliefs[later] = self._step(self._beliefs[later - 1], self._inputs.get(later))
                if later < step - 2 * self._lag_steps - 3:  # a long gap need not be kept
                    self._beliefs = {later: self._beliefs[later]}
        return self._beliefs[step]

    def predict_to(self, step: int) -> Belief:
        """Return the belief about `step` before that step's own evidence."""
        if self._prediction is None or self._prediction.step != step:
            inputs = self._inputs.get(step)
            odometry = inputs.odometry if inputs else None
            self._prediction = self.predict(self.run_to(step - 1), odometry)
        return self._prediction

    def forget(self, step: int) -> None:
        """Drop all that is older than the belief after `step`."""
        while (oldest := self.oldest_step) < step:
            self.run_to(step)
            del self._beliefs[oldest]
        for stale in [stale for stale in self._inputs if stale <= step]:
            del self._inputs[stale]

    def _discard_from(self, step: int) -> None:
        while len(self._beliefs) > 1 and next(reversed(self._beliefs)) >= step:
            self._beliefs.popitem()
        if self._prediction and self._prediction.step > step:
            self._prediction = None

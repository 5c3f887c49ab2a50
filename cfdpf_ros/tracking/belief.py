"""All that a filter holds about one target after one step."""

from __future__ import annotations

import math
from collections.abc import Mapping
from enum import IntEnum
from typing import NamedTuple

from cfdpf_ros.inference.cloud import Cloud
from cfdpf_ros.models.geometry import Pose
from cfdpf_ros.tracking.fix import Fix
from cfdpf_ros.tracking.lasting import LastingErrors

#: One source's readings in a row, all for or all against a hypothesis, may be one lasting error. So
#: n of them add at most ONE_SOURCE + log n to its log odds. Where a second source is on the same
#: side, one error cannot explain both, and each adds at most ONE_SOURCE + 2 log n.
ONE_SOURCE = 2.5
#: A track is confused if, over about this many steps with readings, more than this share of them
#: could not tell a landmark from its neighbours.
CONFUSION_MEMORY, MAX_CONFUSION = 100, 0.25
#: Below these log odds, the probability would round to 0.
LEAST_LOG_ODDS = -36.0


class Status(IntEnum):
    """How a filter stands with a target."""

    #: Nothing has been heard of it yet.
    WAITING = 0
    #: Readings have come, but they do not confirm the track or do not fix the position.
    ACQUIRING = 1
    TRACKING = 2
    #: The track failed, and the search for a new one is on.
    LOST = 3


class Belief(NamedTuple):
    """The most probable hypothesis about a target, and its rivals."""

    step: int
    cloud: Cloud
    #: What the CUSUM test says. An estimate is `TRACKING` only if the position is also fixed.
    status: Status
    #: The CUSUM statistic: the accumulated evidence that the track is wrong.
    cusum: float
    #: When the cloud holds; None for one that stays as it is until the target is heard of.
    time: float | None
    #: A robot's last known displacement in one step.
    odometry: Pose | None = None
    fix: Fix = Fix()
    lasting: LastingErrors = LastingErrors()
    rivals: tuple[Rival, ...] = ()
    #: Seconds since a robot's displacement was last known.
    silence: float = 0.0
    #: The last step with a labelled reading that fitted, or with a pose that a user gave.
    named: float = -math.inf
    #: The last step with an unlabelled reading. Increments do not say which they stand for.
    guessed: float = -math.inf
    #: The recent mean of `Update.confusion`.
    confusion: float = 0.0
    #: The log odds that the target exists: infinite if it is declared.
    log_odds: float = math.inf
    #: How many steps with readings, and how many searches, the track has had.
    updates: int = 0
    searches: int = 0

    @property
    def existence(self) -> float:
        """The probability that the target exists. It is never 0, so one may condition on that."""
        return 0.5 + 0.5 * math.tanh(max(self.log_odds, LEAST_LOG_ODDS) / 2)

    @property
    def is_confused(self) -> bool:
        """Whether it rests on landmarks that may have been taken for their neighbours."""
        return self.confusion > MAX_CONFUSION

    @property
    def alone(self) -> Belief:
        """It without its rivals."""
        return self._replace(rivals=()) if self.rivals else self

    def unchanged_at(self, step: int) -> Belief:
        """Return it as the belief of another step, and its rivals too."""
        rivals = (each._replace(belief=each.belief.unchanged_at(step)) for each in self.rivals)
        return self._replace(step=step, rivals=tuple(rivals))


class Rival(NamedTuple):
    """Another hypothesis, which is weighed against the track at each step."""

    belief: Belief
    #: The log odds for the challenger when it started. The challenger is this, unless `deposed`.
    prior: float
    #: Whether it looks everywhere, as opposed to near the track.
    is_search: bool = False
    #: Whether it checks a track in doubt. It then widens the covariance until it is refuted.
    is_check: bool = False
    #: Whether this was the track, until the present one challenged it and won.
    deposed: bool = False
    #: The log-likelihood ratio of the challenger since it started.
    log_ratio: float = 0.0
    #: By source, the steps in a row that fitted only the challenger (+) or only the other (-).
    runs: Mapping[int, int] | None = {}
    steps: int = 0
    #: What the challenger's evidence counts for at least. Once it has won, only readings against it
    #: lower that, and not the mere end of a run.
    earned: float = -math.inf

    @property
    def evidence(self) -> float:
        """The challenger's log-likelihood ratio, capped by what its `runs` are worth."""
        # Once every source fits both again, their word on a track in doubt counts in full.
        if self.runs is None or (not self.runs and (self.deposed or self.is_check)):
            return self.log_ratio
        pro, contra = ([s * n for n in self.runs.values() if s * n > 0] for s in (1, -1))
        return max(min(self.log_ratio, _worth(pro) - _worth(contra)), self.earned)

    @property
    def log_odds(self) -> float:
        """The log odds for it over the track."""
        return (self.prior + self.evidence) * (-1 if self.deposed else 1)


def _worth(runs: list[int]) -> float:
    """Return the most log odds that some sources' runs of readings can give one side."""
    return len(runs) * ONE_SOURCE + min(len(runs), 2) * sum(map(math.log, runs))

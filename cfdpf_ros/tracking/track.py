"""The life of one target in one filter: start, predict, weigh, test, search again."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import cast

from cfdpf_ros.inference.cloud import Cloud
from cfdpf_ros.models.geometry import Area, Pose
from cfdpf_ros.models.measurements.mixture import Mixture
from cfdpf_ros.models.states import POSITION, SPACE, rows_of
from cfdpf_ros.scenario.description import SharedSettings, Target
from cfdpf_ros.schedule import RESOLUTION
from cfdpf_ros.tracking.belief import CONFUSION_MEMORY, Belief, Rival, Status
from cfdpf_ros.tracking.dynamics import Dynamics
from cfdpf_ros.tracking.existence import MAX_LOG_ODDS, survived
from cfdpf_ros.tracking.fix import Fix
from cfdpf_ros.tracking.history import History, Inputs, Item
from cfdpf_ros.tracking.lasting import LastingErrors
from cfdpf_ros.tracking.rivals import (
    ELSEWHERE,
    MANOEUVRE,
    SEARCH_CUSUM,
    SEARCH_EVERY,
    SLOW,
    STUCK_EVERY,
    STUCK_EXCESS,
    UNCONFIRMED,
    contest,
    weighed,
)
from cfdpf_ros.tracking.search import search_area
from cfdpf_ros.tracking.weighing import Update, reweight

#: The CUSUM statistic is the running sum of log-likelihood ratios, never below zero (Page's test).
#: A new track starts at the first value, is confirmed at zero, and is lost above the second.
FIRST_CUSUM = 6.0
MAX_CUSUM = 20.0
#: With no readings, a track is lost once its spread is this share of the area's diagonal. It is
#: then carried on for this many steps, in case the readings are only sparse.
LOST_SPREAD, MAX_COASTING = 0.2, 500
#: A prior's time counts only this near the start. Further off, it is on another clock.
MAX_PRIOR_STEPS = 1000
#: Particles are too sparse in space to find where thin rays meet. So there a reading is first
#: blurred to this share of the cloud's width.
SPATIAL_RESOLUTION = 0.2


class Track(History[Item]):
    """A particle filter on one target. Its items are `Mixture`, unless a subclass has others.

    Readings that miss a target which surely exists show that the track is lost, and it searches.
    Those that miss any other target lower the odds that it exists.
    """

    def __init__(
        self,
        target: Target,
        settings: SharedSettings,
        step: int,
        dynamics: Dynamics,
        has_rivals: bool = False,
        first: Belief | None = None,
    ) -> None:
        """Start at `first`, or after `step`. With no rivals, a search replaces a failed track."""
        self.target, self.dynamics, self._settings = target, dynamics, settings
        self._rng, self._has_rivals = dynamics.rng, has_rivals
        self._rows = rows_of(target.motion, 'x', 'y', 'heading') or POSITION
        if target.has_z:
            self._rows = SPACE
        super().__init__(first or self._first_belief(step), settings.lag_steps)

    def _step(self, previous: Belief, inputs: Inputs[Item] | None) -> Belief:
        """Do one step of the filter: resample and predict, weigh, and test the track."""
        step = previous.step + 1
        if self._is_waiting(previous, inputs):
            return previous.unchanged_at(step)
        prediction = self.predict_to(step)
        if inputs is None or not inputs.items:
            return self._coast(prediction, has_odometry=inputs is not None)
        update = self._weigh(prediction, inputs.items)
        belief = self._test(prediction, update)
        if belief.cusum >= MAX_CUSUM and update.is_local:  # no rival could ever take its place
            return self._search(prediction)
        if self._has_rivals and update.fitted is not None:
            return self._contest(prediction, belief, update, inputs.items)
        if belief.cusum >= MAX_CUSUM:
            return self._give_up(prediction)
        return belief.alone

    def predict(self, belief: Belief, odometry: Pose | None = None) -> Belief:
        """Return `belief` one step on."""
        step = belief.step + 1
        time = step * self._settings.period
        dt = self._settings.period if belief.time is None else time - belief.time
        if dt <= RESOLUTION:
            return belief.unchanged_at(step)
        known = odometry or belief.odometry
        cloud = self.dynamics.predict(belief, dt, known, measured=odometry is not None)
        rivals = tuple(r._replace(belief=self.predict(r.belief, odometry)) for r in belief.rivals)
        silence = belief.silence + dt if odometry is None else 0.0
        prediction = belief._replace(
            step=step, cloud=cloud, time=time, odometry=known, silence=silence, rivals=rivals
        )
        return survived(prediction, self._settings)

    def earlier(self, belief: Belief, age: float) -> Cloud:
        """Return the belief's cloud as it was `age` seconds before the end of its step."""
        if not age:
            return belief.cloud
        velocity = self.dynamics.retrodiction(belief.odometry, age).velocity(belief.cloud)
        return belief.cloud.moved_to(belief.cloud.particles - age * velocity)

    def _weigh(self, prediction: Belief, items: list[Item]) -> Update:
        """Return the posterior, and what the items say about the track."""
        return self._reweight(prediction, cast('list[Mixture]', items))

    def _reweight(self, prediction: Belief, items: list[Mixture], accuracy: float = 0.0) -> Update:
        oldest = max(term.measurement.age for item in items for term in item.terms)
        retrodiction = self.dynamics.retrodiction(prediction.odometry, oldest) if oldest else None
        longest_step = self.dynamics.longest_step(prediction)
        resolution = SPATIAL_RESOLUTION if self.dynamics.axes == 3 else 0.0
        return reweight(
            prediction.cloud, items, self._rng, retrodiction, accuracy, longest_step, resolution
        )

    def _test(self, prediction: Belief, update: Update) -> Belief:
        """Return the belief after an update: is the track confirmed or lost, and is it fixed."""
        if prediction.log_odds < math.inf:
            return prediction._replace(
                cloud=update.cloud,
                lasting=prediction.lasting.after(update, slice(self.dynamics.axes), True),
                guessed=prediction.step,
                log_odds=min(prediction.log_odds + update.log_evidence, MAX_LOG_ODDS),
            )
        if not math.isfinite(update.cloud.spread):
            return self._search(prediction)
        cusum = min(max(prediction.cusum + update.evidence.log_ratio, 0.0), MAX_CUSUM)
        status = Status.TRACKING if cusum == 0 else max(prediction.status, Status.ACQUIRING)
        fix = prediction.fix.after(prediction.step, update.cloud, self._settings.area, update)
        confusion = prediction.confusion
        if update.confusion is not None:
            confusion += (update.confusion - confusion) / CONFUSION_MEMORY
        return prediction._replace(
            updates=prediction.updates + 1,
            confusion=confusion,
            named=prediction.step if update.is_named else prediction.named,
            guessed=prediction.step if update.is_guessed else prediction.guessed,
            cloud=update.cloud,
            status=Status.LOST if cusum == MAX_CUSUM else status,
            cusum=cusum,
            fix=fix,
            lasting=prediction.lasting.after(update, self._rows, fix.is_fixed),
        )

    def _contest(
        self, prediction: Belief, belief: Belief, update: Update, items: list[Item]
    ) -> Belief:
        """Weigh the old and any new rivals by the same items, and keep the best hypothesis."""
        # Increments cannot weigh rivals. So where they will take over, no guess of a speed may win.
        count = sum(item.weight if isinstance(item, Mixture) else 1 for item in items)
        are_few = round(count) <= self._settings.filter.exact_readings
        new = [*self._new_rivals(prediction, belief, update)]
        belief = belief._replace(searches=belief.searches + any(each.is_search for each in new))
        rivals, afar = [], items
        if update.is_local:
            afar = [cast('Item', e.for_rivals()) if isinstance(e, Mixture) else e for e in items]
        for rival in (*prediction.rivals, *new):
            if are_few or rival.runs is not None or rival.deposed:
                own = self._weigh(rival.belief, items if rival.deposed else afar)
                rivals.append(weighed(rival, self._test(rival.belief, own), own, update))
        winner = contest(belief, rivals)
        is_unconfirmed = winner.cloud is not belief.cloud and not winner.fix.is_crossed
        is_checked = any(rival.is_check for rival in winner.rivals)
        if not (is_unconfirmed or (update.is_at_fork and belief.fix.is_fixed and not is_checked)):
            return winner
        search = self._elsewhere(belief)  # other places may explain these readings as well
        search = self._test(search, self._weigh(search, afar))
        check = Rival(search, UNCONFIRMED, is_search=True, is_check=True)
        return contest(winner, [*winner.rivals, check])

    def _new_rivals(self, prediction: Belief, belief: Belief, update: Update) -> Iterator[Rival]:
        """Yield what else may be true, if the readings miss the track or keep pulling at it."""
        if update.evidence.log_ratio > 0:
            alone = prediction.alone
            yield Rival(alone._replace(cloud=self.dynamics.manoeuvre(alone)), MANOEUVRE)
            is_searching = any(r.is_search and r.steps < SEARCH_EVERY for r in prediction.rivals)
            if belief.cusum > SEARCH_CUSUM and not is_searching:
                yield Rival(self._elsewhere(belief), ELSEWHERE[prediction.status], is_search=True)
        if belief.updates % STUCK_EVERY == 0 and belief.lasting.excess > STUCK_EXCESS:
            afresh = self._elsewhere(belief._replace(lasting=LastingErrors()), is_wide=True)
            yield Rival(afresh, UNCONFIRMED, is_search=True, runs=None)

    def _elsewhere(self, belief: Belief, is_wide: bool = False) -> Belief:
        return self._search(belief, is_wide)._replace(time=belief.time, rivals=())

    def _coast(self, belief: Belief, has_odometry: bool) -> Belief:
        """Go on without readings, until the cloud has spread over the area."""
        if belief.log_odds < math.inf:
            return belief
        area, spread = self._settings.area, belief.cloud.spread
        belief = belief._replace(fix=belief.fix.after(belief.step, belief.cloud, area))
        if has_odometry and belief.status == Status.WAITING:
            belief = belief._replace(status=Status.ACQUIRING)
        if spread < (LOST_SPREAD * area.diagonal if area else math.inf):
            return belief
        cusum = max(belief.cusum, FIRST_CUSUM) + (MAX_CUSUM - FIRST_CUSUM) / MAX_COASTING
        if area is None or not spread < area.diagonal or cusum > MAX_CUSUM:
            return self._search(belief)
        status = Status.LOST if belief.status == Status.TRACKING else belief.status
        return belief._replace(status=status, cusum=cusum)

    def _give_up(self, failed: Belief) -> Belief:
        """Look near a track that was confirmed, since most have only slipped; else everywhere."""
        if failed.status != Status.TRACKING:
            return self._search(failed)
        nearby = self.dynamics.slip(failed)
        return failed._replace(cloud=nearby, status=Status.LOST, cusum=FIRST_CUSUM, rivals=())

    def search(self, step: int) -> None:
        """Give the track up as of `step`, and look everywhere."""
        self.restart(self._search(self.run_to(step))._replace(status=Status.WAITING))

    def _search(self, failed: Belief, is_wide: bool = False) -> Belief:
        area = search_area(self._settings, failed, is_wide)
        found = self._anywhere(failed.step, area, Status.LOST, failed.odometry)
        lasting = failed.lasting._replace(from_noise=None)
        return found._replace(lasting=lasting, updates=failed.updates, searches=failed.searches + 1)

    def _anywhere(self, step: int, area: Area, status: Status, odometry: Pose | None) -> Belief:
        """Return a belief that covers an area. A slower target than usual is its rival."""
        fix = Fix(is_outside=area[:2] != (self._settings.area or ())[:2], axes=self.dynamics.axes)
        belief = Belief(step, self.dynamics.cover(area), status, FIRST_CUSUM, None, odometry, fix)
        if self._has_rivals and (slow := self.dynamics.slowed(belief.cloud, area)):
            return belief._replace(rivals=(Rival(belief._replace(cloud=slow), SLOW, runs=None),))
        return belief

    def _first_belief(self, step: int) -> Belief:
        prior, period, area = self.target.prior, self._settings.period, self._settings.area
        time = None
        if prior is None:
            assert area is not None, 'a target needs a prior or an area'
            return self._anywhere(step, area, Status.WAITING, None)
        if prior.time is not None and abs(prior.time / period - step) <= MAX_PRIOR_STEPS:
            time, step = prior.time, min(step, math.floor((prior.time + RESOLUTION) / period))
        return self._placed(step, self.dynamics.draw(prior), Status.WAITING, FIRST_CUSUM, time)

    def _placed(
        self, step: int, cloud: Cloud, status: Status, cusum: float, time: float | None
    ) -> Belief:
        """Return a belief that is given from outside, and so may lie outside the area."""
        fix = Fix(is_outside=True, axes=self.dynamics.axes).after(step, cloud, self._settings.area)
        named = step if status == Status.ACQUIRING else -math.inf  # as a user's pose is
        return Belief(step, cloud, status, cusum, time, fix=fix, named=named)

    def _is_waiting(self, previous: Belief, inputs: Inputs[Item] | None) -> bool:
        """Tell whether the belief stays as it is: its prior lies ahead, or nothing is heard yet."""
        if previous.time is not None:
            return previous.time > (previous.step + 1) * self._settings.period + RESOLUTION
        # Odometry alone sets a prior going, but not a search.
        is_prior = self.target.prior is not None and previous.status == Status.WAITING
        return inputs is None or not (inputs.items or is_prior)

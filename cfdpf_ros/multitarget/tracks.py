"""One node's tracks of one kind, kept the same as its neighbours'."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

from cfdpf_ros.consensus.messages import Contribution, Handover
from cfdpf_ros.journal import Journal
from cfdpf_ros.limits import MAX_TRACKS
from cfdpf_ros.multitarget.bernoulli import BernoulliFilter, State, Total
from cfdpf_ros.multitarget.birth import Birth
from cfdpf_ros.multitarget.exclusion import kept_apart
from cfdpf_ros.multitarget.identity import SAME, age_of, distances, id_of, is_better, new_id, rank
from cfdpf_ros.scenario.description import SharedSettings

#: A track ends below these log odds, or once it is wider than this share of the area's diagonal.
ENDS_BELOW, WIDEST = -6.0, 0.2
#: One that is less likely than this is not passed on, so that it is not handed back and forth.
PASSED_ON_ABOVE = -4.0

#: By id.
Totals = Mapping[int, Total]


class Track:
    """The newest fused states of one track."""

    def __init__(self, state: State) -> None:
        self.states = [state]
        #: The prediction from the newest of them, once it is needed.
        self.ahead: State | None = None
        #: While fusion lags: a later state from provisional sums, and the step that it began from.
        self.provisional: tuple[State, int] = state, state.step

    @property
    def latest(self) -> State:
        """The newest state."""
        return self.states[-1]


class Tracks:
    """The table of a kind's tracks, by id. It starts, fuses, adopts, merges and ends them."""

    def __init__(
        self, kind: str, settings: SharedSettings, filter: BernoulliFilter, journal: Journal
    ) -> None:
        assert settings.area is not None, 'the reader asks for one'
        self._kind, self._area, self._filter, self._journal = kind, settings.area, filter, journal
        self._memory, self._exact = 2 * settings.lag_steps + 2, settings.filter.exact_readings
        self.by_id: dict[int, Track] = {}
        #: The ids that the neighbours have yet to be told of.
        self.news: set[int] = set()
        #: The recent totals, for a track that is heard of late.
        self._totals: dict[int, Totals] = {}
        #: For an id that has ended: when, and the id that it was merged into, if any.
        self._gone: dict[int, tuple[int, int | None]] = {}
        #: By id and step, the best of the neighbours' tracks.
        self._offers: dict[tuple[int, int], Handover] = {}
        self._fused: int | None = None

    def name(self, number: int) -> str:
        """Return a track's name."""
        return f'{self._kind}/{number}'

    def handover(self, number: int, state: State | None = None) -> Handover:
        """Return a track as it travels."""
        step, cloud, log_odds, *_ = state or self.by_id[number].latest
        return Handover(self.name(number), step, cloud.mean, cloud.covariance, log_odds)

    def handovers(self, numbers: Iterable[int]) -> list[Handover]:
        """Return those of some tracks that are worth passing on."""
        known = (self.handover(number) for number in numbers if number in self.by_id)
        return [each for each in known if each.log_odds > PASSED_ON_ABOVE]

    def totals_of(self, total: Contribution) -> Totals:
        """Return this kind's part of a step's sums. Those of a double count for its twin."""
        sums: dict[int, Total] = {}
        for key, values in total.increments.items():
            if key.form != self._filter.form or key.target.partition('/')[0] != self._kind:
                continue
            number, mixtures = self._survivor(id_of(key.target)), total.readings.get(key, ())
            if number in sums:
                values, mixtures = values + sums[number].values, ()
            sums[number] = Total(values, mixtures if len(mixtures) <= self._exact else ())
        return sums

    def state_at(self, number: int, step: int) -> State:
        """Return a track's fused state of `step`, or else its latest one carried on to then."""
        track = self.by_id[number]
        state = next((each for each in track.states if each.step == step), track.latest)
        while state.step < step:
            state = self._step(number, state, {})
        return state

    def prediction(self, number: int, step: int, unfused: Mapping[int, Totals]) -> State:
        """Return a track's prediction for `step`, through the sums so far of the steps on the way.

        Going through n steps costs n updates, so it starts from the fused state only every n steps.
        """
        track = self.by_id[number]
        (state, start), fused = track.provisional, track.latest.step
        if state.step <= fused or fused - start >= step - fused:
            state, start = track.latest, fused
        while state.step < step - 1:
            state = self._step(number, state, unfused.get(state.step + 1, {}))
        track.provisional = state, start
        return self._step(number, state, {})

    def fuse(self, step: int, totals: Totals) -> None:
        """Take a step's final sums, and end the tracks that they speak against."""
        oldest, self._fused = step - self._memory, step
        self._totals = {k: v for k, v in self._totals.items() if k > oldest} | {step: totals}
        self._gone = {number: end for number, end in self._gone.items() if end[0] > oldest}
        for number in [*self.by_id]:
            self._catch_up(number)
        present = [track for track in self.by_id.values() if track.latest.step == step]
        apart = kept_apart(
            [t.latest for t in present], self._filter.rows, self._filter.subject.size
        )
        for track, state in zip(present, apart, strict=True):
            track.states[-1] = state
        self._compare_offers()

    def start(self, birth: Birth, step: int) -> None:
        """Start a track, unless one is there already."""
        state = self._filter.start(birth, step)
        number = new_id(step, birth.mean, self._area)
        if self._twin_of(self.handover(number, state), self.by_id) is None:
            while number in self.by_id or number in self._gone:
                number += 1
            self._add(number, state)

    def receive(self, handovers: Sequence[Handover]) -> None:
        """Adopt a neighbour's tracks that are new here. Of two ids, the older stays."""
        named = {id_of(handover.target) for handover in handovers}
        for handover in handovers:
            number = id_of(handover.target)
            if number in self.by_id:
                self._offer(number, handover)
            elif self._may_return(number, handover):
                twin = self._twin_of(handover, self.by_id.keys() - named)
                if twin is None:
                    self._add(number, self._filter.adopt(handover))
                    continue
                older, newer = sorted((number, twin))
                self.by_id[older] = self.by_id.pop(twin)
                self._gone.pop(older, None)
                self._gone[newer] = handover.step, older
                self._offer(older, handover)
                self._note(older)

    def clear(self) -> None:
        """End every track."""
        self._gone |= {number: (each.latest.step + 1, None) for number, each in self.by_id.items()}
        self.by_id.clear()

    def _offer(self, number: int, handover: Handover) -> None:
        key, axes = (number, handover.step), self._filter.axes
        if key not in self._offers or rank(handover, axes) > rank(self._offers[key], axes):
            self._offers[key] = handover

    def _may_return(self, number: int, handover: Handover) -> bool:
        """Tell whether an id is new here, or a neighbour has good news of it from after its end."""
        if number not in self._gone:
            return True
        step, twin = self._gone[number]
        return handover.step > step + (twin in self.by_id) and handover.log_odds > 0

    def _survivor(self, number: int) -> int:
        while (twin := self._gone.get(number, (0, None))[1]) is not None:
            number = twin
        return number

    def _twin_of(self, handover: Handover, numbers: Iterable[int]) -> int | None:
        """Return which of some tracks follows the same target as a handover, if any."""
        if not (numbers := sorted(numbers)):
            return None
        own = [self.handover(n, self.state_at(n, handover.step)) for n in numbers]
        squares, state = distances(handover, own, self._filter.axes), None
        for step in sorted({each.step for each in own} - {handover.step}):  # those born since
            state = state or self._filter.adopt(handover)
            while state.step < step:
                state = self._filter.predict(state)
            later = [index for index, each in enumerate(own) if each.step == step]
            theirs = self.handover(0, state)
            squares[later] = distances(theirs, [own[i] for i in later], self._filter.axes)
        return numbers[int(squares.argmin())] if squares.min() < SAME else None

    def _add(self, number: int, state: State) -> None:
        if len(self.by_id) >= MAX_TRACKS:
            self._journal.drop(f'tracks of {self._kind} beyond {MAX_TRACKS}', 'the likeliest stay')
            weakest = min(self.by_id, key=lambda each: self.by_id[each].latest.log_odds)
            if self.by_id[weakest].latest.log_odds >= state.log_odds:
                return
            self._end(weakest)
        self._gone.pop(number, None)
        self.by_id[number] = Track(state)
        self._note(number)
        self._catch_up(number)

    def _note(self, number: int) -> None:
        """Pass a young track on at once. An old one waits to be sent with the whole table.

        Only there can a neighbour see that it is not the double of another track nearby.
        """
        if age_of(number, self.by_id[number].latest.step) <= 1:
            self.news.add(number)

    def _end(self, number: int) -> None:
        self._gone[number] = self.by_id.pop(number).latest.step, None

    def _catch_up(self, number: int) -> None:
        """Bring a track up to the last fused step."""
        track = self.by_id[number]
        while self._fused is not None and track.latest.step < self._fused:
            state = self._step(number, track.latest, self._totals.get(track.latest.step + 1, {}))
            track.states, track.ahead = [*track.states[-self._memory // 2 :], state], None
        state = track.latest
        if not (state.log_odds > ENDS_BELOW and state.cloud.major_std < self._widest):
            self._end(number)

    @property
    def _widest(self) -> float:
        return WIDEST * self._area.diagonal

    def _step(self, number: int, state: State, totals: Totals) -> State:
        """Predict and update a state."""
        track = self.by_id[number]
        if state is track.latest:
            prediction = track.ahead = track.ahead or self._filter.predict(state)
        else:
            prediction = self._filter.predict(state)
        return self._filter.update(prediction, totals[number]) if number in totals else prediction

    def _compare_offers(self) -> None:
        """Take over each neighbour's track that is clearly better than one's own of that step."""
        for key, theirs in [*self._offers.items()]:
            track = self.by_id.get(number := key[0])
            if track and track.latest.step < theirs.step:
                continue
            del self._offers[key]
            own = track and next((s for s in track.states if s.step == theirs.step), None)
            if own and is_better(theirs, self.handover(number, own), self._filter.axes):
                self.by_id[number] = Track(self._filter.adopt(theirs)._replace(lasting=own.lasting))
                self._catch_up(number)

"""One node's tracks of one kind, kept the same as its neighbours'."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from cfdpf_ros.association.births import Birth
from cfdpf_ros.consensus.messages import Contribution, ExactReading, Handover, Key
from cfdpf_ros.fusion.fused_track import FusedTrack
from cfdpf_ros.fusion.kinds.ids import SAME, age_of, distances, id_of, is_better, new_id, rank
from cfdpf_ros.inference.cloud import Cloud
from cfdpf_ros.inference.resampling import centred_normal
from cfdpf_ros.journal import Journal
from cfdpf_ros.limits import MAX_TRACKS
from cfdpf_ros.models.geometry import Array
from cfdpf_ros.models.prior import search_speeds
from cfdpf_ros.scenario.description import SharedSettings, Target
from cfdpf_ros.tracking.belief import Belief, Status
from cfdpf_ros.tracking.dynamics import Dynamics
from cfdpf_ros.tracking.exclusion import kept_apart
from cfdpf_ros.tracking.existence import MAX_LOG_ODDS
from cfdpf_ros.tracking.fix import Fix
from cfdpf_ros.tracking.table import TrackTable

#: A birth's evidence is picked from many tries, so only half of it counts, and at most this.
MAX_BIRTH_LOG_ODDS = 4.0
#: A track ends below these log odds, or once it is wider than this share of the area's diagonal.
ENDS_BELOW, WIDEST = -6.0, 0.2
#: One that is less likely than this is not passed on, so that it is not handed back and forth.
PASSED_ON_ABOVE = -4.0


class Tracks:
    """A kind's tracks, by id. It starts, fuses, adopts, merges and ends them, in the table too."""

    def __init__(
        self,
        kind: Target,
        settings: SharedSettings,
        table: TrackTable,
        rng: np.random.Generator,
        journal: Journal,
    ) -> None:
        assert settings.area is not None, 'the reader asks for one'
        self._kind, self._settings, self._area = kind, settings, settings.area
        self._table, self._rng, self._journal = table, rng, journal
        self._memory = 2 * settings.lag_steps + 2
        self.dynamics = Dynamics(kind.motion, settings, settings.filter.particles, rng)
        self._axes = self.dynamics.axes
        self.by_id: dict[int, FusedTrack] = {}
        #: The ids that the neighbours have yet to be told of.
        self.news: set[int] = set()
        #: The recent totals, for a track that is heard of late.
        self._totals: dict[int, Contribution] = {}
        #: For an id that has ended: when, and the id that it was merged into, if any.
        self._gone: dict[int, tuple[int, int | None]] = {}
        #: By id and step, the best of the neighbours' tracks.
        self._offers: dict[tuple[int, int], Handover] = {}
        self._fused: int | None = None

    def name(self, number: int) -> str:
        """Return a track's name."""
        return f'{self._kind.name}/{number}'

    def speed(self, share: float = 1.0) -> float:
        """Return the standard deviation of a new target's velocity, in a `share` of the area.

        A model with little noise may still be fast, so the speed of a search is the least.
        """
        speed = self.dynamics.usual_speed(self._anywhere(), share * self._area.diagonal)
        least = share * search_speeds(self._area, self._settings.period)['vx']
        return speed if self.dynamics.velocity is None else max(speed, least)

    def handovers(self, numbers: Iterable[int]) -> list[Handover]:
        """Return those of some tracks that are worth passing on."""
        known = (self.by_id[number] for number in numbers)
        return [t.as_handover(t.latest) for t in known if t.latest.log_odds > PASSED_ON_ABOVE]

    def part_of(self, total: Contribution) -> Contribution:
        """Return this kind's part of a step's sums. Those of a double count for its twin."""
        increments: dict[Key, Array] = {}
        readings: dict[Key, frozenset[ExactReading]] = {}
        for key, values in total.increments.items():
            if key.target.rpartition('/')[0] == self._kind.name:
                own = Key(self.name(self._survivor(id_of(key.target))), key.form)
                is_first = own not in increments
                readings[own] = total.readings.get(key, frozenset()) if is_first else frozenset()
                increments[own] = values if is_first else increments[own] + values
        return Contribution(total.step, increments, readings=readings)

    def belief_at(self, number: int, step: int) -> Belief:
        """Return a track's belief about `step`, or the first that it has, if that is later."""
        track = self.by_id[number]
        return track.run_to(max(step, track.oldest_step))

    def fuse(self, total: Contribution) -> None:
        """Take a step's final sums, and end the tracks that they speak against."""
        step = self._fused = total.step
        oldest = step - self._memory
        self._totals = {k: v for k, v in self._totals.items() if k > oldest}
        self._totals[step] = self.part_of(total)
        self._gone = {number: end for number, end in self._gone.items() if end[0] > oldest}
        for number in [*self.by_id]:
            self._catch_up(number)
        present = [track for track in self.by_id.values() if track.latest.step == step]
        apart = kept_apart([t.latest for t in present], slice(self._axes), self._kind.size)
        for track, belief in zip(present, apart, strict=True):
            if belief is not track.latest:
                track.replace(belief)
                track.latest = belief
        self._compare_offers()

    def start(self, birth: Birth, step: int) -> None:
        """Start a track of which only the position is known, unless one is there already."""
        particles, size = self._anywhere().particles, self.dynamics.size
        if self.dynamics.velocity is not None:
            speed = self.speed(min(2 * birth.reach / self._area.diagonal, 1.0))
            particles[self.dynamics.velocity] = speed * centred_normal(self._axes, size, self._rng)
        place = Cloud.gaussian(birth.mean, birth.covariance, size, self._rng)
        particles[: self._axes] = self._rng.permutation(place.particles, axis=1)
        log_odds = min(birth.log_odds, birth.log_odds / 2, MAX_BIRTH_LOG_ODDS)
        belief = self._belief(step, Cloud(particles), log_odds)
        born = Handover('', step, belief.cloud.mean, belief.cloud.covariance)
        if self._twin_of(born, self.by_id) is None:
            number = new_id(step, birth.mean, self._area)
            while number in self.by_id or number in self._gone:
                number += 1
            self._add(number, belief)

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
                    self._add(number, self._adopted(handover))
                    continue
                older, newer = sorted((number, twin))
                if twin == newer:
                    track = self.by_id[twin]
                    self.end(twin)
                    self._enter(older, track)
                self._gone[newer] = handover.step, older
                self._offer(older, handover)
                self._note(older)

    def end(self, number: int, later: int = 0) -> None:
        """End a track, if there is one, as of so many steps after its latest."""
        if track := self.by_id.pop(number, None):
            self._gone[number] = track.latest.step + later, None
            self.news.discard(number)
            self._table.remove(track.target.name)

    def clear(self) -> None:
        """End every track."""
        for number in [*self.by_id]:
            self.end(number, 1)

    def _anywhere(self) -> Cloud:
        return self.dynamics.cover(self._area, self.dynamics.size)

    def _belief(self, step: int, cloud: Cloud, log_odds: float) -> Belief:
        """Return a first belief. It counts as fixed, since a track that is not simply ends."""
        time, fix = step * self._settings.period, Fix(True, True, axes=self._axes)
        log_odds = min(log_odds, MAX_LOG_ODDS)
        return Belief(step, cloud, Status.TRACKING, 0.0, time, fix=fix, log_odds=log_odds)

    def _adopted(self, handover: Handover) -> Belief:
        cloud = Cloud.gaussian(handover.mean, handover.covariance, self.dynamics.size, self._rng)
        return self._belief(handover.step, cloud, handover.log_odds)

    def _offer(self, number: int, handover: Handover) -> None:
        key, axes = (number, handover.step), self._axes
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
        own = [self.by_id[n].as_handover(self.belief_at(n, handover.step)) for n in numbers]
        squares, belief, track = distances(handover, own, self._axes), None, self.by_id[numbers[0]]
        for step in sorted({each.step for each in own} - {handover.step}):  # those born since
            belief = belief or self._adopted(handover)
            while belief.step < step:
                belief = track.predict(belief)
            later = [index for index, each in enumerate(own) if each.step == step]
            theirs = track.as_handover(belief)
            squares[later] = distances(theirs, [own[index] for index in later], self._axes)
        return numbers[int(squares.argmin())] if squares.min() < SAME else None

    def _add(self, number: int, belief: Belief) -> None:
        if len(self.by_id) >= MAX_TRACKS:
            cause = f'tracks of {self._kind.name} beyond {MAX_TRACKS}'
            self._journal.drop(cause, 'the likeliest stay')
            weakest = min(self.by_id, key=lambda each: self.by_id[each].latest.log_odds)
            if self.by_id[weakest].latest.log_odds >= belief.log_odds:
                return
            self.end(weakest)
        track = FusedTrack(self._kind, self._settings, belief.step, self.dynamics, first=belief)
        self._enter(number, track)
        self._note(number)
        self._catch_up(number)

    def _enter(self, number: int, track: FusedTrack) -> None:
        track.target = replace(self._kind, name=self.name(number))
        self._table.add(track.target)
        self._gone.pop(number, None)
        self.by_id[number] = track

    def _note(self, number: int) -> None:
        """Pass a young track on at once. An old one waits to be sent with the whole table.

        Only there can a neighbour see that it is not the double of another track nearby.
        """
        if age_of(number, self.by_id[number].latest.step) <= 1:
            self.news.add(number)

    def _catch_up(self, number: int) -> None:
        """Bring a track up to the last fused step."""
        track = self.by_id[number]
        while self._fused is not None and (step := track.latest.step + 1) <= self._fused:
            track.update(self._totals.get(step) or Contribution(step, {}))
        is_narrow = track.latest.cloud.major_std < WIDEST * self._area.diagonal
        if not (track.latest.log_odds > ENDS_BELOW and is_narrow):
            self.end(number)

    def _compare_offers(self) -> None:
        """Take over each neighbour's track that is clearly better than one's own of that step."""
        for key, theirs in [*self._offers.items()]:
            track = self.by_id.get(number := key[0])
            if track and track.latest.step < theirs.step:
                continue
            del self._offers[key]
            if track and theirs.step >= track.oldest_step:
                own = track.run_to(theirs.step)
                if is_better(theirs, track.as_handover(own), self._axes):
                    track.start_from(self._adopted(theirs)._replace(lasting=own.lasting))
                    self._catch_up(number)

"""The fusion filter: own increments and neighbours' messages in, fused estimates out."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable
from typing import NamedTuple

from cfdpf_ros.consensus.contract import Agreement, Scheme
from cfdpf_ros.consensus.messages import Contribution, Message
from cfdpf_ros.consensus.screening import Screen
from cfdpf_ros.fusion.base_filter import unanchored
from cfdpf_ros.fusion.fused_track import FusedTrack
from cfdpf_ros.fusion.kinds.population import Population
from cfdpf_ros.fusion.local_filter import Feedback
from cfdpf_ros.inference.seeding import stream
from cfdpf_ros.journal import Journal
from cfdpf_ros.models.geometry import Array
from cfdpf_ros.models.motion import Odometry
from cfdpf_ros.scenario.description import SensorView, Target
from cfdpf_ros.schedule import RESOLUTION, Schedule, has_jumped
from cfdpf_ros.tracking.belief import Belief, Status
from cfdpf_ros.tracking.dynamics import Dynamics
from cfdpf_ros.tracking.results import Estimate, estimate_of


class FusionOutput(NamedTuple):
    """What one turn produced."""

    message: Message | None = None
    estimates: tuple[Estimate, ...] = ()
    #: The times of the steps that were fused. With no target about, a step has no estimates.
    times: tuple[float, ...] = ()


class FusionFilter:
    """A particle filter on the increments that the network agrees on, at its own pace."""

    def __init__(
        self,
        view: SensorView,
        population: Population,
        seed: int,
        screen: Screen,
        scheme: type[Scheme],
    ) -> None:
        """Start with no targets: `add_target` brings each, once `view` has it."""
        self.journal = population.journal = Journal()
        self._view, self._population, self._screen, self._scheme = view, population, screen, scheme
        self._name = view.sensor.name
        self._rng = stream(seed, 'fusion', self._name)
        self._schedule = Schedule(view.period, view.consensus.rounds_per_step)
        self._restart()

    def _restart(self) -> None:
        self._consensus = self._scheme(self._view)
        self._population.restart(self._consensus.provisional)
        self._tracks: dict[str, FusedTrack] = {}
        #: The track of the sensor's own robot that leaves out other robots' bearings, if any.
        self._anchored: dict[str, FusedTrack] = {}
        self._resets: frozenset[str] = frozenset()
        self._offers: set[str] = set()
        self._feedback: list[Feedback] = []
        self._tick: int | None = None
        self._opened: int | None = None
        #: The last step that was fused, or the one before the first.
        self._fused: int | None = None
        self._sensors = 1.0

    def add_target(self, target: Target) -> None:
        """Follow a declared target from the next step that is fused."""
        if (step := self._fused) is None:
            return
        self._tracks[target.name] = self._new_track(step, target)
        carriers = [self._view.sensor.mounted_on] if self._view.filter.feedback else []
        for robot in unanchored(self._tracks, self._anchored, carriers):
            track = self._tracks[robot]
            self._anchored[robot] = self._new_track(step, track.target, True)
            self._anchored[robot].start_from(track.latest)

    def remove_target(self, name: str) -> None:
        """Forget a declared target."""
        self._tracks.pop(name, None)
        self._anchored.pop(name, None)

    def receive(self, message: Message, now: float) -> None:
        """Take a neighbour's message, or refuse all of it and say why in the journal."""
        if flaw := self._screen.flaw(message, now):
            self.journal.drop(f'messages from {message.sender} {flaw}')
            return
        if self._consensus.receive(message, now):
            self._offers.update(self._tracks)
        if message.handovers or message.unexplained:
            self._population.receive(message)
        if message.wanted:
            self._offers.update(self._tracks.keys() & message.wanted)
        for handover in message.handovers:
            if track := self._tracks.get(handover.target):
                track.offer(handover)
                # A handover includes other robots' bearings: an anchored track only starts on one.
                if handover.target in self._anchored and track.latest.status != Status.TRACKING:
                    self._anchored[handover.target].offer(handover)

    @property
    def is_urgent(self) -> bool:
        """Whether a message has come that should not wait for the next round."""
        scheme = self._consensus
        return scheme.is_urgent or (scheme.is_eager and self._population.has_news)

    @property
    def awaited(self) -> Collection[str] | None:
        """The neighbours whose messages may be urgent, or None if any may be."""
        return None if self._view.kinds else self._consensus.awaited

    def next_tick(self, now: float) -> float:
        """Return when to call `advance` next, unless a contribution or a message comes first."""
        if self.is_urgent:
            return now
        if (rest := self._rests_until()) == math.inf:
            return math.inf
        tick = self._schedule.tick_at(max(now, rest)) + 1
        return self._schedule.time_of(tick if self._schedule.split(tick)[1] else tick + 1)

    def advance(self, contributions: Iterable[Contribution], now: float) -> FusionOutput:
        """Take a turn, if one is due: mix, fuse the steps that are done, and send."""
        tick = self._schedule.tick_at(now)
        step, position = self._schedule.split(tick)
        if self._tick is not None:
            previous = self._schedule.split(self._tick)[0]
            if has_jumped(previous, step):
                self._note_jump(step - previous)
        opened = self._open_steps(contributions, step, now)
        is_round = position > 0 and (self._tick is None or tick > self._tick)
        if not (opened or self.is_urgent or (is_round and now >= self._rests_until())):
            return FusionOutput()
        self._tick = tick

        is_last = position == self._schedule.rounds
        self._population.advance(now)
        self._consensus.mix(now)
        agreements = self._consensus.close(step if is_last else step - 1, now)
        estimates = [estimate for done in agreements for estimate in self._fuse(done, now)]
        times = tuple(done.total.step * self._view.period for done in agreements)
        return FusionOutput(self._message(now), tuple(estimates), times)

    def take_feedback(self) -> list[Feedback]:
        """Return the beliefs that the local filter has not been given yet."""
        feedback, self._feedback = self._feedback, []
        return feedback

    def predictions(self, now: float) -> list[Estimate]:
        """Return, for each target whose fusion lags, the fused track carried on to the present."""
        step, found = self._schedule.step_at(now), []
        for track in self._tracks.values():
            belief = track.latest
            if belief.time is not None and belief.step < step - 1:
                while belief.step < step:
                    belief = track.predict(belief)
                found.append(self._estimate(track, belief, now))
        return found

    def neighbours_heard(self, now: float) -> tuple[str, ...]:
        """Return the neighbours whose messages have come lately and been accepted."""
        return self._consensus.heard(now)

    def set_pose(self, target: str, pose: Array, covariance: Array) -> None:
        """Restart the track of `target` from x, y and yaw with a 3 by 3 covariance."""
        for tracks in (self._tracks, self._anchored):
            if track := tracks.get(target):
                track.set_pose(pose, covariance)
                self._feed_back(track)

    def reset(self) -> None:
        """Have the whole network give up its tracks at the next step, and search afresh."""
        self._resets = frozenset({*self._tracks, *self._view.kinds})

    def _rests_until(self) -> float:
        return min(self._consensus.rests_until, self._population.next_tick() - 2 * RESOLUTION)

    def _note_jump(self, steps: int) -> None:
        if any(track.latest.status != Status.WAITING for track in self._tracks.values()):
            seconds = steps * self._view.period
            self.journal.warn(f'the clock jumped by {seconds:+g} s; the filters start afresh')
        self._restart()

    def _open_steps(self, arrived: Iterable[Contribution], step: int, now: float) -> bool:
        """Start agreeing on the contributions that have arrived. Return whether there were any."""
        opened = False
        for own in arrived:
            if has_jumped(own.step, step):
                continue
            if self._opened is None:
                self._fused = own.step - 1
                for target in self._view.targets.values():
                    self.add_target(target)
            elif own.step <= self._opened:
                continue
            if self._resets:
                own, self._resets = own._replace(resets=self._resets), frozenset()
            crowded = {name for name, track in self._tracks.items() if not track.wants_readings}
            readings = {
                key: each for key, each in own.readings.items() if key.target not in crowded
            }
            self._consensus.open(own._replace(readings=readings), now)
            self._opened, opened = own.step, True
        return opened

    def _new_track(self, step: int, target: Target, anchored: bool = False) -> FusedTrack:
        dynamics = Dynamics(target.motion, self._view, self._view.filter.particles, self._rng)
        return FusedTrack(target, self._view, step, dynamics, anchored)

    def _fuse(self, agreement: Agreement, now: float) -> list[Estimate]:
        total, self._sensors = agreement
        self._fused = total.step
        for name, track in self._tracks.items():
            before = track.latest.status
            track.update(total)
            self._feed_back(track)
            if track.took_over:
                self._offers.add(name)
            if track.latest.status == Status.LOST != before:
                self.journal.warn(f'lost {name}; searching for it')
            elif track.latest.status == Status.TRACKING and before == Status.LOST:
                self.journal.warn(f'found {name} again')
        for track in self._anchored.values():
            track.update(total)
            self._feed_back(track)
        declared = [self._estimate(track, track.latest, now) for track in self._tracks.values()]
        return declared + self._population.fuse(agreement, now)

    def _estimate(self, track: FusedTrack, belief: Belief, now: float) -> Estimate:
        time = belief.step * self._view.period
        return estimate_of(belief, track.target, self._name, time, now, self._sensors)

    def _feed_back(self, track: FusedTrack) -> None:
        if self._view.filter.feedback:
            belief, ahead = track.latest, None
            if belief.time is not None and not isinstance(track.target.motion, Odometry):
                ahead = track.predict_to(belief.step + 1)
            self._feedback.append(Feedback(track.target.name, belief, track.anchored, ahead))

    def _message(self, now: float) -> Message | None:
        """Return the scheme's message, if it sends one, with the tracks that are on offer."""
        message = self._consensus.send(now, self._population.has_news)
        if message is None:
            return None
        tracks, (handovers, unexplained) = self._tracks.items(), self._population.news()
        wanted = [name for name, track in tracks if track.latest.status != Status.TRACKING]
        if self._offers:
            offered = (track.handover() for name, track in tracks if name in self._offers)
            handovers, self._offers = (*filter(None, offered), *handovers), set()
        parts = message.shares, (*wanted,), handovers, unexplained, message.tree
        return Message(self._name, self._screen.fingerprint, *parts)

"""What a scan may have seen, and from where: the tracks and the landmarks, as Gaussians."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import cached_property

import numpy as np

from cfdpf_ros.association.relocalization import Relocalizer
from cfdpf_ros.association.subjects import Observer, Subjects
from cfdpf_ros.association.visibility import in_view
from cfdpf_ros.intake.scans import Scan
from cfdpf_ros.journal import Journal
from cfdpf_ros.limits import MAX_TRACKS
from cfdpf_ros.models.geometry import Array, Pose
from cfdpf_ros.models.measurements.measurement import Sight
from cfdpf_ros.models.measurements.mixture import Mixture
from cfdpf_ros.models.states import pose_rows
from cfdpf_ros.scenario.description import SharedSettings
from cfdpf_ros.tracking.belief import Belief, Status
from cfdpf_ros.tracking.swaps import NOTABLE_SWAP, is_failing, swap_chances
from cfdpf_ros.tracking.track import FIRST_CUSUM, Track

#: The odds of each of `SCALES`. Those of a slip grow by e with this much CUSUM statistic.
SLIP_ODDS, SLIP_CUSUM = np.array([1.0, 0.03, 0.005]), 3.0
#: A robot has no usable place if its standard deviation is above this share of the range to the
#: nearest few subjects.
VAGUE, NEAREST = 0.2, 8
#: The landmarks that one scan is compared with: the nearest of those that may be in view.
MAX_IN_VIEW = MAX_TRACKS


def is_located(belief: Belief) -> bool:
    """Tell whether a belief says where its target is."""
    return belief.fix.is_fixed and belief.status != Status.LOST


class Expectations:
    """Says what each scan is to be compared with, and warns where labels are needed."""

    def __init__(self, settings: SharedSettings, journal: Journal) -> None:
        self._settings, self._journal = settings, journal
        self._relocalizers: dict[str, Relocalizer] = {}
        self._warned: set[tuple[str, str]] = set()

    def move(self, displacements: Mapping[str, Pose]) -> None:
        """Note how far each robot went in a step, where that is known."""
        for robot, relocalizer in self._relocalizers.items():
            relocalizer.move(displacements.get(robot))

    def targets(
        self, scan: Scan, tracks: Mapping[str, Track[Mixture]], robot: str | None
    ) -> tuple[Subjects, set[str]]:
        """Return the declared targets, and those of them that may take no detection."""
        everyone = {name: track.predict_to(scan.step) for name, track in tracks.items()}
        beliefs = {n: b for n, b in everyone.items() if n != robot and n not in scan.named}
        names, bodies = [*beliefs], [self._settings.subject(name) for name in beliefs]
        points, covariances = np.zeros((len(names), 3)), np.zeros((len(names), 3, 3))
        for row, (name, belief) in enumerate(beliefs.items()):
            cloud, axes = tracks[name].earlier(belief, scan.view.age), 2 + bodies[row].flies
            points[row] = bodies[row].point(cloud.mean)
            covariances[row, :axes, :axes] = belief.lasting.inflate(cloud.covariance)[:axes, :axes]
        subjects = Subjects.known(names, bodies, points, covariances)._replace(
            sought={row for row, name in enumerate(names) if not is_located(beliefs[name])},
            in_doubt=any(map(is_failing, everyone.values())),
        )
        unusable = self._unknown(subjects, [*beliefs.values()])
        for covariance, belief in zip(covariances, beliefs.values(), strict=True):
            if belief.status == Status.LOST:
                covariance += (belief.fix.distance + belief.cloud.spread) ** 2 * np.eye(3)
            elif belief.status == Status.TRACKING:
                covariance *= 1 + belief.cusum
        if robot and (everyone[robot].status == Status.LOST or everyone[robot].is_confused):
            unusable = set(names)
            if everyone[robot].is_confused and self._is_new('confused', robot):
                self._journal.warn(
                    f'{scan.sensor} sees landmarks too close together to tell apart, so '
                    f'{robot} may be further off than its ellipse shows; label its readings of them'
                )
        return subjects, unusable

    @cached_property
    def _landmarks(self) -> Subjects:
        places = self._settings.landmarks
        bodies = [self._settings.subject(name) for name in places]
        points = [body.point(place) for body, place in zip(bodies, places.values(), strict=True)]
        return Subjects.known([*places], bodies, np.reshape(points, (-1, 3)), np.zeros((0, 3, 3)))

    def _unknown(self, targets: Subjects, beliefs: list[Belief]) -> set[str]:
        """Return the targets that are not located, and may well be where another such is."""
        rows = [row for row, belief in enumerate(beliefs) if not belief.fix.is_fixed]
        if len(rows) < 2:
            return set()
        chances = swap_chances(targets.points[rows, :2], targets.covariances[rows, :2, :2])
        is_unknown = chances.max(axis=1) > NOTABLE_SWAP
        names = [targets.names[row] for row, each in zip(rows, is_unknown, strict=True) if each]
        if names and self._is_new('unknown', ' '.join(names[:2])):
            listed = f'{", ".join(names[:-1][:4])} and {names[-1] if len(names) < 6 else "others"}'
            self._journal.warn(
                f'unlabelled readings cannot tell which of {listed} is which, so they are not used '
                'for them; give each a prior, a pose or labelled readings, or use count: unknown'
            )
        return set(names)

    def observer(self, scan: Scan, track: Track[Mixture], targets: Array) -> Observer | None:
        """Return where the sensor's robot is: by its track, or else by the landmarks' pattern."""
        belief, rows = track.predict_to(scan.step), pose_rows(track.target.motion)
        cloud, robot = (
            track.earlier(belief, 0.0 if scan.is_carried_on else scan.view.age),
            track.target,
        )
        mean, covariance = cloud.mean[rows], belief.lasting.inflate(cloud.covariance)[rows][:, rows]
        is_vague = False
        if not belief.fix.is_fixed:
            others = np.concatenate((self._landmarks.points, targets))[:, :2] - mean[:2]
            ranges = np.sort(np.linalg.norm(others, axis=1))[:NEAREST]
            is_vague = not len(ranges) or cloud.major_std > VAGUE * np.median(ranges)
        odds = SLIP_ODDS * np.exp(belief.cusum / SLIP_CUSUM * (SLIP_ODDS < 1))
        own = Observer(mean, covariance, odds / odds.sum())
        if not (is_vague or belief.status == Status.LOST):
            self._relocalizers.pop(robot.name, None)
            return own
        if not scan.has_unlabelled:
            return None
        if robot.name not in self._relocalizers:
            self._relocalizers[robot.name] = Relocalizer(
                self._landmarks.points, self._settings.area
            )
        relocalizer = self._relocalizers[robot.name]
        if found := relocalizer.locate(scan, None if belief.status == Status.LOST else own):
            return Observer(*found, SLIP_ODDS / SLIP_ODDS.sum(), is_searched=True)
        if relocalizer.is_stuck and self._is_new('stuck', robot.name):
            self._journal.warn(
                f'the unlabelled readings of {scan.sensor} do not tell where {robot.name} is, '
                'or which landmark is which; give it a prior, a pose or labelled readings'
            )
        is_lost = belief.status == Status.LOST and belief.cusum >= FIRST_CUSUM
        return None if is_vague else own._replace(is_lost=is_lost)

    def landmarks(self, scan: Scan, observer: Observer) -> Subjects:
        """Return the landmarks that may be in view."""
        names, bodies, points, covariances, *_ = self._landmarks
        sight = Sight(scan.view.pose, points.T, observer.mean.tolist())
        visible = in_view(scan.view, sight, self._landmarks, observer)
        seen: list[int] = np.flatnonzero(visible > 1e-4).tolist()
        rows = [row for row in seen if names[row] not in scan.named]
        omitted = 0
        if len(rows) > MAX_IN_VIEW:
            ranges = np.linalg.norm(points[rows, :2] - observer.mean[:2], axis=1)
            nearest = np.take(rows, ranges.argsort()).tolist()
            rows, beyond = nearest[:MAX_IN_VIEW], nearest[MAX_IN_VIEW:]
            omitted = math.floor(visible[beyond].sum())
            if omitted and self._is_new('crowded', scan.sensor):
                self._journal.warn(
                    f'more than {MAX_IN_VIEW} landmarks are in view of {scan.sensor}, and its '
                    'unlabelled readings are compared with the nearest; set max_range or fov_deg'
                )
        chosen = [names[row] for row in rows], [bodies[row] for row in rows], points[rows]
        return Subjects.known(*chosen, covariances)._replace(omitted=omitted)

    def _is_new(self, trouble: str, subject: str) -> bool:
        is_new = (trouble, subject) not in self._warned
        self._warned.add((trouble, subject))
        return is_new

"""Rival hypotheses: that the target has manoeuvred, or is somewhere else altogether.

Readings that miss the track may be outliers, or the track may be wrong. So the track stays as it
is, and rivals start beside it. Each is weighed by the same readings, and one that becomes more
probable than the track takes its place.
"""

from __future__ import annotations

import math

from cfdpf_ros.tracking.belief import Belief, Rival, Status
from cfdpf_ros.tracking.weighing import Update

#: The prior log odds of a manoeuvre, and that a target with no prior is as slow as its motion noise
#: suggests.
MANOEUVRE, SLOW = -4.0, 4.0
#: By a track's status, the prior log odds that its target is somewhere else.
ELSEWHERE = {Status.WAITING: -3.5, Status.ACQUIRING: -3.5, Status.TRACKING: -8.0, Status.LOST: -5.0}
#: A search starts once the CUSUM statistic is above this, which takes two misses, and again after
#: this many steps with readings.
SEARCH_CUSUM, SEARCH_EVERY = 3.5, 5
#: The prior log odds of a search that checks a track which the readings fit but may not single out.
UNCONFIRMED = -4.0
#: The log odds with which such a search, or one for a lost track, counts in the covariance. They
#: are high so that the ellipse holds the truth even if the search is right.
IN_DOUBT = 1.0
#: A track may be stuck if its innovations show a larger `LastingErrors.excess` than this. A wide
#: search then checks it once in this many steps with readings.
STUCK_EXCESS, STUCK_EVERY = 10.0, 25
#: A rival is dropped below the first log odds. Above the second, it counts in the covariance.
HOPELESS, NOTABLE = -9.0, -3.5
#: Steps with readings after which a rival whose evidence is not capped has had its chance.
PATIENCE = 12
#: The most searches, and the most other rivals, that are kept.
MAX_RIVALS = 2


def weighed(rival: Rival, belief: Belief, own: Update, tracks: Update) -> Rival:
    """Return a rival after a step, given its new belief, its update and the track's."""
    challenger, holder = (tracks, own) if rival.deposed else (own, tracks)
    runs = rival.runs
    if runs is not None:
        runs, pro, contra = dict(runs), challenger.fitted or {}, holder.fitted or {}
        for source in pro.keys() | contra.keys():
            lead = pro.get(source, 0) - contra.get(source, 0)
            if lead > 0:
                runs[source] = max(runs.get(source, 0), 0) + 1
            elif lead < 0:
                runs[source] = min(runs.get(source, 0), 0) - 1
            else:
                runs.pop(source, None)
    log_ratio = rival.log_ratio + challenger.log_evidence - holder.log_evidence
    if rival.is_check and rival.steps < 2:  # it is still learning the speed, which is no fault
        log_ratio = max(log_ratio, 0.0)
    if rival.is_check:  # it keeps the particles of a search, so as to lose no peak
        belief = belief._replace(fix=belief.fix._replace(is_fixed=False))
    earned = rival.evidence + min(log_ratio - rival.log_ratio, 0.0) if rival.deposed else -math.inf
    return rival._replace(
        belief=belief, log_ratio=log_ratio, runs=runs, steps=rival.steps + 1, earned=earned
    )


def contest(track: Belief, rivals: list[Rival]) -> Belief:
    """Return the most probable hypothesis, with the rivals that are worth keeping."""
    rivals = sorted(rivals, key=lambda rival: rival.log_odds, reverse=True)
    if rivals and (best := rivals[0]).log_odds > 0:
        former = best._replace(belief=track.alone, deposed=not best.deposed, is_check=False)
        others = [
            Rival(r.belief, r.log_odds - best.log_odds, True) for r in rivals[1:] if r.is_search
        ]
        track, rivals = best.belief, [former, *others]
    kept: list[Rival] = []
    for rival in sorted(filter(_has_chance, rivals), key=lambda rival: not rival.is_check):
        is_new = rival.steps < (PATIENCE if rival.is_check else 2) or rival.runs is None
        stronger = (track, *(each.belief for each in kept))
        has_room = sum(each.is_search == rival.is_search for each in kept) < MAX_RIVALS
        if has_room and (is_new or not any(_covers(each, rival.belief) for each in stronger)):
            kept.append(rival)
    return track._replace(rivals=tuple(kept))


def _has_chance(rival: Rival) -> bool:
    if rival.log_odds < HOPELESS:
        return False
    if rival.runs is None:
        return rival.steps < PATIENCE
    return bool(rival.runs) or rival.steps < 2 or rival.is_check or rival.log_odds > NOTABLE


def _covers(belief: Belief, other: Belief) -> bool:
    """Tell whether `other` has come to say nothing that `belief` does not."""
    axes = belief.fix.axes
    gap = math.dist(belief.cloud.mean[:axes], other.cloud.mean[:axes])
    own, others = (math.sqrt(b.cloud.covariance[:axes, :axes].trace()) for b in (belief, other))
    return max(gap, others / 1.5) < own

import math

import numpy as np
import pytest
from scenes import room

from cfdpf_ros.consensus.messages import (
    Contribution,
    ExactReading,
    Key,
    Message,
)
from cfdpf_ros.consensus.plausibility import FAR_AWAY, MALFORMED, NOT_FINITE, OVERCONFIDENT
from cfdpf_ros.consensus.tree.report import Route, Stage, Sum, TreeReport
from cfdpf_ros.fusion.engine import screen_of
from cfdpf_ros.models.geometry import Pose
from cfdpf_ros.scenario.description import ConsensusSettings

SCREEN = screen_of(room(consensus=ConsensusSettings(scheme='tree')))
#: One sensor's increment.
GOOD = [50.0, 0.0, 50.0, 165.0, 207.0, -1.0, 1.0, 0.0]
ROUTE = Route('a', 'b', 2)


def message(values=GOOD, sensors=1, route=ROUTE, heartbeat=3, copies=1, **changes):
    added = Contribution(3, {Key('tag'): np.array(values)})._replace(**changes)
    sums = (Sum(added, sensors, Stage.COMPLETE, route),) * copies
    return Message('x', SCREEN.fingerprint, tree=TreeReport(ROUTE, heartbeat, 0, sums=sums))


@pytest.mark.parametrize(
    ('intruder', 'cause'),
    [
        (message(), None),
        (message(5000 * np.array(GOOD), 5000), None),
        (message(5000 * np.array(GOOD), 100), MALFORMED),
        (message(sensors=0), MALFORMED),
        (message(sensors=2**16), MALFORMED),
        (message(GOOD[:5]), MALFORMED),
        (message([math.nan, *GOOD[1:]]), NOT_FINITE),
        (message([1e12, 0, 1e12, *GOOD[3:]]), OVERCONFIDENT),
        (message([1, 0, 1, 1e30, *GOOD[4:]]), FAR_AWAY),
        (message(increments={Key('no name'): np.array(GOOD)}), MALFORMED),
        (message(odometry={'tag': Pose(math.nan)}), NOT_FINITE),
        (message(readings={Key('tag'): frozenset([ExactReading(1, 200, 0, 0, ())])}), MALFORMED),
        (message(copies=2), MALFORMED),
        (message(route=Route('a')), MALFORMED),
        (message(route=Route('', 'b', 1)), MALFORMED),
        (message(route=Route('z', 'b', 1)), MALFORMED),
        (message(step=-100), 'that are too old'),
        (message(step=10**9), 'from the future'),
        (message(heartbeat=10**9), 'from the future'),
        (message()._replace(tree=None), 'with another consensus scheme'),
    ],
)
def test_a_sum_is_judged_by_its_mean_and_its_route(intruder, cause):
    assert SCREEN.flaw(intruder, 3.3) == cause


def test_averaging_refuses_a_sum():
    assert screen_of(room()).flaw(message(), 3.3) == 'with another consensus scheme'

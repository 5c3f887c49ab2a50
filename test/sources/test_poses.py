import math

import pytest

from cfdpf_ros.models.geometry import Pose, wrap
from cfdpf_ros.models.readings import Reading
from cfdpf_ros.sources.poses import MAX_POSES, Carrier, PoseHistory


def test_a_heading_is_interpolated_the_short_way_round():
    history = PoseHistory()
    history.add(1.0, Pose(0, 0, 3.13))
    history.add(2.0, Pose(2, 4, -3.13))
    x, y, yaw = history.at(1.5, 0.5).planar
    assert (x, y, abs(wrap(yaw))) == pytest.approx((1, 2, math.pi))


def test_history_is_bounded_and_follows_a_clock_that_is_set_back():
    history = PoseHistory()
    for time in range(2 * MAX_POSES):
        history.add(time, Pose(time))
    assert history.at(10, 1.0) is None
    history.add(10, Pose(-1))
    history.add(11, Pose(math.nan))
    assert (history.end, history.at(10.5, 1.0).planar) == (10, Pose(-1))


def test_a_reading_waits_for_the_pose_after_it_but_not_for_ever():
    carrier = Carrier(period=0.5)
    carrier.history.add(1.0, Pose(0))
    for time in (1.25, 2.25, 9.0):
        carrier.hold(Reading(time, 'drone', 'tag', 0.0))
    assert not list(carrier.release())
    carrier.history.add(2.0, Pose(4))
    assert [reading.pose for reading in carrier.release()] == [Pose(1)]
    assert [reading.pose for reading in carrier.release(due=2.0)] == [None]
    assert [reading.pose for reading in carrier.release(due=2.5)] == [Pose(4)]


def test_no_pose_is_made_up_in_a_long_gap():
    history = PoseHistory()
    history.add(0.0, Pose())
    history.add(100.0, Pose(x=100.0))
    assert history.at(50.0, 1.0) is None
    assert history.at(99.5, 1.0).x == pytest.approx(99.5)

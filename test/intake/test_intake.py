import math
from dataclasses import replace

import pytest
from scenes import NOISE, room

from cfdpf_ros.intake.intake import Intake
from cfdpf_ros.intake.odometry import OdometryLog
from cfdpf_ros.journal import Journal
from cfdpf_ros.models.geometry import Pose
from cfdpf_ros.models.motion import Odometry
from cfdpf_ros.models.readings import OdometrySample, Reading
from cfdpf_ros.scenario.description import Sensor, Target

FIXED = Sensor('a', NOISE, (1.0, 2.0))


def intake_of(sensor=FIXED):
    targets = {'tag': room().targets['tag'], 'robot': Target('robot', Odometry(1, 1, 1))}
    settings, journal = room(targets=targets, landmarks={'post': (0.0, 0.0)}), Journal()
    intake = Intake(settings, {'a': sensor}, journal)
    intake.odometry['robot'] = OdometryLog.of(settings, 'robot', journal)
    return intake, journal


def seen(scan):
    [[measurement]] = scan.detections[0].parts
    return measurement


def ray_of(scan):
    value, mount, _ = seen(scan)
    return Pose(mount.x, mount.y, mount.yaw + value.angle)


def test_readings_in_one_step_are_merged_across_the_wrap():
    intake, _ = intake_of()
    for time, bearing in [(9.2, 3.13), (9.4, -3.13), (9.6, 3.13), (10.0, -3.13), (10.01, 1.0)]:
        intake.add_reading(Reading(time, 'a', 'tag', bearing), 10.1)
    (scan,) = intake.take(10)
    assert (*ray_of(scan)[:2], abs(ray_of(scan).yaw)) == pytest.approx((1, 2, math.pi))
    assert ray_of(intake.take(11)[0]).yaw == 1.0


def test_equal_and_backward_stamps_are_used_once_each():
    intake, journal = intake_of()
    for time, bearing in [(10.0, 0.01), (10.0, 0.02), (9.9, 0.04), (9.9, 0.04), (9.9, 0.04)]:
        intake.add_reading(Reading(time, 'a', 'tag', bearing), 10.1)
    assert ray_of(intake.take(10)[0]).yaw == pytest.approx(0.02)
    assert not journal.drops


def test_readings_that_contradict_each_other_stay_apart():
    intake, _ = intake_of()
    for time, bearing in [(9.5, 0.1), (9.6, 0.9), (9.7, 0.1), (9.8, 0.9)]:
        intake.add_reading(Reading(time, 'a', 'tag', bearing), 10.1)
    found = sorted(
        (value.angle, age) for value, _, age in intake.take(10)[0].detections[0].parts[0]
    )
    assert found == [pytest.approx((0.1, 0.4)), pytest.approx((0.9, 0.3))]


def test_a_sweep_counts_where_and_when_it_ends():
    intake, _ = intake_of()
    for time in (9.1, 9.3, 9.5, 9.7, 9.9):
        intake.add_reading(Reading(time, 'a', 'tag', 0.4 * (time - 9)), 10.1)
    value, _, age = seen(*intake.take(10))
    assert (age, value.angle) == pytest.approx((0.1, 0.36))


def test_yaw_direction_and_a_known_pose_give_the_world_bearing():
    intake, _ = intake_of(Sensor('a', NOISE, yaw=0.5, clockwise=True, offset=(1.0, 0.0)))
    intake.add_reading(Reading(1, 'a', 'tag', 0.2, 0.01, Pose(3, 4, math.pi / 2)), 1)
    (scan,) = intake.take(1)
    assert ray_of(scan) == pytest.approx((3, 5, math.pi / 2 + 0.3))
    assert seen(scan).value.noise.variance(5.0) == 0.01


def test_a_turning_robots_reading_is_carried_to_the_end_of_the_step():
    intake, _ = intake_of(Sensor('a', NOISE, mounted_on='robot'))
    intake.add_odometry(OdometrySample(0.0, 'robot', 0.0, 0.4))
    intake.add_reading(Reading(0.5, 'a', 'post', 1.0), 0.5)
    assert ray_of(intake.take(1)[0]).yaw == pytest.approx(0.8)


@pytest.mark.parametrize(
    ('change', 'words'),
    [
        ({'bearing': math.nan}, 'not finite'),
        ({'bearing': math.inf}, 'not finite'),
        ({'pose_z': 1e300}, 'impossible pose'),
        ({'variance': -1.0}, 'negative variance'),
        ({'target': 'tga'}, "'tga' is not one of tag, robot"),
        ({'target': 'post'}, 'mounted_on'),
        ({'time': 0.0}, '1000.000 s ago'),
        ({'time': 1040.0}, '40.000 s ahead'),
    ],
)
def test_a_bad_reading_is_dropped_counted_and_warned_of_once(change, words):
    intake, journal = intake_of()
    for _ in range(3):
        intake.add_reading(Reading(1000.0, 'a', 'tag', 0.1)._replace(**change), 1000.0)
    (warning,) = journal.take_warnings()
    assert 'bearings of a' in warning
    assert words in warning
    assert journal.drops.total() == 3
    assert intake.take(1100) == []


def test_stamping_on_receipt_rescues_a_stamp_of_zero():
    intake, _ = intake_of(replace(FIXED, stamp_on_receipt=True))
    intake.add_reading(Reading(0.0, 'a', 'tag', 0.1), 999.5)
    assert [scan.step for scan in intake.take(1000)] == [1000]


def test_a_step_takes_no_second_reading_once_its_first_is_out():
    intake, journal = intake_of()
    intake.add_reading(Reading(10.0, 'a', 'tag', 0.1), 10.0)
    intake.take(10)
    intake.add_reading(Reading(10.0, 'a', 'tag', 0.1), 10.5)
    assert intake.take(11) == []
    assert journal.drops.total() == 1


def test_odometry_holds_until_the_next_sample():
    log = OdometryLog()
    assert log.between(0, 1) is None
    log.add(OdometrySample(1.0, 'robot', 1.0, 0.0))
    log.add(OdometrySample(3.0, 'robot', math.pi / 2, math.pi / 2))
    assert log.between(0, 2) == pytest.approx((1, 0, 0))
    log.forget(2.5)
    assert log.between(2.5, 4) == pytest.approx((1.5, 1, math.pi / 2))


def test_the_motion_before_the_first_sample_is_unknown():
    log = OdometryLog()
    log.add(OdometrySample(10.1, 'robot', 1.0, 0.0))
    assert log.between(9.2, 10.2) is None
    assert log.between(10.0, 11.0) == pytest.approx((0.9, 0, 0))

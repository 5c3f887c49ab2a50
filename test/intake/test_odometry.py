"""From a base's messages to displacements."""

import math

import numpy as np
import pytest
from driving import PERIOD, START, circle, drive, slalom, yard
from hypothesis import given
from hypothesis import strategies as st

from cfdpf_ros.evaluation.offline.runner import track
from cfdpf_ros.intake.odometry import OdometryLog
from cfdpf_ros.journal import Journal
from cfdpf_ros.models.geometry import Pose, Twist
from cfdpf_ros.models.readings import OdometrySample

STEP = circle(0).after(PERIOD)


def take_all(samples, seconds, latency=0.0, delay=0.0, period=PERIOD):
    """Return each step's displacement, given what has arrived by its end, and the warnings."""
    journal, moves, waiting = Journal(), [], list(samples)
    log = OdometryLog(period, delay, journal)
    for step in range(round(seconds / period)):
        end = START + (step + 1) * period
        while waiting and waiting[0].time + latency < end + 0.01:
            log.add(waiting.pop(0))
        log.forget(end - 7 * period)
        moves.append(log.take(end - period, end))
    return moves, journal.take_warnings()


def total(moves):
    pose = Pose()
    for move in moves:
        pose = pose.compose(move)
    return pose


def is_steady(moves, step=STEP):
    return all(move == pytest.approx(step, abs=1e-6) for move in moves)


def without_twist(samples):
    return [sample._replace(speed=0.0, turn_rate=0.0) for sample in samples]


@given(st.floats(-3, 3), st.floats(-3, 3), st.floats(-2, 2), st.floats(0.01, 2))
def test_a_twist_is_found_again_from_its_arc(speed, lateral_speed, turn_rate, dt):
    twist = Twist(speed, lateral_speed, turn_rate)
    assert Twist.of(twist.after(dt), dt) == pytest.approx(twist, abs=1e-9)
    assert total([twist.after(dt / 2)] * 2) == pytest.approx(twist.after(dt), abs=1e-9)


def test_a_sound_base_gives_its_pose_and_no_warning():
    samples = drive(20, slalom).samples
    moves, warnings = take_all(samples, 20)
    assert total(moves)[:2] == pytest.approx(samples[-1].pose[:2])
    assert total(moves).yaw > math.pi  # so the pose's yaw has wrapped
    assert not warnings


@pytest.mark.parametrize('factor', [0.0, -1.0, 2.0])
def test_the_pose_wins_over_a_twist_that_disagrees_and_that_is_said_once(factor):
    samples = [s._replace(speed=factor * s.speed) for s in drive(8).samples]
    moves, (warning,) = take_all(samples, 8)
    assert is_steady(moves)
    assert f'the twist {0.4 * factor:.2f} m/s ahead' in warning
    assert warning.endswith('the pose is used')


@pytest.mark.parametrize('pose', [Pose(), Pose(3.0, 4.0, 1.0)])
def test_the_twist_is_used_where_the_pose_never_moves(pose):
    twist = Twist(0.1, -0.3, 0.2)
    samples = [s._replace(pose=pose) for s in drive(5, lambda _: twist).samples]
    moves, (warning,) = take_all(samples, 5)
    assert is_steady(moves, twist.after(PERIOD))
    assert 'the twist is used' in warning


@pytest.mark.parametrize('change', [list, without_twist])
@pytest.mark.parametrize('fault', ['reset', 'jump', 'turn', 'spike'])
def test_a_pose_that_jumps_is_no_motion(change, fault):
    samples = change(drive(6).samples)
    here = samples[61].pose
    shift = {'reset': here.inverse(), 'turn': here.compose(Pose(yaw=1)).compose(here.inverse())}
    for index in range(61, 62 if fault == 'spike' else len(samples)):
        moved = shift.get(fault, Pose(x=0.5)).compose(samples[index].pose)
        samples[index] = samples[index]._replace(pose=moved)
    moves, warnings = take_all(samples, 6)
    assert is_steady(moves)
    assert sum('a jump in the odometry of robot' in each for each in warnings) == 1


def test_a_fast_start_with_no_twist_is_no_endless_jump():
    moves, _ = take_all(without_twist(drive(2, lambda _: Twist(10, 0, 0)).samples), 2)
    assert is_steady(moves[1:], Pose(x=2))


def test_stamps_in_bursts_and_repeated_poses_are_no_jumps():
    samples = drive(10, lambda _: Twist(1.5, 0, 0.5)).samples
    rng = np.random.default_rng(0)
    ragged = [
        sample._replace(time=sample.time + rng.choice([0, 0.049]), pose=samples[i - i % 4].pose)
        for i, sample in enumerate(samples)
    ]
    moves, warnings = take_all(ragged, 10)
    assert math.dist(total(moves)[:2], samples[-1].pose[:2]) < 0.4
    assert not warnings


@pytest.mark.parametrize('change', [list, without_twist])
@pytest.mark.parametrize(('every', 'latency'), [(1, 0.08), (9, 0.0)])
def test_late_or_rare_messages_leave_no_lasting_error(change, every, latency):
    samples = drive(10, lambda t: slalom(t) if t < 7 else Twist()).samples
    moves, _ = take_all(change(samples[::every]), 10, latency)
    assert total(moves)[:2] == pytest.approx(samples[-1].pose[:2], abs=1e-6)


def test_messages_expire_and_a_restarted_base_is_taken_up_again():
    later = [s._replace(time=s.time + 10.1) for s in drive(2).samples]
    moves, (warning,) = take_all(drive(2).samples + later, 12)
    assert is_steady(moves[:12] + moves[51:])
    assert moves[12:51] == [None] * 39
    assert 'it has stopped' in warning


def test_a_silence_within_one_long_step_is_bridged_by_the_pose():
    samples = drive(4, slalom).samples
    moves, _ = take_all(samples[:20] + samples[38:], 4, period=2.0)
    assert total(moves) == pytest.approx(samples[-1].pose)


def test_a_slow_base_does_not_expire_between_its_messages():
    moves, warnings = take_all(drive(12).samples[::40], 12)
    assert is_steady(moves[10:])
    assert not warnings


def test_a_stray_stamp_is_forgotten_with_the_next_message():
    log, samples = OdometryLog(PERIOD), drive(2).samples
    for index, sample in enumerate(samples):
        log.add(sample._replace(time=sample.time + {10: 500, 20: -0.3}.get(index, 0)))
    assert log.between(START, START + 2) == pytest.approx(samples[-1].pose)


@pytest.mark.parametrize('pose', [None, Pose()])
def test_a_sample_takes_effect_after_its_delay(pose):
    samples = [OdometrySample(START + t / 10, 'robot', t >= 0, 0, 0, pose) for t in range(-9, 9)]
    moves, _ = take_all(samples, 0.6, delay=0.25)
    assert [move.x for move in moves] == pytest.approx([0, 0.15, 0.2])


def test_a_coarse_clock_is_no_disagreement():
    samples = [
        s._replace(time=START + (i + 3) // 4 * PERIOD) for i, s in enumerate(drive(8).samples)
    ]
    moves, warnings = take_all(samples, 8)
    assert is_steady(moves)
    assert not warnings


@pytest.mark.parametrize('sees', [True, False])
@pytest.mark.parametrize('goes_on', [True, False])
def test_a_fast_robot_whose_base_falls_silent_may_stop_or_go_on(tmp_path, goes_on, sees):
    run = drive(10, lambda t: Twist(1.2, 0, 0.5) if t < 2 or goes_on else Twist())
    scenario = yard(tmp_path, area={'x': [-30, 40], 'y': [-30, 40]})
    readings = run.readings if sees else run.readings[:40] + run.readings[-1:]
    score = run.score(track(scenario, readings, run.samples[:40]))
    assert score.coverage > 0.8
    assert score.rmse < 0.2 or not sees

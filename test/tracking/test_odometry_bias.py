"""A robot learns its odometry's errors, and nothing else."""

import pytest
from driving import POSTS, drive, slalom, yard

from cfdpf_ros.evaluation.offline.runner import track
from cfdpf_ros.models.geometry import Twist
from cfdpf_ros.tracking import odometry_bias

SMALL = {'particles': 200, 'centralized_particles': 300}


def worn(seconds):
    speed, _, turn_rate = slalom(seconds)
    return Twist(1.12 * speed, 0.0, 0.88 * turn_rate)


def with_and_without_learning(monkeypatch, scenario, run, since, name='cfdpf'):
    def score():
        return run.score(track(scenario, run.readings, run.samples, filter=name), since)

    learned = score()
    monkeypatch.setattr(odometry_bias.BiasLearner, 'learn', lambda self, belief: None)
    return learned, score()


@pytest.mark.parametrize(('fixed', 'name'), [(False, 'cfdpf'), (True, 'centralized')])
def test_a_learned_scale_carries_a_robot_through_a_blind_spell(tmp_path, monkeypatch, fixed, name):
    sensors = {'sensors': {n: {'position': p} for n, p in POSTS.items()}, 'landmarks': {}}
    scenario = yard(tmp_path, filter=SMALL, **(sensors if fixed else {}))
    run = drive(50, slalom, worn, fixed=fixed)
    run = run._replace(readings=run.readings[: 4 * 200])
    learned, plain = with_and_without_learning(monkeypatch, scenario, run, 40, name)
    assert learned.rmse < 0.5 * plain.rmse
    assert learned.rmse < 0.25
    assert learned.coverage > 0.85


@pytest.mark.parametrize('mishap', ['none', 'carried away', 'wheels spin'])
def test_good_odometry_is_not_made_worse(tmp_path, monkeypatch, mishap):
    def real(seconds):
        if mishap == 'carried away' and 8 < seconds < 8.2:
            return Twist(8.0, 4.0, 6.0)
        return Twist() if mishap == 'wheels spin' and 6 < seconds < 9 else slalom(seconds)

    scenario, run = yard(tmp_path, filter=SMALL), drive(24, real, slalom)
    learned, plain = with_and_without_learning(monkeypatch, scenario, run, 18)
    assert plain.rmse < 0.1
    # Spinning wheels are a real error while they last, and its first moments look like a scale.
    assert learned.rmse <= plain.rmse * (1.1 if mishap == 'wheels spin' else 1.0)


def test_what_a_slippery_patch_taught_is_unlearned(tmp_path):
    def measured(seconds):
        return slalom(seconds)._replace(speed=slalom(seconds).speed * (1.4 if seconds < 12 else 1))

    run = drive(48, slalom, measured)
    readings = run.readings[: 4 * 200]
    estimates = track(yard(tmp_path, filter=SMALL), readings, run.samples, filter='centralized')
    assert run.score(estimates, since=40).rmse < 0.1

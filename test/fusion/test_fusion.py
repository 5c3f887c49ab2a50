"""The whole engine on a good network, against answers known by other means."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scenes import CORNERS, PRIOR, line, room, sightings, worst_error

from cfdpf_ros.evaluation.offline.runner import track
from cfdpf_ros.models.noise import BearingNoise
from cfdpf_ros.models.prior import Peak, Prior
from cfdpf_ros.scenario.description import ConsensusSettings, FilterSettings, Target
from cfdpf_ros.tracking.belief import Status

PROPOSALS = ['transition', 'product', 'optimal']


def kalman(scenario, readings, std):
    """Yield each step's mean and covariance, for sensors so far away that rays are lines."""
    mean, covariance = PRIOR.mean, np.diag(PRIOR.peaks[0].std) ** 2
    motion = np.kron([[1, 1], [0, 1]], np.eye(2))
    drift = 0.05**2 * np.kron([[1 / 3, 1 / 2], [1 / 2, 1]], np.eye(2))
    for time in sorted({reading.time for reading in readings}):
        mean, covariance = motion @ mean, motion @ covariance @ motion.T + drift
        for reading in (reading for reading in readings if reading.time == time):
            normal = np.array([-math.sin(reading.bearing), math.cos(reading.bearing), 0, 0])
            offset = normal[:2] @ scenario.sensors[reading.sensor].position
            gain = covariance @ normal / (normal @ covariance @ normal + std**2)
            mean = mean + gain * (offset - normal @ mean)
            covariance = covariance - np.outer(gain, normal @ covariance)
        yield mean, covariance


@pytest.mark.parametrize(
    ('name', 'proposal', 'feedback'),
    [
        *(('cfdpf', proposal, True) for proposal in PROPOSALS),
        ('cfdpf', 'optimal', False),
        ('centralized', 'optimal', True),
    ],
)
def test_a_linear_gaussian_problem_gives_the_kalman_filter(name, proposal, feedback):
    far = {n: (1000 * math.cos(i), 1000 * math.sin(i)) for i, n in enumerate(CORNERS)}
    scenario = room(
        far,
        BearingNoise.from_std(0.2 / 1000),
        velocity_noise=0.05,
        filter=FilterSettings(2000, proposal, feedback),
    )
    readings = sightings(scenario, range(1, 9), lambda time: PRIOR.mean[:2] + time * PRIOR.mean[2:])
    expected = list(kalman(scenario, readings, 0.2))
    errors, ratios = [], []
    for estimate in track(scenario, readings, filter=name):
        mean, covariance = expected[round(estimate.time) - 1]
        errors += list((estimate.mean - mean) / np.sqrt(np.diag(covariance)))
        ratios += list(np.diag(estimate.covariance) / np.diag(covariance))
    assert np.sqrt(np.mean(np.square(errors))) < 0.12
    assert np.mean(ratios) == pytest.approx(1, abs=0.06)
    assert np.std(ratios) < 0.1


@pytest.mark.parametrize('proposal', PROPOSALS)
def test_two_peaks_stay_until_a_reading_tells_them_apart(proposal):
    peaks = tuple(Peak((x, 5.0, 0.0, 0.0), (0.15, 0.15, 0.002, 0.002)) for x in (3.0, 7.0))
    positions = {'west': (-20.0, 5.0), 'east': (30.0, 5.0), 'south': (5.0, -5.0)}
    scenario = room(
        positions,
        BearingNoise.from_std(0.01, 0.05),
        Prior(peaks, 0.0),
        0.001,
        filter=FilterSettings(1000, proposal),
    )
    readings = sightings(scenario, range(1, 20), lambda _: np.array([7.0, 5.0]))
    readings = [r for r in readings if r.sensor != 'south' or r.time > 15]
    for estimate in track(scenario, readings):
        x, weights = estimate.cloud.particles[0], estimate.cloud.weights
        left, right = (weights[np.abs(x - centre) < 0.8].sum() for centre in (3, 7))
        if estimate.time <= 15:
            assert left + right > 0.99
            assert min(left, right) > 0.1
        elif estimate.time == 19:
            assert right > 0.99


def test_the_same_seed_gives_the_same_track_and_another_does_not():
    scenario = room()
    readings = sightings(scenario, range(1, 5))
    first, again, other = (
        [tuple(e.mean) for e in track(scenario, readings, seed=seed)] for seed in (1, 1, 2)
    )
    assert first == again != other


def test_every_node_gives_every_step_within_a_period():
    scenario = room()
    estimates = list(track(scenario, sightings(scenario, range(1, 11))))
    assert sorted((e.time, e.node) for e in estimates) == [
        (time, node) for time in range(1, 11) for node in CORNERS
    ]
    assert max(e.lag for e in estimates) <= 1
    assert np.median([e.effective_sensors for e in estimates]) == pytest.approx(4, abs=0.01)


@pytest.mark.parametrize('name', ['cfdpf', 'centralized'])
def test_it_starts_with_no_prior(name):
    scenario = room(prior=None)
    estimates = list(track(scenario, sightings(scenario, range(1, 16)), filter=name))
    assert worst_error(estimates, since=8) < 0.3
    assert estimates[-1].status == Status.TRACKING


@pytest.mark.parametrize('name', ['cfdpf', 'centralized'])
def test_a_reading_half_a_turn_off_does_not_end_a_very_sharp_track(name):
    scenario = room(noise=BearingNoise.from_std(0.001))
    readings = sightings(scenario, range(1, 13))
    readings[25] = readings[25]._replace(bearing=readings[25].bearing + math.pi)
    assert worst_error(track(scenario, readings, filter=name), since=4) < 0.03


def test_a_target_on_top_of_a_sensor_is_tracked():
    scenario = room({**CORNERS, 'e': tuple(line(5))})
    assert worst_error(track(scenario, sightings(scenario, range(1, 11))), since=3) < 0.3


def test_sensors_in_line_with_the_target_admit_that_they_have_no_range():
    scenario = room({'a': (0.0, 5.0), 'b': (10.0, 5.0)}, prior=None)
    readings = sightings(scenario, range(1, 16), lambda _: np.array([3.0, 5.0]))
    last = list(track(scenario, readings))[-1]
    along, across = np.sqrt(np.diag(last.covariance)[:2])
    assert abs(last.mean[0] - 3) < 3 * along
    assert across < 0.2 < 0.5 < along


def test_map_coordinates_lose_no_precision():
    origin = np.array([500_000.0, 5_000_000.0])
    peak = PRIOR.peaks[0]
    prior = Prior((replace(peak, mean=(*(origin + peak.mean[:2]), *peak.mean[2:])),), 0.0)
    scenario = room({n: tuple(origin + p) for n, p in CORNERS.items()}, prior=prior, area=None)
    readings = sightings(scenario, range(1, 11), lambda time: origin + line(time))
    assert worst_error(track(scenario, readings), lambda time: origin + line(time), 4) < 0.25


def test_a_users_own_model_needs_no_base_class():
    class Drifting:
        states = ('x', 'y')
        noise_size = 2

        def move(self, states, noise, dt):
            return states + dt * np.array([[0.1], [0.05]]) + 0.01 * math.sqrt(dt) * noise

    scenario = room(targets={'tag': Target('tag', Drifting())})
    assert worst_error(track(scenario, sightings(scenario, range(1, 11))), since=6) < 0.2


def lags(fusion, steps, **consensus):
    scenario = room(
        {'a': (0.0, 0.0), 'b': (10.0, 0.0)},
        filter=FilterSettings(50, fusion=fusion),
        consensus=ConsensusSettings(**consensus),
    )
    readings = sightings(scenario, range(1, steps + 1), lambda _: line(0))
    return [e.lag for e in track(scenario, readings) if e.node == 'a']


def test_with_slow_consensus_the_modified_filter_keeps_its_lag_for_1000_steps():
    assert lags('modified', 1000, rounds_per_step=2, min_rounds=4) == pytest.approx([1.9] * 1000)


def test_with_slow_consensus_the_plain_filter_falls_ever_further_behind():
    assert lags('plain', 20, rounds_per_step=2, min_rounds=4) == pytest.approx(np.arange(20) + 1.9)

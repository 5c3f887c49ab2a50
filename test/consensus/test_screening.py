import math

import numpy as np
import pytest
from scenes import on_time, play, room, sightings

from cfdpf_ros.consensus.averaging.average import Average
from cfdpf_ros.consensus.messages import Contribution, ExactReading, Form, Handover, Key, Message
from cfdpf_ros.consensus.screening import fingerprint
from cfdpf_ros.evaluation.offline.network import Network
from cfdpf_ros.journal import Journal
from cfdpf_ros.models.geometry import Pose

SCENARIO = room()
GOOD = [50.0, 0.0, 50.0, 165.0, 207.0, -1.0]
RAY = (0.9, 4e-4, 0.0, 0.0, 0.05, 1.0, 1.0)  # the angle, its noise, and the sensor's x and y


def message(values=GOOD, scenario=SCENARIO, handovers=(), **changes):
    increments = {Key('tag'): np.array([*values, 1.0, 0.0])}  # one reading, with no lasting error
    share = Average('x', Contribution(3, increments), 1).share
    return Message('x', fingerprint(scenario), (share._replace(**changes),), (), handovers)


def handover(mean=(0, 0, 0, 0), variance=1.0, step=2):
    return message(handovers=(Handover('tag', step, np.array(mean, float), variance * np.eye(4)),))


def exact(count=1, key='tag', **changes):
    reading = ExactReading(1, 0, 0.0, 0.0, RAY)._replace(**changes)
    return message(readings={Key(key): frozenset(reading._replace(source=n) for n in range(count))})


def run(intruder):
    journal = Journal()
    network = Network(SCENARIO, 0, 0.0, journal)
    events = [(3.3, lambda: network.engines['a'].fusion.receive(intruder, 3.3))] if intruder else []
    estimates = play(network, on_time(sightings(SCENARIO, range(1, 5))), 6, events=events)
    return [tuple(estimate.mean) for estimate in estimates], journal


@pytest.mark.parametrize(
    ('intruder', 'cause'),
    [
        (message([math.nan, *GOOD[1:]]), 'that are not finite'),
        (message([*GOOD[:5], math.inf]), 'that are not finite'),
        (message(odometry={'tag': Pose(math.nan, 0, 0)}), 'that are not finite'),
        (message([1e12, 0, 1e12, 0, 0, 0]), 'that claim more than best_accuracy'),
        (message([1, 0, 1, 1e30, 0, 0]), 'that put a target absurdly far away'),
        (message([1, 0, 0, 0, 1e7, 0]), 'that put a target absurdly far away'),
        (message([1e5, 0, 0, 0, 1e11, 0]), 'that put a target absurdly far away'),
        (message(odometry={'tag': Pose(9e7, 0, 0)}), 'that are malformed'),
        (message(resets=frozenset(['no name'])), 'that are malformed'),
        (message([1, 5, 1, 0, 0, 0]), 'that are malformed'),
        (message([-1, 0, -1, 0, 0, 0]), 'that are malformed'),
        (message([*GOOD[:5], 1000]), 'that are malformed'),
        (message(GOOD[:4]), 'that are malformed'),
        (message([*GOOD, 0]), 'that are malformed'),
        (message(roster=0), 'that are malformed'),
        (message(mass=100.0), 'that are malformed'),
        (message(keys=(Key('no name'),)), 'that are malformed'),
        (message([*GOOD, 1, 0, *GOOD], keys=(Key('tag'),) * 2), 'that are malformed'),
        (message(keys=(Key('tag', 9),)), 'that are malformed'),
        (message(np.zeros(15), keys=(Key('tag', Form.POSE),)), 'that are malformed'),
        (message(keys=(Key('tag', age=100),)), 'with another max_lag'),
        (message(step=10**9), 'from the future'),
        (message(step=-100), 'that are too old'),
        (message(scenario=room(period=0.5)), 'with another period'),
        (message(scenario=room(velocity_noise=1.0)), 'with other targets or motion models'),
        (exact(values=(math.nan, *RAY[1:])), 'that are not finite'),
        (exact(values=(1e30, *RAY[1:])), 'that put a target absurdly far away'),
        (exact(values=RAY[:4]), 'that are malformed'),
        (exact(values=(*RAY, *[0.0] * 9)), 'that are malformed'),
        (exact(values=(*RAY[:1], -1.0, *RAY[2:])), 'that are malformed'),
        (exact(values=(*RAY[:4], 1.0)), 'that are malformed'),
        (exact(code=200), 'that are malformed'),
        (exact(age=50.0), 'that are malformed'),
        (exact(autocorrelation=1e9), 'that are malformed'),
        (exact(key='other'), 'that are malformed'),
        (exact(count=1000), 'with another exact_readings'),
        (handover(mean=(0, 0)), 'that are malformed'),
        (handover(variance=-1.0), 'that are malformed'),
        (handover(mean=(math.nan, 0, 0, 0)), 'that are not finite'),
        (handover(variance=1e-15), 'that claim more than best_accuracy'),
        (handover(step=1000), 'from the future'),
    ],
)
def test_a_bad_message_is_counted_named_and_changes_nothing_anywhere(intruder, cause, undisturbed):
    means, journal = run(intruder)
    assert journal.drops == {f'messages from x {cause}': 1}
    assert means == undisturbed


@pytest.mark.parametrize('stranger', [message(), exact()], ids=['increment', 'exact reading'])
def test_a_good_message_from_a_stranger_is_used(stranger, undisturbed):
    means, journal = run(stranger)
    assert not journal.drops
    assert means != undisturbed


def test_a_confident_message_that_is_far_off_moves_no_estimate_far(undisturbed):
    means, _ = run(message([1e4, 0, 1e4, 1e4 * 500, 0, 0]))
    assert np.abs(np.subtract(means, undisturbed)).max() < 0.3


@pytest.fixture(scope='module')
def undisturbed():
    return run(None)[0]

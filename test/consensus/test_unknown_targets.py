"""A neighbour may follow a target that this node does not, or not yet."""

import math

import numpy as np
import pytest
from scenes import on_time, play, room, sightings

from cfdpf_ros.consensus.averaging.average import Average
from cfdpf_ros.consensus.messages import (
    SIZES,
    Contribution,
    ExactReading,
    Form,
    Handover,
    Key,
    Message,
    fits,
)
from cfdpf_ros.consensus.plausibility import (
    FAR_AWAY,
    MALFORMED,
    NOT_FINITE,
    OVERCONFIDENT,
    TOO_MANY,
)
from cfdpf_ros.evaluation.offline.network import Network
from cfdpf_ros.fusion.engine import screen_of
from cfdpf_ros.journal import Journal
from cfdpf_ros.limits import MAX_TARGETS
from cfdpf_ros.models.geometry import Pose
from cfdpf_ros.models.motion import ConstantVelocity, ConstantVelocity3D, Odometry
from cfdpf_ros.scenario.description import Target

SCREEN = screen_of(room())
GOOD = [50.0, 0.0, 50.0, 165.0, 207.0, -1.0, 1.0, 0.0]
RAY = ExactReading(1, 0, 0.0, 0.0, (0.0, 0.0, 0.9, 4e-4, 0.0, 0.0, 0.05))
CART, MANY = Key('cart'), tuple(f'cart{n}' for n in range(MAX_TARGETS + 1))


def message(increments=(), wanted=(), handovers=(), **rest):
    increments = {key: np.array(values, float) for key, values in dict(increments).items()}
    share = Average('x', Contribution(3, increments, **rest), 1).share
    return Message('x', SCREEN.fingerprint, (share,), wanted, handovers)


def track(name='cart', states=5, variance=1.0):
    return Handover(name, 2, np.zeros(states), variance * np.eye(states))


def pose(heading=1.0, slope=0.0):
    return {Key('cart', Form.POSE): [1, 0, 0, 0, 1, 0, 0, heading, 0, 1, slope, 0, 1, 0, 0, 1, 0]}


EVERYTHING = message(
    {CART: GOOD, **pose(), Key('drone', Form.SPATIAL): np.zeros(SIZES[Form.SPATIAL])},
    ('cart',),
    (track(),),
    odometry={'cart': Pose(0.1)},
    resets=frozenset(['cart']),
    readings={CART: frozenset([RAY])},
)


@pytest.mark.parametrize(
    ('intruder', 'cause'),
    [
        (EVERYTHING, None),
        (message({Key(name): GOOD for name in MANY[1:]}), None),
        (message({Key(name): GOOD for name in MANY}), TOO_MANY),
        (message(odometry=dict.fromkeys(MANY, Pose())), TOO_MANY),
        (message(resets=frozenset(MANY)), TOO_MANY),
        (message(wanted=MANY), TOO_MANY),
        (message(handovers=tuple(map(track, MANY))), TOO_MANY),
        (message({Key('c' * 65): GOOD}), MALFORMED),
        (message({Key('cart/1', Form.SCANNED): GOOD}), MALFORMED),
        (message({Key('cart', Form.SCANNED): GOOD}), MALFORMED),
        (message(wanted=('',)), MALFORMED),
        (message({CART: [1e12, 0, 1e12, *GOOD[3:]]}), OVERCONFIDENT),
        (message(pose(heading=1e14)), OVERCONFIDENT),
        (message(pose(heading=-1.0)), MALFORMED),
        (message(pose(slope=1e6)), FAR_AWAY),
        (message(pose(slope=1e300)), FAR_AWAY),
        (message({CART: GOOD}, readings={CART: frozenset([RAY._replace(code=200)])}), MALFORMED),
        (message(odometry={'cart': Pose(math.nan)}), NOT_FINITE),
        (message(handovers=(track(states=1),)), MALFORMED),
        (message(handovers=(track(states=33),)), MALFORMED),
        (message(handovers=(track(variance=1e-15),)), OVERCONFIDENT),
    ],
)
def test_its_parts_get_every_check_that_needs_no_model(intruder, cause):
    assert SCREEN.flaw(intruder, 3.3) == cause


def test_its_parts_are_relayed_and_give_no_estimate():
    journal, sent = Journal(), []
    network = Network(room(), 0, 0.0, journal)
    network.tap = sent.append
    events = [(3.3, lambda: network.engines['a'].fusion.receive(EVERYTHING, 3.3))]
    estimates = play(network, on_time(sightings(room(), range(1, 5))), 6, events=events)
    assert not journal.drops
    assert {each.target for each in estimates} == {'tag'}
    carriers = {
        each.sender
        for each in sent
        for share in each.shares
        if RAY in share.readings.get(CART, ()) and 'cart' in share.odometry.keys() & share.resets
    }
    assert carriers == set(room().sensors)


@pytest.mark.parametrize(
    ('name', 'motion', 'forms'),
    [
        ('tag', ConstantVelocity(1), 'POSITION RELATIVE POSTERIOR'),
        ('robot', Odometry(1, 1, 1), 'POSITION POSE RELATIVE POSTERIOR'),
        ('drone', ConstantVelocity3D(1), 'POSTERIOR SPATIAL RELATIVE_SPATIAL'),
        ('robot/7', Odometry(1, 1, 1), 'SCANNED'),
        ('bird/7', ConstantVelocity3D(1), 'SCANNED_SPATIAL'),
    ],
)
def test_the_forms_that_fit_a_target(name, motion, forms):
    assert [form.name for form in Form if fits(form, Target(name, motion))] == forms.split()

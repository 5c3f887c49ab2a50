import math

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from cfdpf_ros.models.geometry import Pose
from cfdpf_ros.models.measurements.contract import Subject
from cfdpf_ros.models.measurements.distance import RangeModel
from cfdpf_ros.models.measurements.measurement import Measurement
from cfdpf_ros.models.measurements.mixture import Term
from cfdpf_ros.models.readings import Reading
from cfdpf_ros.models.space import Pose3

MODEL, POSE = RangeModel(0.03, 0.02, 0.1), slice(0, 3)
MOUNT = Pose3(0.3, -0.2, 1.5, 0.4, 0.5, -0.2)
states = st.tuples(*[st.floats(-5, 5)] * 3).map(np.array)


def merged(*ranges):
    readings = [Reading(1.0, 'eye', 'tag', 0.0, range=metres) for metres in ranges]
    return [Measurement(*each[1:]) for each in MODEL.merge(readings, [MOUNT] * len(ranges))]


[SEEN] = merged(4.0)
TERMS = {
    'fixed': Term.of(SEEN, Subject(0.5)),
    'flying': Term.of(SEEN, Subject(flies=True)),
    'from a robot': Term.of(SEEN._replace(mount=MOUNT.on(Pose(1, 2, 3))), Subject(0.5), added=0.01),
    'of a landmark': Term.of(SEEN, Subject(0.5), (2.0, 3.0), POSE),
}


@pytest.mark.parametrize('case', TERMS)
@given(state=states)
def test_the_gradient_and_the_likelihood_agree(case, state):
    measurement = TERMS[case]
    state = state[measurement.rows]
    residual, gradient, variance, distance = measurement.linearise(state)
    assume(distance > 0.5)
    assert residual == pytest.approx(4.0 - distance)
    for slope, nudge in zip(gradient, 1e-7 * np.eye(len(state)), strict=True):
        change = residual - measurement.linearise(state + nudge).residual
        assert change / 1e-7 == pytest.approx(slope, abs=1e-4)
    offset = np.full((len(state), 1), 0.25, np.float32)
    density = math.exp(-0.5 * residual**2 / variance) / math.sqrt(math.tau * variance)
    ratio = measurement.likelihood_ratio(state - 0.25, offset)[0]
    assert ratio == pytest.approx(density * 8.0, rel=5e-3, abs=1e-9)


@pytest.mark.parametrize('case', TERMS)
def test_it_travels(case):
    sent = TERMS[case]
    rows = POSE if case == 'of a landmark' else None
    assert Term.unpack(SEEN.value.code, sent.pack(), 0.0, bool(rows), 1.0) == sent


def test_a_stray_range_is_left_out_and_two_groups_are_alternatives():
    assert [each.value.metres for each in merged(5.0, 5.1, 40.0, 4.9)] == [pytest.approx(5.0)]
    both = sorted(each.value.metres for each in merged(5.0, 9.0, 5.1, 9.1))
    assert both == pytest.approx([5.05, 9.05])


@pytest.mark.parametrize('rate', [0.0, 0.3])
def test_the_information_is_the_variance_of_the_score(rate):
    model, rng = RangeModel(0.05, 0.1, rate), np.random.default_rng(0)
    drawn = np.array([model.simulate((3, 0, 4), rng)['range'] for _ in range(20_000)])

    def log_density(distance):
        std = math.hypot(0.05, 0.1 * distance)
        peak = np.exp(-0.5 * ((drawn - distance) / std) ** 2) / (std * math.sqrt(math.tau))
        return np.log((1 - rate) * peak + rate / 10)

    scores = (log_density(5.0001) - log_density(4.9999)) / 0.0002
    (row,) = model.information_root(np.array([3.0, 0.0, 4.0]))
    assert row == pytest.approx(np.array([0.6, 0, 0.8]) * scores.std(), rel=0.03)

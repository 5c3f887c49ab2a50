from hypothesis import given
from hypothesis import strategies as st

from cfdpf_ros.evaluation.simulation.routes import Circuit
from cfdpf_ros.models.geometry import Area


@given(number=st.integers(0, 1000), time=st.floats(0, 1e4))
def test_a_loop_stays_inside_and_faces_the_way_that_it_goes(number, time):
    circuit = Circuit.inside(Area((10, 30), (-4, 0)), number, 0.5)
    pose = circuit.pose_at(time)
    assert 12 < pose.x < 28
    assert -3.6 < pose.y < -0.4
    ahead, left, _ = pose.inverse().compose(circuit.pose_at(time + 0.01))
    assert abs(left) < 0.01 * ahead

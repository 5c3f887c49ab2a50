import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cfdpf_ros.display.drawing import ellipse


@given(st.floats(0.01, 10), st.floats(0.01, 10), st.floats(-0.99, 0.99))
def test_the_outline_encloses_95_percent(std_x, std_y, correlation):
    cross = correlation * std_x * std_y
    covariance = np.array([[std_x**2, cross], [cross, std_y**2]])
    offsets = ellipse(np.array([3.0, -1.0]), covariance) - [[3], [-1]]
    for distance in np.sum(offsets * np.linalg.solve(covariance, offsets), axis=0):
        assert 1 - math.exp(-distance / 2) == pytest.approx(0.95)

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pfsqp_problems.s2mpj.symbol import UntraceableError, trace


def in_the_style_of_sif(x):
    low, high = x[0] < -1.0, x[0] >= 1.0
    middle = -1.0 <= x[0] < 1.0
    if low != 0:
        value = np.log(-x[0]) * x[1]
    if middle != 0:
        value = np.arctan2(x[0], 2.0) + max(x[0], x[1])
    if high != 0:
        value = np.float64(2.0) ** np.sqrt(x[0]) * np.sign(x[1])
    return value + np.absolute(x[1])


@given(st.lists(st.floats(-3, 3) | st.sampled_from([-1.0, 1.0]), min_size=2, max_size=2))
def test_the_graph_takes_the_branch_that_the_code_takes(x):
    graph = trace(in_the_style_of_sif, 2)
    assert float(graph(x)) == pytest.approx(in_the_style_of_sif(x))


def test_an_undefined_branch_does_not_spoil_the_derivative_of_another():
    graph = trace(lambda x: np.sqrt(x[0]) if x[0] > 0 else x[0] ** 2, 1)
    assert float(graph.jacobian()(-3.0, 0.0)) == -6


def test_a_loop_that_ends_on_a_value_is_refused():
    def halve(x):
        value = x[0]
        while value > 1:
            value = value / 2
        return value

    with pytest.raises(UntraceableError, match="branches"):
        trace(halve, 1)

import numpy as np
import pytest
import scipy.special
from hypothesis import given
from hypothesis import strategies as st

from pfsqp_problems.nl.symbol import UntraceableError, trace
from traced_problems import traced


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
    assert traced(in_the_style_of_sif, [], np.zeros(2)).objective(np.array(x)) == pytest.approx(
        in_the_style_of_sif(x)
    )


def test_an_undefined_branch_does_not_spoil_the_derivative_of_another():
    problem = traced(lambda x: np.sqrt(x[0]) if x[0] > 0 else x[0] ** 2, [], np.zeros(1))
    assert problem.gradient(np.array([-3.0])) == -6


@given(st.floats(-8, 8))
def test_erf_and_its_derivatives_are_exact(x):
    problem, at = traced(lambda x: scipy.special.erf(x[0]), [], np.zeros(1)), np.array([x])
    slope = 2 / np.sqrt(np.pi) * np.exp(-x * x)
    found = problem.objective(at), problem.gradient(at)[0], problem.hessian(at, 1, at[:0])[0, 0]
    assert found == pytest.approx((scipy.special.erf(x), slope, -2 * x * slope), abs=1e-13)


def test_what_is_used_twice_at_each_step_is_written_once():
    def doubling(x):
        value = x[0]
        for _ in range(40):
            value = np.sin(value) + np.cos(value)
        return value

    problem = traced(doubling, [], np.zeros(1))
    assert problem.objective(np.array([0.3])) == pytest.approx(doubling([0.3]))
    assert len(problem.nl_file()) < 5000


def test_a_loop_that_ends_on_a_value_is_refused():
    def halve(x):
        value = x[0]
        while value > 1:
            value = value / 2
        return value

    with pytest.raises(UntraceableError, match="branches"):
        trace(halve, 1)

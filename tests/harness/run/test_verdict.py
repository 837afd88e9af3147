import math
from types import SimpleNamespace

import numpy as np
import pytest
import scipy.sparse
from hypothesis import given
from hypothesis import strategies as st

from pfsqp_harness.solvers.base import Solution
from pfsqp_harness.verdict import judge, kkt_errors
from symbolic import Symbolic

INF = math.inf


def linear(gradient, jacobian, lower, upper, row_lower, row_upper, maximize=False):
    gradient, jacobian = np.array(gradient, float), scipy.sparse.csr_array(jacobian, dtype=float)
    bounds = {"lower": lower, "upper": upper, "row_lower": row_lower, "row_upper": row_upper}
    return SimpleNamespace(
        objective=lambda x: gradient @ x,
        gradient=lambda x: gradient,
        constraints=lambda x: jacobian @ x,
        jacobian=lambda x: jacobian,
        maximize=maximize,
        **{name: np.array(values, float) for name, values in bounds.items()},
    )


def verdict(problem, x, y):
    return judge(problem, Solution(np.array(x, float), "optimal", np.array(y, float)))


@pytest.mark.parametrize(
    ("x", "y", "violation", "optimality"),
    [
        ([10, 0], [4], 0, 0),
        ([9, 0], [4], 0.1, 0),  # the breach is relative to its bound
        ([10, -0.5], [4], 0.5, 0),  # but never to less than 1
        ([10.25, 0], [4], 0, 4 * 0.25 / 8),  # a multiplier on a row with slack
        ([10, 0], [3], 0, 1 / 8),  # a free variable's distance counts as 1
        ([10, 0], [-4], 0, 8 / 8),  # the wrong sign
    ],
)
def test_errors_match_values_worked_by_hand(x, y, violation, optimality):
    problem = linear([4, 8], [[1, 1]], [-INF, 0], [INF, INF], [10], [INF])
    found = verdict(problem, x, y)
    assert (found["violation"], found["optimality"]) == pytest.approx((violation, optimality))
    assert found["verified"] == (violation == optimality == 0)


@pytest.mark.parametrize("bad", [math.nan, INF])
def test_nothing_that_is_not_finite_is_verified(bad):
    fixed = linear([1], [[1]], [2], [2], [2], [2])
    assert verdict(fixed, [2], [5])["verified"]
    assert not verdict(fixed, [2], [bad])["verified"]
    assert not verdict(fixed, [bad], [5])["verified"]
    fixed.objective = lambda x: bad
    assert not verdict(fixed, [2], [5])["verified"]


def test_multipliers_of_the_wrong_length_are_not_verified():
    assert not verdict(linear([1], [[1]], [2], [2], [2], [2]), [2], [1, 1])["verified"]


@given(seed=st.integers(0, 10_000), maximize=st.booleans())
def test_a_planted_solution_is_verified_only_in_its_own_sense(seed, maximize):
    random = np.random.default_rng(seed)
    x, jacobian = random.normal(size=4), random.normal(size=(3, 4))
    duals = random.choice([-1, 1], 7) * random.uniform(0.1, 2, 7)
    values = np.concatenate([x, jacobian @ x])
    at_lower = (duals > 0) != maximize
    lower, upper = np.where(at_lower, values, values - 1), np.where(at_lower, INF, values)
    data = duals[:4] + jacobian.T @ duals[4:], jacobian, lower[:4], upper[:4], lower[4:], upper[4:]
    assert verdict(linear(*data, maximize), x, duals[4:])["verified"]
    assert not verdict(linear(*data, not maximize), x, duals[4:])["verified"]


def test_a_row_may_miss_by_what_the_last_digits_of_x_do_to_it():
    problem = linear([0, 0], [[1e3, -1e3]], [-INF, -INF], [INF, INF], [0], [0])
    assert verdict(problem, [1e9, 1e9 + 1e-5], [0])["verified"]
    assert not verdict(problem, [1e9, 1e9 + 1e-4], [0])["verified"]


def test_a_slope_may_miss_by_what_they_do_to_it_only_where_there_is_a_hessian():
    problem = linear([1], np.zeros((0, 1)), [-INF], [INF], [], [])
    problem.gradient = lambda x: 1e12 * (x - 1)
    assert not verdict(problem, [1 + 5e-15], [])["verified"]
    problem.hessian = lambda x, weight, _: np.array([[1e12 * weight]])
    assert verdict(problem, [1 + 5e-15], [])["verified"]
    assert not verdict(problem, [1 + 5e-14], [])["verified"]


@pytest.mark.parametrize(
    ("x", "start", "upper", "is_verified"),
    [
        (9e11, 0, np.inf, True),
        (2e12, 0, np.inf, False),
        (2e12, 5, 1e20, True),
        (2e13, 0, 1e15, True),
    ],
)
def test_a_point_that_has_run_away_is_not_verified(x, start, upper, is_verified):
    problem = Symbolic(lambda x: 0, [start], upper=upper)
    assert judge(problem, Solution(np.array([x]), "optimal"))["verified"] is is_verified


@pytest.mark.parametrize("stored", [np.array, scipy.sparse.csr_array])
def test_huge_terms_cancel_in_the_order_of_the_rows(stored):
    """As in the AMPL Solver Library. The gradient is what that order leaves nothing of."""
    slopes = np.array([[1.0], [1e16], [-1e16]])
    problem = Symbolic(lambda x: x, [0], lambda x: [(0, x, 0)] * 3)
    problem.jacobian = lambda x: stored(slopes)
    assert kkt_errors(problem, problem.x0, np.ones(1), np.ones(3)) == (0, 0)

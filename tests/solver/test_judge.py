"""The judge alone: a point and its evidence go in, and an outcome comes out."""

import numpy as np
import pytest

from pfsqp import Outcome
from pfsqp.model.user_problem import UserPoint, UserProblem
from pfsqp.supervisor.judge import Cause, Evidence, judge
from symbolic import INF, Symbolic


def verdict(problem, x, multipliers, cause, **more):
    point = UserPoint(UserProblem(problem), np.array(x, float))
    return judge(point, np.array(multipliers, float), Evidence(cause, **more), 1e-6)


@pytest.fixture
def parabola():
    return Symbolic(lambda x: x**2, [3], lambda x: [(1, x, INF)])


@pytest.mark.parametrize(
    ("x", "multiplier", "cause", "outcome"),
    [
        (1, 2, Cause.KKT_POINT, Outcome.OPTIMAL),
        (1, 0, Cause.KKT_POINT, Outcome.STALLED),
        (0, 0, Cause.KKT_POINT, Outcome.STALLED),
        (0, 0, Cause.KINK_MINIMISER, Outcome.STALLED),
        (0, 0, Cause.DIVERGENCE, Outcome.STALLED),
        (2, 0, Cause.LEAST_VIOLATION, Outcome.STALLED),
        (2, 0, Cause.NO_PROGRESS, Outcome.STALLED),
        (2, 0, Cause.ITERATIONS, Outcome.ITERATION_LIMIT),
        (2, 0, Cause.TIME, Outcome.TIME_LIMIT),
        (2, 0, Cause.INTERRUPTION, Outcome.INTERRUPTED),
    ],
)
def test_a_claim_stands_only_if_the_point_bears_it_out(parabola, x, multiplier, cause, outcome):
    found = verdict(parabola, [x], [multiplier], cause)
    assert found.outcome is outcome
    assert found.message.startswith(f"{outcome}: ")


def test_optimal_is_never_said_of_a_point_that_has_run_away():
    flat = Symbolic(lambda x, y: x**2, [0, 0])
    assert verdict(flat, [0, 1e11], [], Cause.KKT_POINT).outcome is Outcome.OPTIMAL
    assert verdict(flat, [0, 2e12], [], Cause.KKT_POINT).outcome is Outcome.STALLED


def test_nor_where_rounding_hides_a_row_although_the_start_was_far():
    problem = Symbolic(lambda x, y: 0, [1e5, 1e5], lambda x, y: [(0, x - y, 0)])
    assert verdict(problem, [1e10, 1e10], [0], Cause.KKT_POINT).outcome is Outcome.OPTIMAL
    assert verdict(problem, [1e15, 1e15], [0], Cause.KKT_POINT).outcome is Outcome.STALLED


def test_nor_where_f_still_falls_along_a_curve():
    problem = Symbolic(lambda x, y: -x, [0, 0], lambda x, y: [(0, y - x**2, 0)])
    found = verdict(problem, [8e5, 64e10], [1 / 16e5], Cause.KKT_POINT)
    assert found.errors.worst <= 1e-6
    assert found.outcome is Outcome.STALLED


def test_infeasible_needs_a_stationary_point_whatever_the_scales():
    problem = Symbolic(lambda x: x, [0], lambda x: [(1, x, INF), (-INF, x, 0)])
    assert verdict(problem, [0.5], [0, 0], Cause.LEAST_VIOLATION).outcome is Outcome.INFEASIBLE
    for scales in None, np.full(2, 1e-15):
        found = verdict(problem, [3], [0, 0], Cause.LEAST_VIOLATION, row_scales=scales)
        assert found.outcome is Outcome.STALLED
        assert "x is not feasible: row 1 is off by 3" in found.message


def test_infeasible_names_the_worst_row():
    problem = Symbolic(lambda x: x, [0], lambda x: [(2, x, INF)], 0, 1)
    problem.row_names = ["demand"]
    found = verdict(problem, [1], [0], Cause.LEAST_VIOLATION)
    assert found.outcome is Outcome.INFEASIBLE
    assert "row demand is off by 1" in found.message

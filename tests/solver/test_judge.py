"""The judge alone: a point and a claim go in, and an outcome comes out."""

import numpy as np
import pytest

from pfsqp import Criteria, Outcome
from pfsqp.driver.judge import judge, levels
from pfsqp.model.point import Point
from pfsqp.model.standard_form import StandardForm
from pfsqp.model.user_problem import UserPoint, UserProblem
from pfsqp.outcome import Reason
from pfsqp.steps.least_squares import is_least_violation
from symbolic import INF, Symbolic


def verdict(problem, x, multipliers, reason):
    point = UserPoint(UserProblem(problem), np.array(x, float))
    return judge(point, np.array(multipliers, float), reason, "", None, levels(Criteria(), 1e-6)[0])


@pytest.fixture
def parabola():
    return Symbolic(lambda x: x**2, [3], lambda x: [(1, x, INF)])


@pytest.mark.parametrize(
    ("x", "multiplier", "reason", "outcome"),
    [
        (1, 2, Reason.SOLVED, Outcome.OPTIMAL),
        (1, 0, Reason.SOLVED, Outcome.STALLED),
        (0, 0, Reason.SOLVED, Outcome.STALLED),
        (0, 0, Reason.KINK, Outcome.STALLED),
        (0, 0, Reason.UNBOUNDED, Outcome.STALLED),
        (2, 0, Reason.LEAST_VIOLATION, Outcome.STALLED),
        (2, 0, Reason.NO_STEP, Outcome.STALLED),
        (2, 0, Reason.ITERATIONS, Outcome.ITERATION_LIMIT),
        (2, 0, Reason.TIME, Outcome.TIME_LIMIT),
        (2, 0, Reason.INTERRUPTED, Outcome.INTERRUPTED),
    ],
)
def test_a_claim_stands_only_if_the_point_bears_it_out(parabola, x, multiplier, reason, outcome):
    found = verdict(parabola, [x], [multiplier], reason)
    assert found.outcome is outcome
    assert found.message.startswith(f"{outcome}: ")


def test_optimal_is_never_said_of_a_point_that_has_run_away():
    flat = Symbolic(lambda x, y: x**2, [0, 0])
    assert verdict(flat, [0, 1e11], [], Reason.SOLVED).outcome is Outcome.OPTIMAL
    assert verdict(flat, [0, 2e12], [], Reason.SOLVED).outcome is Outcome.STALLED


def test_nor_where_rounding_hides_a_row_although_the_start_was_far():
    problem = Symbolic(lambda x, y: 0, [1e5, 1e5], lambda x, y: [(0, x - y, 0)])
    assert verdict(problem, [1e10, 1e10], [0], Reason.SOLVED).outcome is Outcome.OPTIMAL
    assert verdict(problem, [1e15, 1e15], [0], Reason.SOLVED).outcome is Outcome.STALLED


def test_nor_where_f_still_falls_along_a_curve():
    problem = Symbolic(lambda x, y: -x, [0, 0], lambda x, y: [(0, y - x**2, 0)])
    found = verdict(problem, [8e5, 64e10], [1 / 16e5], Reason.SOLVED)
    assert found.errors.worst <= 1e-6
    assert found.outcome is Outcome.STALLED


@pytest.mark.parametrize("scales", [None, np.full(2, 1e-15)])
def test_a_least_violation_is_a_stationary_point_whatever_the_scales(scales):
    problem = UserProblem(Symbolic(lambda x: x, [0], lambda x: [(1, x, INF), (-INF, x, 0)]))
    form = StandardForm(problem, 1.0, None, scales)
    assert is_least_violation(Point(form, problem.at(np.array([0.5]))))
    assert not is_least_violation(Point(form, problem.at(np.array([3.0]))))


def test_no_bound_excuses_a_visible_breach():
    problem = Symbolic(lambda x: x, [0], lambda x: [(1e9, x, INF)])
    assert verdict(problem, [1e9 - 1e-5], [1], Reason.SOLVED).outcome is Outcome.OPTIMAL
    assert verdict(problem, [1e9 - 1e-3], [1], Reason.SOLVED).outcome is Outcome.STALLED


def test_infeasible_names_the_worst_row():
    problem = Symbolic(lambda x: x, [0], lambda x: [(2, x, INF)], 0, 1)
    problem.row_names = ["demand"]
    found = verdict(problem, [1], [0], Reason.LEAST_VIOLATION)
    assert found.outcome is Outcome.INFEASIBLE
    assert "row demand is off by 1" in found.message

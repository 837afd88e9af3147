"""The straight line that shows a problem unbounded."""

import math

import pytest
from casadi import exp

import pfsqp
from convex_problems import Convex
from pfsqp.driver import attempts
from pfsqp.driver.certificates import ray
from pfsqp.model.user_problem import UserProblem
from symbolic import INF, Symbolic

WEDGE = lambda x, y: [(-INF, x - 2 * y, 1), (-INF, y - x, 1)]


def has_a_ray(problem):
    checked = UserProblem(problem)
    return bool(ray(checked.at(checked.x0), 1e-6, math.inf).any())


@pytest.mark.parametrize("has_hessian", [True, False])
@pytest.mark.parametrize(
    ("problem", "expected"),
    [
        (lambda: Symbolic(lambda x, y: -x - y, [0, 0], WEDGE), True),
        (lambda: Symbolic(lambda x, y: x + y, [0, 0], WEDGE, maximize=True), True),
        (lambda: Symbolic(lambda x, y: (x - y) ** 2 - x, [0, 0], WEDGE), True),
        (lambda: Symbolic(lambda x, y: x + y, [0, 0], WEDGE), False),
        (lambda: Symbolic(lambda x, y: -x - y, [0, 0], WEDGE, upper=1e9), False),
        # Straight at the start, so that only the functions far out can tell.
        (lambda: Symbolic(lambda x, y: 1e-20 * x**4 - x, [0, 0], WEDGE), False),
        (lambda: Symbolic(lambda x, y: -x, [0, 0], lambda x, y: [(-INF, exp(x - 900), 1)]), False),
    ],
)
def test_a_ray_is_found_only_where_there_is_one(problem, expected, has_hessian):
    problem = problem()
    if not has_hessian:
        problem.hessian = None
    assert has_a_ray(problem) is expected


@pytest.mark.parametrize("seed", [704, 2240], ids=["no Hessian", "a Hessian"])
def test_a_ray_is_found_from_a_far_start(seed):
    assert has_a_ray(Convex(seed))


def test_a_ray_that_fails_from_the_feasible_points_is_no_evidence(monkeypatch):
    monkeypatch.setattr(attempts, "GROWN", 0)
    rows = lambda x, y: [(1, x * y**3, 1), (0.5, y + y**3 - 0.125, INF)]
    problem = Symbolic(lambda x, y: -x, [0, 0], rows)
    assert has_a_ray(problem)
    result = pfsqp.solve(problem)
    assert result.success
    assert result.x == pytest.approx([8, 0.5])

"""The straight line that shows a problem unbounded."""

import math

import pytest
from casadi import exp

from pfsqp.model.user_problem import UserProblem
from pfsqp.supervisor.ray import has_a_ray
from symbolic import INF, Symbolic

WEDGE = lambda x, y: [(-INF, x - 2 * y, 1), (-INF, y - x, 1)]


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
    assert has_a_ray(UserProblem(problem).at(problem.x0), 1e-6, math.inf) is expected

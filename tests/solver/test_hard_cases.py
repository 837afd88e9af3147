"""Small problems of the kinds on which other solvers are reported to fail."""

import math

import numpy as np
import pytest
from casadi import exp, log

import pfsqp
from symbolic import INF, Symbolic

ACTIVE_SET = [{"hessian": "exact"}, {"hessian": "quasi-newton"}]
# These ask for exact vertices, or start at a KKT point, which by default no interior step sees.
active_set_only = pytest.mark.parametrize("options", ACTIVE_SET, ids=str)


@pytest.fixture(params=[*ACTIVE_SET, {"path": "interior"}], ids=str)
def options(request):
    return request.param


@pytest.fixture
def solve(options):
    return lambda problem: pfsqp.solve(problem, pfsqp.Options(**options))


@pytest.fixture
def optimum(solve):
    def solved(problem):
        result = solve(problem)
        assert result.outcome == "optimal"
        return result

    return solved


def test_infeasible_linear(solve):
    rows = lambda x, y: [(1, x + y, 1), (2, x, INF)]
    result = solve(Symbolic(lambda x, y: x**2 + y**2, [1, 2], rows, lower=0))
    assert (result.outcome, result.success) == ("infeasible", False)


@active_set_only
def test_infeasible_with_a_flat_objective(solve):
    rows = lambda a, b, c: [(-INF, a + b, -3), (2, b + c, INF)]
    result = solve(Symbolic(lambda *_: 1, [-1.9, -0.6, -0.8], rows, lower=-2, upper=2))
    assert result.outcome == "infeasible"
    assert result.x == pytest.approx([-2, -0.5, 2])


def test_infeasible_nonlinear_ends_at_the_least_squares_point(solve):
    rows = lambda x, y: [(0, y - exp(x), 0), (0, x - y**2, 0)]
    result = solve(Symbolic(lambda *_: 0, [0, 0], rows))
    assert result.outcome == "infeasible"
    assert result.x == pytest.approx([-0.0736, 0.5382], abs=1e-4)


@pytest.mark.parametrize(
    "problem",
    [
        Symbolic(lambda x: x, [0]),
        Symbolic(lambda x: x + 1e30, [0]),
        Symbolic(lambda x: -log(x), [1], lower=0.5),
        Symbolic(lambda x, y: x + y, [0, 0], lambda x, y: [(1, 0.3 * x - y, 1)], maximize=True),
        Symbolic(lambda x, y: -y, [1, 0], lambda x, y: [(0, x**2 - y, INF)]),
        Symbolic(lambda x, y: x * y, [1, 1], lambda x, y: [(4, y**2, 4)]),
    ],
    ids=["linear", "offset", "logarithm", "along a row", "along a parabola", "huge gradient"],
)
def test_unbounded(solve, problem):
    assert solve(problem).outcome == "unbounded"


def test_all_gradients_vanish_at_the_start(optimum):
    rows = lambda u, v: [(0, 1 + u**2 / 9 - v**2 / 16, 0)]
    result = optimum(Symbolic(lambda u, v: u**2 + v**2, [0, 0], rows))
    assert np.abs(result.x) == pytest.approx([0, 4], abs=1e-6)
    assert result.fun == pytest.approx(16)


def test_tiny_gradient_and_large_variables(optimum):
    objective = lambda x, y: -0.05 * x**0.64 - 0.4 * y**0.36
    rows = lambda x, y: [(5000, x + y, 5000)]
    result = optimum(Symbolic(objective, [2500, 2500], rows, lower=0, upper=5000))
    assert result.x[0] == pytest.approx(3901.6915, abs=1e-3)
    assert result.fun == pytest.approx(-14.91383949, abs=1e-8)


def test_huge_gradient(optimum):
    assert optimum(Symbolic(lambda x: -1e8 * x, [0], lower=-1, upper=1)).x == [1]


def test_tiny_box(optimum):
    result = optimum(Symbolic(lambda x: 1e12 * x, [1e-12], lower=5e-13, upper=1.5e-12))
    assert result.fun == pytest.approx(0.5)


@pytest.mark.parametrize("variant", ["default", "paper"])
def test_bounds_are_never_crossed(variant):
    objective = lambda x, y: exp(x) * (4 * x**2 + 2 * y**2 + 4 * x * y + 2 * y + 1)
    rows = lambda x, y: [(1, x**2 + y, 1), (-10, x * y, INF)]
    problem = Symbolic(objective, [0.99, -0.99], rows, lower=-1, upper=1)
    result = pfsqp.solve(problem, pfsqp.Options(variant=variant))
    assert np.abs(problem.visited).max() <= 1
    if variant == "default":
        assert result.fun == pytest.approx(1.50931095, abs=1e-8)


def test_differences_at_a_bound():
    visited = []

    def objective(x):
        visited.append(x[0])
        return math.log(1 + 1e-8 - x[0])

    assert pfsqp.minimize(objective, [0.0], bounds=[(0, 1)]).x == [1]
    assert 0 <= min(visited) <= max(visited) <= 1


def test_a_fixed_variable(optimum):
    objective = lambda x, y: 0.4 * x**2 + 0.6 * x * y + 0.85 * y**2 - 5 * y
    result = optimum(Symbolic(objective, [0, 0], lower=[0, -INF], upper=[0, INF]))
    assert result.x == pytest.approx([0, 50 / 17])


@pytest.mark.parametrize("variant", ["default", "paper"])
def test_all_variables_fixed(variant):
    problem = Symbolic(lambda a, b, c, d: a**3 + b**2 + c * d, [1, 2, 3, 4], lower=5, upper=5)
    result = pfsqp.solve(problem, pfsqp.Options(variant=variant))
    assert (result.outcome, result.fun) == ("optimal", 175)


@active_set_only
def test_degenerate_vertex(optimum):
    rows = lambda x, y: [(0, x, 0), (0, y, 0), (-INF, x, 0), (-INF, y, 0), (-INF, x + y, 0)]
    assert optimum(Symbolic(lambda x, y: x**2 + y**2, [0, 0], rows)).fun == 0


def test_more_equalities_than_variables(optimum):
    rows = lambda x, y: [(10, x + y, 10), (20, x * y, 20), (20, x * y, 20)]
    result = optimum(Symbolic(lambda x, y: (1 - x) ** 2 + 100 * (y - x**2) ** 2, [0, 0], rows))
    assert sorted(result.x) == pytest.approx([5 - 5**0.5, 5 + 5**0.5])


def test_undefined_at_the_start(optimum):
    rows = lambda x, y: [
        (-0.5, y - 1 / (x + 0.1), INF),
        (-0.5, x - 1 / y**2, INF),
        (1, 4 / (x + y + 0.1), INF),
    ]
    result = optimum(Symbolic(lambda x, y: x + y, [0, 0], rows, lower=0))
    assert result.fun == pytest.approx(1.54497239, abs=1e-7)


def test_undefined_everywhere_names_the_row(solve):
    problem = Symbolic(lambda x: x, [0], lambda x: [(0, log(-1 - x**2), 0)])
    problem.row_names = ["balance"]
    result = solve(problem)
    assert result.outcome == "evaluation_error"
    assert "row balance" in result.message


def test_maratos_effect():
    rows = lambda x, y: [(1, x**2 + y**2, 1)]
    start = [math.cos(0.05), math.sin(0.05)]
    result = pfsqp.solve(Symbolic(lambda x, y: 2 * (x**2 + y**2 - 1) - x, start, rows))
    assert result.x == pytest.approx([1, 0], abs=1e-8)
    assert result.nit <= 4


def test_a_kkt_point_that_is_a_maximum(optimum):
    problem = Symbolic(lambda x, y: x * y, [0, 0], lambda x, y: [(2, x + y, 2)], lower=0, upper=4)
    assert optimum(problem).fun == pytest.approx(0, abs=1e-9)


def test_a_start_at_the_maximum_on_a_circle(optimum):
    problem = Symbolic(lambda x, y: x, [1, 0], lambda x, y: [(1, x**2 + y**2, 1)])
    assert optimum(problem).fun == pytest.approx(-1)


def test_no_objective(optimum):
    problem = Symbolic(lambda x: 0, [0], lambda x: [(3, x**2 + x, 3)], lower=0, upper=3**0.5)
    assert optimum(problem).x == pytest.approx([1.30277564], abs=1e-8)


def test_a_solution_very_near_a_bound_where_the_gradient_is_infinite(optimum):
    objective = lambda x, y: x * log(x) + 20 * x + (y - 30) ** 2
    result = optimum(Symbolic(objective, [1, 0], lower=0))
    assert result.x == pytest.approx([math.exp(-21), 30], abs=1e-7)


@pytest.mark.parametrize("variant", ["default", "paper"])
def test_dual_signs(variant):
    duals = lambda problem: pfsqp.solve(problem, pfsqp.Options(variant=variant)).multipliers
    rows = lambda x, y: [(-INF, x, 4), (-INF, 2 * y, 12), (-INF, 3 * x + 2 * y, 18)]
    plant = Symbolic(lambda x, y: 3 * x + 5 * y, [0, 0], rows, lower=0, maximize=True)
    assert pfsqp.solve(plant).x == pytest.approx([2, 6])
    assert duals(plant) == pytest.approx([0, 1.5, 1])
    assert duals(Symbolic(lambda x: -x, [0], lambda x: [(-INF, x, 2)])) == pytest.approx([-1])
    assert duals(Symbolic(lambda x: x, [0], lambda x: [(1, x, INF)])) == pytest.approx([1])


def test_a_saddle_of_third_order_at_a_vertex(optimum):
    rows = lambda x, y, z: [(-INF, x + 2 * y + 2 * z, 2)]
    problem = Symbolic(lambda x, y, z: 2 - x * y * z, [0, 0, 0], rows, lower=0, upper=1)
    assert optimum(problem).fun == pytest.approx(52 / 27)


def test_a_row_whose_gradient_vanishes_wherever_it_holds(optimum):
    rows = lambda x, y, z: [(0, (x**2 + y**2 + z**2 - 3) ** 2, 0)]
    result = optimum(Symbolic(lambda x, y, z: x + y + z, [2, 0.5, -1], rows))
    assert result.x == pytest.approx([-1, -1, -1], abs=1e-3)


@pytest.mark.parametrize(
    ("problem", "expected"),
    [
        (Symbolic(lambda x: -x, [0], upper=1e15), 1e15),
        (Symbolic(lambda x: -1e21 * x, [0.5], lower=0, upper=1), 1),
    ],
)
def test_a_very_low_optimum_is_not_unbounded(optimum, problem, expected):
    assert optimum(problem).x == [expected]


def test_a_solution_on_a_bound_where_the_gradient_is_infinite(optimum):
    result = optimum(Symbolic(lambda x, y: x**0.6 + (y - 30) ** 4, [1, 0], lower=0))
    assert result.fun == pytest.approx(0, abs=1e-5)


@pytest.mark.parametrize("objective", [lambda x: x**3, lambda x: -(x**4)])
@active_set_only
def test_a_start_with_no_slope_and_no_curvature(optimum, objective):
    assert optimum(Symbolic(objective, [0], lower=-1, upper=1)).fun == -1


def test_a_start_near_the_centre_of_a_ball_leaves_its_units_alone(solve):
    rows = lambda x, y: [(-INF, x**2 + y**2, 1), (3, x, INF)]
    result = solve(Symbolic(lambda x, y: x, [1e-8, 1e-8], rows))
    assert result.outcome == "infeasible"
    assert result.x == pytest.approx([max(np.roots([2, 0, -1, -3]).real), 0], abs=1e-4)


def test_overflow_is_not_infeasibility(solve):
    problem = Symbolic(lambda x: x, [1e150], lambda x: [(1, x**2, 1)])
    assert solve(problem).outcome in ("stalled", "iteration_limit", "optimal")

"""Kinds of problem that mislead differences. Each ends at the answer, or says that it has not."""

import math

import numpy as np
import pytest
from scipy import optimize, stats
from scipy.sparse import csc_array

import pfsqp
from convex_problems import Convex
from pfsqp.model.bounds import Bounds
from pfsqp.scipy_interface.differences import Differences, Scheme

QUANTILES = (np.arange(100) + 0.5) / 100
FREE = None, None


def lost_step(total, weight=1.0, n=2):
    row = {"type": "eq", "fun": lambda x: weight * (x.sum() - total)}
    return lambda x: 1 + x[:-1].sum(), np.zeros(n), [(0, total)] * n, row, 1.0


def penalty(height, target=(2, 1), has_row=False):
    def fun(x):
        return height if x @ x > 1 else ((x - target) ** 2).sum()

    row = {"type": "ineq", "fun": lambda x: 1 - x @ x} if has_row else ()
    return fun, np.zeros(len(target)), None, row, (np.linalg.norm(target) - 1) ** 2


def hidden_edge(height, weights, target, is_round=True):
    """The way to the answer runs along the edge. SLSQP, given that as a row, finds the answer."""

    def smooth(x):
        return (x - target) ** 2 @ weights

    def room(x):
        return 1 - (x @ x if is_round else x.sum())

    x0, row = np.zeros(len(target)), {"type": "ineq", "fun": room}
    least = optimize.minimize(smooth, x0, constraints=row, tol=1e-10).fun
    return lambda x: smooth(x) if room(x) >= 0 else height, x0, None, (), least


def root(edge, height=0.5, side=1, power=0.5):
    def fun(p):
        return (math.pow(side * (p[0] - edge), power) - height) ** 2

    return fun, [edge + 0.2 * side * edge], [sorted([edge, edge + side * edge])], (), 0.0


def large_unit(unit, *targets):
    """From zero, a step that suits a unit of 1 changes nothing."""
    bounds = [(0, None)] * len(targets)
    return lambda x: 7 + ((x / unit - targets) ** 2).sum(), np.zeros(len(targets)), bounds, (), 7


def spread(count, known, squares):
    def fun(s):
        return count * np.log(2 * np.pi * (known + s[0] ** 2)) + squares / (known + s[0] ** 2)

    return fun, [0], [(0, None)], (), fun([math.sqrt(squares / count - known)])


def likelihood(law, data, start, bounds, near):
    def fun(p):
        return law.nnlf(p, data)

    return fun, start, bounds, (), fun(law.fit(data, near[0], loc=near[1], scale=near[2]))


def student(centre, width):
    data = centre - width * np.log(-np.log(QUANTILES))
    bounds = [(0.1, 100), FREE, (1e-3, None)]
    return likelihood(stats.t, data, [2, 0, 1], bounds, (5, centre, width))


def extremes(*truth):
    data = stats.genextreme.ppf(QUANTILES, *truth)
    return likelihood(stats.genextreme, data, [-0.1, 1, 1], None, truth)


KINDS = {
    lost_step: [(9e9,), (4e11,), (2e10, 1e-3), (7e9, 1.0, 5)],
    large_unit: [(1e9, 2), (1e11, 1, 3), (1e10, 0.5, 1, 2)],
    hidden_edge: [
        (1e3, (1, 5), (2, 1)),
        (1e10, (3, 1, 1), (1, 2, -1)),
        (np.inf, (1, 4), (1, 2), False),
        (np.nan, (6, 1), (-1, 2)),
    ],
    penalty: [
        (1e3,),
        (1e10, (1, 3)),
        (50, (2, -1, 1)),
        (1e6, (-2, -3)),
        (1e10, (2, 1), True),
        (1e3, (1, 3), True),
        (1e6, (2, -1, 1), True),
        (1e20, (-2, -2), True),
    ],
    root: [
        (101325,),
        (1e6, 1.0),
        (273150, 0.3, -1),
        (5e4, 0.1),
        (3e6, 0.3),
        (5e6, 0.2, 1, 1 / 3),
        (7e6, 0.3, -1, 0.7),
    ],
    spread: [(100, 9, 1500), (30, 1, 200), (1000, 25, 4e4), (250, 0.3, 400)],
    student: [(2e4, 5e3), (1e5, 1e4), (-3e4, 2e3), (5e3, 50)],
    extremes: [(0.2, 2500, 700), (0.1, 900, 200), (-0.1, 4000, 1000), (0.05, 300, 80)],
}


def solved(fun, x0, bounds, rows, least, **options):
    with np.errstate(all="ignore"):
        result = pfsqp.minimize(fun, x0, bounds=bounds, constraints=rows, **options)
    return result, result.fun == pytest.approx(least, rel=1e-5, abs=1e-5)


@pytest.mark.parametrize(("kind", "data"), [(k, data) for k in KINDS for data in KINDS[k]])
def test_the_answer_is_found(kind, data):
    result, is_right = solved(*kind(*data))
    assert result.success
    assert is_right
    assert result.nit < 1000


@pytest.mark.parametrize("data", KINDS[lost_step])
def test_a_lost_step_needs_no_restart(data):
    result, is_right = solved(*lost_step(*data), without="restarts")
    assert result.success
    assert is_right


def test_a_row_holds_along_a_hidden_edge():
    fun, x0, *_ = hidden_edge(1e3, (1, 1, 1), (2, 2, 2))
    result = pfsqp.minimize(fun, x0, constraints={"type": "ineq", "fun": lambda x: 0.2 - x[0]})
    assert result.x == pytest.approx([0.2, 0.48**0.5, 0.48**0.5], abs=1e-4)
    assert "on an edge" in result.message
    assert result.multipliers.size == 1
    assert [row.iteration for row in result.trace] == list(range(result.nit + 1))


def test_limits_and_callbacks_hold_along_a_hidden_edge():
    fun, x0, *_ = hidden_edge(1e3, (1, 5), (2, 1))
    last = pfsqp.minimize(fun, x0).nit - 2

    def stop(intermediate_result):
        if intermediate_result.nit == last:
            raise StopIteration

    assert pfsqp.minimize(fun, x0, callback=stop).outcome == "interrupted"
    cut_short = pfsqp.minimize(fun, x0, maxiter=last)
    assert cut_short.nit <= last
    assert "the objective jumps there" in cut_short.message


@pytest.mark.parametrize(("unit", "is_within_reach"), [(1e9, True), (1e12, False)])
def test_a_slope_that_is_lost_beside_a_row_is_found_before_the_verdict(unit, is_within_reach):
    row = {"type": "ineq", "fun": lambda x: x[0] + x[1]}
    result = pfsqp.minimize(
        lambda x: 50 + ((x / unit - [1, 2]) ** 2).sum(), [0, 0], constraints=row
    )
    assert result.success >= is_within_reach
    assert result.fun == pytest.approx(50) or not result.success


@pytest.mark.parametrize(("small", "large"), [(1e-5, 400), (6e-5, 4e3), (1e-4, 4e3)])
def test_a_slight_slope_of_a_large_variable_is_checked_in_its_own_units(small, large):
    fun = lambda x: (x[0] / small + 1) ** 2 + 8 * (x[1] / large - 1.3) ** 2
    result = pfsqp.minimize(fun, [1, 1], bounds=[(0, None), FREE])
    assert result.x[1] == pytest.approx(1.3 * large, rel=1e-4)


@pytest.mark.parametrize("data", [(5e6, 0.5), (8e6, 0.2, 1, 0.7), (8e6, 0.2, -1, 0.7)])
def test_a_frozen_radius_starts_afresh(data):
    fun, x0, bounds, *_ = root(*data)
    with_another = lambda p: fun(p) + (p[1] - 2) ** 2
    result, _ = solved(with_another, [*x0, 0], [*bounds, FREE], (), 0.0, maxiter=1000)
    assert result.outcome != "iteration_limit"


def test_a_likelihood_with_no_maximum_is_no_success():
    """With a shape over 1, the density has a pole at the end of its support."""
    data = stats.genextreme.ppf(QUANTILES, 0.2, 250, 60)
    with np.errstate(all="ignore"):
        result = pfsqp.minimize(stats.genextreme.nnlf, [1.5, data[-1], 300], args=(data,))
    assert result.x[0] < 1 or not result.success


def test_several_starts_each_measure_their_own_errors():
    fun = lambda x: 1e5 + 1e9 * (np.exp(x[0]) - 1.5) ** 2
    result = pfsqp.minimize(fun, [0.5], bounds=[(-1, 2)], starts=3)
    assert result.success
    assert result.x == pytest.approx([math.log(1.5)])


@pytest.mark.parametrize("seed", [630, 830, 920])
def test_a_convex_problem_in_large_units_gets_no_false_verdict(seed):
    """Their rows can only just be met, a long way off, or rounding hides one of f's slopes."""
    problem, unit = Convex(seed, 12), 1e9
    sides = unit * problem.row_lower, unit * problem.row_upper
    result = pfsqp.minimize(
        lambda x: problem.objective(x / unit) * (-1 if problem.maximize else 1),
        problem.x0,
        bounds=optimize.Bounds(unit * problem.lower, unit * problem.upper),
        constraints=optimize.NonlinearConstraint(
            lambda x: unit * problem.constraints(x / unit), *sides
        ),
    )
    assert result.success
    assert result.fun == pytest.approx(problem.least, rel=1e-4)


@pytest.mark.parametrize("method", ["2-point", "3-point"])
@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.parametrize("pattern", [None, csc_array([[1.0]])])
def test_a_cliff_is_no_slope(method, side, pattern):
    fun = lambda x: np.where(side * (x - 1) > 0, 1e3, x**2)
    box, x = Bounds(np.array([-9.0]), np.array([9.0])), np.ones(1)
    slope = Differences(fun, box, Scheme(method, pattern=pattern)).jacobian(x, fun(x))
    assert slope.sum() == pytest.approx(2)


@pytest.mark.parametrize(("n", "slope", "count"), [(60, 3, 1), (25, 1, 1), (40, 8, 2), (90, 5, 3)])
def test_a_row_with_no_jacobian_costs_no_calls_of_the_objective(n, slope, count):
    matrix = np.diag(2 + slope * np.arange(n) / (n - 1)) - np.eye(n, k=1) - np.eye(n, k=-1)
    idle = [{"type": "ineq", "fun": lambda x: 4 - x[0] ** 2}] * (count - 1)
    result = pfsqp.minimize(
        lambda x: x @ matrix @ x,
        np.full(n, n**-0.5),
        jac=lambda x: 2 * matrix @ x,
        constraints=[{"type": "eq", "fun": lambda x: x @ x - 1}, *idle],
    )
    assert result.fun == pytest.approx(np.linalg.eigvalsh(matrix)[0])
    assert result.nfev < max(2 * n, 120)

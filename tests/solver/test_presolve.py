"""Presolve changes the steps, and nothing that the user sees."""

import math

import numpy as np
import pytest
import scipy.sparse
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import LinearConstraint, NonlinearConstraint

import pfsqp
import pfsqp_problems
from pfsqp.model.presolve import Presolver
from pfsqp.model.user_problem import UserProblem
from pfsqp_harness.verdict import kkt_errors

INF = np.inf
EXAMPLES = [entry.spec for entry in pfsqp_problems.select(["examples"])]
OFF = pfsqp.Options(presolve=False, tol=1e-9)


class Quadratic:
    """costs·x + ½Σ curvatures·x², with rows slopes·x + ½·bends·x²."""

    def __init__(self, costs, curvatures, slopes, row_bounds, bounds=None, bends=None, sense=1):
        self.costs, self.curvatures = sense * np.array(costs, float), sense * np.array(curvatures)
        self.slopes = np.array(slopes, float)
        self.bends = 0 * self.slopes if bends is None else np.array(bends, float)
        self.x0, self.maximize = np.zeros(len(costs)), sense < 0
        self.row_lower, self.row_upper = np.array(row_bounds, float).T.copy()
        self.lower, self.upper = np.array(bounds or [(-INF, INF)] * len(costs), float).T.copy()
        self.linear_parts = (
            np.where(self.curvatures, np.nan, self.costs),
            np.where(self.bends, np.nan, self.slopes),
        )
        self.visited = []

    def objective(self, x):
        self.visited.append(x)
        return self.costs @ x + 0.5 * self.curvatures @ x**2

    def gradient(self, x):
        return self.costs + self.curvatures * x

    def constraints(self, x):
        return self.slopes @ x + 0.5 * self.bends @ x**2

    def jacobian(self, x):
        return self.slopes + self.bends * x

    def hessian(self, x, objective_weight, row_weights):
        return np.diag(objective_weight * self.curvatures + row_weights @ self.bends)


def reduced_sizes(problem):
    checked = UserProblem(problem)
    reduced = Presolver().reduced(checked.at(checked.x0), 1e-6)
    return reduced and (reduced.problem.n, reduced.problem.m)


def reducible(seed, sense):
    """Strictly convex, with every kind of reduction. In general position, so y is unique."""
    rng = np.random.default_rng(seed)
    n = int(rng.integers(7, 12))
    inside, unit = rng.normal(size=n), np.eye(n + 2)
    bounds = [(-INF, INF)] * (n + 2)
    bounds[0] = (inside[0], inside[0])
    bounds[3] = (inside[3] - rng.uniform(0.1, 1), inside[3] + rng.uniform(0.1, 1))
    dense = [np.append(rng.normal(size=n), [0, 0]) for _ in range(2)]
    equations = [rng.normal() * unit[1] + unit[0], 2 * unit[2] - rng.normal() * unit[1], dense[0]]
    ranges = [rng.normal() * unit[j] + unit[2] for j in (3, 4, 4, 5)]
    ranges += [dense[1], -3 * dense[1] + unit[1], unit[0], 0 * unit[0]]
    slopes = np.array(equations + ranges)
    values = slopes[:, :n] @ inside
    room = rng.uniform(0.1, 1, (len(slopes), 2)) * [-1, 1]
    room[: len(equations)] = 0
    # f is the last variable, which is defined by way of the one before it.
    defining = np.array([np.append(3 * rng.normal(size=n), [-2, 0]), 4 * unit[n] - unit[n + 1]])
    bends = np.zeros((len(slopes) + 2, n + 2))
    bends[-2, :n] = rng.uniform(0.5, 2, n)
    row_bounds = [*(values[:, None] + room), (-INF, 1), (5, 5)]
    slopes = np.vstack([slopes, defining])
    return Quadratic(unit[n + 1], np.zeros(n + 2), slopes, row_bounds, bounds, bends, sense)


@given(st.integers(0, 10**6), st.sampled_from([1, -1]), st.booleans())
def test_neither_the_solution_nor_the_multipliers_change(seed, sense, is_sparse):
    problem = reducible(seed, sense)
    if is_sparse:
        dense, (costs, slopes) = problem.jacobian, problem.linear_parts
        problem.jacobian = lambda x: scipy.sparse.csr_array(dense(x))
        problem.linear_parts = costs, scipy.sparse.csr_array(slopes)
    assert reduced_sizes(problem) == (problem.x0.size - 5, 2)
    solver = pfsqp.Solver(problem, pfsqp.Options(tol=1e-9))
    expected, cold = pfsqp.solve(problem, OFF), solver.solve()
    warm = solver.solve(expected)
    assert expected.success
    assert warm.nit <= 2
    for result in cold, warm:
        assert result.success
        assert result.x == pytest.approx(expected.x, abs=1e-6)
        assert result.multipliers == pytest.approx(expected.multipliers, rel=1e-5, abs=1e-5)
        assert result.bound_multipliers == pytest.approx(expected.bound_multipliers, abs=1e-4)
        assert not any(row.phase == "restart" for row in result.trace)


def test_a_bound_written_as_a_row_keeps_f_in_its_domain():
    problem = Quadratic([5, 0], [1, 1], [[2, 0], [1, 1]], [(1, INF), (3, 3)])
    result = pfsqp.solve(problem)
    assert min(x[0] for x in problem.visited) >= 0.5
    assert result.multipliers == pytest.approx([1.5, 2.5])
    assert result.bound_multipliers == pytest.approx([0, 0], abs=1e-9)


def test_a_row_that_leaves_one_corner_fixes_its_variables():
    bounds = [(0, INF), (0, INF), (-INF, INF)]
    problem = Quadratic(
        [-1, -4, -1], [1, 1, 1], [[1, 2, 0], [1, 1, 0]], [(-INF, 0), (-1, INF)], bounds
    )
    assert reduced_sizes(problem) == (1, 0)
    result = pfsqp.solve(problem)
    assert result.x == pytest.approx([0, 0, 1])
    assert result.multipliers == pytest.approx([-2, 0])


def test_the_observer_and_the_trace_show_the_users_own_problem():
    problem, seen = reducible(1, -1), []
    result = pfsqp.solve(problem, observer=lambda row, x: seen.append(x))
    assert [problem.objective(x) for x in seen] == pytest.approx(
        [row.objective for row in result.trace]
    )
    assert seen[-1] == pytest.approx(result.x)


def test_rows_that_clash_are_named_as_the_user_named_them():
    problem = Quadratic([0, 0], [1, 1], [[0, 1], [1, 0], [1, 0]], [(1, 1), (2, INF), (-INF, 1)])
    problem.row_names = ["level", "demand", "capacity"]
    result = pfsqp.solve(problem)
    assert result.outcome == "infeasible"
    assert "demand is off by 0.5" in result.message
    assert "capacity is off by 0.5" in result.message


def test_a_wrong_declaration_cannot_cause_a_false_claim():
    problem = Quadratic([-1], [0], [[1]], [(-INF, 4)], bends=[[1]])
    problem.linear_parts = problem.costs, problem.slopes
    result = pfsqp.solve(problem)
    assert result.success
    assert result.x == pytest.approx([2])


def test_an_objective_that_a_row_defines_may_be_unbounded():
    problem = Quadratic([0, 1], [0, 0], [[1, 1]], [(0, 0)], bends=[[1, 0]])
    result = pfsqp.solve(problem)
    assert result.outcome == "unbounded"
    assert abs(problem.constraints(result.x)[0]) <= 1e-6


def test_a_long_chain_is_settled_without_a_step():
    n = 50_000
    chain = scipy.sparse.diags_array([1.0, -1.0], offsets=[0, 1], shape=(n, n), format="csr")
    result = pfsqp.minimize(
        np.sum, np.zeros(n), jac=np.ones_like, constraints=LinearConstraint(chain, 1, 1)
    )
    assert (result.outcome, result.nit) == ("optimal", 0)
    assert result.x == pytest.approx(np.arange(n, 0, -1))
    assert result.multipliers == pytest.approx(np.arange(1, n + 1))


def test_minimize_keeps_a_nonlinear_row_whatever_is_fixed():
    fixing = LinearConstraint([[1, 0, 0], [0, 2, 0]], [1, 1], [1, INF])
    ball = NonlinearConstraint(lambda x: x @ x, -INF, 2.25)
    result = pfsqp.minimize(lambda x: x[1] - x[2], [0, 0, 0], constraints=[ball, fixing])
    assert result.success
    assert result.x == pytest.approx([1, 0.5, 1], abs=1e-5)
    assert not any(row.phase == "restart" for row in result.trace[:3])


@pytest.mark.parametrize("options", [{"presolve": "no"}, {"variant": "paper"}])
def test_it_can_be_left_out(options):
    problem = Quadratic([5, 0], [1, 1], [[2, 0], [1, 1]], [(1, INF), (3, 3)])
    assert pfsqp.solve(problem, pfsqp.Options.from_mapping(options)).success
    assert problem.visited[0] == pytest.approx([0, 0])


@pytest.mark.parametrize("parts", [np.ones(2), (np.ones(3), np.ones((2, 2))), (np.ones(2), [1])])
def test_a_bad_declaration_is_named(parts):
    problem = Quadratic([5, 0], [1, 1], [[2, 0], [1, 1]], [(1, INF), (3, 3)])
    problem.linear_parts = parts
    with pytest.raises(ValueError, match="linear_parts"):
        pfsqp.solve(problem)


@pytest.mark.parametrize("name", ["HS71", "HS114", *EXAMPLES, "power-grid:600"])
def test_sources_declare_just_the_slopes_that_are_constant(name):
    problem, rng = pfsqp_problems.load(name), np.random.default_rng(0)

    def stacked(gradient, jacobian):
        return np.vstack([gradient, scipy.sparse.csr_array(jacobian).toarray()])

    declared = stacked(*problem.linear_parts)
    points = problem.x0 + rng.uniform(0.01, 0.1, (2, problem.n))
    first, second = (stacked(problem.gradient(x), problem.jacobian(x)) for x in points)
    is_constant = ~np.isnan(declared)
    assert np.array_equal(first[is_constant], declared[is_constant])
    assert np.array_equal(is_constant, first == second)


@pytest.mark.parametrize(
    ("name", "least"), [("s298", 0), ("s343", -5.6847825), ("s361", -15260.16)]
)
def test_models_whose_objective_is_a_row(shared, name, least):
    problem = pfsqp_problems.load(str(shared / f"nl/gams/princeton/{name}.nl.gz"))
    result = pfsqp.solve(problem)
    assert result.fun == pytest.approx(least, rel=1e-6, abs=1e-9)
    assert max(kkt_errors(problem, result.x, result.jac, result.multipliers)) <= 1e-6


def test_a_start_that_presolve_moves_out_of_the_domain_raises_nothing():
    fun = lambda x: x[0] - math.log(x[0]) + x[1] ** 2
    result = pfsqp.minimize(fun, [1.0, -1.0], constraints=LinearConstraint([[1, 0]], -INF, 0))
    assert 0 < result.x[0] <= 1e-6

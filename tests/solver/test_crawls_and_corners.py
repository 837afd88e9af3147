"""Kinds of problem on which steps would crawl, or stop at the nearest minimum."""

import math
from types import SimpleNamespace

import numpy as np
import pytest

import pfsqp
import pfsqp_problems
from pfsqp.linear import factoriser
from pfsqp.steps.interior import search
from symbolic import INF, Symbolic


def quadratic(hessian, costs, x0, bounds, rows, sides):
    return SimpleNamespace(
        x0=x0,
        lower=np.full(x0.size, bounds[0]),
        upper=np.full(x0.size, bounds[1]),
        row_lower=sides,
        row_upper=sides,
        objective=lambda x: (costs + hessian @ x / 2) @ x,
        gradient=lambda x: costs + hessian @ x,
        constraints=lambda x: rows @ x,
        jacobian=lambda x: rows,
        hessian=lambda x, weight, y: weight * hessian,
    )


def far_linear_programme(seed, n=200, m=120):
    """A chain of stocks, whose solution is far further inside the bounds than its start."""
    rng = np.random.default_rng(seed)
    rows = np.eye(m, n) - np.eye(m, n, -1) * rng.uniform(0.9, 1.1, (m, 1))
    rows[np.arange(m), m + rng.integers(0, n - m, m)] = -1
    sides = rows @ (10.0 ** rng.uniform(0, 4, n) * (rng.random(n) < 0.7))
    costs = 10 ** rng.uniform(0, 3, n)
    return quadratic(np.zeros((n, n)), costs, np.zeros(n), (0.0, INF), rows, sides)


def test_a_wide_start_spares_the_slivers():
    def iterations(without):
        options = pfsqp.Options(path="interior", without=without)
        results = [pfsqp.solve(far_linear_programme(seed), options) for seed in range(5)]
        assert all(result.success for result in results)
        return sum(result.nit for result in results)

    assert iterations("") < 0.9 * iterations("wide_start")


def test_soft_rows_do_not_make_a_fine_grid_seem_concave(monkeypatch):
    problem, options = pfsqp_problems.load("READING9:N+1=5001"), pfsqp.Options(max_iter=130)
    assert pfsqp.solve(problem, options).success
    monkeypatch.setattr(factoriser, "_FIRST_DOUBT", math.inf)
    assert not pfsqp.solve(problem, options).success


def test_restoration_does_not_throw_f_away(monkeypatch):
    problem = Symbolic(
        lambda x, y: (8 * x).exp() + y * y, [0.0, 1.0], lambda x, y: [(9, x + y**3 / 30, 9)]
    )

    def highest():
        result = pfsqp.solve(problem, pfsqp.Options(path="interior", without="wide_start"))
        return max(row.objective for row in result.trace)

    guarded = highest()
    monkeypatch.setattr(search, "_STEEPEST_RISE", math.inf)
    assert guarded < 1e-3 * highest()


def box_qp(seed, n=20):
    rng = np.random.default_rng(seed)
    matrix = rng.normal(size=(n, n))
    parts = matrix + matrix.T, rng.normal(size=n), np.zeros(n), (0.0, 1.0)
    return quadratic(*parts, np.zeros((0, n)), np.zeros(0))


def test_a_concave_corner_is_compared_with_one_from_the_middle():
    nearest, default = (
        np.array([pfsqp.solve(box_qp(seed), options).fun for seed in range(12)])
        for options in (pfsqp.Options(path="active-set"), None)
    )
    assert (default <= nearest + 1e-9).all()
    assert np.count_nonzero(default < nearest - 1e-3) >= 4


def test_convex_problems_and_warm_starts_take_no_second_way():
    problem = box_qp(0)
    matrix = problem.hessian(None, 1.0, None)
    convex = quadratic(
        matrix @ matrix / 99, np.ones(20), np.ones(20), (0.0, 1.0), np.zeros((0, 20)), np.zeros(0)
    )
    start = SimpleNamespace(x=np.zeros(20), multipliers=np.zeros(0))
    for result in pfsqp.solve(convex), pfsqp.Solver(problem).solve(start):
        assert result.success
        assert {row.path for row in result.trace} == {"active-set"}


def test_a_second_way_that_fails_does_not_cost_the_first_ones_minimum():
    result = pfsqp.solve(pfsqp_problems.load("EQC"))
    assert "interior" in {row.path for row in result.trace}
    assert result.success


@pytest.mark.parametrize(
    ("feed", "share", "without", "is_granted"),
    [(1.0, 1e-10, "", True), (1.0, 1e-10, "constraint_relaxation", False), (2e-7, 0.1, "", False)],
)
def test_a_breach_within_tol_is_granted_only_as_a_trace(feed, share, without, is_granted):
    """The balance of the minor stream asks for less than its bound allows."""
    problem = Symbolic(
        lambda *_: 0,
        [feed, feed],
        lambda main, minor: [(feed, main + minor, feed), (0, minor - share * main**2 / feed, 0)],
        lower=[0, 1e-7],
    )
    assert pfsqp.solve(problem, pfsqp.Options(without=without)).success == is_granted


@pytest.mark.parametrize("hessian", ["exact", "quasi-newton"])
@pytest.mark.parametrize(("m", "path"), [(200, "active-set"), (3000, "interior")])
def test_many_rows_on_few_variables_go_inside(hessian, m, path):
    t = np.linspace(0, 2 * np.pi, m)
    rows = np.cos(np.outer(t, np.arange(10)))
    problem = quadratic(np.eye(10), np.ones(10), np.zeros(10), (-INF, INF), rows, np.ones(m))
    problem.row_lower = -problem.row_upper
    result = pfsqp.solve(problem, pfsqp.Options(hessian=hessian))
    assert result.success
    assert result.trace[0].path == path


def test_an_infeasible_warm_start_makes_no_seeded_moves():
    problem = Symbolic(lambda x, y: x, [3.0, 1.0], lambda x, y: [(-INF, x * x + y * y, -1)])
    start = SimpleNamespace(x=problem.x0, multipliers=np.zeros(1))
    cold, warm = pfsqp.solve(problem), pfsqp.Solver(problem).solve(start)
    assert cold.outcome == warm.outcome == "infeasible"
    assert warm.nit < cold.nit


def test_a_huge_slope_at_the_start_does_not_damp_the_last_steps():
    targets = 1e3 * np.arange(1, 401)
    problem = quadratic(None, None, np.ones(400), (-INF, INF), np.zeros((0, 400)), np.zeros(0))
    problem.objective = lambda x: ((x - targets) ** 4).sum()
    problem.gradient = lambda x: 4 * (x - targets) ** 3
    problem.hessian = lambda x, weight, y: np.diag(12 * weight * (x - targets) ** 2)
    assert pfsqp.solve(problem, pfsqp.Options(max_iter=80)).success


def test_an_f_that_has_gone_to_zero_is_excused_its_last_digits():
    result = pfsqp.solve(pfsqp_problems.load("OSCIGRAD:N=100000"), pfsqp.Options(max_iter=16))
    assert result.success


def test_seeded_moves_also_leave_from_the_start():
    """The least violation has drifted far off, and moves from there all return to it."""
    assert pfsqp.solve(pfsqp_problems.load("DISCS")).success

"""`optimal` means solved, whatever the units of x, f and the rows."""

import importlib
import pickle
from itertools import pairwise

import casadi
import numpy as np
import pytest
from casadi import cos, log, sin, sqrt
from hypothesis import given, settings
from hypothesis import strategies as st

import pfsqp
import pfsqp_problems
from pfsqp_bridges.casadi import nlpsol
from symbolic import INF, Symbolic

WAYS = [{}, {"path": "interior"}, {"hessian": "quasi-newton"}]


@pytest.fixture(params=WAYS, ids=str)
def solve(request):
    return lambda problem: pfsqp.solve(problem, pfsqp.Options(**request.param))


def weak_acid():
    rows = lambda h, a: [(0, h**2 - 1.8e-5 * a, 0), (0.01, h + a, 0.01)]
    return Symbolic(lambda h, a: 0, [0.1, 0.1], rows, lower=0)


def test_rows_that_are_small_at_the_root(solve):
    result = solve(weak_acid())
    assert result.success
    assert result.x[0] == pytest.approx(4.1536e-4, rel=1e-4)


def test_the_kkt_errors_alone_would_stop_short_of_that_root():
    result = pfsqp.solve(weak_acid(), pfsqp.Options(without="curvature_check"))
    assert result.success
    assert result.x[0] > 1.1 * 4.1536e-4


def test_the_same_rows_with_no_derivatives():
    rows = {"type": "eq", "fun": lambda x: [x[0] ** 2 - 1.8e-5 * x[1], x[0] + x[1] - 0.01]}
    result = pfsqp.minimize(lambda x: 0.0, [0.1, 0.1], constraints=rows, bounds=[(0, None)] * 2)
    assert result.success
    assert result.x[0] == pytest.approx(4.1536e-4, rel=1e-4)


def test_an_answer_many_decades_under_its_start(solve):
    result = solve(Symbolic(lambda x: (log(x) + 30) ** 2, [1], lower=0))
    assert result.success
    assert result.fun == pytest.approx(0, abs=1e-6)


def test_a_real_breach_of_a_large_bound(solve):
    rows = lambda x, y: [(1e9 + 400, x + y, INF)]
    assert solve(Symbolic(lambda x, y: x + 2 * y, [0, 0], rows, 0, 5e8)).outcome == "infeasible"


def test_a_flat_objective_does_not_leave_x_off_its_bound():
    targets = np.append(-0.01, np.ones(149))
    flat = lambda *x: 0.005 * casadi.sumsqr(casadi.vertcat(*x) - targets)
    solver = pfsqp.Solver(Symbolic(flat, np.full(150, 2), lambda *x: [(-INF, sum(x), 1500)], 0))
    assert solver.solve().x[0] == pytest.approx(0, abs=1e-9)
    assert solver.sensitivity(gradient=-0.01 * np.eye(150)[0]).x[0] == 0


def test_a_large_finite_answer_is_not_unbounded(solve):
    result = solve(Symbolic(lambda x: 1e-7 * x - sqrt(x), [1], lower=1e-3))
    assert result.outcome in ("optimal", "stalled")
    assert not result.success or result.x == pytest.approx([2.5e13], rel=1e-3)


def test_nor_is_that_of_an_lp_infeasible(solve):
    rows = lambda *z: [(0, b - 1.15 * a, INF) for a, b in pairwise(z)]
    result = solve(Symbolic(lambda *z: z[-1], np.zeros(200), rows, np.eye(200)[0]))
    assert result.outcome not in ("infeasible", "unbounded")
    assert not result.success or result.fun == pytest.approx(1.15**199, rel=1e-4)


def test_a_saddle_as_the_start_of_a_large_problem():
    steps, h = 40, 1 / 8

    def parts(z):
        x, y, a, v, w = (z[k * steps : (k + 1) * steps] for k in range(5))
        return (0, *x), (0, *y), (0, *a), v, w

    def cost(*z):
        x, y, _, v, w = parts(z)
        terms = zip(x[1:], y[1:], v, w, strict=True)
        return h * sum(10 * (p**2 + (q - 1) ** 2) + 0.1 * (r**2 + s**2) for p, q, r, s in terms)

    def motion(*z):
        x, y, a, v, w = parts(z)
        return [
            (0, state[k + 1] - state[k] - h * rate, 0)
            for k in range(steps)
            for state, rate in ((x, v[k] * cos(a[k])), (y, v[k] * sin(a[k])), (a, w[k]))
        ]

    limits = np.repeat([INF, INF, INF, 1, 1], steps)
    result = pfsqp.solve(Symbolic(cost, np.zeros(5 * steps), motion, -limits, limits))
    assert result.success
    assert result.fun == pytest.approx(11.70, abs=0.01)


@pytest.mark.parametrize(("name", "least"), [("TOYSARAH", 5.698097e9), ("QSHARE2B", 11703.69)])
def test_qps_with_huge_bounds_or_degenerate_vertices(shared, name, least):
    [path] = (shared / "nl" / "qp").glob(f"{name}.nl*")
    result = pfsqp.solve(pfsqp_problems.load(str(path)))
    assert result.success
    assert result.fun == pytest.approx(least, rel=1e-6)
    assert result.nit <= 150


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.lists(st.integers(-6, 6), min_size=4, max_size=4), st.sampled_from(WAYS))
def test_units_do_not_change_the_answer(powers, way):
    a, b, of_f, of_row = 10.0 ** np.array(powers)
    cost = lambda x, y: of_f * ((x / a - 2) ** 2 + (y / b - 2) ** 2)
    rows = lambda x, y: [(-INF, of_row * ((x / a) ** 2 + (y / b) ** 2), 2 * of_row)]
    result = pfsqp.solve(Symbolic(cost, [3 * a, 0.5 * b], rows), pfsqp.Options(**way))
    assert result.success
    assert result.x / [a, b] == pytest.approx([1, 1], rel=1e-3)


def test_a_solver_can_be_pickled_after_a_solve():
    solver = pfsqp.Solver(Line(), pfsqp.Options(tol=1e-8))
    assert pickle.loads(pickle.dumps(solver)).solve().x == solver.solve().x
    assert pickle.loads(pickle.dumps(solver)).solve().x == pytest.approx([1])


class Line:
    x0, lower, upper = np.array([3.0]), np.array([1.0]), np.array([INF])
    row_lower = row_upper = np.zeros(0)

    def objective(self, x):
        return x[0]

    def gradient(self, x):
        return np.ones(1)


@pytest.mark.parametrize("seed", [609, 614, 779, 794, 824, 899])
def test_a_small_duality_gap_does_not_excuse_an_x_that_is_off(shared, seed, monkeypatch):
    """Convex problems of 350 variables in random units, on which the finish fails at first."""
    monkeypatch.syspath_prepend(shared / "tools")
    planted = importlib.import_module("planted")
    problem = planted.posed(planted.convex, seed)
    solver = nlpsol("planted", problem.nlp, {"ipopt": {"print_level": 0, "sb": "yes"}})
    x = solver(**problem.data)["x"].full().ravel()
    assert solver.stats()["success"]
    assert x / problem.unit == pytest.approx(problem.best, abs=1e-3)

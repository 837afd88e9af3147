"""The derivatives of a solution, against differences of solves."""

import casadi
import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import pfsqp
import pfsqp_problems
from nearly_active import verdict
from pfsqp.linear.system import KktSystem
from pfsqp.model.user_problem import UserProblem
from pfsqp.sensitivity import Sensitivity
from symbolic import INF, Symbolic

FIELDS = "x", "multipliers", "bound_multipliers"
TIGHT = pfsqp.Options(tol=1e-10)


class Moved:
    """A strictly convex problem, all of whose parts move with `t`."""

    def __init__(self, seed, maximize):
        random = np.random.default_rng(seed)
        n = random.integers(2, 9)
        m = random.integers(0, n)
        self.t, self.maximize, self._sense = 0.0, maximize, -1 if maximize else 1
        self.x0, self._pull = np.zeros(n), 3 * random.normal(size=n)
        self._a = random.normal(size=(m, n))
        self._is_equation = np.arange(m) < random.integers(2)
        self._bends = 0.1 * ~self._is_equation
        sizes = {"lower": n, "upper": n, "row_upper": m, "constraints": m, "gradient": n}
        self.way = {name: random.normal(size=size) for name, size in sizes.items()}

    lower = property(lambda self: -1 + self.t * self.way["lower"])
    upper = property(lambda self: 1 + self.t * self.way["upper"])
    row_upper = property(lambda self: 0.1 + self.t * self.way["row_upper"])
    row_lower = property(lambda self: np.where(self._is_equation, self.row_upper, -INF))

    def objective(self, x):
        return self._sense * (np.cosh(x).sum() - self._pull @ x) + self.t * self.way["gradient"] @ x

    def gradient(self, x):
        return self._sense * (np.sinh(x) - self._pull) + self.t * self.way["gradient"]

    def constraints(self, x):
        return self._a @ x + self._bends * (x @ x) + self.t * self.way["constraints"]

    def jacobian(self, x):
        return self._a + 2 * np.outer(self._bends, x)

    def hessian(self, x, weight, row_weights):
        return np.diag(self._sense * weight * np.cosh(x) + 2 * row_weights @ self._bends)


@pytest.mark.parametrize("path", ["active-set", "interior"])
@given(seed=st.integers(0, 10**6), maximize=st.booleans())
def test_they_agree_with_differences_of_solves(path, seed, maximize):
    problem = Moved(seed, maximize)
    solver = pfsqp.Solver(problem, pfsqp.Options(path=path, tol=1e-9))
    assume(solver.solve().success)
    change, ends, step = solver.sensitivity(**problem.way), [], 1e-5
    for problem.t in (step, -step):
        ends.append(pfsqp.solve(problem, TIGHT))
    for name in FIELDS:
        expected = (ends[0][name] - ends[1][name]) / (2 * step)
        assert getattr(change, name) == pytest.approx(expected, rel=1e-3, abs=1e-3), name


@pytest.mark.filterwarnings("ignore:the solution is degenerate")
def test_they_agree_on_a_power_grid():
    problem = pfsqp_problems.load("power-grid:1000")
    solver = pfsqp.Solver(problem, TIGHT)
    first, bounds = solver.solve(), (problem.row_lower, problem.row_upper)
    loads = np.random.default_rng(0).normal(size=problem.m) * (bounds[0] == bounds[1])
    change, ends, step = solver.sensitivity(row_lower=loads, row_upper=loads), [], 1e-6
    for t in (step, -step):
        problem.row_lower, problem.row_upper = (side + t * loads for side in bounds)
        ends.append(solver.solve(first))
    for name in FIELDS:
        expected = (ends[0][name] - ends[1][name]) / (2 * step)
        assert np.abs(getattr(change, name) - expected).max() <= 1e-3 * np.abs(expected).max()


@pytest.mark.parametrize("seed", range(20))
def test_they_are_right_or_doubted_beside_a_bound(seed):
    assert verdict(seed).startswith("right")


@pytest.mark.parametrize("name", ["case179_goc", "case500_goc"])
def test_a_grid_with_flat_directions_gets_those_that_are_determined(shared, name):
    problem = pfsqp_problems.load(str(shared / "nl" / "real" / "opf" / f"{name}.nl.gz"))
    solver, bounds = solved(problem), (problem.row_lower, problem.row_upper)
    loads = np.where(bounds[0] == bounds[1], bounds[0], 0)
    with pytest.warns(RuntimeWarning, match="degenerate"):
        change = solver.sensitivity(row_lower=loads, row_upper=loads)
    ends, step = [], 1e-6
    for t in (step, -step):
        problem.row_lower, problem.row_upper = (side + t * loads for side in bounds)
        ends.append(pfsqp.solve(problem, TIGHT).multipliers)
    expected = (ends[0] - ends[1]) / (2 * step)
    assert np.abs(change.multipliers - expected).max() <= 1e-2 * np.abs(expected).max()


def solved(problem):
    solver = pfsqp.Solver(problem)
    assert solver.solve().success
    return solver


def test_a_matrix_gives_a_direction_in_each_column(hs71):
    solver = solved(hs71)
    both = solver.sensitivity(row_lower=np.eye(2))
    assert both.x[:, 1] == pytest.approx(solver.sensitivity(row_lower=[0, 1]).x)
    assert np.abs(both.x).max() > 0.01


def test_the_inverse_reduced_hessian_is_a_fits_covariance():
    design = np.array([[1, 0], [1, 1], [1, 3.0]])
    rows = lambda a, b, *e: [
        (y, a + b * t + e[i], y) for i, (t, y) in enumerate([(0, 1), (1, 2), (3, 3)])
    ]
    fit = Symbolic(lambda a, b, *errors: sum(e**2 for e in errors) / 2, [0] * 5, rows)
    covariance = solved(fit).inverse_reduced_hessian([0, 1])
    assert covariance == pytest.approx(np.linalg.inv(design.T @ design))


@pytest.mark.filterwarnings("ignore:the solution is degenerate")
def test_a_direction_with_no_derivative_is_refused():
    solver = solved(Symbolic(lambda x, y: (x + y - 1) ** 2, [0, 0]))
    with pytest.raises(ValueError, match="degenerate: nothing settles"):
        solver.sensitivity(gradient=[1, 0])


def test_what_is_determined_is_given_and_the_rest_is_named():
    solver = solved(Symbolic(lambda x, y, z: (x + y - z) ** 2 + (z - 1) ** 2, [0, 0, 0]))
    with pytest.warns(RuntimeWarning, match="nothing settles variable 0, variable 1, as"):
        x, y, z = solver.sensitivity(gradient=[0, 0, 1]).x
    assert (x + y, z) == pytest.approx((-0.5, -0.5))


@pytest.mark.filterwarnings("ignore:the solution is degenerate")
def test_repeated_rows_leave_x_determined_while_they_move_together():
    rows = lambda x, y: [(1, x * y, 1), (2, 2 * x * y, 2)]
    solver = solved(Symbolic(lambda x, y: x**2 + y**2, [1, 2], rows))
    with pytest.warns(RuntimeWarning, match="row 0, row 1"):
        assert solver.sensitivity(row_lower=[1, 2]).x == pytest.approx([0.5, 0.5])
    with pytest.raises(ValueError, match="no derivatives this way"):
        solver.sensitivity(row_lower=[1, 0])


@pytest.mark.filterwarnings("ignore:the solution is degenerate")
@pytest.mark.parametrize("slope", [lambda a, b: a * b, lambda a, b: a * casadi.exp(b)])
def test_a_fit_that_cannot_tell_its_parameters_apart_has_no_covariance(slope):
    times = np.linspace(0, 1, 8)
    data = list(zip(times, 2 * times + 0.05 * np.cos(9 * times), strict=True))
    fit = Symbolic(lambda a, b: sum((slope(a, b) * t - y) ** 2 for t, y in data) / 2, [1, 1])
    for seed in range(100):
        fit.x0 = np.random.default_rng(seed).uniform(0.2, 4, 2)
        with pytest.raises(ValueError, match="degenerate"):
            solved(fit).inverse_reduced_hessian([0, 1])


@pytest.mark.parametrize(("target", "slope"), [(-0.01, 0), (0.003, 1)])
def test_the_active_set_is_that_of_the_solution_and_not_of_the_point(target, slope):
    problem = UserProblem(Symbolic(lambda x: 0.005 * (x - target) ** 2, [2], lower=0))
    point = problem.at(np.array([0.003 if target < 0 else 0.0]))
    found = Sensitivity(point, np.zeros(0), 1e-6, KktSystem(1, 0))
    assert found.along(gradient=[-0.01]).x == pytest.approx([slope])


def test_an_objective_that_has_been_doubled_since_is_refused():
    solver = solved(problem := Symbolic(lambda x: 1 + (x - 1) ** 2, [0]))
    objective = problem.objective
    problem.objective = lambda x: 2 * objective(x)
    with pytest.raises(ValueError, match="has changed"):
        solver.sensitivity(gradient=[1])


def test_a_bound_with_no_multiplier_gets_a_warning():
    solver = solved(Symbolic(lambda x: x**2, [1], lower=0))
    with pytest.warns(RuntimeWarning, match="one side only"):
        solver.sensitivity(gradient=[1])


def test_nothing_is_guessed(hs71):
    with pytest.raises(ValueError, match="before the first solve"):
        pfsqp.Solver(hs71).sensitivity(lower=np.ones(4))
    unfinished = pfsqp.Solver(hs71, pfsqp.Options(max_iter=1))
    unfinished.solve()
    with pytest.raises(ValueError, match="the last solve was iteration_limit"):
        unfinished.sensitivity(lower=np.ones(4))
    with pytest.raises(ValueError, match=r"lower has shape \(3,\)"):
        solved(hs71).sensitivity(lower=np.ones(3))
    with pytest.raises(ValueError, match="on a bound"):
        solved(hs71).inverse_reduced_hessian([0])
    hs71.hessian = None
    with pytest.raises(ValueError, match="need the exact Hessian"):
        solved(hs71).sensitivity(lower=np.ones(4))


def test_a_problem_that_has_changed_since_is_refused():
    solver = solved(problem := Moved(1, False))
    problem.t = 0.1
    with pytest.raises(ValueError, match="has changed"):
        solver.sensitivity(**problem.way)

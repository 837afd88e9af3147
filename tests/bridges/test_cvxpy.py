"""CVXPY's `solver="PFSQP"`, on the point of the unit disc that is nearest to (3, 4)."""

import subprocess
import sys

import cvxpy as cp
import numpy as np
import pytest

import pfsqp_bridges.cvxpy  # noqa: F401

PFSQP = {"nlp": True, "solver": "PFSQP"}


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("options", [{}, {"hessian_approximation": "limited-memory", "tol": 1e-8}])
def test_values_and_duals(sign, options, capfd):
    x = cp.Variable(2)
    rows = [cp.sum_squares(x) <= 1, x[1] == 0.6]
    objective = (cp.Minimize if sign > 0 else cp.Maximize)(sign * cp.sum_squares(x - [3, 4]))
    problem = cp.Problem(objective, rows)
    assert problem.solve(**PFSQP, **options) == pytest.approx(sign * 16.4)
    assert x.value == pytest.approx([0.8, 0.6], abs=1e-6)
    assert [row.dual_value for row in rows] == pytest.approx([2.75, 3.5], abs=1e-4)
    assert (problem.status, problem.solver_stats.solver_name) == (cp.OPTIMAL, "PFSQP")
    assert problem.solver_stats.num_iters > 0
    assert capfd.readouterr().out == ""


def test_a_convex_solver_agrees_on_matrices_and_their_duals():
    x = cp.Variable((2, 3), bounds=[-5, 5])
    target = np.arange(6).reshape(2, 3)
    rows = [x >= 0.3, cp.sum(x, axis=0) == [2, 3, 4], cp.norm1(x[0]) <= 1.5]
    problem = cp.Problem(cp.Minimize(cp.sum_squares(x - target) + cp.sum(cp.exp(x))), rows)
    answers = []
    for how in (PFSQP, {"solver": cp.CLARABEL}):
        problem.solve(**how)
        answers.append([x.value, *(np.array(row.dual_value) for row in rows)])
    for ours, theirs in zip(*answers, strict=True):
        assert ours == pytest.approx(theirs, abs=2e-3)


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
def test_failures_have_their_statuses():
    x = cp.Variable()
    for rows, options, status in [
        ([cp.square(x) <= 1, x >= 2], {}, cp.INFEASIBLE),
        ([], {}, cp.UNBOUNDED),
        ([cp.square(x) <= 100], {"max_iter": 1}, cp.USER_LIMIT),
    ]:
        problem = cp.Problem(cp.Minimize(x), rows)
        problem.solve(**PFSQP, **options)
        assert problem.status == status


def test_an_error_gives_its_cause():
    x = cp.Variable(bounds=[1000, 2000])
    problem = cp.Problem(cp.Minimize(cp.exp(x)))
    with pytest.raises(cp.SolverError, match="evaluation_error"):
        problem.solve(**PFSQP)
    with pytest.raises(ValueError, match="did you mean 'max_iter'"):
        problem.solve(**PFSQP, max_itre=3)


def test_parameters_and_options_may_change_between_solves():
    x, p = cp.Variable(2), cp.Parameter(2)
    problem = cp.Problem(cp.Maximize(p @ x), [cp.sum_squares(x) == 1])
    x.value = np.array([1.0, 0.0])
    for value, hessian in (([3, 4], "limited-memory"), ([0, 2], "exact"), ([-4, 3], "exact")):
        p.value = np.array(value)
        problem.solve(**PFSQP, hessian_approximation=hessian)
        assert x.value == pytest.approx(p.value / np.linalg.norm(p.value), abs=1e-5)


def test_best_of_several_starts(capsys):
    x = cp.Variable(bounds=[-2, 2])
    problem = cp.Problem(cp.Minimize(x**4 - 2 * x**2 + 0.5 * x))
    np.random.seed(0)  # noqa: NPY002, since CVXPY draws from this generator
    problem.solve(**PFSQP, best_of=8, verbose=True)
    assert x.value == pytest.approx(min(np.roots([4, 0, -4, 0.5])), abs=1e-5)
    assert np.ptp(problem.solver_stats.extra_stats["all_objs_from_best_of"]) > 0.5
    assert "kkt_res" in capsys.readouterr().out


def test_without_cvxpy_the_import_names_the_extra():
    code = "import sys; sys.modules['cvxpy'] = None; import pfsqp_bridges.cvxpy"
    error = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stderr
    assert 'pip install "pfsqp[cvxpy]"' in error.splitlines()[-1]


@pytest.mark.parametrize("row", [lambda x: cp.NonNeg(1 - x), lambda x: cp.Zero(x - 1)])
def test_rows_that_cvxpy_would_drop_hold(row):
    x = cp.Variable()
    assert cp.Problem(cp.Minimize((x - 3) ** 2), [row(x)]).solve(**PFSQP) == pytest.approx(4)


@pytest.mark.parametrize("kind", ["integer", "boolean"])
def test_an_integer_is_refused(kind):
    x = cp.Variable(**{kind: True})
    with pytest.raises(cp.SolverError, match="is an integer"):
        cp.Problem(cp.Minimize((x - 0.4) ** 2)).solve(**PFSQP)

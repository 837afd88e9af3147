import pickle
import sys
from concurrent.futures import ThreadPoolExecutor

import casadi
import numpy as np
import pytest
import scipy.sparse

from pfsqp_problems.base import DENSE_LIMIT
from traced_problems import traced

QUIET = {"print_time": False, "ipopt": {"print_level": 0, "sb": "yes"}}
SIZES = [3, DENSE_LIMIT, DENSE_LIMIT + 1]


def make(n, *, maximize=False):
    """±(|x|² + x₀x₁) + Σx, with the rows x₀x₂ + Σx and Σx."""
    objective = lambda x: (-1 if maximize else 1) * (sum(v * v for v in x) + x[0] * x[1]) + sum(x)
    return traced(objective, [lambda x: x[0] * x[2] + sum(x), sum], np.ones(n), maximize=maximize)


@pytest.mark.parametrize("n", SIZES)
def test_values_and_derivatives(n):
    problem, x = make(n), np.arange(2.0, n + 2)
    gradient, jacobian, hessian = 2 * x + 1, np.ones((2, n)), 6 * np.eye(n)
    gradient[:2] += x[1], x[0]
    jacobian[0, [0, 2]] += x[2], x[0]
    hessian[[0, 1, 0, 2], [1, 0, 2, 0]] = 3, 3, 5, 5

    assert problem.objective(x) == x @ x + x[0] * x[1] + x.sum()
    np.testing.assert_array_equal(problem.gradient(x), gradient)
    np.testing.assert_array_equal(problem.constraints(x), [x[0] * x[2] + x.sum(), x.sum()])
    answers = problem.jacobian(x), problem.hessian(x, 3.0, np.array([5.0, 7.0]))
    for answer, expected in zip(answers, (jacobian, hessian), strict=True):
        assert isinstance(answer, np.ndarray if n <= DENSE_LIMIT else scipy.sparse.csr_array)
        np.testing.assert_array_equal(scipy.sparse.csr_array(answer).toarray(), expected)


@pytest.mark.parametrize("n", SIZES)
def test_answers_are_the_callers_to_keep_and_to_change(n):
    problem, x = make(n), np.ones(n)
    methods = [problem.gradient, problem.constraints, problem.jacobian]
    for method in [*methods, lambda x: problem.hessian(x, x[0], x[:2])]:
        first = method(x)
        kept = first.copy()
        other = method(2 * x)
        other *= 0
        assert abs(first - kept).sum() == abs(method(x) - kept).sum() == 0


def test_the_sparse_pattern_keeps_entries_that_are_zero():
    problem = make(DENSE_LIMIT + 1)
    zero, full = (problem.hessian(problem.x0, w, np.full(2, w)) for w in (0.0, 1.0))
    np.testing.assert_array_equal(zero.indices, full.indices)


def test_threads_do_not_disturb_each_other():
    problem = make(3)

    def always_right(value):
        x = np.full(3, value)
        return all(problem.gradient(x)[2] == 2 * value + 1 for _ in range(5000))

    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-6)
    try:
        with ThreadPoolExecutor(4) as pool:
            assert all(pool.map(always_right, [1.0, 2.0, 3.0, 4.0]))
    finally:
        sys.setswitchinterval(interval)


def test_a_problem_survives_pickling():
    problem = pickle.loads(pickle.dumps(make(3)))
    assert problem.objective(problem.x0) == 7


@pytest.mark.parametrize("maximize", [False, True])
def test_ipopt_solves_the_casadi_form(maximize):
    problem = make(3, maximize=maximize)
    form = problem.casadi_form()
    solver = casadi.nlpsol("solver", "ipopt", form.nlp, form.options | QUIET)
    x = solver(x0=problem.x0)["x"].full().ravel()
    np.testing.assert_allclose(problem.gradient(x), 0, atol=1e-8)
    assert solver.get_function("nlp_hess_l")(x, [], 1.0, [0.0, 0.0])[0, 0] == 2


@pytest.mark.parametrize("maximize", [False, True])
def test_ipopt_takes_an_objective_that_is_zero(maximize):
    form = traced(lambda x: 0, [lambda x: x[0] ** 2], np.ones(1), maximize=maximize).casadi_form()
    solver = casadi.nlpsol("solver", "ipopt", form.nlp, form.options | QUIET)
    assert float(solver(x0=1, lbg=4, ubg=4)["x"]) == pytest.approx(2)

"""cyipopt's `Problem`, on the point of the unit disc that is nearest to (3, 4)."""

import subprocess
import sys

import numpy as np
import pytest

from pfsqp_bridges import cyipopt
from pfsqp_bridges.cyipopt import CyIpoptEvaluationError, Problem
from pfsqp_bridges.statuses import ACCEPTABLE, IPOPT_STATUSES

# With x₁ ≤ 0.6 the answer is (0.8, 0.6), where −∇f = (4.4, 6.8) = 2.75·(1.6, 1.2) + (0, 3.5).
ANSWER = pytest.approx([0.8, 0.6], abs=1e-6)
LIMITS = {"lb": [-2e19, -1], "ub": [None, 0.6], "cu": [1]}


class Disc:
    def __init__(self, sign=1, **replaced):
        self.sign = sign
        vars(self).update(replaced)

    def objective(self, x):
        return self.sign * np.sum((x - [3, 4]) ** 2)

    def gradient(self, x):
        return self.sign * 2 * (x - [3, 4])

    def constraints(self, x):
        return [x @ x]

    def jacobian(self, x):
        return 2 * x

    def hessian(self, x, lagrange, obj_factor):
        return 2 * (self.sign * obj_factor + lagrange[0]) * np.array([1, 0, 1])


def disc(callbacks=None, **limits):
    problem = Problem(2, 1, callbacks or Disc(), **(LIMITS | limits))
    problem.add_option("print_level", 0)
    return problem


@pytest.mark.parametrize("has_hessian", [True, False])
@pytest.mark.parametrize("way", ["minimise", "obj_scaling_factor", "set_problem_scaling"])
def test_info_has_ipopts_signs(way, has_hessian, capsys):
    sign = 1 if way == "minimise" else -1
    problem = disc(Disc(sign) if has_hessian else Disc(sign, hessian=None))
    if way == "obj_scaling_factor":
        problem.add_option(b"obj_scaling_factor", -1.0)
    elif way == "set_problem_scaling":
        problem.set_problem_scaling(-2, [10, 0.1], [5])
        problem.add_option("nlp_scaling_method", b"user-scaling")
    x, info = problem.solve([0, 0])
    assert (x, info["x"]) == (ANSWER, ANSWER)
    assert (info["status"], info["obj_val"]) == (0, pytest.approx(sign * 16.4))
    assert info["g"] == pytest.approx([1])
    assert info["mult_g"] == pytest.approx([sign * 2.75], abs=1e-4)
    assert info["mult_x_L"] == pytest.approx([0, 0], abs=1e-4)
    assert info["mult_x_U"] == pytest.approx([0, sign * 3.5], abs=1e-4)
    assert info["status_msg"] == cyipopt.STATUS_MESSAGES[0]
    assert capsys.readouterr().out == ""


def test_an_infeasible_problem_has_status_2():
    assert disc(lb=[2, -1]).solve([3, 0])[1]["status"] == 2


def test_a_limit_has_ipopts_status():
    problem = disc()
    problem.add_option("max_iter", 1)
    assert problem.solve([0, 0])[1]["status"] == -1
    problem.add_option("max_iter", 100)
    assert problem.solve([0, 0])[1]["status"] == 0


@pytest.mark.parametrize("n", [6, 400])
def test_sparse_structures_may_be_unsorted_and_repeat_a_place(n):
    """Σ (xᵢ − 1)² + Σ xᵢxᵢ₊₁ with x₂ₖ + x₂ₖ₊₁ = 1 is a QP, so a right Hessian solves it at once."""
    all_, pairs = np.arange(n), np.arange(n // 2)

    class Chain(Problem):
        _n = _m = _options = "the user's own"

        def objective(self, x):
            return np.sum((x - 1) ** 2) + x[1:] @ x[:-1]

        def gradient(self, x):
            return (2 * (x - 1) + np.append(x[1:], 0) + np.append(0, x[:-1]))[:, None]

        def constraints(self, x):
            return x[::2] + x[1::2]

        def jacobianstructure(self):
            return np.tile(pairs, 3), np.concatenate([2 * pairs + 1, 2 * pairs, 2 * pairs + 1])

        def jacobian(self, x):
            return np.repeat([0.25, 1, 0.75], pairs.size)

        def hessianstructure(self):
            return np.concatenate([all_[1:], all_, all_]), np.concatenate([all_[:-1], all_, all_])

        def hessian(self, x, lagrange, obj_factor):
            return np.full(3 * n - 1, obj_factor)

    problem = Chain(n, pairs.size, cl=np.ones(pairs.size), cu=np.ones(pairs.size))
    problem.add_option("max_iter", 6)
    x, info = problem.solve(np.zeros(n))
    hessian = 2 * np.eye(n) + np.eye(n, k=1) + np.eye(n, k=-1)
    rows = np.kron(np.eye(pairs.size), [1, 1])
    system = np.block([[hessian, rows.T], [rows, np.zeros((pairs.size, pairs.size))]])
    expected = np.linalg.solve(system, np.append(np.full(n, 2), np.ones(pairs.size)))
    assert info["status"] == 0
    assert np.append(x, info["mult_g"]) == pytest.approx(expected, abs=1e-5)


def test_intermediate_sees_each_iterate_and_may_stop():
    seen = []

    def intermediate(mode, count, objective, *rest):
        assert len(rest) == 8
        assert np.isfinite(rest).all()
        x = problem.get_current_iterate()["x"]
        assert objective == pytest.approx(Disc().objective(x))
        assert problem.get_current_violations()["g_violation"] == pytest.approx([max(x @ x - 1, 0)])
        seen.append(count)
        return None if count < 2 else np.False_

    problem = disc(Disc(intermediate=intermediate))
    assert problem.solve([0, 0])[1]["status"] == 5
    assert seen == [0, 1, 2]
    with pytest.raises(RuntimeError, match="during a call to solve"):
        problem.get_current_iterate()


def test_a_warm_start_needs_no_iteration():
    counts = []
    problem = disc(Disc(intermediate=lambda mode, count, *rest: counts.append(count)))
    x, info = problem.solve([0, 0])
    problem.add_option("warm_start_init_point", "yes")
    again, _ = problem.solve(x - [0, 1e-3], info["mult_g"], info["mult_x_L"], info["mult_x_U"])
    assert again == ANSWER
    assert counts[-1] == 0


def test_callbacks_may_spoil_x_reuse_arrays_and_rely_on_their_order():
    state = {"gradient": np.zeros(2)}

    def objective(x):
        state["x"], value = x.copy(), Disc().objective(x)
        x[:] = np.nan
        return value

    def gradient(x):
        state["gradient"][:] = Disc().gradient(state["x"])
        return state["gradient"]

    x, info = disc(Disc(objective=objective, gradient=gradient, hessian=None)).solve([0, 0])
    assert (x, info["status"]) == (ANSWER, 0)


@pytest.mark.parametrize(
    "error", [CyIpoptEvaluationError, type("CyIpoptEvaluationError", (ArithmeticError,), {})]
)
def test_an_evaluation_error_shortens_the_step(error):
    refused = []

    def constraints(x):
        if x[0] > 0.9:
            refused.append(x)
            raise error
        return [x @ x]

    assert disc(Disc(constraints=constraints)).solve([0, 0])[0] == ANSWER
    assert refused


def test_any_other_exception_reaches_the_caller():
    with pytest.raises(KeyError):
        disc(Disc(gradient=lambda x: {}["gradient"])).solve([0, 0])


def test_options_are_checked_when_added():
    problem = disc()
    with pytest.raises(TypeError, match="did you mean 'max_iter'"):
        problem.add_option("max_itre", 3)
    with pytest.raises(TypeError, match="tol must be"):
        problem.add_option("tol", -1.0)
    problem.add_option("mu_strategy", "adaptive")
    with pytest.warns(UserWarning, match="mu_strategy"):
        assert problem.solve([0, 0])[0] == ANSWER


@pytest.mark.parametrize(
    ("replaced", "limits", "message"),
    [
        ({"gradient": None}, {}, "'gradient' must be defined"),
        ({}, {"cu": None}, "one of cl and cu"),
        ({}, {"lb": [0]}, "lb has 1 entries; expected 2"),
        ({"objective": lambda x: None}, {}, "objective must return"),
        ({"jacobian": lambda x: [1, 2, 3]}, {}, "jacobian returned 3 values; expected 2"),
        ({"jacobianstructure": lambda: ([0, 1], [0, 1])}, {}, r"has \(1, 1\), outside"),
        ({"hessianstructure": lambda: np.triu_indices(2)}, {}, "must be the lower triangle"),
    ],
)
def test_bad_input_is_named(replaced, limits, message):
    with pytest.raises((TypeError, ValueError), match=message):
        disc(Disc(**replaced), **limits).solve([0, 0])


def test_no_other_tool_is_imported():
    code = "import sys, pfsqp_bridges.cyipopt; print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"cyipopt", "casadi", "cvxpy", "pyomo", "pfsqp_harness"} & set(modules)


def test_the_module_has_cyipopts_constants():
    assert cyipopt.INF == 1e19
    assert cyipopt.IPOPT_VERSION[:2] == (3, 14)
    assert cyipopt.__version__.startswith("1.")
    assert cyipopt.set_logging_level(0) is None


def test_pyomo_knows_each_status_message():
    from pyomo.contrib.pynumero.algorithms.solvers.cyipopt_solver import _cyipopt_status_enum

    for status in (ACCEPTABLE, *IPOPT_STATUSES.values()):
        assert cyipopt.STATUS_MESSAGES[status.code] in _cyipopt_status_enum


def test_jacobian_approximation_replaces_the_callback():
    problem = disc(Disc(jacobian=lambda x: np.zeros(2)))
    problem.add_option("jacobian_approximation", "finite-difference-values")
    x, info = problem.solve([3, 0])
    assert (info["status"], x) == (0, ANSWER)

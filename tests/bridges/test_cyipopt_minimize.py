"""`minimize_ipopt`, on the point of the unit disc that is nearest to (3, 4)."""

import numpy as np
import pytest
from scipy.optimize import Bounds, NonlinearConstraint, rosen, rosen_der, rosen_hess
from scipy.sparse import coo_array

from pfsqp_bridges import cyipopt
from pfsqp_bridges.cyipopt import CyIpoptEvaluationError, minimize_ipopt

ANSWER = pytest.approx([0.8, 0.6], abs=1e-6)
BOUNDS = [(None, 2e19), (-1, 0.6)]
INSIDE = {"type": "ineq", "fun": lambda x: 1 - x @ x}


def distance(x, target=(3, 4), *, sign=1):
    return sign * np.sum((x - target) ** 2)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("form", [None, np.array, coo_array])
def test_the_result_has_ipopts_signs(form, sign, capsys):
    inside = {"type": "ineq", "fun": lambda x, r, *, power: r**power - x @ x}
    inside |= {"args": (1,), "kwargs": {"power": 2}}
    derivatives = {}
    if form:
        inside["jac"] = lambda x, r, power: form([-2 * x])
        inside["hess"] = lambda x, v, r, power: form(-2 * v[0] * np.eye(2))
        derivatives["jac"] = lambda x, target, sign: sign * 2 * (x - target)
        derivatives["hess"] = lambda x, target, sign: form(sign * 2 * np.eye(2))
    options = {"obj_scaling_factor": float(sign), "maxiter": 50, "disp": False}
    result = minimize_ipopt(
        distance,
        [0, 0],
        ([3, 4],),
        {"sign": sign},
        bounds=BOUNDS,
        constraints=inside,
        options=options,
        **derivatives,
    )
    assert (result.success, result.status, result.x) == (True, 0, ANSWER)
    assert result.fun == pytest.approx(sign * 16.4)
    assert result.info["mult_g"] == pytest.approx([-sign * 2.75], abs=1e-4)
    assert result.info["mult_x_U"] == pytest.approx([0, sign * 3.5], abs=1e-4)
    assert result.nfev > result.nit > 0
    assert len(options) == 3
    assert capsys.readouterr().out == ""


def test_failures_have_ipopts_statuses():
    result = minimize_ipopt(distance, [0, 0], bounds=(2, 3), constraints=INSIDE)
    assert (result.success, result.status) == (False, 2)
    result = minimize_ipopt(distance, [0, 0], constraints=INSIDE, options={b"maxiter": 1})
    assert (result.success, result.status) == (False, -1)


@pytest.mark.parametrize(
    "constraints",
    [
        NonlinearConstraint(lambda x: x @ x, -1e20, 1),
        [{"type": "eq", "fun": lambda x: (x @ x - 1, 2 * x), "jac": True}],
    ],
)
def test_other_forms_of_constraint(constraints):
    both = lambda x: (distance(x), 2 * (x - [3, 4]))
    box = Bounds(-1, [1, 0.6])
    result = minimize_ipopt(both, [0.5, 0.5], jac=True, bounds=box, constraints=constraints)
    assert result.x == ANSWER
    assert result.info["mult_g"] == pytest.approx([2.75], abs=1e-4)


@pytest.mark.parametrize("form", [np.array, coo_array])
def test_only_the_lower_triangle_is_read(form):
    whole = minimize_ipopt(rosen, [-1, 1], jac=rosen_der, hess=rosen_hess)
    half = minimize_ipopt(
        rosen, [-1, 1], jac=rosen_der, hess=lambda x: form(np.tril(rosen_hess(x)))
    )
    assert (half.success, half.nit) == (True, whole.nit)


def test_an_evaluation_error_shortens_the_step():
    refused = []

    def fussy(x):
        if x[0] > 0.9:
            refused.append(x)
            raise CyIpoptEvaluationError
        return distance(x)

    assert minimize_ipopt(fussy, [0, 0], bounds=BOUNDS, constraints=INSIDE).x == ANSWER
    assert refused


def test_a_method_is_scipys():
    arguments = {"kwargs": {"sign": 2}, "bounds": BOUNDS, "constraints": INSIDE}
    result = minimize_ipopt(distance, [0, 0], method="SLSQP", **arguments)
    assert "info" not in result
    assert result.fun == pytest.approx(32.8, abs=1e-4)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"options": {"maxitr": 3}}, "did you mean"),
        ({"options": [1]}, "`options` must be a dictionary"),
        ({"tol": -1}, "tol must be"),
        ({"constraints": {"type": "inequality", "fun": sum}}, "did you mean 'ineq'"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises((TypeError, ValueError), match=message):
        minimize_ipopt(distance, [0, 0], **arguments)


@pytest.mark.parametrize(
    ("arguments", "kind", "words"),
    [
        ({"fun": 1}, ValueError, "`fun` must be callable"),
        ({"x0": "one"}, ValueError, "`x0` must be a numeric array"),
        ({"jac": "none"}, ValueError, "`jac` must be callable or boolean"),
        ({"hess": "none"}, ValueError, "`hess` must be callable"),
        ({"hessp": 1}, NotImplementedError, "`hessp` is not yet supported.*must be callable"),
        ({"bounds": 1}, ValueError, "`bounds` must specify both"),
        ({"bounds": [(0, 1)] * 3}, ValueError, "The number of lower bounds"),
        ({"bounds": [("a", "b")]}, ValueError, "The bounds must be numeric"),
        ({"callback": 1}, NotImplementedError, "`callback` is not yet supported"),
        ({"tol": "small"}, ValueError, "`tol` must be a positive scalar"),
    ],
)
def test_bad_input_raises_what_cyipopt_does(arguments, kind, words):
    with pytest.raises(kind, match=words):
        minimize_ipopt(**{"fun": distance, "x0": [0, 0]} | arguments)


@pytest.mark.parametrize(("options", "step"), [({}, 1e-8), ({"eps": 1e-9}, 1e-9)])
def test_the_first_difference_takes_cyipopts_step(options, step):
    points = []
    minimize_ipopt(lambda x: points.append(x[0]) or x[0] ** 2, 0, options=options)
    assert points[:2] == [0, step]


def test_crossed_bounds_give_a_status():
    with pytest.warns(RuntimeWarning, match="lower bound exceeds the upper"):
        result = minimize_ipopt(distance, [0, 0], bounds=[(0, None), (2, 1)])
    assert (result.status, result.success) == (-11, False)


def test_the_wrapper_poses_the_same_problem():
    disc = {
        "type": "ineq",
        "fun": lambda x, radius: radius**2 - x @ x,
        "hess": lambda x, y, radius: -2 * y[0] * np.eye(2),
        "args": (1,),
    }
    start = np.zeros(2)
    wrapper = cyipopt.IpoptProblemWrapper(
        lambda x: (distance(x), 2 * (x - [3, 4])),
        jac=True,
        hess=lambda x: 2 * np.eye(2),
        constraints=disc,
        con_dims=cyipopt.get_constraint_dimensions(disc, start),
        jac_nnz_row=[0, 0],
        jac_nnz_col=[0, 1],
    )
    assert wrapper.hessian(start, [-4.0], 1.0) == pytest.approx([10, 0, 10])
    bounds = *cyipopt.get_bounds([(None, 9)] * 2), *cyipopt.get_constraint_bounds(disc, start)
    assert cyipopt.Problem(2, 1, wrapper, *bounds).solve(start)[0] == pytest.approx([0.6, 0.8])
    assert wrapper.nit > 0


def test_an_iterate_has_estimates_of_its_multipliers():
    row = {"type": "eq", "fun": lambda x: x[0] - 1}
    wrapper = cyipopt.IpoptProblemWrapper(
        distance, constraints=row, jac_nnz_row=[0, 0], jac_nnz_col=[0, 1]
    )
    problem, seen = cyipopt.Problem(2, 1, wrapper, ub=[9, 2], cl=[0], cu=[0]), {}
    wrapper.intermediate = lambda *_: seen.update(
        problem.get_current_iterate() | problem.get_current_violations()
    )
    problem.solve([0, 0])
    found = [*seen["mult_g"], *seen["mult_x_U"], *seen["grad_lag_x"]]
    assert found == pytest.approx([4, 0, 4, 0, 0], abs=1e-5)

"""The constrained examples of SciPy's tutorial and reference, with only `method` changed."""

import numpy as np
import pytest
from scipy.optimize import (
    BFGS,
    SR1,
    Bounds,
    LinearConstraint,
    NonlinearConstraint,
    minimize,
    rosen,
    rosen_der,
    rosen_hess,
    rosen_hess_prod,
)
from scipy.sparse import csc_matrix
from scipy.sparse.linalg import LinearOperator, aslinearoperator

import pfsqp

BOX = Bounds([0, -0.5], [1.0, 2.0])
LINES = LinearConstraint([[1, 2], [2, 1]], [-np.inf, 1], [1, 1])
ANSWER = pytest.approx([0.41494432, 0.17011137], abs=1e-6)


def parabolas(x):
    return [x[0] ** 2 + x[1], x[0] ** 2 - x[1]]


def parabolas_jacobian(x):
    return [[2 * x[0], 1], [2 * x[0], -1]]


def parabolas_hessian(x, v):
    return np.diag([2 * (v[0] + v[1]), 0])


@pytest.mark.parametrize(
    "curved",
    [
        {"jac": parabolas_jacobian, "hess": parabolas_hessian},
        {"jac": parabolas_jacobian, "hess": lambda x, v: csc_matrix(parabolas_hessian(x, v))},
        {
            "jac": parabolas_jacobian,
            "hess": lambda x, v: LinearOperator((2, 2), lambda p: parabolas_hessian(x, v) @ p),
        },
        {"jac": parabolas_jacobian, "hess": BFGS()},
        {"jac": parabolas_jacobian, "hess": "2-point"},
        {"jac": "2-point", "hess": BFGS()},
        {"jac": "cs"},
    ],
)
@pytest.mark.parametrize(
    "objective",
    [
        {"jac": rosen_der, "hess": rosen_hess},
        {"jac": rosen_der, "hess": lambda x: aslinearoperator(rosen_hess(x))},
        {"jac": rosen_der, "hessp": rosen_hess_prod},
        {"jac": rosen_der, "hess": "3-point"},
        {"jac": "2-point", "hess": SR1()},
    ],
)
def test_the_trust_constr_tutorial(objective, curved):
    result = minimize(
        rosen,
        np.array([0.5, 0]),
        method=pfsqp.minimize,
        constraints=[LINES, NonlinearConstraint(parabolas, -np.inf, 1, **curved)],
        options={"verbose": 1},
        bounds=BOX,
        **objective,
    )
    assert result.success
    assert result.x == ANSWER


def test_the_slsqp_tutorial():
    inequalities = {
        "type": "ineq",
        "fun": lambda x: 1 - np.array([x[0] + 2 * x[1], *parabolas(x)]),
        "jac": lambda x: -np.array([[1, 2], *parabolas_jacobian(x)]),
    }
    equality = {
        "type": "eq",
        "fun": lambda x: np.array([2 * x[0] + x[1] - 1]),
        "jac": lambda x: np.array([2.0, 1.0]),
    }
    result = minimize(
        rosen,
        np.array([0.5, 0]),
        method=pfsqp.minimize,
        jac=rosen_der,
        constraints=[equality, inequalities],
        options={"ftol": 1e-9, "disp": True},
        bounds=BOX,
    )
    assert result.success
    assert result.x == ANSWER


def test_the_reference_example_and_its_multipliers():
    result = minimize(
        lambda x: (x[0] - 1) ** 2 + (x[1] - 2.5) ** 2,
        (2, 0),
        method=pfsqp.minimize,
        bounds=((0, None), (0, None)),
        constraints=(
            {"type": "ineq", "fun": lambda x: x[0] - 2 * x[1] + 2},
            {"type": "ineq", "fun": lambda x: -x[0] - 2 * x[1] + 6},
            {"type": "ineq", "fun": lambda x: -x[0] + 2 * x[1] + 2},
        ),
    )
    assert result.success
    assert result.x == pytest.approx([1.4, 1.7], abs=1e-6)
    assert result.multipliers == pytest.approx([0.8, 0, 0], abs=1e-5)

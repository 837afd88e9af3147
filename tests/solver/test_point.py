"""The compiled point gives what NumPy would, through presolve's selection and a change of units."""

import gc
import math
import weakref
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

import pfsqp
from pfsqp._kernel import Functions
from pfsqp.linear.matrices import dense
from pfsqp.model.bounds import Bounds
from pfsqp.model.point import Point
from pfsqp.model.standard_form import StandardForm
from pfsqp.model.user_problem import UserPoint, UserProblem

N, M = 7, 6


def quadratics(rng, stored):
    """f and each row are bᵀx + ½xᵀAx. Entries that are zero at an x are not stored there."""
    b = rng.normal(size=(M + 1, N)) * (rng.random((M + 1, N)) < 0.4)
    a = rng.normal(size=(M + 1, N, N)) * (rng.random((M + 1, N, N)) < 0.05)
    a += a.transpose(0, 2, 1)
    return SimpleNamespace(
        x0=np.zeros(N),
        lower=np.full(N, -9.0),
        upper=np.full(N, 9.0),
        row_lower=np.full(M, -0.1),
        row_upper=np.full(M, 0.1),
        objective=lambda x: (b[0] + a[0] @ x / 2) @ x,
        gradient=lambda x: b[0] + a[0] @ x,
        constraints=lambda x: (b[1:] + a[1:] @ x / 2) @ x,
        jacobian=lambda x: stored(b[1:] + a[1:] @ x),
        hessian=lambda x, weight, y: stored(np.tensordot(np.append(weight, y), a, 1)),
    )


@given(
    st.integers(0, 10**6),
    st.sampled_from([np.asarray, np.asfortranarray, sparse.csr_array, sparse.coo_matrix]),
)
def test_the_layers_agree_with_numpy(seed, stored):
    rng = np.random.default_rng(seed)
    source = quadratics(rng, stored)
    columns = np.sort(rng.permutation(N)[: 1 + seed % N]).astype(np.int32)
    rows = np.sort(rng.permutation(M)[: seed % (M + 1)]).astype(np.int32)
    base, weights, targets = rng.normal(size=N), rng.normal(size=M), rng.normal(size=M)
    bounds = Bounds(source.lower[columns], source.upper[columns])
    selection = Functions(UserPoint, bounds, Bounds(source.row_lower[rows], source.row_upper[rows]))
    selection.select(UserProblem(source), columns, rows, base, weights, targets, np.zeros(N))
    sizes, scales = 2.0 ** rng.integers(-3, 4, columns.size), 2.0 ** rng.integers(-3, 4, rows.size)
    point = Point(StandardForm(selection, -4.0, sizes, scales), selection.at(0 * sizes))
    for _ in range(2):  # the second point's matrices have other patterns
        x, y, whole_y = base.copy(), rng.normal(size=rows.size), 4 * weights
        x[columns] = point.x * sizes
        whole_y[rows] = -y * scales
        values, jacobian = source.constraints(x), dense(source.jacobian(x))
        hessian = dense(source.hessian(x, -4.0, whole_y))[np.ix_(columns, columns)]
        slopes = (source.gradient(x) - weights @ jacobian)[columns]
        objective = source.objective(x) - weights @ (values - targets)
        assert point.objective == pytest.approx(-4 * objective)
        assert point.gradient == pytest.approx(-4 * slopes * sizes)
        assert point.excess == pytest.approx(scales * (values - values.clip(-0.1, 0.1))[rows])
        assert point.infeasibility == pytest.approx(np.linalg.norm(point.excess))
        expected = jacobian[np.ix_(rows, columns)] * np.outer(scales, sizes)
        assert dense(point.jacobian) == pytest.approx(expected)
        assert dense(point.hessian(y)) == pytest.approx(hessian * np.outer(sizes, sizes))
        point = point.moved(rng.normal(size=columns.size))


def test_each_function_is_called_once_and_only_when_asked():
    problem = UserProblem(quadratics(np.random.default_rng(0), np.asarray))
    point = Point(StandardForm(problem, 1.0), problem.at(problem.x0))
    assert problem.calls == (0, 0, 0)
    assert point.is_defined
    assert math.isfinite(point.objective + point.user.objective)
    assert problem.calls == (1, 1, 0)


def test_a_problem_that_holds_its_own_solver_is_collected():
    class Model:
        x0, lower, upper, row_lower, row_upper = [3.0], [-9.0], [9.0], [], []

        def objective(self, x):
            return x[0] ** 2

        def gradient(self, x):
            return 2 * x

    model = Model()
    model.solver = pfsqp.Solver(model)
    assert model.solver.solve().success
    remains = weakref.ref(model)
    del model
    gc.collect()
    assert remains() is None

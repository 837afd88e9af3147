"""Kinds of problem that mislead differences. Each ends at the answer, or says that it has not."""

import math

import numpy as np
import pytest
from scipy import stats
from scipy.sparse import csc_array

import pfsqp
from pfsqp.model.bounds import Bounds
from pfsqp.scipy_interface.differences import Differences, Scheme

QUANTILES = (np.arange(100) + 0.5) / 100
FREE = None, None


def lost_step(total, weight=1.0, n=2):
    row = {"type": "eq", "fun": lambda x: weight * (x.sum() - total)}
    return lambda x: 1 + x[:-1].sum(), np.zeros(n), [(0, total)] * n, row, 1.0


def penalty(height, target=(2, 1), has_row=False):
    def fun(x):
        return height if x @ x > 1 else ((x - target) ** 2).sum()

    row = {"type": "ineq", "fun": lambda x: 1 - x @ x} if has_row else ()
    return fun, np.zeros(len(target)), None, row, (np.linalg.norm(target) - 1) ** 2


def root(edge, height=0.5, side=1):
    bounds = [sorted([edge, edge + side * edge])]
    start = [edge + 0.2 * side * edge]
    return lambda p: (math.sqrt(side * (p[0] - edge)) - height) ** 2, start, bounds, (), 0.0


def spread(count, known, squares):
    def fun(s):
        return count * np.log(2 * np.pi * (known + s[0] ** 2)) + squares / (known + s[0] ** 2)

    return fun, [0], [(0, None)], (), fun([math.sqrt(squares / count - known)])


def likelihood(law, data, start, bounds, near):
    def fun(p):
        return law.nnlf(p, data)

    return fun, start, bounds, (), fun(law.fit(data, near[0], loc=near[1], scale=near[2]))


def student(centre, width):
    data = centre - width * np.log(-np.log(QUANTILES))
    bounds = [(0.1, 100), FREE, (1e-3, None)]
    return likelihood(stats.t, data, [2, 0, 1], bounds, (5, centre, width))


def extremes(*truth):
    data = stats.genextreme.ppf(QUANTILES, *truth)
    return likelihood(stats.genextreme, data, [-0.1, 1, 1], None, truth)


KINDS = {
    lost_step: [(9e9,), (4e11,), (2e10, 1e-3), (7e9, 1.0, 5)],
    penalty: [
        (1e10, (2, 1), True),
        (1e3, (1, 3), True),
        (1e6, (2, -1, 1), True),
        (1e20, (-2, -2), True),
    ],
    root: [(101325,), (1e6, 1.0), (273150, 0.3, -1), (5e4, 0.1)],
    spread: [(100, 9, 1500), (30, 1, 200), (1000, 25, 4e4), (250, 0.3, 400)],
    student: [(2e4, 5e3), (1e5, 1e4), (-3e4, 2e3), (5e3, 50)],
    extremes: [(0.2, 2500, 700), (0.1, 900, 200), (-0.1, 4000, 1000)],
}
CLIFFS = [(1e3,), (1e10, (1, 3)), (50, (2, -1, 1)), (1e6, (-2, -3))]


def solved(fun, x0, bounds, rows, least, **options):
    with np.errstate(all="ignore"):
        result = pfsqp.minimize(fun, x0, bounds=bounds, constraints=rows, **options)
    return result, result.fun == pytest.approx(least, rel=1e-5, abs=1e-5)


@pytest.mark.parametrize(("kind", "data"), [(k, data) for k in KINDS for data in KINDS[k]])
def test_the_answer_is_found(kind, data):
    result, is_right = solved(*kind(*data))
    assert result.success
    assert is_right
    assert result.nit < 1000


@pytest.mark.parametrize("data", KINDS[lost_step])
def test_a_lost_step_needs_no_restart(data):
    result, is_right = solved(*lost_step(*data), without="restarts")
    assert result.success
    assert is_right


@pytest.mark.parametrize("data", CLIFFS)
def test_a_flat_penalty_is_named_and_not_taken_for_noise(data):
    result, is_right = solved(*penalty(*data))
    assert is_right
    assert result.success or "the objective jumps there" in result.message


@pytest.mark.parametrize("method", ["2-point", "3-point"])
@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.parametrize("pattern", [None, csc_array([[1.0]])])
def test_a_cliff_is_no_slope(method, side, pattern):
    fun = lambda x: np.where(side * (x - 1) > 0, 1e3, x**2)
    box, x = Bounds(np.array([-9.0]), np.array([9.0])), np.ones(1)
    slope = Differences(fun, box, Scheme(method, pattern=pattern)).jacobian(x, fun(x))
    assert slope.sum() == pytest.approx(2)


def test_a_row_with_no_jacobian_costs_no_calls_of_the_objective():
    n = 60
    matrix = np.diag(2 + 3 * np.arange(n) / (n - 1)) - np.eye(n, k=1) - np.eye(n, k=-1)
    result = pfsqp.minimize(
        lambda x: x @ matrix @ x,
        np.full(n, n**-0.5),
        jac=lambda x: 2 * matrix @ x,
        constraints={"type": "eq", "fun": lambda x: x @ x - 1},
    )
    assert result.fun == pytest.approx(np.linalg.eigvalsh(matrix)[0])
    assert result.nfev < 2 * n

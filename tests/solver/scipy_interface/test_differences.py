import tracemalloc

import numpy as np
import pytest
import scipy.sparse
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import Bounds, NonlinearConstraint, rosen, rosen_der, rosen_hess

import pfsqp
from pfsqp._kernel import Bounds as Box
from pfsqp.scipy_interface.differences import Differences, Scheme


def within(lower, upper, fun):
    def guarded(x):
        assert np.all((lower <= x) & (x <= upper))
        return fun(x)

    return guarded


@given(
    lower=st.floats(-100, 100),
    width=st.sampled_from([0, 2e-14, 1e-10, 1e-5, 1, 1e3]),
    place=st.floats(0, 1),
    method=st.sampled_from(["2-point", "3-point"]),
)
def test_differences_stay_in_any_box_and_know_their_error(lower, width, place, method):
    box = Box(np.array([lower]), np.array([lower + width]))
    x = box.clip(box.lower + place * width)
    differences = Differences(within(box.lower, box.upper, np.sin), box, Scheme(method))
    assert np.isfinite(differences.jacobian(x, np.sin(x))).all()
    error = differences.refine(x, np.sin(x), np.ones(1), 1e-9)
    if width >= 1e-10:
        assert abs(differences.jacobian(x, np.sin(x)) - np.cos(x)) <= 3 * error + 1e-12


@given(seed=st.integers(0, 99), method=st.sampled_from(["2-point", "3-point", "cs"]))
def test_a_pattern_changes_no_entry(seed, method):
    random = np.random.default_rng(seed)
    matrix = random.normal(size=(7, 9)) * (random.random((7, 9)) < 0.25)
    x, box = random.random(9), Box(np.zeros(9), np.ones(9))
    scheme = Scheme(method, pattern=scipy.sparse.csc_array(matrix != 0))
    found = Differences(lambda x: matrix @ x**2, box, scheme).jacobian(x, matrix @ x**2)
    assert found.toarray() == pytest.approx(2 * matrix * x, abs=1e-6)


@pytest.mark.parametrize(
    ("fun", "x0", "lower", "upper", "answer"),
    [
        (lambda x: np.log(1 + 1e-8 - x[0]), [0], 0, 1, [1]),
        (lambda x: 1e12 * x[0], [1e-12], 5e-13, 1.5e-12, [5e-13]),
        (lambda x: np.cosh(1e9 * x[0] - 1), [0], 0, 3e-9, [1e-9]),
        (lambda x: x[0] * x[1] + 0.85 * x[1] ** 2 - 5 * x[1], [0, 0], 0, [0, 9], [0, 50 / 17]),
        (lambda x: x.prod(), [1, 2], 5, 5, [5, 5]),
    ],
)
def test_no_evaluation_leaves_the_bounds(fun, x0, lower, upper, answer):
    result = pfsqp.minimize(within(lower, upper, fun), x0, bounds=Bounds(lower, upper))
    assert result.success
    assert result.x == pytest.approx(answer, rel=1e-3, abs=0)


@pytest.mark.parametrize(
    ("fun", "gradient", "x0"),
    [
        (rosen, rosen_der, [-1.2, 1, -1.2, 1]),
        (lambda x: 1e6 + ((x - 1) ** 2).sum(), lambda x: 2 * (x - 1), [3, -2]),
        (lambda x: 1e4 * (x[0] - 1) ** 2, lambda x: 2e4 * (x - 1), [0]),
        (lambda x: np.exp(300 * x[0]) - 600 * x[0], lambda x: 300 * np.exp(300 * x) - 600, [0]),
    ],
)
def test_optimal_is_true_of_the_exact_gradient(fun, gradient, x0):
    result = pfsqp.minimize(fun, x0)
    assert result.success
    assert abs(gradient(result.x)).max() <= 1e-6
    assert [row.iteration for row in result.trace] == list(range(result.nit + 1))


def test_a_tolerance_beyond_differences_is_relaxed():
    result = pfsqp.minimize(rosen, [-1.2, 1], tol=1e-15)
    assert result.success
    assert abs(rosen_der(result.x)).max() <= 1e-7


@pytest.mark.parametrize("digits", [2, 5, 9])
def test_a_function_with_few_digits_gives_no_false_success(digits):
    result = pfsqp.minimize(lambda x: round(((x - 1) ** 2).sum(), digits), [3.0, -2.0])
    assert result.x == pytest.approx([1, 1], abs=1e-3 if result.success else 0.1)


@pytest.mark.parametrize("side", [1, -1])
def test_differences_turn_away_from_an_undefined_side(side):
    result = pfsqp.minimize(lambda x: (x[0] - side) ** 2 if side * x[0] >= 0 else np.nan, [0])
    assert result.x == pytest.approx([side])


def test_a_large_problem_with_a_pattern_stays_sparse_and_cheap():
    n, calls = 3000, []

    def chain(x):
        calls.append(None)
        return x[:-1] ** 2 + x[1:] ** 2

    pattern = scipy.sparse.eye_array(n - 1, n) + scipy.sparse.eye_array(n - 1, n, k=1)
    rows = NonlinearConstraint(chain, -np.inf, 2, finite_diff_jac_sparsity=pattern)
    tracemalloc.start()
    result = pfsqp.minimize(
        lambda x: (((x - 2) ** 2).sum(), 2 * (x - 2)), np.zeros(n), jac=True, constraints=rows
    )
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert result.success
    assert result.x == pytest.approx(1, abs=1e-3)
    assert len(calls) < n
    assert peak < 8 * n * n / 4


def disc(**derivatives):
    right = {"jac": lambda x: 2 * x, "hess": lambda x, v: 2 * v[0] * np.eye(3)}
    return NonlinearConstraint(lambda x: x @ x, 0, 1, **(right | derivatives))


def checked(**changes):
    right = {"jac": rosen_der, "hess": rosen_hess, "constraints": disc()}
    return pfsqp.minimize(rosen, np.zeros(3), check_derivatives=True, **(right | changes))


def test_the_check_passes_right_derivatives():
    assert checked().success
    assert checked(bounds=[(0, 0), (0, 1e-9), (None, 0)]).success


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"jac": lambda x: rosen_der(x) * [1, 1.01, 1]}, r"^jac is wrong at x0: entry \[1\]"),
        ({"jac": lambda x: rosen_der(x) * [1, 1, np.nan]}, r"entry \[2\] is nan"),
        ({"hess": lambda x: np.triu(rosen_hess(x))}, r"^hess is wrong near x0: entry \[\d, \d\]"),
        ({"constraints": disc(jac=lambda x: x)}, r"constraints\[0\].jac is wrong near x0"),
        ({"constraints": disc(hess=lambda x, v: 2 * np.eye(3))}, r"constraints\[0\].hess"),
    ],
)
def test_the_check_names_a_wrong_entry(changes, message):
    with pytest.raises(ValueError, match=message):
        checked(**changes)

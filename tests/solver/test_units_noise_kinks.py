"""Raw units, noise, domains and kinks, as users bring them to `minimize`."""

import math

import casadi
import numpy as np
import pytest
import scipy.integrate
import scipy.optimize
import scipy.signal
from hypothesis import given
from hypothesis import strategies as st

import pfsqp
import pfsqp_problems
from pfsqp_problems.units import rescaled
from symbolic import Symbolic


def minimum(fun, x0, **more):
    result = pfsqp.minimize(fun, x0, **more)
    assert result.success, result.message
    return result


def slsqp_calls(fun, x0, **more):
    calls = []
    scipy.optimize.minimize(lambda x: calls.append(x) or fun(x), x0, method="SLSQP", **more)
    return len(calls)


def test_large_x_and_small_f():
    result = minimum(lambda x: 1e-3 * (1 + (x[0] / 1e7 - 2) ** 2), [1e7])
    assert result.x == pytest.approx([2e7], rel=1e-4)


def test_a_large_steep_f_is_a_prompt_success_that_states_its_accuracy():
    result = minimum(lambda x: 1e5 + 1e9 * (np.exp(x[0]) - 1.5) ** 2, [0.5])
    assert result.x == pytest.approx([math.log(1.5)], abs=1e-8)
    assert result.nfev < 120
    assert "as closely as differences can tell" in result.message


def logistic_misfit(scale, exp):
    times = np.arange(60)
    data = scale * (1 + 0.03 * np.sin(7 * times**2)) / (1 + np.exp(-0.3 * (times - 25)))
    pairs = list(zip(times.tolist(), data.tolist(), strict=True))
    return lambda a, b, c: sum((a / (1 + exp(-b * (t - c))) - y) ** 2 for t, y in pairs)


@pytest.mark.parametrize("scale", [1e5, 1e7])
def test_a_fit_with_large_residuals(scale):
    expected, start = 0.0141290270434 * scale**2, [scale, 0.2, 20]
    misfit = logistic_misfit(scale, np.exp)
    assert minimum(lambda p: misfit(*p), start).fun == pytest.approx(expected, rel=1e-9)
    exact = pfsqp.solve(Symbolic(logistic_misfit(scale, casadi.exp), start))
    assert (exact.outcome, exact.fun) == ("optimal", pytest.approx(expected, rel=1e-10))
    assert exact.nit <= 15


def test_a_small_parameter():
    result = minimum(lambda x: 1e-5 / x[0] + np.log(x[0]), [1e-4], bounds=[(1e-9, None)])
    assert (result.x[0], result.fun) == pytest.approx((1e-5, -10.512925), rel=1e-6)
    assert result.nfev < 150


def test_a_small_parameter_in_a_likelihood():
    random, returns, variance = np.random.default_rng(26), [], 1e-4
    for _ in range(2000):
        returns.append(math.sqrt(variance) * random.normal())
        variance = 2e-6 + 0.08 * returns[-1] ** 2 + 0.9 * variance
    squares, first = np.square(returns), np.var(returns)

    def garch(p):
        later = scipy.signal.lfilter([1], [1, -p[2]], p[0] + p[1] * squares[:-1], zi=[p[2] * first])
        variances = np.append(first, later[0])
        return 0.5 * np.sum(np.log(2 * np.pi * variances) + squares / variances)

    result = minimum(
        garch,
        [first, 0.09, 0.9],
        bounds=[(0, None), (0, 1), (0, 1)],
        constraints={"type": "ineq", "fun": lambda p: 1 - p[1] - p[2]},
    )
    assert result.fun == pytest.approx(-6297.477, abs=1e-3)


@pytest.mark.parametrize(
    ("fun", "x0", "bounds", "expected"),
    [
        (lambda x: -x.prod(), [1, 1, 1], [(0, 1e7)], -1e21),
        (lambda x: -np.exp(x[0]), [0], [(0, 100)], -math.exp(100)),
        (lambda x: x[1] ** 2 - np.exp(x[0]), [0, 1], [(0, 100), (None, None)], -math.exp(100)),
    ],
)
def test_a_huge_objective_within_a_box_is_not_unbounded(fun, x0, bounds, expected):
    assert minimum(fun, x0, bounds=bounds).fun == pytest.approx(expected)


@given(st.sampled_from([6, 12, 29, 35, 39, 43, 65, 71, 77, 100]), st.integers(0, 10**6))
def test_the_answer_does_not_depend_on_the_units(number, seed):
    problem = pfsqp_problems.load(f"HS{number}")
    other = rescaled(problem, seed)
    result = pfsqp.solve(other)
    assert result.success
    expected = pytest.approx(pfsqp.solve(problem).fun, rel=1e-4, abs=1e-4)
    assert result.fun / other.objective_unit == expected


@pytest.mark.parametrize("start", [0.02, 0.5, 1e-3])
def test_a_function_that_raises_outside_its_domain(start):
    assert minimum(lambda x: x[0] / 0.02 - math.log(x[0]), [start]).x == pytest.approx(0.02)


def test_no_check_after_convergence_raises():
    def picky(x):
        if abs(x[1] - 1) > 1e-7:
            raise RuntimeError("out of range")
        return (x[0] - 2) ** 2 + (x[1] - 1) ** 2

    gradient = lambda x: picky(x) * 0 + 2 * (x - [2, 1])
    assert minimum(picky, [0.0, 1.0], jac=gradient).x == pytest.approx([2, 1])


def test_division_by_zero_and_overflow_mean_undefined():
    fun = lambda x: 1 / float(x[0]) + math.exp(50 * x[0]) / math.exp(50)
    result = minimum(fun, [0.3], bounds=[(0, None)])
    assert 50 * math.exp(50 * (result.x[0] - 1)) == pytest.approx(result.x[0] ** -2, rel=1e-5)


def test_the_start_must_be_within_the_domain():
    with pytest.raises(ValueError, match=r"math domain error|expected a"):
        pfsqp.minimize(lambda x: math.log(x[0]), [-1.0])


@pytest.mark.parametrize("error", [ValueError("math domain error"), ZeroDivisionError("mine")])
def test_a_users_own_exception_reaches_the_user(error):
    def strict(x):
        if x[0] < 2:
            raise error
        return x[0] ** 2

    with pytest.raises(type(error)):
        pfsqp.minimize(strict, [3.0])


def test_a_failure_shows_the_first_domain_error():
    result = pfsqp.minimize(lambda x: x[0] + 0 * math.sqrt(x[0] - 1), [2.0], maxiter=60)
    assert not result.success
    assert "undefined on the way, first with ValueError" in result.message


@pytest.mark.parametrize("log", [np.log, math.log])
@pytest.mark.parametrize("has_gradient", [False, True])
def test_an_equilibrium_with_a_trace_species(log, has_gradient):
    energies = np.array([0.0, 1.0, 12.0, 40.0])
    gibbs = lambda n: sum(a * (g + log(a)) for a, g in zip(n, energies, strict=True))
    gradient = lambda n: [g + log(a) + 1 for a, g in zip(n, energies, strict=True)]
    result = minimum(
        gibbs,
        np.full(4, 0.25),
        jac=gradient if has_gradient else None,
        bounds=[(0, None)],
        constraints={"type": "eq", "fun": lambda n: n.sum() - 1},
    )
    assert result.fun == pytest.approx(-math.log(np.exp(-energies).sum()), abs=1e-6)


TIMES = np.linspace(0, 4, 12)


def decay(integrate):
    """A → B → C with rates (1.3, 0.4), fitted to exact values of B."""
    exact = 1.3 / 0.9 * (np.exp(-0.4 * TIMES) - np.exp(-1.3 * TIMES))
    rates = lambda k: lambda _, c: [-k[0] * c[0], k[0] * c[0] - k[1] * c[1]]
    return lambda k: np.sum((integrate(rates(k)) - exact - 0.01 * np.cos(9 * TIMES)) ** 2)


def by_odeint(rates, **tolerances):
    return scipy.integrate.odeint(rates, [1, 0], TIMES, tfirst=True, **tolerances)[:, 1]


def by_solve_ivp(rates):
    return scipy.integrate.solve_ivp(rates, (0, 4), [1, 0], t_eval=TIMES).y[1]


@pytest.mark.parametrize("start", [[1.0, 1.0], [3.0, 0.1], [0.5, 0.2]])
@pytest.mark.parametrize(("integrate", "accuracy"), [(by_odeint, 1e-4), (by_solve_ivp, 5e-3)])
def test_an_objective_that_integrates_at_default_tolerances(integrate, accuracy, start):
    tight = decay(lambda rates: by_odeint(rates, rtol=1e-12, atol=1e-12))
    expected = scipy.optimize.minimize(tight, [1.3, 0.4], method="Nelder-Mead", tol=1e-9).x
    result = minimum(decay(integrate), start, bounds=[(0, 10)])
    assert result.x == pytest.approx(expected, abs=accuracy)
    assert result.nfev < 400


@pytest.mark.parametrize("offset", [0, 10])
def test_an_objective_in_single_precision(offset):
    def single(x):
        a, b, c = x.astype(np.float32)
        return float(offset + (a - 1) ** 2 + 10 * (b - a * a) ** 2 + np.exp(c) - 2 * c)

    result = minimum(single, [-1.0, 2.0, 3.0])
    assert result.x == pytest.approx([1, 1, math.log(2)], abs=5e-3)
    assert "noise of about" in result.message


def test_a_kink_at_the_answer():
    fun = lambda x: np.sum((x - [2, 0.5, 0.2]) ** 2)
    ball = {"type": "ineq", "fun": lambda x: 1 - abs(x).sum()}
    result = minimum(fun, np.zeros(3), constraints=ball)
    assert result.fun == pytest.approx(1.29, abs=1e-5)
    assert result.x == pytest.approx([1, 0, 0], abs=1e-4)
    assert result.nfev <= 10 * slsqp_calls(fun, np.zeros(3), constraints=ball)


def test_a_sum_of_kinks():
    t = np.linspace(0, 1, 20)
    fun = lambda p: abs(p[0] + p[1] * t + p[2] * t**2 - np.exp(t)).sum()
    result = minimum(fun, np.zeros(3))
    assert result.fun == pytest.approx(0.1009698, abs=1e-6)
    assert result.nfev <= 10 * slsqp_calls(fun, np.zeros(3))
    assert "kink of the objective" in result.message


@given(st.integers(0, 10**6))
def test_a_success_at_a_kink_is_the_linear_programs_minimum(seed):
    random = np.random.default_rng(seed)
    n = random.integers(2, 6)
    slopes, offsets = random.normal(size=(4 * n, n)), random.normal(size=4 * n)
    result = pfsqp.minimize(lambda x: abs(slopes @ x - offsets).max(), random.normal(size=n))
    rows = np.column_stack([np.vstack([slopes, -slopes]), -np.ones(8 * n)])
    best = scipy.optimize.linprog(
        np.eye(n + 1)[n], rows, np.append(offsets, -offsets), bounds=(None, None)
    )
    assert result.fun == pytest.approx(best.fun, abs=1e-5)


def test_solve_reaches_a_kink_and_says_how_to_smooth_it():
    kinked = lambda x, y: casadi.fabs(x - 2 * y) + casadi.fabs(x + y - 3) + 0.1 * x**2
    result = pfsqp.solve(Symbolic(kinked, [5.0, -3.3]))
    assert result.x == pytest.approx([2, 1], abs=1e-5)
    assert result.success or "t >= a and t >= b" in result.message


def test_only_a_wrong_derivative_is_blamed(hs71):
    wrong = pfsqp.minimize(lambda x: x @ x, [1.0, 2.0], jac=lambda x: -2 * x)
    assert "derivative of the objective disagrees" in wrong.message
    rough = pfsqp.minimize(lambda x: x @ x + np.sin(1e9 * x[0] * x[1]), [1.0, 2.0])
    assert not rough.success
    assert "noise" in rough.message
    assert "derivative" not in rough.message
    assert "double precision" in pfsqp.solve(hs71, pfsqp.Options(tol=1e-30)).message


@pytest.mark.parametrize("objective_has_gradient", [False, True])
@pytest.mark.parametrize("row_has_gradient", [False, True])
def test_rows_read_what_the_objective_computed(objective_has_gradient, row_has_gradient):
    stored = {}

    def objective(x):
        stored.update(x=x, row=1 - x @ x)
        return (x[0] - 3) ** 2 + (x[1] - 4) ** 2

    def gradient(x):
        assert np.array_equal(x, stored["x"])
        stored["slope"] = -2 * x
        return 2 * (x - [3, 4])

    slope = lambda _: stored["slope"] if objective_has_gradient else -2 * stored["x"]
    row = {
        "type": "ineq",
        "fun": lambda _: stored["row"],
        "jac": slope if row_has_gradient else None,
    }
    jac = gradient if objective_has_gradient else None
    assert minimum(objective, [1, 0], jac=jac, constraints=row).x == pytest.approx([0.6, 0.8])


def test_a_result_warm_starts_a_problem_with_other_rows():
    fun, disc = lambda x: (x[0] - 3) ** 2 + (x[1] - 4) ** 2, lambda x: 1 - x @ x
    rows = [{"type": "ineq", "fun": disc}, {"type": "ineq", "fun": lambda x: 0.5 - x[0]}]
    first = minimum(fun, [1, 0], constraints=rows[:1])
    assert minimum(fun, first, constraints=rows).x == pytest.approx([0.5, math.sqrt(0.75)])
    assert minimum(fun, first).x == pytest.approx([3, 4])


def test_many_like_sizes_on_both_sides_of_a_limit_share_a_unit():
    rng, n = np.random.default_rng(0), 60
    weights, centres = rng.uniform(0.25, 4, (20, n)), 0.3 * rng.standard_normal((20, n))
    limits = (weights * centres**2).sum(axis=1) + 0.1
    ellipsoids = {
        "type": "ineq",
        "fun": lambda x: limits - (weights * (x - centres) ** 2).sum(axis=1),
        "jac": lambda x: -2 * weights * (x - centres),
    }
    x0 = 50 * rng.standard_normal(n)
    assert np.median(abs(x0)) < 100 < abs(x0).max()
    result = pfsqp.minimize(lambda x: 0.0, x0, jac=np.zeros_like, constraints=ellipsoids)
    assert result.success
    assert result.nit <= 20


@pytest.mark.parametrize(
    ("name", "seed", "hessian"),
    [
        pytest.param("HS54", 10, "quasi-newton", id="restoration leaps on to a plateau"),
        pytest.param("HS111", 1, "quasi-newton", id="one variable fades from every function"),
        pytest.param("HS86", 21, "exact", id="a breach within tol buys a share of f"),
    ],
)
def test_a_first_order_point_in_odd_units_is_not_the_end(name, seed, hessian):
    problem = pfsqp_problems.load(name)
    other = rescaled(problem, seed)
    result = pfsqp.solve(other, pfsqp.Options(hessian=hessian))
    assert result.fun / other.objective_unit == pytest.approx(pfsqp.solve(problem).fun, rel=2e-5)


@pytest.mark.parametrize("start", [[3, 2], [0.5, 0.7]])
def test_kinks_that_meet_where_f_is_zero(start):
    result = pfsqp.minimize(lambda x: abs(x[0] - 1) + abs(x[1]), start)
    assert result.success
    assert result.x == pytest.approx([1, 0], abs=1e-5)

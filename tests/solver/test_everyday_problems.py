"""Problems as engineers, statisticians and analysts write them: raw units, and no derivatives.

Each has an answer that does not come from pfsqp: a formula, a root, a linear solve or an LP.
"""

import math

import numpy as np
import pytest
from scipy import integrate, optimize, special, stats

import pfsqp

RANDOM = np.random.default_rng


def solved(fun, x0, bounds=None, equal=None, at_least=None, **options):
    kinds = {"eq": equal, "ineq": at_least}
    rows = [{"type": kind, "fun": row} for kind, row in kinds.items() if row]
    result = pfsqp.minimize(fun, x0, bounds=bounds, constraints=rows, **options)
    assert result.success, result.message
    return result


def close(expected, rel=1e-4):
    return pytest.approx(expected, rel=rel, abs=0)


def test_the_cheapest_tank_in_dollars_and_millimetres():
    cost = lambda v: 4e-5 * (2 * math.pi * v[0] ** 2 + 2 * math.pi * v[0] * v[1])
    volume = lambda v: math.pi * v[0] ** 2 * v[1] - 5e10
    radius = (5e10 / (2 * math.pi)) ** (1 / 3)
    assert solved(cost, [1000, 9000], [(1, None)], volume).x == close([radius, 2 * radius])


def test_a_beam_within_a_stress_in_pascals():
    stress = lambda v: [2.5e8 - 6 * 4e4 / (v[0] * v[1] ** 2), 4 * v[0] - v[1]]
    width = (6 * 4e4 / (16 * 2.5e8)) ** (1 / 3)
    result = solved(lambda v: 7850 * 3 * v[0] * v[1], [0.1, 0.2], [(1e-3, 1)], at_least=stress)
    assert result.x == close([width, 4 * width])


def test_the_pressures_of_three_compressor_stages():
    work = lambda p: (
        3e5 * sum((b / a) ** 0.286 for a, b in zip([1e5, *p], [*p, 2.7e6], strict=True))
    )
    assert solved(work, [5e5, 1.5e6], [(1e5, 2.7e6)]).x == close([3e5, 9e5])


def test_the_economic_diameter_of_a_pipe():
    cost = lambda d: 2.4e6 * d[0] ** 1.5 + 31.0 / d[0] ** 5
    assert solved(cost, [1.0]).x == close([(5 * 31 / (1.5 * 2.4e6)) ** (1 / 6.5)])


def test_economic_dispatch_in_watts():
    linear, square = np.array([2e-5, 2.5e-5, 1.8e-5]), np.array([4e-14, 2e-14, 9e-14])
    price = (9e8 + (linear / (2 * square)).sum()) / (1 / (2 * square)).sum()
    result = solved(
        lambda p: linear @ p + square @ p**2,
        [0, 0, 0],
        [(0, 8e8)],
        lambda p: sum(p) - 9e8,
        without="restarts",
    )
    assert result.x == close((price - linear) / (2 * square))


def test_a_filter_in_ohms_and_farads():
    frequencies = np.logspace(1, 5, 25)
    impedance = lambda r, c: r / np.hypot(1, 2 * np.pi * frequencies * r * c)
    misfit = lambda v: np.sum(np.log(impedance(*v) / impedance(4.7e4, 2.2e-9)) ** 2)
    assert solved(misfit, [1e4, 1e-8], [(1, None), (1e-13, None)]).x == close([4.7e4, 2.2e-9])


def test_the_bond_length_of_argon_in_joules_and_metres():
    energy = lambda r: 4 * 1.65e-21 * ((3.4e-10 / r[0]) ** 12 - (3.4e-10 / r[0]) ** 6)
    assert solved(energy, [4.5e-10]).x == close([2 ** (1 / 6) * 3.4e-10])


def test_an_arrhenius_fit():
    temperatures = np.linspace(300, 400, 9)
    logs = math.log(3e9) - 7.5e4 / (8.314 * temperatures) + 0.02 * np.sin(temperatures)
    slope, intercept = np.polyfit(-1 / (8.314 * temperatures), logs, 1)
    misfit = lambda p: np.sum((math.log(p[0]) - p[1] / (8.314 * temperatures) - logs) ** 2)
    assert solved(misfit, [1e9, 6e4]).x == close([math.exp(intercept), slope], rel=1e-3)


def test_blending_to_a_limit_in_parts_per_million():
    prices, sulphur = np.array([610.0, 540, 480, 700]), np.array([8e-6, 3e-5, 2e-4, 1e-6])
    best = optimize.linprog(prices, [1e6 * (sulphur - 1e-5)], [0], [np.ones(4)], [5e4], (0, 3e4))
    limit = lambda t: 1e-5 - sulphur @ t / 5e4
    result = solved(
        lambda t: prices @ t, np.full(4, 1e4), [(0, 3e4)], lambda t: sum(t) - 5e4, limit
    )
    assert result.fun == close(best.fun, rel=1e-6)


def test_the_likelihood_of_salaries():
    pay = RANDOM(1).normal(6.4e4, 1.7e4, 500)
    result = solved(lambda p: -stats.norm.logpdf(pay, *p).sum(), [4e4, 1e4], [(0, None), (1, None)])
    assert result.x == close([pay.mean(), pay.std()])


def test_a_failure_rate_per_hour():
    hours = RANDOM(2).exponential(2e5, 80)
    result = solved(lambda r: r[0] * hours.sum() - 80 * math.log(r[0]), [1e-4])
    assert result.x == close([1 / hours.mean()])


def test_weibull_lifetimes_in_cycles():
    cycles = 3e6 * RANDOM(3).weibull(2.2, 200)
    unit = cycles / 3e6
    score = lambda k: unit**k @ np.log(unit) / np.sum(unit**k) - 1 / k - np.log(unit).mean()
    shape = optimize.brentq(score, 0.5, 9)
    fun = lambda p: -stats.weibull_min.logpdf(cycles, p[0], scale=p[1]).sum()
    expected = [shape, 3e6 * np.mean(unit**shape) ** (1 / shape)]
    assert solved(fun, [1, 1e6], [(0.1, 20), (1, None)]).x == close(expected)


def test_logistic_regression_on_income_from_zero():
    random = RANDOM(4)
    table = np.column_stack([np.ones(400), random.normal(5e4, 2e4, 400), random.normal(40, 9, 400)])
    bought = random.random(400) < special.expit(table @ [-3, 4e-5, 0.02])
    weights = np.zeros(3)
    for _ in range(25):  # iteratively reweighted least squares
        p = special.expit(table @ weights)
        weights += np.linalg.solve(table.T * (p * (1 - p)) @ table, (bought - p) @ table)
    loss = lambda w: np.logaddexp(0, table @ w).sum() - bought @ table @ w
    assert solved(loss, np.zeros(3)).x == close(weights, rel=1e-3)


def test_house_prices_by_least_squares():
    random = RANDOM(5)
    table = np.column_stack([np.ones(60), random.uniform(600, 4000, 60), random.integers(1, 6, 60)])
    prices = table @ [5e4, 210, 8e3] + random.normal(0, 3e4, 60)
    result = solved(lambda b: np.sum((table @ b - prices) ** 2), np.zeros(3))
    assert result.x == close(np.linalg.lstsq(table, prices)[0])


def test_median_regression():
    random = RANDOM(6)
    table = np.column_stack([np.ones(41), random.uniform(2e4, 9e4, 41)])
    spent = table @ [900, 0.3] + 2e3 * random.standard_t(2, 41)
    rows = np.hstack([table, np.eye(41), -np.eye(41)])
    limits = [(None, None)] * 2 + [(0, None)] * 82
    best = optimize.linprog(np.append([0, 0], np.ones(82)), None, None, rows, spent, limits)
    assert solved(lambda b: abs(table @ b - spent).sum(), [1000, 0.1]).fun == close(best.fun, 1e-6)


def test_a_portfolio_of_least_daily_variance():
    covariance = np.cov(RANDOM(7).normal(0, 0.004, (6, 250)) + RANDOM(8).normal(0, 0.002, 250))
    weights = np.linalg.solve(covariance, np.ones(6))
    result = solved(lambda w: w @ covariance @ w, np.full(6, 1 / 6), [(0, 1)], lambda w: sum(w) - 1)
    assert result.x == close(weights / weights.sum(), rel=1e-3)


def test_a_portfolio_of_least_expected_shortfall():
    losses = RANDOM(9).normal(0, [0.01, 0.02, 0.015, 0.012], (100, 4))
    cost = np.concatenate([np.zeros(4), [1], np.full(100, 1 / 5)])
    tails = np.hstack([losses, -np.ones((100, 1)), -np.eye(100)])
    limits = [(0, 1)] * 4 + [(None, None)] + [(0, None)] * 100
    best = optimize.linprog(cost, tails, np.zeros(100), [np.arange(105) < 4], [1], limits)
    shortfall = lambda w: np.sort(losses @ w)[-5:].mean()
    result = solved(shortfall, np.full(4, 0.25), [(0, 1)], lambda w: sum(w) - 1)
    assert result.fun == close(best.fun, rel=1e-5)


def test_a_marketing_budget():
    response = np.array([300.0, 520, 140, 410])
    sales = lambda d: -response @ np.sqrt(d)
    result = solved(sales, np.full(4, 1e5), [(0, None)], at_least=lambda d: 2e6 - sum(d))
    assert result.x == close(2e6 * response**2 / np.sum(response**2))


def test_order_quantities():
    demand, holding = np.array([2e6, 3e4, 150]), np.array([0.02, 4, 900])
    cost = lambda q: np.sum(250 * demand / q + holding * q / 2)
    assert solved(cost, [100, 100, 100], [(1, None)]).x == close(np.sqrt(500 * demand / holding))


def test_a_price_on_a_demand_table():
    prices, sold = [10, 20, 30, 40, 60], [9e4, 8e4, 6.5e4, 3e4, 1e4]
    profit = lambda p: -(p[0] - 8) * np.interp(p[0], prices, sold)
    assert solved(profit, [15.0], [(10, 60)]).x == close([30], rel=1e-5)


def test_a_depot_at_a_customer():
    towns, loads = np.array([[0, 0], [4e4, 1e4], [1e4, 5e4], [-2e4, 3e4]]), [2, 9, 3, 1]
    result = solved(lambda v: np.linalg.norm(towns - v, axis=1) @ loads, [5e3, 2e4])
    assert result.x == close(towns[1], rel=1e-4)  # its load outweighs all the others


def test_a_cooling_constant_through_an_integrator():
    times = np.linspace(0, 7200, 13)
    measured = 293 + 70 * np.exp(-4.2e-4 * times)

    def misfit(k):
        modelled = integrate.odeint(lambda t, _: -k[0] * (t - 293), 363.0, times)[:, 0]
        return np.sum((modelled - measured) ** 2)

    assert solved(misfit, [1e-3], [(0, 1)]).x == close([4.2e-4])

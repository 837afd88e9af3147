import math

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pfsqp_harness import load_run
from pfsqp_harness.report import figures, summary
from pfsqp_harness.report.measures import EVALUATIONS, ITERATIONS, comparable_rows
from pfsqp_harness.report.profiles import distribution, performance_ratios
from stored_runs import FAILED, FALSE_CLAIM, solve, store

# Costs of solvers a, b and c; None is a failure. The ratios on the right are worked out on paper.
COSTS = {
    "plain": (2, 4, 16),  # 1, 2, 8
    "tie": (3, 3, 6),  # 1, 1, 2
    "failure": (None, 10, 5),  # -, 2, 1
    "unsolved": (None, None, None),
    "all free": (0, 0, 0),  # 1, 1, 1
    "one free": (3, 0, None),  # 4, 1, -
}


def cost_row(problem, solver, cost):
    if cost is None:  # cheaper than any success, which must not count
        return solve(problem, solver, iterations=1, objective_evaluations=1, n=1, **FAILED)
    return solve(problem, solver, iterations=cost, objective_evaluations=cost, n=1)


@pytest.fixture
def rows(tmp_path):
    cells = [(p, s, c) for p, costs in COSTS.items() for s, c in zip("abc", costs, strict=True)]
    return load_run(store(tmp_path, [cost_row(*cell) for cell in cells])).rows


def sixths(chart):
    return {
        solver: {x: round(6 * share, 9) for _, x, share in curve.itertuples(index=False)}
        for solver, curve in chart.points.groupby("solver")
    }


def test_performance_profile_with_failures_ties_and_zero_costs(rows):
    assert sixths(figures.performance_profile(rows, ITERATIONS)) == {
        "a": {1: 3, 4: 4},
        "b": {1: 3, 2: 5},
        "c": {1: 2, 2: 3, 8: 4},
    }


def test_a_subset_has_its_own_best_solver(rows):
    chart = figures.performance_profile(rows[rows["solver"] != "a"], ITERATIONS)
    assert sixths(chart) == {"b": {1: 4, 2: 5}, "c": {1: 2, 2: 3, 4: 4}}


def test_data_profile_counts_simplex_gradients(rows):
    assert sixths(figures.data_profile(rows, EVALUATIONS))["a"] == {0: 1, 1: 2, 1.5: 4}


def test_the_drawn_curve_is_the_profile(rows):
    line = figures.performance_profile(rows, ITERATIONS).figure.axes[0].lines[2]
    assert line.get_drawstyle() == "steps-post"
    assert list(line.get_xdata()[1:-1]) == [1, 2, 8]
    assert list(line.get_ydata()) == pytest.approx([0, 2 / 6, 3 / 6, 4 / 6, 4 / 6])


cost = st.one_of(st.just(math.nan), st.integers(0, 5).map(float))


@given(st.lists(st.tuples(cost, cost, cost), min_size=1, max_size=8), st.floats(1, 7))
def test_a_profile_agrees_with_its_definition(table, tau):
    points = distribution(performance_ratios(pd.DataFrame(table, columns=list("abc")), unit=1))
    for place, solver in enumerate("abc"):
        within = 0
        for costs in table:
            best = min((c for c in costs if not math.isnan(c)), default=math.nan)
            within += (costs[place] + 1 if best == 0 else costs[place] / best) <= tau
        reached = points[(points["solver"] == solver) & (points["x"] <= tau)]
        assert max(reached["share"], default=0) == pytest.approx(within / len(table))


def test_shifted_means_cover_the_problems_that_all_verified(rows):
    first = summary.summary_table(rows).iloc[0]
    assert (first["Problems"], first["Verified"]) == (6, 4)
    assert first["Iterations"] == pytest.approx((12 * 13 * 10) ** (1 / 3) - 10)


def test_head_to_head(tmp_path):
    duels = {
        "same": ({"objective": 17.2500001, "iterations": 5}, {}),
        "lower": ({"objective": 1.0, "iterations": 5}, {}),
        "lower, maximising": ({"objective": 1.0, "maximize": True, "iterations": 5}, {}),
        "won": ({}, FAILED),
        "refused": ({}, {"verified": False, "outcome": "refused"}),
        "lied": (FALSE_CLAIM, {}),
    }
    stored = [
        solve(problem, solver, **changes)
        for problem, pair in duels.items()
        for solver, changes in zip(("pfsqp", "ipopt"), pair, strict=True)
    ]
    rows = load_run(store(tmp_path, stored)).rows
    duel = summary.head_to_head(rows, "ipopt").iloc[0]
    counts = ["Both verified", "Won", "Won, not refused", "Lost", "Better", "Same", "Worse"]
    assert list(duel[counts]) == [3, 2, 1, 1, 1, 1, 1]
    assert duel["Iterations ratio"] == pytest.approx(0.5)
    assert list(summary.summary_table(rows)["False claims"]) == [1, 0]


def test_missing_and_spoiled_solves_are_not_failures(tmp_path):
    spoiled = solve("spoiled", "b", verified=False, outcome="harness_error")
    stored = [solve("p", "a"), solve("p", "b"), solve("half", "a"), solve("spoiled", "a"), spoiled]
    assert set(comparable_rows(load_run(store(tmp_path, stored)).rows)["problem"]) == {"p"}

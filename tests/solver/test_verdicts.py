"""Verdicts on problems that tempt a solver to run away, on each path."""

import numpy as np
import pytest
from casadi import log

import pfsqp
import pfsqp_problems
import run_away_problems as cases
from convex_problems import PATHS, Convex
from symbolic import INF, Symbolic


@pytest.fixture(params=PATHS)
def solve(request):
    return lambda problem, **more: pfsqp.solve(problem, pfsqp.Options(path=request.param, **more))


@pytest.mark.parametrize(
    ("problem", "least"),
    [(cases.lp_with_a_free_direction(), 4), (cases.lp_with_three_inequalities(), -46)],
)
def test_a_bounded_lp_with_a_free_direction(solve, problem, least):
    result = solve(problem)
    assert result.success
    assert result.fun == pytest.approx(least)
    assert abs(result.x).max() < 1e3


@pytest.mark.parametrize("gap", [1, 1e-3])
def test_a_direction_of_descent_does_not_hide_infeasibility(solve, gap):
    result = solve(cases.infeasible_with_descent(gap))
    assert result.outcome == "infeasible"
    assert result.violation == pytest.approx(gap / 2, rel=0.02)


def test_an_inconsistent_system_of_rank_one(solve):
    problem = pfsqp_problems.load("ARGLBLE")
    result = solve(problem)
    assert result.outcome == "infeasible"
    assert abs(problem.constraints(result.x) - problem.row_lower).max() == pytest.approx(0.77, 0.01)


@pytest.mark.parametrize("curve", [lambda x: x**2, lambda x: x**3 + x], ids=["square", "cube"])
def test_unbounded_along_a_curve_ends_at_a_feasible_point(solve, curve):
    result = solve(cases.unbounded_along(curve))
    assert result.outcome == "unbounded"
    assert result.violation <= 1e-6


@pytest.mark.parametrize(
    "problem",
    [
        Symbolic(lambda x: -x, [0], lambda x: [(-INF, x, 1e15)]),
        Symbolic(lambda x: x**2 / 1e15 - x, [0]),
        Symbolic(lambda x: 1e3 * x**-0.05, [1], lower=1),
    ],
    ids=["a far row", "a far minimiser", "an asymptote"],
)
def test_a_bounded_objective_far_out_is_neither_optimal_nor_unbounded(solve, problem):
    assert solve(problem).outcome == "stalled"


def test_a_far_minimiser_is_found_from_a_start_of_its_size(solve):
    result = solve(Symbolic(lambda x: x**2 / 1e15 - x, [1e14]))
    assert result.success
    assert result.x == pytest.approx([5e14])


@pytest.mark.parametrize(("points", "least"), [(5, 0.533869), (20, 1.28142)])
def test_a_convex_epigraph_with_no_bound(points, least):
    result = pfsqp.solve(cases.epigraph(points))
    assert result.success
    assert result.fun == pytest.approx(least, abs=1e-5)


@pytest.mark.parametrize("start", [40, 200])
def test_a_row_that_is_huge_at_the_start_does_not_keep_that_scale(solve, start):
    result = solve(cases.huge_row(start))
    assert result.success
    assert result.x == pytest.approx([np.log(2)])
    assert result.nit < start + 20


def test_dynamics_that_divide_by_a_state_guessed_too_low():
    result = pfsqp.solve(cases.sled())
    assert result.success
    assert result.fun == pytest.approx(488.1396, abs=1e-3)
    assert result.nfev <= 20


@pytest.mark.parametrize(("steps", "y", "least"), [(12, 5000, 6.7878e-4), (6, 1e5, 7.7995e-4)])
def test_states_far_from_a_zero_guess(steps, y, least):
    result = pfsqp.solve(cases.boat(steps, y))
    assert result.success
    assert result.fun == pytest.approx(least, rel=1e-4)
    assert result.nfev <= 5


def test_a_start_that_is_rounding_residue_sets_no_unit(shared):
    model = shared / "nl/users/trajectories/shooting_bicycle_warm_fail.nl.gz"
    result = pfsqp.solve(pfsqp_problems.load(model))
    assert result.success
    assert result.fun == pytest.approx(0.0682757, abs=1e-7)
    assert result.nit <= 10


def test_a_row_with_no_bounds_exerts_no_force(solve):
    rows = lambda x, y: [(-INF, x + 2 * y, INF), (1, x - y, INF)]
    result = solve(Symbolic(lambda x, y: x - y, [5, 0], rows, lower=[0, -INF]))
    assert result.success
    assert result.fun == pytest.approx(1)
    assert result.multipliers == pytest.approx([0, 1])


def test_a_stall_returns_a_feasible_point_if_it_met_one_and_says_so(solve):
    problem = Symbolic(lambda x, y: -log(log(x)), [3, 0], lambda x, y: [(0, y - x, 0)], [2, -INF])
    result = solve(problem)
    assert result.outcome == "stalled"
    assert result.message.endswith("x is feasible")
    assert result.violation <= 1e-6
    assert abs(result.x).max() < 1e13


@pytest.mark.parametrize("first", range(0, 120, 30))
def test_no_false_verdict_on_random_convex_problems(solve, first):
    problems = [Convex(seed, most_variables=30) for seed in range(first, first + 30)]
    verdicts = [problem.verdict_on(solve(problem, max_iter=1000)) for problem in problems]
    assert "false" not in verdicts
    assert verdicts.count("undecided") <= 1


def test_the_generator_covers_each_kind():
    problems = [Convex(seed, most_variables=30) for seed in range(120)]
    assert len({(problem.kind, problem.answer) for problem in problems}) == 9
    assert {problem.hessian is None for problem in problems} == {True, False}


@pytest.mark.parametrize("seed", [313, 1511, 1683, 2159, 4415])
def test_a_fall_that_is_owed_to_rounding_or_a_breach_is_not_unbounded(seed):
    problem = Convex(seed)
    assert problem.verdict_on(pfsqp.solve(problem, pfsqp.Options(path="interior"))) != "false"


def test_a_later_kkt_point_does_not_replace_a_clearly_lower_one():
    problem = Convex(3795)
    assert problem.verdict_on(pfsqp.solve(problem)) != "false"


def test_restarts_that_all_come_back_end_in_a_verdict():
    result = pfsqp.solve(Convex(96))
    assert result.outcome == "infeasible"
    assert result.nit < 600


@pytest.mark.parametrize("seed", [1322, 1815])
def test_the_search_for_feasibility_does_not_run_away_where_there_is_none(seed):
    assert pfsqp.solve(Convex(seed), pfsqp.Options(path="interior")).outcome == "infeasible"


def test_newtons_steps_take_over_if_that_search_fails_short_of_a_minimiser():
    assert pfsqp.solve(Convex(3260), pfsqp.Options(path="interior")).outcome == "unbounded"


def test_the_barrier_does_not_push_x_far_along_a_direction_that_costs_nothing():
    sizes, problem = [], Symbolic(lambda x, y: (x - 1) ** 4, [0, 1], lower=[-INF, 0])
    result = pfsqp.solve(
        problem, pfsqp.Options(path="interior"), observer=lambda _, x: sizes.append(x[1])
    )
    assert result.success
    assert max(sizes) < 3e3


def test_a_far_start_among_curved_rows():
    problem = Convex(663)
    assert problem.verdict_on(pfsqp.solve(problem)) == "right"


def test_there_is_an_incumbent_even_if_every_iterate_is_far_out():
    assert pfsqp.solve(Convex(716), pfsqp.Options(path="interior")).outcome == "unbounded"


def test_dear_steps_look_for_a_ray_early():
    result = pfsqp.solve(Convex(381), pfsqp.Options(path="active-set", max_iter=40))
    assert result.outcome == "unbounded"


def test_a_creep_far_from_the_start_is_no_evidence_of_infeasibility():
    problem = Convex(641)
    assert problem.verdict_on(pfsqp.solve(problem, pfsqp.Options(path="interior"))) != "false"

"""The interior path, the choice of path, and hand-overs."""

import dataclasses
import itertools
import math
import time

import casadi
import numpy as np
import pytest

import pfsqp
import pfsqp_problems
from symbolic import INF, Symbolic

INTERIOR = pfsqp.Options(path="interior")


def paths(result):
    return [name for name, _ in itertools.groupby(row.path for row in result.trace)]


@pytest.fixture(scope="module")
def grid():
    return pfsqp_problems.load("power-grid:600")


def with_loads(grid, factor):
    scale = np.where(grid.row_lower == grid.row_upper, factor, 1.0)
    return dataclasses.replace(
        grid, row_lower=scale * grid.row_lower, row_upper=scale * grid.row_upper
    )


def test_a_large_cold_problem_goes_inside_and_finishes_on_its_bounds(grid):
    result = pfsqp.solve(grid)
    assert result.success
    assert paths(result) == ["interior", "active-set"]
    assert result.trace[-1].phase == "finish"
    assert sum(row.subproblems for row in result.trace) < 2 * result.nit
    distances = np.minimum(result.x - grid.lower, grid.upper - result.x)
    is_held = abs(result.bound_multipliers) > 1e-3
    assert is_held.any()
    assert not distances[is_held].any()


def test_a_small_problem_stays_on_the_active_set_path(hs71):
    result = pfsqp.solve(hs71)
    assert paths(result) == ["active-set"]
    assert all(math.isnan(row.mu) for row in result.trace)


def test_either_path_can_be_forced_and_they_agree(grid, hs71):
    forced = pfsqp.solve(grid, pfsqp.Options(path="active-set"))
    assert paths(forced) == ["active-set"]
    assert forced.fun == pytest.approx(pfsqp.solve(grid).fun, rel=1e-7)
    inside = pfsqp.solve(hs71, INTERIOR)
    assert paths(inside)[0] == "interior"
    assert inside.x == pytest.approx(pfsqp.solve(hs71).x, abs=1e-6)


def test_the_published_variant_has_no_interior_path():
    with pytest.raises(ValueError, match="no interior path"):
        pfsqp.Options(variant="paper", path="interior")


@pytest.mark.parametrize("model", ["power-grid:600", "reactor-control:600", "HS71", "HS100"])
def test_the_loops_rules_hold_on_the_interior_path(model):
    trace = pfsqp.solve(pfsqp_problems.load(model), INTERIOR).trace
    steps = [row for row in trace[1:] if row.path == "interior"]
    assert all(row.infeasibility < row.delta for row in steps if row.phase == "minimisation")
    assert all(later.delta <= earlier.delta for earlier, later in itertools.pairwise(steps))
    assert all(0 <= row.step_length <= row.radius for row in steps)
    assert 0 < steps[-1].mu < 1e-4 * steps[0].mu


def test_the_log_shows_mu_and_the_path(capsys, hs71):
    result = pfsqp.solve(hs71, pfsqp.Options(path="interior", verbose=True))
    header, _, first, *_ = capsys.readouterr().out.splitlines()
    assert header.split()[-2:] == ["mu", "path"]
    assert first.split()[-2:] == [f"{result.trace[1].mu:.2e}", "interior"]


@pytest.mark.parametrize("hessian", ["limited-memory", "quasi-newton"])
def test_the_interior_path_needs_no_second_derivatives(hessian):
    problem = pfsqp_problems.load("pendulum-control:200")
    result = pfsqp.solve(problem, pfsqp.Options(path="interior", hessian=hessian))
    assert result.success
    assert result.nhev == 0
    assert result.fun == pytest.approx(pfsqp.solve(problem).fun, rel=1e-6)


@pytest.mark.parametrize("factor", [1.0, 1.002])
def test_a_warm_start_takes_a_few_iterations(grid, factor):
    cold = pfsqp.solve(grid)
    moved = with_loads(grid, factor)
    warm = pfsqp.solve(dataclasses.replace(moved, x0=cold.x, multipliers0=cold.multipliers))
    assert warm.success
    assert warm.nit <= 4 * (factor > 1)


def test_an_overloaded_grid_is_infeasible_and_the_message_names_the_worst_rows(grid):
    names = [f"balance[{i}]" for i in range(grid.m)]
    problem = dataclasses.replace(with_loads(grid, 3), row_names=names)
    result = pfsqp.solve(problem)
    rows = problem.constraints(result.x)
    worst = np.argmax(abs(rows - rows.clip(problem.row_lower, problem.row_upper)))
    assert result.outcome == "infeasible"
    assert f"the worst rows there: row balance[{worst}] is off by" in result.message
    assert result.nit < 250


@pytest.mark.parametrize("name", ["HS92", "BEALE"])
def test_a_path_that_runs_out_of_patience_hands_over(monkeypatch, name):
    monkeypatch.setattr("pfsqp.driver.run._PATIENCE", {"active-set": (0, 0), "interior": (150, 0)})
    problem = pfsqp_problems.load(name)
    result = pfsqp.solve(problem)
    assert result.success
    assert paths(result)[:2] == ["active-set", "interior"]
    assert paths(pfsqp.solve(problem, pfsqp.Options(without="hand_over"))) == ["active-set"]
    assert result.nit < 150


def test_a_fit_whose_answer_is_far_out():
    assert pfsqp.solve(pfsqp_problems.load("LSC2LS")).success


def test_hand_overs_do_not_depend_on_the_clock(monkeypatch):
    problem = pfsqp_problems.load("HS92")
    first, clock = pfsqp.solve(problem), itertools.count()
    monkeypatch.setattr(time, "perf_counter", lambda: 1e3 * next(clock))
    assert repr(pfsqp.solve(problem).trace) == repr(first.trace)


def test_the_time_limit_holds_on_the_interior_path(monkeypatch, grid):
    clock = itertools.count()
    monkeypatch.setattr(time, "perf_counter", lambda: next(clock))
    result = pfsqp.solve(grid, pfsqp.Options(time_limit=8))
    assert (result.outcome, paths(result)) == ("time_limit", ["interior"])
    assert 0 < result.nit <= 8


@pytest.mark.parametrize("call", [2, 3, 4, 5])
def test_ctrl_c_on_the_interior_path_returns_the_last_point(hs71, call):
    hessian, calls = hs71.hessian, itertools.count()

    def interrupting(*arguments):
        if next(calls) == call:
            raise KeyboardInterrupt
        return hessian(*arguments)

    hs71.hessian = interrupting
    result = pfsqp.solve(hs71, INTERIOR)
    assert result.outcome == "interrupted"
    assert result.fun == result.trace[-1].objective


def test_the_products_of_a_fine_grid_do_not_add_up_to_a_worse_objective():
    problem = pfsqp_problems.load("pendulum-control:20000")
    loose, tight = (pfsqp.solve(problem, pfsqp.Options(tol=tol)) for tol in (1e-6, 1e-10))
    assert loose.fun == pytest.approx(tight.fun, rel=1e-6)


def test_haverlys_pool_does_not_stop_with_no_flow():
    # With no flow the pool's sulphur seems not to matter, and as it is, no flow pays.
    def rows(a, b, x, y, p, q, sulphur):
        return [
            (0, a + b - x - y, 0),
            (0, sulphur * (x + y) - 3 * a - b, 0),
            (-INF, sulphur * x + 2 * p - 2.5 * (x + p), 0),
            (-INF, sulphur * y + 2 * q - 1.5 * (y + q), 0),
            (-INF, x + p, 100),
            (-INF, y + q, 200),
        ]

    cost = lambda a, b, x, y, p, q, _: 6 * a + 16 * b + 10 * (p + q) - 9 * (x + p) - 15 * (y + q)
    lower, upper = [0] * 6 + [1], [300, 300, 100, 200, 100, 200, 3]
    problem = Symbolic(cost, [0] * 6 + [1.6], rows, lower, upper)
    assert pfsqp.solve(problem, pfsqp.Options(path="active-set")).fun == 0
    assert pfsqp.solve(problem).fun == pytest.approx(-400)


@pytest.mark.parametrize("is_bounded_below", [False, True])
def test_a_large_unbounded_model_is_called_so(is_bounded_below):
    rows = lambda *x: [(0, a - 2 * b + c, 0) for a, b, c in zip(x, x[1:], x[2:], strict=False)]
    problem = Symbolic(lambda *x: -x[-1], np.ones(150), rows, 0 if is_bounded_below else -INF)
    result = pfsqp.solve(problem)
    assert result.outcome == "unbounded"
    assert result.nit < 100


def test_the_interior_path_leaves_a_saddle():
    wells = lambda *x: sum((a - 1) ** 2 for a in x[1:]) + (x[0] ** 2 - 1) ** 2
    result = pfsqp.solve(Symbolic(wells, np.zeros(140), lower=-5, upper=5))
    assert paths(result)[0] == "interior"
    assert result.fun == pytest.approx(0, abs=1e-8)


def test_rows_that_hold_variables_on_their_bounds_leave_no_interior():
    rows = lambda x, y, z: [(0, x + y, 0), (1, z * z + x, 1)]
    problem = Symbolic(lambda x, y, z: (z - 2) ** 2 + x - y, [1, 1, 3], rows, lower=0)
    result = pfsqp.solve(problem, INTERIOR)
    assert result.success
    assert result.x == pytest.approx([0, 0, 1], abs=1e-7)


def test_the_example_of_waechter_and_biegler_does_not_jam():
    rows = lambda x, s, t: [(1, x**2 - s, 1), (0.5, x - t, 0.5)]
    problem = Symbolic(lambda x, s, t: x, [-2, 3, 1], rows, lower=[-INF, 0, 0])
    assert pfsqp.solve(problem, INTERIOR).x == pytest.approx([1, 0, 0.5], abs=1e-6)


def flash_drums(count):
    def drum(pressure, temperature, fraction):
        vapour = 1e5 * casadi.exp(13.7 - 5120 / temperature)
        return [
            (0, pressure - vapour, 0),
            (0, fraction * pressure - 2e-3, 0),
            (2.6e6, 4180 * temperature + 5 * pressure, 2.6e6),
        ]

    def rows(*x):
        return [row for first in range(0, len(x), 3) for row in drum(*x[first : first + 3])]

    start, upper = [1e5, 370, 1e-8] * count, [1e8, 600, 1] * count
    return Symbolic(lambda *_: 0, start, rows, lower=0, upper=upper)


def test_a_handful_of_equations_in_raw_units_need_no_interior_step():
    result = pfsqp.solve(flash_drums(1))
    assert result.success
    assert paths(result) == ["active-set"]
    assert result.nit <= 8


def test_equations_in_raw_units_take_newtons_few_steps_and_no_hessian():
    result = pfsqp.solve(flash_drums(5))
    assert result.success
    assert paths(result) == ["interior"]
    assert result.nit <= 8
    assert result.nhev <= 1  # to find f's units

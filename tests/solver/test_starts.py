"""`Options(starts=N)`."""

import math
import time

import numpy as np
import pytest

import pfsqp
import pfsqp_problems
from pfsqp.linear import system
from symbolic import INF, Symbolic

SEVERAL = pfsqp.Options(starts=12)


def wells(lower=-2.0, upper=2.0, sense=1):
    """The start is in the higher of two wells, near 1 and −1."""
    return Symbolic(lambda x: sense * ((x**2 - 1) ** 2 + x / 4), [1], None, lower, upper, sense < 0)


def starts_of(problem, options):
    seen = []
    note = lambda row, x: seen.append(x) if row.phase in ("start", "restart") else None
    pfsqp.solve(problem, options, observer=note)
    return np.array(seen)


@pytest.mark.parametrize("sense", [1, -1])
@pytest.mark.parametrize("bounds", [(-2, 2), (-2, INF), (-INF, INF), (-1e20, 1e20)])
def test_the_best_minimum_is_returned_and_the_minima_are_counted(bounds, sense):
    assert pfsqp.solve(wells(*bounds, sense)).x[0] > 0
    result = pfsqp.solve(wells(*bounds, sense), SEVERAL)
    assert result.success
    assert result.x == pytest.approx([-1.03], abs=1e-2)
    assert result.minima == 2
    assert result.message.endswith("the starts ended as 12 optimal; distinct minima: 2")


def test_minima_are_told_apart_in_small_units():
    problem = Symbolic(lambda x: ((1e5 * x) ** 2 - 1) ** 2, [1e-5], None, -2e-5, 2e-5)
    assert pfsqp.solve(problem, SEVERAL).minima == 2


def test_starts_fill_finite_bounds_and_otherwise_surround_x0():
    problem = Symbolic(lambda x, y: x + y, [1, 1000], None, [0, 0], [1e4, INF])
    x, y = starts_of(problem, pfsqp.Options(starts=40, max_iter=0)).T
    assert (x[0], y[0], len(x)) == (1, 1000, 40)
    assert set(x // 2500) == {0, 1, 2, 3}
    assert 0 <= y.min() < 1000 < y.max() <= 6000


def test_it_repeats_exactly_and_more_starts_only_add(hs71):
    solver = pfsqp.Solver(hs71, SEVERAL)
    first, again, fewer = solver.solve(), solver.solve(), pfsqp.solve(hs71, pfsqp.Options(starts=3))
    assert np.array_equal(first.x, again.x)
    assert np.array_equal(hs71.x0, [1, 5, 5, 1])
    objectives = [[row.objective for row in result.trace] for result in (first, again, fewer)]
    assert objectives[0] == objectives[1]
    assert objectives[0][: fewer.nit + 1] == objectives[2]


def test_the_trace_the_counts_and_the_log_cover_every_start(hs71, capsys):
    rows, alone = [], pfsqp.solve(hs71)
    options = pfsqp.Options(starts=4, verbose=True)
    result = pfsqp.solve(hs71, options, observer=lambda row, _: rows.append(row))
    assert [row.iteration for row in rows] == list(range(result.nit + 1))
    assert rows == result.trace
    assert result.nfev >= result.nit > 2 * alone.nit
    assert capsys.readouterr().out.count("EXIT") == 1


def test_max_iter_is_for_each_start(hs71):
    result = pfsqp.solve(hs71, pfsqp.Options(starts=3, max_iter=1))
    assert (result.outcome, result.minima, len(result.trace)) == ("iteration_limit", 0, 6)


def test_a_failure_never_beats_a_solution():
    problem = Symbolic(lambda x: x**3 - 3 * x, [2])
    result = pfsqp.solve(problem, SEVERAL)
    assert result.x == pytest.approx([1])
    assert "unbounded" in result.message


def test_the_time_limit_is_shared_and_the_solution_comes_within_it(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(time, "perf_counter", lambda: now[0])
    options = pfsqp.Options(starts=10**9, time_limit=100)
    result = pfsqp.solve(wells(), options, observer=lambda *_: now.append(now.pop() + 1))
    assert result.success
    assert 90 < now[0] < 100


@pytest.mark.parametrize(
    ("request_", "outcome"),
    [
        (StopIteration, "interrupted"),
        (KeyboardInterrupt, "interrupted"),
        (pfsqp.LimitReached, "optimal"),
    ],
)
def test_a_request_to_stop_ends_all_starts_at_the_best_point(request_, outcome):
    def observer(row, _):
        if row.phase == "restart":
            raise request_

    alone, result = pfsqp.solve(wells()), pfsqp.solve(wells(), SEVERAL, observer=observer)
    assert (result.outcome, result.nit, result.fun) == (outcome, alone.nit + 1, alone.fun)


def test_a_request_at_a_start_s_last_iteration_is_heard(hs71):
    def observer(row, _):
        if row.iteration == 1:
            raise StopIteration

    result = pfsqp.solve(hs71, pfsqp.Options(starts=3, max_iter=1), observer=observer)
    assert (result.outcome, result.nit) == ("interrupted", 1)


def test_sensitivities_are_those_of_the_best_start():
    for starts in range(2, 7):
        problem = Symbolic(lambda x: -(x**2), [2], None, -3, 2)
        solver = pfsqp.Solver(problem, pfsqp.Options(starts=starts))
        is_lower = solver.solve().x[0] == -3
        assert solver.sensitivity(lower=[1.0]).x == pytest.approx([float(is_lower)])


def test_the_starts_share_one_analysis(monkeypatch):
    made, original = [], system.Kkt
    monkeypatch.setattr(system, "Kkt", lambda *given: made.append(1) or original(*given))
    counts = []
    for starts in 1, 3:
        options = pfsqp.Options(starts=starts, max_iter=2, path="interior")
        pfsqp.solve(pfsqp_problems.load("power-grid:1000"), options)
        counts.append(len(made))
    assert counts[1] == 2 * counts[0]


def test_minimize_takes_it_and_a_seeded_start_may_be_undefined():
    result = pfsqp.minimize(lambda x: x[0] - math.log(x[0]), [3.0], options={"starts": 6})
    assert (result.success, result.minima) == (True, 1)


def test_a_problem_s_own_functions_may_be_undefined_at_a_seeded_start():
    problem = Symbolic(lambda x: (x - 1) ** 2, [3])
    problem.objective = lambda x: (math.sqrt(x[0]) ** 2 - 1) ** 2
    assert pfsqp.solve(problem, SEVERAL).x == pytest.approx([1])


@pytest.mark.parametrize("starts", [0, -1, 2.5, "many"])
def test_a_bad_count_is_refused(starts):
    with pytest.raises(ValueError, match="starts must be a"):
        pfsqp.Options.from_mapping({"starts": starts})


def test_among_failures_the_least_violation_counts_before_f():
    problem = Symbolic(lambda x: x, [0], lambda x: [(3, x, INF)], -2, 2)
    options = pfsqp.Options(starts=5, max_iter=0)
    assert pfsqp.solve(problem, options).x == starts_of(problem, options).max()

"""`pfsqp.Solver`, which outlives a solve."""

import inspect

import numpy as np
import pytest

import pfsqp
import pfsqp_problems
from pfsqp.linear import system
from pfsqp.method.delta import Delta


@pytest.mark.parametrize("path", ["active-set", "interior"])
def test_each_solve_repeats_what_solve_does(hs71, path):
    options = pfsqp.Options(path=path)
    solver, alone = pfsqp.Solver(hs71, options), pfsqp.solve(hs71, options)
    for _ in range(2):
        again = solver.solve()
        assert (again.x == alone.x).all()
        assert (again.nit, again.nfev) == (alone.nit, alone.nfev)


def test_it_starts_from_a_result_and_reads_the_bounds_afresh(hs71):
    solver = pfsqp.Solver(hs71)
    first = solver.solve()
    assert solver.solve(first).nit == 0
    hs71.row_lower = np.array([25.5, 40])
    second = solver.solve(first)
    assert second.trace[0].objective == first.fun
    assert second.success
    assert second.x.prod() == pytest.approx(25.5)


def test_the_sparse_analysis_is_made_once(monkeypatch):
    made, original = [], system.Kkt
    monkeypatch.setattr(system, "Kkt", lambda *given: made.append(1) or original(*given))
    solver = pfsqp.Solver(pfsqp_problems.load("power-grid:1000"))
    assert solver.solve().success
    count = len(made)
    assert solver.solve().success
    assert len(made) == count > 0


def test_a_change_of_size_is_refused(hs71):
    solver = pfsqp.Solver(hs71)
    solver.solve()
    hs71.row_lower, hs71.row_upper = hs71.row_lower[:1], hs71.row_upper[:1]
    with pytest.raises(ValueError, match=r"4 variables and 2 rows.*now has 4 and 1"):
        solver.solve()


def test_a_start_that_is_no_result_of_this_problem_is_refused(hs71):
    solver = pfsqp.Solver(hs71)
    with pytest.raises(TypeError, match="earlier result"):
        solver.solve(np.ones(4))
    with pytest.raises(ValueError, match=r"start\.x has shape"):
        solver.solve(pfsqp.solve(pfsqp_problems.load("HS1")))


@pytest.mark.parametrize("name", ["HS71", "HS13", "HS90", "ARGLALE"])
def test_only_the_loops_write_delta(monkeypatch, name):
    callers = set()

    def watch(self, field, value):
        frame = inspect.currentframe().f_back
        if frame.f_code.co_name != "__init__":
            while frame.f_globals["__name__"] == "pfsqp.method.delta":
                frame = frame.f_back
            callers.add(frame.f_globals["__name__"])
        object.__setattr__(self, field, value)

    monkeypatch.setattr(Delta, "__setattr__", watch)
    pfsqp.solve(pfsqp_problems.load(name))
    assert callers == {"pfsqp.method.loops"}

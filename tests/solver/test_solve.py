"""`solve` as a user meets it: options, limits, bad input, the trace and the log."""

import dataclasses
import math
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import pfsqp
from pfsqp.departures import Departures
from symbolic import Symbolic


def test_the_result_satisfies_its_own_identity(hs71):
    result = pfsqp.solve(hs71)
    assert (result.success, result.status, result.outcome) == (True, 0, "optimal")
    assert result.fun == pytest.approx(17.0140173)
    pulls = hs71.jacobian(result.x).T @ result.multipliers + result.bound_multipliers
    assert pulls == pytest.approx(hs71.gradient(result.x))
    assert max(result.violation, result.optimality) <= 1e-6
    assert pickle.loads(pickle.dumps(result)).trace[-1].objective == result.fun


def test_the_trace_is_a_table_with_a_row_for_each_iteration(hs71):
    result = pfsqp.solve(hs71)
    table = pd.DataFrame(result.trace)
    assert list(table.iteration) == list(range(result.nit + 1))
    assert table.subproblems[1:].min() >= 1


@pytest.mark.parametrize("name", [field.name for field in dataclasses.fields(Departures)])
def test_each_departure_can_be_switched_off_alone(hs71, name):
    result = pfsqp.solve(hs71, pfsqp.Options(without=name))
    assert result.fun == pytest.approx(17.0140173)


@pytest.mark.parametrize(
    ("options", "outcome", "iterations"),
    [({"max_iter": 2}, "iteration_limit", 2), ({"time_limit": 0}, "time_limit", 0)],
)
def test_limits(hs71, options, outcome, iterations):
    result = pfsqp.solve(hs71, pfsqp.Options(**options))
    assert (result.outcome, result.success, result.nit) == (outcome, False, iterations)


@pytest.mark.parametrize("signal", [StopIteration, KeyboardInterrupt])
def test_an_interruption_returns_the_last_point(hs71, signal):
    seen = []

    def observer(row, x):
        seen.append(x)
        if row.iteration == 2:
            raise signal

    result = pfsqp.solve(hs71, observer=observer)
    assert result.outcome == "interrupted"
    assert np.array_equal(result.x, seen[-1])


def test_a_wrong_gradient_is_no_success():
    problem = Symbolic(lambda x: x**2, [1])
    problem.gradient = lambda x: -2 * x
    assert pfsqp.solve(problem).outcome == "stalled"


def test_a_tolerance_out_of_reach_is_no_success(hs71):
    result = pfsqp.solve(hs71, pfsqp.Options(tol=1e-30))
    assert result.outcome == "stalled"
    assert result.fun == pytest.approx(17.0140173)


def test_a_warm_start_at_the_solution_takes_no_step(hs71):
    first = pfsqp.solve(hs71)
    hs71.x0, hs71.multipliers0 = first.x, first.multipliers
    assert pfsqp.solve(hs71).nit == 0


def test_the_log(hs71, capsys):
    result = pfsqp.solve(hs71, pfsqp.Options(verbose=True))
    lines = capsys.readouterr().out.splitlines()
    assert lines[0].split()[:3] == ["iter", "objective", "inf_pr"]
    assert lines[2].startswith("   1r")
    assert lines[-1] == f"EXIT: {result.message}"


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("x0", [1, math.nan, 1, 1], r"x0\[1\] is nan"),
        ("x0", np.ones((2, 2)), "x0 has shape"),
        ("lower", [1, 1], r"lower has shape \(2,\)"),
        ("upper", [5, 5, 0, 5], "variable 2 are crossed"),
        ("row_upper", [20, 40], "row 0 are crossed"),
        ("gradient", lambda x: x[:3], "gradient has shape"),
        ("jacobian", lambda x: np.ones((4, 2)), "Jacobian has shape"),
        ("objective", lambda x: x, "objective's value has shape"),
    ],
)
def test_bad_input_is_named(hs71, name, value, message):
    setattr(hs71, name, value)
    with pytest.raises(ValueError, match=message):
        pfsqp.solve(hs71)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"maxitr": 3}, "did you mean 'max_iter'"),
        ({"variant": "papr"}, "did you mean 'paper'"),
        ({"tol": "small"}, "tol must be a number"),
        ({"tol": -1}, "tol must be a positive"),
        ({"max_iter": "2.5"}, "max_iter must be a whole"),
    ],
)
def test_bad_options_are_named(values, message):
    with pytest.raises(ValueError, match=message):
        pfsqp.Options.from_mapping(values)


def test_an_exact_hessian_needs_one(hs71):
    hs71.hessian = None
    assert pfsqp.solve(hs71).success
    with pytest.raises(ValueError, match="second derivatives"):
        pfsqp.solve(hs71, pfsqp.Options(hessian="exact"))


def test_the_import_is_light():
    code = "import pfsqp, sys; print({'pandas', 'matplotlib', 'casadi'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"

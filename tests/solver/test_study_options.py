"""The method's parameters, and `without`."""

import pytest

import pfsqp
import pfsqp_problems
from convex_problems import Convex
from pfsqp.departures import NAMES
from symbolic import Symbolic


def trace_of(name="HS100", **options):
    result = pfsqp.solve(pfsqp_problems.load(name), pfsqp.Options(**options))
    assert result.success
    return result.trace


@pytest.mark.parametrize("tau", [0.1, 0.7])
def test_tau_is_the_geometric_schedules_factor(tau):
    trace = trace_of(variant="paper", delta_schedule="geometric", tau=tau, initial_delta=3)
    for row in trace[1:]:
        assert row.delta / trace[1].delta == pytest.approx(tau ** (row.outer - trace[1].outer))


@pytest.mark.parametrize("setting", [{"variant": "paper"}, {}, {"path": "interior"}])
def test_the_first_radius_and_delta_are_the_users(setting):
    first = trace_of("HS1", initial_radius=0.125, initial_delta=1e-3, **setting)[1]
    assert first.step_length <= 0.125 * 2 * (1 + 1e-9)  # the interior radius is in x's size, 2
    assert first.delta == 1e-3


def test_beta_shortens_the_steps():
    lengths = [
        [row.step_length for row in trace_of(variant="paper", beta=b)[1:]] for b in (0.2, 0.8)
    ]
    assert lengths[0] != lengths[1]


def test_without_switches_a_departure_off():
    paths = lambda **options: {row.path for row in trace_of("power-grid:200", **options)}
    assert "interior" in paths()
    assert paths(without="interior+look_ahead") == {"active-set"}


@pytest.mark.parametrize("name", ["cusps", "saddles"])
def test_a_name_that_has_gone_is_unknown(name):
    with pytest.raises(ValueError, match=f"unknown departure '{name}'"):
        pfsqp.Options(without=name)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"tau": 1}, "between 0 and 1"),
        ({"beta": 0}, "between 0 and 1"),
        ({"initial_radius": -1}, "positive"),
        ({"without": "ful_step"}, "did you mean 'full_step'"),
    ],
)
def test_a_bad_value_is_named(options, message):
    with pytest.raises(ValueError, match=message):
        pfsqp.Options(**options)


@pytest.mark.parametrize("path", ["auto", "interior"])
@pytest.mark.parametrize("name", [name for name in NAMES if name != "interior"])
def test_each_departure_can_be_switched_off_alone_on_either_path(name, path):
    solver = pfsqp.Solver(pfsqp_problems.load("HS71"), pfsqp.Options(without=name, path=path))
    first = solver.solve()
    for result in first, solver.solve(first):
        assert result.fun == pytest.approx(17.0140173)


def test_the_published_form_may_have_no_variable_left():
    problem = Symbolic(lambda x: x, [1], lambda x: [(4, x * x, 4)], lower=1, upper=1)
    assert pfsqp.solve(problem, pfsqp.Options(without="implicit_slacks")).outcome == "infeasible"


def test_interior_steps_solve_a_degenerate_qp():
    assert pfsqp.solve(Convex(1030), pfsqp.Options(path="interior")).success

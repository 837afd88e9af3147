"""Tight tolerances, and IPOPT's acceptable level."""

import casadi
import pytest

from pfsqp_bridges.casadi import nlpsol
from pfsqp_bridges.options import read_settings
from pfsqp_bridges.sol import solve_code
from pfsqp_bridges.solving import Bridge, Scaling
from symbolic import Symbolic

SLOW = {"tol": 1e-14, "acceptable_tol": 1e-2, "acceptable_iter": 3}


def solve(problem, settings, scaling=None, **keywords):
    return Bridge(problem, settings, scaling).solve(**keywords)


def solved(problem, scaling=None, **options):
    return solve(problem, read_settings({"print_level": 0}, options), scaling=scaling)


def quartic():
    return Symbolic(lambda x: x**4, [1])


def clashing(gap):
    return Symbolic(lambda x: x, [0], lambda x: [(1, x**3, 1), (1 + gap, x**3, 1 + gap)])


def test_it_stops_after_so_many_acceptable_iterates_as_ipopt_does():
    x = casadi.SX.sym("x")
    nlp, options = {"x": x, "f": x**4}, {"ipopt": {"print_level": 0, "sb": "yes", **SLOW}}
    stats = []
    for solver in nlpsol("ours", nlp, options), casadi.nlpsol("theirs", "ipopt", nlp, options):
        solver(x0=1)
        names = "return_status", "success", "iter_count"
        stats.append([solver.stats()[name] for name in names])
    assert stats[0] == stats[1]
    assert stats[0][:2] == ["Solved_To_Acceptable_Level", True]


def test_it_is_no_success_of_pfsqps_own_but_ampl_loads_it():
    result = solved(quartic(), **SLOW)
    assert (result.outcome, result.success, solve_code(result)) == ("stalled", False, 1)


@pytest.mark.parametrize(
    "stricter",
    [{"acceptable_iter": 0}, {"acceptable_dual_inf_tol": 1e-30}, {"acceptable_obj_change_tol": 0}],
)
def test_each_option_can_keep_it_going(stricter):
    assert solved(quartic(), **SLOW | stricter).outcome == "optimal"


def test_whoever_has_not_asked_for_it_is_not_stopped_early():
    assert solved(quartic(), tol=1e-16).outcome == "optimal"


def test_a_tiny_breach_that_no_step_mends_is_acceptable():
    result = solved(clashing(1.2e-9), tol=1e-10)
    assert result.is_acceptable
    assert result.x == pytest.approx([1])
    assert not solved(clashing(1.2e-9), tol=1e-10, acceptable_constr_viol_tol=1e-10).is_acceptable


def test_a_breach_within_tol_is_never_infeasible():
    limits = {"constr_viol_tol": 1e-10, "acceptable_constr_viol_tol": 1e-10}
    result = solved(clashing(1.2e-9), tol=1e-8, **limits)
    assert (result.outcome, result.is_acceptable) == ("stalled", False)
    assert "constr_viol_tol" in result.message


def test_a_real_breach_is_not_acceptable():
    result = solved(clashing(1e-3), tol=1e-8)
    assert (result.outcome, result.is_acceptable) == ("infeasible", False)


def test_a_row_too_large_for_constr_viol_tol_is_acceptable_at_its_last_digits():
    problem = Symbolic(lambda x: 0, [1], lambda x: [(0, 1e11 * (x**2 - 2), 0)])
    options = dict.fromkeys(["tol", "constr_viol_tol", "acceptable_constr_viol_tol"], 1e-8)
    result = solved(problem, Scaling(rows=[1e-11]), nlp_scaling_method="user-scaling", **options)
    assert result.is_acceptable
    assert result.x == pytest.approx([2**0.5], rel=1e-15)

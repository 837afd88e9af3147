"""Problems with `complements`."""

import casadi
import numpy as np
import pytest
from scipy.sparse import csr_array

import pfsqp
from nl_checks import assert_derivatives_match_differences
from pfsqp.model.user_problem import UserProblem
from pfsqp.outer import complementarity
from pfsqp.outer.pairs import Pairs
from pfsqp.outer.products import Products
from pfsqp_harness.solvers.own import read_result
from pfsqp_harness.verdict import judge
from symbolic import INF, Symbolic


def with_pairs(objective, x0, bodies, complements, lower=0, upper=INF, **keywords):
    rows = lambda *x: [(-INF, body, INF) for body in bodies(*x)]
    problem = Symbolic(objective, x0, rows, lower, upper, **keywords)
    problem.complements = complements
    return problem


def corner(objective, x0=(1, 1), **keywords):
    """0 ≤ x ⊥ y ≥ 0."""
    return with_pairs(objective, x0, lambda _, y: [y], [0], **keywords)


def verified(problem, options=None):
    result = pfsqp.solve(problem, options)
    assert result.success, result.message
    assert judge(problem, read_result(result))["verified"]
    return result


def from_point(problem, x):
    return pfsqp.Solver(problem).solve(pfsqp.Result(x=x, multipliers=[0] * len(problem.row_lower)))


@pytest.mark.parametrize("hessian", ["exact", "quasi-newton"])
@pytest.mark.parametrize("sense", [1, -1])
def test_one_side_of_a_pair_is_zero(sense, hessian):
    problem = corner(lambda x, y: sense * ((x - 1) ** 2 + (y - 2) ** 2), maximize=sense < 0)
    result = verified(problem, pfsqp.Options(hessian=hessian))
    assert result.x == pytest.approx([0, 2])
    assert result.bound_multipliers[0] == pytest.approx(-2 * sense)


def test_a_pair_holds_exactly_where_its_product_would_leave_a_gap():
    result = verified(corner(lambda x, y: x**2 + y**2 - 4 * x * y))
    assert result.x.min() < 1e-12


@pytest.mark.parametrize(
    ("lower", "upper", "expected"),
    [(0, 1, 1), (3, 4, 3), (1, 3, 2), (-INF, 1, 1), (3, 1e20, 3), (-INF, INF, 2), (5, 5, 5)],
)
def test_the_variable_s_bounds_give_the_row_its_sign(lower, upper, expected):
    problem = with_pairs(lambda _: 0, [0.5], lambda x: [x - 2], [0], lower, upper)
    assert verified(problem).x == pytest.approx([expected])


def test_a_row_keeps_its_own_bounds():
    problem = corner(lambda x, y: (x - 1) ** 2 + (y - 9) ** 2)
    problem.row_upper = np.array([5.0])
    assert verified(problem).x == pytest.approx([0, 5])


def test_two_rows_may_complement_one_variable():
    objective = lambda x, y, z: (x - 1) ** 2 + (y - 2) ** 2 + (z - 3) ** 2
    problem = with_pairs(objective, [1, 1, 1], lambda _, y, z: [y, z], [0, 0])
    assert verified(problem).x == pytest.approx([0, 2, 3])


@pytest.mark.parametrize("start", [0, 1, 10])
def test_kojima_and_shindo_s_square_system(start):
    bodies = lambda a, b, c, d: [
        3 * a**2 + 2 * a * b + 2 * b**2 + c + 3 * d - 6,
        2 * a**2 + a + b**2 + 10 * c + 2 * d - 2,
        3 * a**2 + a * b + 2 * b**2 + 2 * c + 9 * d - 9,
        a**2 + 3 * b**2 + 2 * c + 3 * d - 3,
    ]
    x = verified(with_pairs(lambda *_: 0, [start] * 4, bodies, range(4))).x
    assert any(x == pytest.approx(y, abs=1e-5) for y in ([1, 0, 3, 0], [6**0.5 / 2, 0, 0, 0.5]))


@pytest.mark.parametrize("sense", [1, -1])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_multiplier_s_sign_leads_to_the_neighbouring_branch(sign, sense):
    """The start's branch has y = 0, and its minimum is the corner."""
    objective = lambda x, y: sense * ((sign * x + 1) ** 2 + (sign * y - 2) ** 2)
    box = {"lower": 0, "upper": INF} if sign > 0 else {"lower": -INF, "upper": 0}
    result = from_point(corner(objective, maximize=sense < 0, **box), [sign, 0])
    assert result.x == pytest.approx([0, 2 * sign])


def test_a_warm_start_stays_on_its_branch():
    result = from_point(corner(lambda x, y: (x - 1) ** 2 + (y - 2) ** 2), [1, 0])
    assert (result.success, list(result.x)) == (True, [1, 0])


def test_the_better_of_the_two_schedules_is_returned(monkeypatch):
    problem = corner(lambda x, y: (x - 1) ** 2 + (y - 2) ** 2, x0=(1, 0))
    assert verified(problem).fun == pytest.approx(1)
    monkeypatch.setattr(complementarity, "_SCHEDULES", complementarity._SCHEDULES[:1])
    assert verified(problem).fun == pytest.approx(4)


def test_a_system_with_no_solution_is_infeasible():
    result = pfsqp.solve(with_pairs(lambda _: 0, [1], lambda x: [-1 - x], [0]))
    assert result.outcome == "infeasible"


def test_one_infeasible_branch_is_no_proof(monkeypatch):
    problem = with_pairs(lambda x, y: (x - 0.1) ** 2 + y**2, [1, 1], lambda _, y: [y], [0])
    problem.lower[1] = 0.01
    monkeypatch.setattr(complementarity, "_SCHEDULES", [[1.0]])
    assert pfsqp.solve(problem).outcome == "stalled"


@pytest.mark.parametrize("is_warm", [False, True])
def test_unbounded(is_warm):
    problem = corner(lambda x, y: x - y)
    assert (from_point(problem, [1, 0]) if is_warm else pfsqp.solve(problem)).outcome == "unbounded"


@pytest.mark.parametrize(
    ("limit", "outcome"), [({"max_iter": 1}, "iteration_limit"), ({"time_limit": 0}, "time_limit")]
)
def test_limits_cover_all_the_solves(limit, outcome):
    problem = corner(lambda x, y: (x - 1) ** 4 + (y - 2) ** 4, x0=(9, 7))
    result = pfsqp.solve(problem, pfsqp.Options(**limit))
    assert (result.outcome, result.x.size, result.multipliers.size) == (outcome, 2, 1)
    assert result.nit <= 1


def test_a_limit_s_message_does_not_call_x_feasible_for_a_smooth_form_s_sake(monkeypatch):
    monkeypatch.setattr(complementarity, "_SCHEDULES", [[9.0]])
    result = pfsqp.solve(corner(lambda x, y: (x - 2) ** 4 + y), pfsqp.Options(time_limit=0))
    assert "x is feasible" not in result.message


def test_an_observer_sees_the_user_s_variables_and_may_stop():
    seen = []

    def observer(row, x):
        seen.append(x.size)
        if row.iteration == 2:
            raise StopIteration

    result = pfsqp.solve(corner(lambda x, y: (x - 1) ** 4 + (y - 2) ** 4), observer=observer)
    assert (result.outcome, seen) == ("interrupted", [2, 2, 2])


def test_starts_and_sensitivities_apply_too():
    solver = pfsqp.Solver(corner(lambda x, y: (x - 1) ** 2 + (y - 2) ** 2), pfsqp.Options(starts=3))
    assert solver.solve().x == pytest.approx([0, 2])
    assert solver.sensitivity(gradient=[0, -2]).x == pytest.approx([0, 1])


def test_rows_that_complement_nothing_make_an_ordinary_problem(hs71):
    plain = pfsqp.solve(hs71)
    hs71.complements = np.full(2, -1)
    assert pfsqp.solve(hs71).nit == plain.nit


@pytest.mark.parametrize("form", [np.asarray, csr_array])
def test_the_product_form_s_derivatives(form):
    bodies = lambda x, y, z: [casadi.sin(x * z), x * y, y**3 - z]
    problem = with_pairs(lambda x, y, z: x * y * z, [1, 2, 3], bodies, [2, -1, 0], 0.5, [4, 4, INF])
    for name in "jacobian", "hessian":
        setattr(problem, name, lambda *given, own=getattr(problem, name): form(own(*given)))  # noqa: B008
    products = Products(Pairs(UserProblem(problem), problem.complements), 0.0, False)
    for name in "jacobian", "hessian":
        own = getattr(products, name)
        setattr(products, name, lambda *given, own=own: csr_array(own(*given)).toarray())
    products.m = 6
    assert_derivatives_match_differences(products, products.x0 + 0.1)


@pytest.mark.parametrize("complements", [[2], [-2], [0, 1], [0.5], ["x"], 0])
def test_bad_complements_are_refused(complements):
    problem = corner(lambda x, y: x + y)
    problem.complements = complements
    with pytest.raises(ValueError, match="complements must have an entry for each of the 1 rows"):
        pfsqp.solve(problem)


def test_a_row_that_cannot_be_zero_is_refused():
    problem = corner(lambda x, y: x + y)
    problem.row_lower = np.ones(1)
    with pytest.raises(ValueError, match="row 0 has a complement, so its bounds must allow 0"):
        pfsqp.solve(problem)


def test_no_more_is_solved_once_the_pairs_hold(monkeypatch):
    bounds = []
    noted = lambda pairs, t, maximize: bounds.append(t) or Products(pairs, t, maximize)
    monkeypatch.setattr(complementarity, "Products", noted)
    problem = corner(lambda x, y: (x + 1) ** 2 + (y - 2) ** 2)
    verified(problem)
    assert bounds == [0, 1]
    system = with_pairs(lambda _: 0, [0.5], lambda x: [x - 2], [0])
    system.linear_parts = np.zeros(1), np.ones((1, 1))
    verified(system)
    assert bounds[2:] == [0]

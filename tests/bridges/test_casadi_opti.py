"""`solve_opti`, on the point of the unit disc that is nearest to p."""

from types import SimpleNamespace

import casadi
import pytest

from pfsqp_bridges.casadi import solve_opti


@pytest.fixture
def disc():
    opti = casadi.Opti()
    x, p = opti.variable(2), opti.parameter(2)
    inside, low = casadi.sumsqr(x) <= 1, x[1] <= 0.6
    opti.minimize(casadi.sumsqr(x - p))
    opti.subject_to([inside, low])
    opti.set_value(p, [3, 4])
    return SimpleNamespace(opti=opti, x=x, p=p, inside=inside, low=low)


@pytest.mark.parametrize("is_scaled", [False, True])
def test_values_and_duals(disc, is_scaled):
    opti = disc.opti
    if is_scaled:
        opti.set_linear_scale(disc.x, [10, 0.1], [1, 2])
        opti.minimize(opti.f, 5)
        opti.subject_to(disc.x[0] <= 7, 3)
    solution = solve_opti(opti)
    assert solution.value(disc.x) == pytest.approx([0.8, 0.6], abs=1e-6)
    assert solution.value(opti.f) == pytest.approx(16.4)
    assert solution.value(opti.dual(disc.inside)) == pytest.approx(2.75, abs=1e-5)
    assert opti.value(opti.dual(disc.low)) == pytest.approx(3.5, abs=1e-5)
    assert solution.stats()["success"]


def test_maximising(disc):
    disc.opti.minimize(-(3 * disc.x[0] - 4 * disc.x[1]))
    solution = solve_opti(disc.opti)
    assert solution.value(disc.x) == pytest.approx([0.6, -0.8], abs=1e-6)
    assert solution.value(disc.opti.dual(disc.inside)) == pytest.approx(2.5, abs=1e-5)


def test_a_failure_raises_and_leaves_the_last_point(disc, capsys):
    disc.opti.subject_to(disc.x[0] >= 2)
    with pytest.raises(RuntimeError, match="Infeasible_Problem_Detected"):
        solve_opti(disc.opti)
    assert 1 <= disc.opti.debug.value(disc.x[0]) <= 2
    disc.opti.debug.show_infeasibilities(0.1)
    assert "(viol " in capsys.readouterr().out
    assert not disc.opti.debug.stats()["success"]
    assert not solve_opti(disc.opti, {"error_on_fail": False}).stats()["success"]


def test_set_up_is_repeated_only_after_a_change(disc, monkeypatch):
    opti, built = disc.opti, []
    factory = casadi.Function.factory
    monkeypatch.setattr(casadi.Function, "factory", lambda *a: built.append(a) or factory(*a))
    first = solve_opti(opti)
    opti.set_initial(first.value_variables())
    opti.set_initial(opti.lam_g, first.value(opti.lam_g))
    built.clear()
    assert solve_opti(opti).stats()["iter_count"] == 0
    opti.set_value(disc.p, [-2, 0])
    assert solve_opti(opti).value(disc.x) == pytest.approx([-1, 0], abs=1e-6)
    assert not built
    assert first.value(disc.x) == pytest.approx([0.8, 0.6], abs=1e-6)

    opti.subject_to(disc.x[0] >= -0.5)
    opti.solver("ipopt", {"print_time": False}, {"print_level": 0, "sb": "yes"})
    assert opti.solve().value(disc.x) == pytest.approx([-0.5, 0], abs=1e-6)
    assert solve_opti(opti).value(disc.x) == pytest.approx([-0.5, 0], abs=1e-6)
    with pytest.raises(RuntimeError, match="Maximum_Iterations_Exceeded"):
        solve_opti(opti, {"ipopt": {"max_iter": 0}})


def test_the_callback_sees_each_iterate(disc):
    seen = []
    disc.opti.callback(lambda iteration: seen.append(disc.opti.debug.value(disc.x)))
    solution = solve_opti(disc.opti)
    assert len(seen) == solution.stats()["iter_count"] + 1
    assert seen[-1] == pytest.approx([0.8, 0.6], abs=1e-6)


def test_a_model_may_lack_an_objective_or_constraints():
    for is_equation in (False, True):
        opti = casadi.Opti()
        x = opti.variable()
        opti.subject_to(x**3 + x == 10) if is_equation else opti.minimize((x - 2) ** 2)
        assert solve_opti(opti).value(x) == pytest.approx(2)


def test_integers_and_semidefinite_constraints_are_refused(disc):
    conic = casadi.Opti("conic")
    conic.subject_to(conic.variable(2, 2, "symmetric") >= 0)
    with pytest.raises(ValueError, match="semidefinite"):
        solve_opti(conic)
    disc.opti.set_domain(disc.x, "integer")
    with pytest.raises(ValueError, match="is an integer"):
        solve_opti(disc.opti)


def test_the_model_has_the_stats_too():
    opti = casadi.Opti()
    opti.minimize((opti.variable() - 2) ** 2)
    solve_opti(opti)
    assert opti.stats()["return_status"] == "Solve_Succeeded"

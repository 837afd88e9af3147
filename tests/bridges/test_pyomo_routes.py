"""Real Pyomo, by every route."""

import math

import pyomo.environ as pyo
import pytest
from pyomo.mpec import Complementarity, ComplementarityList, complements
from pyomo.opt import TerminationCondition

import pfsqp_bridges.pyomo  # noqa: F401
from pyomo_models import bowl, infeasible_bowl

pytestmark = pytest.mark.usefixtures("ipopt_link")
every_route = pytest.mark.parametrize(
    "route", ["pfsqp", "asl:pfsqp", "ipopt", "ipopt_v2", "appsi_ipopt"]
)


def near(*values):
    return pytest.approx(values, abs=1e-7)


def solve(model, route="asl:pfsqp", load=True, **options):
    results = pyo.SolverFactory(route).solve(model, options=options, load_solutions=load)
    return results.solver.termination_condition


@every_route
@pytest.mark.filterwarnings("ignore:IPOPT's option linear_solver")
@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
def test_duals_are_the_derivatives_of_the_optimum_in_each_bound(route, sense):
    model, sign = bowl(sense), int(sense)
    model.rc = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    assert solve(model, route, tol=1e-9, linear_solver="ma27") == TerminationCondition.optimal
    assert [x.value for x in model.x.values()] == near(1, 0, 1, 1)
    assert [model.dual[model.disc], model.dual[model.loose]] == near(-sign, 0)
    if route in ("ipopt_v2", "appsi_ipopt"):  # these join the two suffixes
        assert [model.rc[x] for x in model.x.values()] == near(-4 * sign, 4 * sign, 0, 0)
    else:
        assert [model.ipopt_zL_out[x] for x in model.x.values()] == near(0, 4 * sign, 0, 0)
        assert [model.ipopt_zU_out[x] for x in model.x.values()] == near(-4 * sign, 0, 0, 0)


@every_route
def test_infeasible(route):
    assert solve(infeasible_bowl(), route, load=False) == TerminationCondition.infeasible


@pytest.mark.parametrize("route", ["pfsqp", "asl:pfsqp", "appsi_ipopt"])
def test_unbounded(route):
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(initialize=1), pyo.Var(initialize=1)
    model.f = pyo.Objective(expr=model.x - model.y**2, sense=pyo.maximize)
    model.row = pyo.Constraint(expr=model.x >= model.y)
    assert solve(model, route, load=False) == TerminationCondition.unbounded


@pytest.mark.parametrize("route", ["pfsqp", "appsi_ipopt"])
def test_a_time_limit_is_told_from_an_iteration_limit(route):
    assert solve(bowl(), route, load=False, max_cpu_time=0) == TerminationCondition.maxTimeLimit
    assert solve(bowl(), route, load=False, max_iter=0) == TerminationCondition.maxIterations


@pytest.mark.parametrize("route", ["pfsqp", "asl:pfsqp", "ipopt"])
def test_an_iteration_limit_from_the_options_file_still_returns_the_last_point(route):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(initialize=10)
    model.f = pyo.Objective(expr=pyo.cosh(model.x))
    assert solve(model, route, OF_max_iter=2) == TerminationCondition.maxIterations
    assert 1 < pyo.value(model.f) < math.cosh(10)


@pytest.mark.parametrize("scale", [1e5, 1e7])
def test_a_fit_with_large_residuals_is_a_success(scale):
    model = pyo.ConcreteModel()
    p = model.p = pyo.Var(range(3), initialize=dict(enumerate([scale, 0.2, 20])))
    data = [
        scale * (1 + 0.03 * math.sin(7 * t**2)) / (1 + math.exp(-0.3 * (t - 25))) for t in range(60)
    ]
    misses = (p[0] / (1 + pyo.exp(-p[1] * (t - p[2]))) - y for t, y in enumerate(data))
    model.f = pyo.Objective(expr=sum(miss**2 for miss in misses))
    assert solve(model, max_iter=15) == TerminationCondition.optimal
    assert pyo.value(model.f) == pytest.approx(0.0141290270434 * scale**2, rel=1e-10)


def either_or():
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(initialize=1), pyo.Var(initialize=1)
    model.target = pyo.Param(initialize=3, mutable=True)
    model.cost = pyo.Objective(expr=(model.x - 1) ** 2 + (model.y - model.target) ** 2)
    model.either = Complementarity(expr=complements(-model.x <= 0, 2 * model.y >= 2))
    return model


@pytest.mark.parametrize("route", ["pfsqp", "asl:pfsqp"])
def test_complementarity(route):
    assert solve(model := either_or(), route) == TerminationCondition.optimal
    assert [model.x(), model.y()] == near(0, 3)


def test_in_process_every_form_of_pair_is_taken_and_the_model_is_left_as_it_was(caplog):
    model = either_or()
    model.z, model.w = pyo.Var(), pyo.Var()
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT_EXPORT)
    model.more = ComplementarityList()
    model.more.add(complements(model.z - model.y, pyo.inequality(0, model.z, 2)))
    model.more.add(complements(model.w == model.z + 1, model.w))
    model.more.add(complements(model.x >= 5, model.y >= 5))
    model.more[3].deactivate()
    before = list(model.component_objects())
    for model.target, expected in (3, (0, 3, 2, 3)), (1.5, (1, 1, 1, 2)):
        assert solve(model, "pfsqp") == TerminationCondition.optimal
        assert [model.x(), model.y(), model.z(), model.w()] == near(*expected)
    assert [pair.active for pair in model.more.values()] == [True, True, False]
    assert list(model.component_objects()) == before
    assert (model.z.bounds, len(model.dual), caplog.text) == ((None, None), 0, "")


def test_a_pair_with_too_few_bounds_is_refused_by_name():
    model = either_or()
    model.loose = Complementarity(expr=complements(model.x >= 0, model.y))
    with pytest.raises(ValueError, match="loose must have exactly two finite bounds"):
        solve(model, "pfsqp")
    assert model.component("complementarity") is None


@every_route
def test_several_starts(route):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(initialize=1, bounds=(-3, 2))
    model.cost = pyo.Objective(expr=-(model.x**2))
    assert solve(model, route, starts=8) == TerminationCondition.optimal
    assert model.x() == pytest.approx(-3)

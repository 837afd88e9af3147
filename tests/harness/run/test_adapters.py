from types import SimpleNamespace

import numpy as np
import pytest

from pfsqp_harness.solvers.base import Prepared, Refusal
from pfsqp_harness.solvers.patterns import with_patterns
from pfsqp_harness.solvers.registry import adapters
from pfsqp_harness.solvers.spec import parse_solvers
from pfsqp_harness.verdict import judge
from pfsqp_problems import load
from pfsqp_problems.units import rescaled
from traced_problems import traced

SOLVERS = ["pfsqp", "ipopt", "uno", "slsqp", "trust-constr"]


def solved(label, problem, time_limit=600.0):
    prepared = adapters(parse_solvers(label)[0])["nlp"].prepare(problem, time_limit)
    return prepared.read(prepared.run())


def rows_of_every_kind(maximize):
    """Σ(xᵢ - 3)² is least at (1, 2, 4, 0.5), on an equality, an upper, a lower and a bound."""
    return traced(
        lambda x: sum((each - 3) ** 2 for each in x) * (-1 if maximize else 1),
        [lambda x: x[1] ** 2, lambda x: x[0], lambda x: x[2], lambda x: x[0] + x[3]],
        x0=np.array([0.0, 1.0, 5.0, 0.0]),
        lower=np.full(4, -np.inf),
        upper=np.array([np.inf, np.inf, np.inf, 0.5]),
        row_lower=np.array([0.25, 1.0, 4.0, -np.inf]),
        row_upper=np.array([4.0, 1.0, np.inf, 50.0]),
        maximize=maximize,
    )


def without_graph(problem):
    names = "objective gradient constraints jacobian hessian x0 lower upper row_lower row_upper n m"
    members = {name: getattr(problem, name) for name in (*names.split(), "maximize")}
    return SimpleNamespace(**members, suits_casadi=False)


@pytest.mark.parametrize("maximize", [False, True])
@pytest.mark.parametrize("label", SOLVERS)
def test_multipliers_come_back_in_the_verdicts_convention(label, maximize):
    problem = rows_of_every_kind(maximize)
    solution = solved(label, problem)
    assert solution.outcome == "optimal"
    assert solution.x == pytest.approx([1, 2, 4, 0.5], abs=1e-3)
    expected = np.array([-0.5, -4, 2, 0]) * (-1 if maximize else 1)
    assert solution.multipliers == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("label", ["ipopt", "uno"])
@pytest.mark.parametrize(
    "make",
    [lambda: rows_of_every_kind(True), lambda: load("HS1"), lambda: load("hanging-chain:400")],
    ids=["maximising", "no rows", "sparse"],
)
def test_callbacks_take_the_same_path_as_the_graph(label, make):
    native, called = solved(label, make()), solved(label, without_graph(make()))
    assert called.iterations == native.iterations
    assert called.objective_evaluations == native.objective_evaluations
    assert judge(make(), called)["verified"]


@pytest.mark.parametrize(("label", "name"), [("uno", "HS71"), ("ipopt", "ARGLINA:120,240")])
def test_no_graph_is_built_for_a_solver_that_gains_nothing_by_it(label, name):
    problem = load(name)
    assert judge(problem, solved(label, problem))["verified"]
    assert "graph" not in vars(problem.functions)


def test_uno_takes_a_problem_in_other_units():
    assert solved("uno", rescaled(load("HS6"), 1)).iterations > 0


@pytest.mark.parametrize("name", ["ROSENBR", "HS38", "HS45", "TORSION1:Q=10"])
def test_l_bfgs_b_reaches_the_verdicts_tolerance(name):
    assert judge(problem := load(name), solved("l-bfgs-b", problem))["verified"]


def test_l_bfgs_b_maximises_within_bounds_and_refuses_rows():
    hill = traced(lambda x: -((x[0] - 3) ** 2), [], np.zeros(1), upper=np.ones(1), maximize=True)
    assert solved("l-bfgs-b", hill).x == [1]
    with pytest.raises(Refusal, match="no other constraints"):
        solved("l-bfgs-b", load("HS21"))


def test_ipopt_runs_without_a_hessian():
    problem = without_graph(rows_of_every_kind(False))
    problem.hessian = None
    assert judge(problem, solved("ipopt", problem))["verified"]


def test_ipopt_takes_a_problem_whose_hessian_is_too_dense_to_hold():
    with pytest.warns(UserWarning, match="POWER:N=4000: the exact Hessian is too dense"):
        problem = load("POWER:4000")
    for each in problem, rescaled(problem, 1):
        assert solved("ipopt:max_iter=2", each).iterations == 2


def test_ipopt_refuses_more_equalities_than_variables():
    rows, ones = [lambda x: x[0], lambda x: x[0] ** 2], np.ones(2)
    overdetermined = traced(lambda x: x[0], rows, np.zeros(1), row_lower=ones, row_upper=ones)
    assert solved("ipopt", overdetermined).outcome == "refused"


@pytest.mark.parametrize("label", [*SOLVERS, "l-bfgs-b"])
def test_every_solver_is_told_the_time_limit(label):
    assert solved(label, load("HS1"), time_limit=1e-9).outcome == "time_limit"


@pytest.mark.parametrize(
    "label",
    [
        "pfsqp:max_iter=2",
        "ipopt:max_iter=2",
        "uno:max_iterations=2",
        "slsqp:maxiter=2",
        "l-bfgs-b:maxiter=2",
    ],
)
def test_options_reach_the_solver(label):
    solution = solved(label, load("HS1"))
    assert (solution.outcome, solution.iterations) == ("iteration_limit", 2)


def test_uno_takes_options_of_each_type():
    options = "print_solution=no,TR_radius=2,primal_tolerance=1e-7,max_iterations=3"
    assert solved(f"uno:{options}", load("HS1")).iterations == 3


def test_unos_stagnation_is_a_stall():
    unopy = pytest.importorskip("unopy")
    prepared = adapters(parse_solvers("uno")[0])["nlp"].prepare(load("HS1"), 60)
    result = SimpleNamespace(
        solution_status=unopy.SolutionStatus.NOT_OPTIMAL,
        optimization_status=unopy.OptimizationStatus.STAGNATION,
        primal_solution=[0.0, 0.0],
        constraint_dual_solution=[],
        number_iterations=9,
        number_objective_evaluations=9,
    )
    assert prepared.read(result).outcome == "stalled"


def patterns_given(problem, visit=()):
    """The patterns that a solver gets if it evaluates the derivatives at these points."""

    def build(jacobian, hessian):
        def run():
            for x in visit:
                jacobian.values(problem.jacobian(x))
                hessian.values(problem.hessian(x, 1.0, np.ones(problem.m)))

        return Prepared(run, lambda _: (jacobian, hessian))

    return with_patterns(problem, build).read(None)


def test_a_problem_with_no_graph_gets_its_true_patterns():
    exact = patterns_given(load("hanging-chain:60"))
    found = patterns_given(without_graph(load("hanging-chain:60")))
    for ours, theirs in zip(found, exact, strict=True):
        assert (ours.rows.tolist(), ours.columns.tolist()) == (
            theirs.rows.tolist(),
            theirs.columns.tolist(),
        )


def test_an_entry_that_a_branch_hides_is_found():
    hidden = lambda x: x[0] * x[1] if x[0] > 100 else 0
    rows = [lambda x, i=i: x[i] + hidden(x) for i in range(4)]
    problem = without_graph(traced(lambda x: sum(v * v for v in x) + hidden(x), rows, np.ones(4)))
    assert [len(pattern.rows) for pattern in patterns_given(problem)] == [4, 4]
    assert [len(pattern.rows) for pattern in patterns_given(problem, [np.full(4, 200.0)])] == [
        10,
        5,
    ]

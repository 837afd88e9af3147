import numpy as np
import pytest
import scipy.integrate
import scipy.optimize

import pfsqp
from pfsqp_problems import ProblemError, load, scalable, select
from pfsqp_problems.scalable import PowerGrid, ReactorControl

MODELS = list(scalable.names())


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("size", [10, 11, 5000])
def test_entries_describe_what_loads(model, size):
    (entry,) = select(f"{model}:size={size}")
    problem = load(entry.spec)
    assert (problem.name, problem.n, problem.m) == (f"{model}:{size}", entry.n, entry.m)
    assert problem.n == pytest.approx(size, rel=0.01, abs=3)
    assert len(problem.constraints(problem.x0)) == problem.m


@pytest.mark.parametrize("model", MODELS)
def test_derivatives_have_a_few_entries_for_each_variable(model):
    problem = load(f"{model}:5000")
    jacobian, hessian = {"power-grid": (9, 7), "reactor-control": (7, 5)}.get(model, (4, 5))
    assert problem.jacobian(problem.x0).nnz < jacobian * problem.n
    assert problem.hessian(problem.x0, 1.0, np.ones(problem.m)).nnz < hessian * problem.n


def test_the_chain_hangs_in_a_catenary():
    # y = a·cosh((t − t₀)/a) + c, where √(length² − rise²) = 2a·sinh(1/2a) and
    # rise/length = tanh((1/2 − t₀)/a).
    a = scipy.optimize.brentq(lambda a: 2 * a * np.sinh(0.5 / a) - np.sqrt(4 - 0.25), 0.1, 1)
    lowest = 0.5 - a * np.arctanh(0.25)
    curve = a * np.cosh((np.linspace(0, 1, 51) - lowest) / a)
    result = pfsqp.solve(load("hanging-chain:150"))
    assert result.success
    np.testing.assert_allclose(result.x[:51], 1 + curve - curve[0], atol=2e-3)


@pytest.mark.parametrize("model", ["pendulum-control", "elliptic-control"])
def test_some_controls_end_at_their_bounds(model):
    problem = load(f"{model}:150")
    result = pfsqp.solve(problem)
    controls = np.isfinite(problem.upper) & (problem.lower < problem.upper)
    saturated = np.isclose(abs(result.x[controls]), problem.upper[controls])
    assert result.success
    assert 0 < saturated.mean() < 1


def test_the_grid_supplies_its_load_and_small_losses_through_some_full_lines():
    problem, grid = load("power-grid:1000"), PowerGrid(1000)
    result = pfsqp.solve(problem)
    supplied = result.x[2 * grid.buses :][: grid.hosts.size].sum()
    flows = np.sqrt(problem.constraints(result.x)[2 * grid.buses :])
    assert result.success
    assert 1 < supplied / problem.row_lower[: grid.buses].sum() < 1.03
    assert 0 < np.isclose(flows, grid.LINE_LIMIT).mean() < 0.2


def test_the_reactor_follows_its_differential_equation():
    problem, reactor = load("reactor-control:700"), ReactorControl(700)
    result = pfsqp.solve(problem)
    columns, h = result.x.reshape(7, -1), reactor.DURATION / reactor.elements
    ends, coolant = columns[[2, 5]].T, columns[6]
    assert result.success
    for before, after, control in zip(ends[:-1], ends[1:], coolant[1:], strict=True):
        rates = lambda _, state, u=control: [float(r) for r in reactor._rates(*state, u)]
        reached = scipy.integrate.solve_ivp(rates, (0, h), before, rtol=1e-9, atol=1e-11).y[:, -1]
        assert reached == pytest.approx(after, abs=1e-6)


def test_the_wells_start_where_they_are_not_convex():
    problem = load("chained-wells:20")
    assert np.linalg.eigvalsh(problem.hessian(problem.x0, 1.0, np.zeros(problem.m)))[0] < 0


@pytest.mark.parametrize("size", [0, 10**12])
def test_a_size_out_of_range(size):
    with pytest.raises(ProblemError, match="must be from 10 to"):
        load(f"hanging-chain:{size}")

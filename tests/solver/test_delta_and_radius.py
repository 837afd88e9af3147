"""δ and the trust radius are in charge of the interior steps."""

import itertools

import numpy as np
import pytest
from casadi import exp

import pfsqp
import pfsqp_problems
from pfsqp.method.radius import adapted
from symbolic import INF, Symbolic

INTERIOR = pfsqp.Options(path="interior")
MODELS = ["power-grid:600", "reactor-control:600", "HS71", "HS100", "HS113"]


def steps_of(result):
    return [row for row in result.trace if row.phase in ("restoration", "minimisation")]


@pytest.mark.parametrize("path", ["interior", "active-set"])
@pytest.mark.parametrize("model", MODELS)
def test_delta_follows_the_residual(model, path):
    result = pfsqp.solve(pfsqp_problems.load(model), pfsqp.Options(path=path))
    assert result.success
    assert steps_of(result)[-1].delta <= 100 * max(row.residual for row in result.trace[-6:])


def test_minimisation_is_refused_a_step_that_leaves_delta():
    """The row is flat at the start, so the model sees nothing in the way of a long step."""
    problem = Symbolic(lambda x: (x - 9) ** 2, [0], lambda x: [(-INF, x**8, 1)])
    result = pfsqp.solve(problem, INTERIOR)
    assert result.x == pytest.approx([1])
    assert any(abs(x[0]) ** 8 > result.trace[1].delta for x in problem.visited)
    minimising = [row for row in result.trace if row.phase == "minimisation"]
    assert minimising
    assert all(row.infeasibility < row.delta for row in minimising)


def test_a_delta_that_followed_a_dip_widens_again():
    rows = lambda t, x, y, z: [(0, t + x * y * z, 0), (0, x + 2 * y + 2 * z, 72)]
    problem = Symbolic(lambda t, x, y, z: t, [0] * 4, rows, [-INF, 0, 0, 0], [INF, 20, 11, 42])
    result = pfsqp.solve(problem, INTERIOR)
    assert result.fun == pytest.approx(-3300)
    assert result.nit < 100
    [k] = [row.iteration for row in result.trace if row.phase == "restart"]
    assert result.trace[k + 1].delta > result.trace[k - 1].delta


def test_the_radius_bounds_a_step_that_nothing_else_would():
    problem = Symbolic(lambda x: exp(x) - x, [-30])
    visited = []
    result = pfsqp.solve(problem, INTERIOR, observer=lambda row, x: visited.append(x[0]))
    assert result.x == pytest.approx([0], abs=1e-6)
    assert max(x[0] for x in problem.visited) <= -30 + 30 * 30
    radii = [row.radius for row in result.trace[1:]]
    assert radii[0] == pytest.approx(30 * 30)
    assert (abs(np.diff(visited)) <= radii).all()


@pytest.mark.parametrize("model", MODELS)
def test_the_radius_is_no_mere_copy_of_the_step(model):
    steps = steps_of(pfsqp.solve(pfsqp_problems.load(model), INTERIOR))
    assert all(row.step_length <= row.radius for row in steps)
    assert steps[-1].step_length < 0.01 * steps[-1].radius


def test_the_radius_follows_the_ratio_of_gain_to_prediction():
    assert adapted(8, 0.5, 8) == 8
    assert adapted(8, 0.1, 8) == 4
    assert adapted(8, 0.1, 2) == 1
    assert adapted(4, 0.9, 4) == 8
    assert adapted(4, 0.9, 1) == 4


def test_mu_does_not_collapse_while_the_rows_are_broken():
    rows = lambda x, y: [(1, x**2 + y**2, 1), (-1e3, x, INF)]
    result = pfsqp.solve(Symbolic(lambda x, y: 100 + x + y, [40, 30], rows), INTERIOR)
    assert result.success
    nearest = 1.0
    for before, step in itertools.pairwise(steps_of(result)):
        nearest = min(nearest, before.infeasibility)
        assert step.mu >= 0.99e-2 * nearest

from itertools import pairwise

import numpy as np
import pytest
import scipy.sparse
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

import pfsqp
from pfsqp_problems.companions import vi

DISC = NonlinearConstraint(lambda x: x @ x, -np.inf, 1)
SMALL = [name for name in vi.MAKERS if name.endswith("-5-1")]


def solve(problem, **changes):
    arguments = {"F": problem.F, "x0": problem.x0, "jac": problem.jacobian}
    return pfsqp.solve_vi(**(arguments | problem.region.scipy_arguments() | changes))


def spiral(x):
    return np.array([x[0] - 3 * x[1] - 4, 3 * x[0] + x[1] + x[1] ** 3])


def test_every_planted_problem_is_solved_in_few_iterations():
    iterations = []
    for name, make in vi.MAKERS.items():
        problem = make()
        result = solve(problem)
        assert result.success, name
        assert abs(result.x - problem.solution).max() < 1e-7, name
        iterations.append(result.nit)
    assert len(iterations) >= 100
    assert np.median(iterations) <= 10


@pytest.mark.parametrize("name", ["ball-10-1", "cut-ball-20-2", "ellipsoids-50-1", "mixed-20-3"])
def test_the_rate_is_superlinear(name):
    problem, errors = vi.MAKERS[name](), []
    solve(problem, tol=1e-11, callback=lambda x: errors.append(abs(x - problem.solution).max()))
    tail = [(now, then) for now, then in pairwise(errors) if now < 0.1 and then > 1e-13]
    assert len(tail) >= 2
    assert all(then < now**1.5 for now, then in tail)


def test_a_gradient_gives_the_answer_of_minimize():
    def gradient(x):
        return np.exp(x) + 2 * (x - [3, 1, -2])

    region = {
        "bounds": Bounds(-0.5),
        "constraints": [DISC, {"type": "eq", "fun": lambda x: x[0] - 2 * x[1] - 0.1}],
    }
    least = pfsqp.minimize(
        lambda x: (np.exp(x) + (x - [3, 1, -2]) ** 2).sum(),
        [9, 9, 9],
        jac=gradient,
        tol=1e-8,
        **region,
    )
    result = pfsqp.solve_vi(gradient, [9, 9, 9], **region)
    for field in ("x", "jac", "multipliers", "bound_multipliers"):
        assert result[field] == pytest.approx(least[field], abs=1e-6)
    assert result.fun == result.gap == pytest.approx(0, abs=1e-8)


@pytest.mark.parametrize("name", SMALL)
@pytest.mark.parametrize("factor", [1e-8, 1e8])
def test_the_scale_of_the_map_does_not_matter(name, factor):
    problem = vi.MAKERS[name]()
    result = solve(problem, F=lambda x: factor * problem.F(x), jac=None)
    assert result.success
    assert result.x == pytest.approx(problem.solution, abs=1e-7)


@pytest.mark.parametrize("name", SMALL)
def test_ill_scaled_variables_with_no_derivative_at_all(name):
    problem, units, calls = vi.MAKERS[name](), np.logspace(-3, 3, 5), []
    region = problem.region

    def F(x):
        calls.append(x)
        assert np.all((region.lower / units <= x) & (x <= region.upper / units))
        return units * problem.F(units * x)

    rows = NonlinearConstraint(
        lambda x: region.constraints(units * x), region.row_lower, region.row_upper
    )
    bounds = Bounds(region.lower / units, region.upper / units)
    result = pfsqp.solve_vi(F, problem.x0 / units, bounds=bounds, constraints=rows)
    assert result.success
    assert units * result.x == pytest.approx(problem.solution, abs=1e-7)
    assert result.nfev == len(calls)


def test_a_degenerate_vertex_with_repeated_equalities():
    rows = LinearConstraint([[1, 1], [2, 2], [1, 0], [2, 1]], [0, 0, -np.inf, -np.inf], 0)
    result = pfsqp.solve_vi(spiral, [5, 7], bounds=Bounds(ub=0), constraints=rows)
    assert result.success
    assert result.x == pytest.approx([0, 0], abs=1e-9)


def test_maps_that_are_monotone_but_not_strongly():
    payoff = np.array([[0, 1, -2], [-1, 0, 3], [2, -3, 0]])
    simplex = {"bounds": Bounds(0), "constraints": LinearConstraint(np.ones(3), 1, 1)}
    game = pfsqp.solve_vi(lambda x: payoff @ x, [1, 0, 0], **simplex)
    assert game.x == pytest.approx(np.array([3, 2, 1]) / 6)
    constant = pfsqp.solve_vi(lambda x: [3, -4], [-0.06, 0.05], constraints=DISC)
    assert constant.x == pytest.approx([-0.6, 0.8])
    assert game.success
    assert constant.success


def test_a_lower_limit_that_always_holds_is_no_obstacle():
    rows = NonlinearConstraint(lambda x: x @ x, 0, 1)
    assert pfsqp.solve_vi(lambda x: x + 3, [0.9], constraints=rows).x == pytest.approx([-1])


def test_a_cournot_market_from_a_start_where_the_price_is_undefined():
    """The five firms of Murphy, Sherali and Soyster (1982)."""

    def marginal_loss(q):
        price = (5000 / q.sum()) ** (1 / 1.1)
        cost = np.array([10, 8, 6, 4, 2]) + (q / 5) ** (1 / np.array([1.2, 1.1, 1, 0.9, 0.8]))
        return cost - price * (1 - q / (1.1 * q.sum()))

    result = pfsqp.solve_vi(marginal_loss, np.zeros(5), bounds=Bounds(0))
    assert result.success
    assert result.x == pytest.approx([36.93, 41.82, 43.71, 42.66, 39.18], abs=0.01)


def test_a_large_sparse_map_needs_few_evaluations():
    n = 5000
    matrix = scipy.sparse.diags_array([-3.0, 3.0, 1.0], offsets=[-1, 0, 1], shape=(n, n))
    solution = np.maximum(np.sin(np.arange(n)), 0)
    offset = (solution == 0) - matrix @ solution - solution**3
    result = pfsqp.solve_vi(
        lambda x: matrix @ x + x**3 + offset, np.ones(n), bounds=Bounds(0), jac_sparsity=matrix
    )
    assert result.x == pytest.approx(solution, abs=1e-7)
    assert result.nfev < 100


@pytest.mark.parametrize(
    "constraints",
    [
        LinearConstraint([[1, 1], [1, 1]], [2, -np.inf], [np.inf, 1]),
        [DISC, LinearConstraint([1, 0], 2)],
        NonlinearConstraint(lambda x: x @ x, -np.inf, -1),
    ],
)
def test_an_empty_set_is_infeasible(constraints):
    assert pfsqp.solve_vi(spiral, [3, 1], constraints=constraints).outcome == "infeasible"


@pytest.mark.parametrize(
    ("F", "lower"),
    [
        (np.exp, -np.inf),
        (lambda x: -np.ones(1), 0),
        (lambda x: x**2 + 1, -np.inf),
        (lambda x: -1e-12 * (x + 1), 0),
        (lambda x: -1 / (1 + x), 0),
    ],
)
def test_no_solution_is_never_a_success(F, lower):
    result = pfsqp.solve_vi(F, [1.0], bounds=Bounds(lower), max_iter=60)
    assert result.outcome in ("stalled", "unbounded", "iteration_limit")


def stop(x):
    raise StopIteration


def press_control_c(x):
    raise KeyboardInterrupt


@pytest.mark.parametrize(
    ("changes", "outcome"),
    [
        ({"max_iter": 1}, "iteration_limit"),
        ({"time_limit": 0}, "time_limit"),
        ({"callback": stop}, "interrupted"),
        ({"callback": press_control_c}, "interrupted"),
        ({"F": lambda x: x * np.nan}, "evaluation_error"),
    ],
)
def test_early_endings_return_a_point(changes, outcome):
    result = solve(vi.MAKERS["ball-5-1"](), **changes)
    assert result.outcome == outcome
    assert np.isfinite(result.x).all()


def test_the_log_has_a_line_for_each_row(capsys):
    result = pfsqp.solve_vi(spiral, [0, 0], verbose=True)
    assert len(capsys.readouterr().out.splitlines()) == len(result.trace) + 1


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"constraints": NonlinearConstraint(lambda x: x @ x, 1, 1)}, "nonlinear equality"),
        ({"constraints": {"type": "eq", "fun": np.prod}}, r"constraints\[0\] is a nonlinear"),
        ({"constraints": NonlinearConstraint(lambda x: x @ x, 1, np.inf)}, "not convex"),
        ({"constraints": NonlinearConstraint(lambda x: x @ x, 1, 4)}, "not convex"),
        ({"F": sum}, "F returned 1 values; expected 2"),
        ({"jac": lambda x: x}, r"jac has shape \(2,\)"),
        ({"jac_sparsity": np.ones((1, 2))}, "jac_sparsity has shape"),
        ({"x0": [np.nan, 0]}, "x0"),
        ({"tol": -1}, "tol"),
        ({"time_limt": 1}, "did you mean 'time_limit'"),
    ],
)
def test_bad_input_names_its_cause(changes, message):
    with pytest.raises(ValueError, match=message):
        pfsqp.solve_vi(**({"F": lambda x: x - 0.1, "x0": [1.0, 1.0]} | changes))

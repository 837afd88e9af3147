"""What must hold on generated problems."""

import math
import traceback
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.sparse
from hypothesis import given
from hypothesis import strategies as st

import pfsqp

seeds = st.integers(0, 2**32 - 1)


class Convex:
    """A strictly convex objective, with linear equalities, ranges, balls and mixed bounds."""

    def __init__(self, seed):
        random = np.random.default_rng(seed)
        n = random.integers(3, 8)
        inside = random.normal(size=n)
        self.target, self.x0 = 2 * random.normal(size=(2, n))
        self.lower = np.where(random.random(n) < 0.5, inside - random.random(n), -np.inf)
        self.upper = np.where(random.random(n) < 0.5, inside + random.random(n), np.inf)
        self.linear, self.bends = random.normal(size=(4, n)), np.array([0.0, 0.0, 1.0, 0.5])
        self.weight = 1.0
        values = self.constraints(inside)
        self.row_lower = values - [0, 0.5, np.inf, np.inf]
        self.row_upper = values + np.array([0, 0.5, 1, 2])

    def objective(self, x):
        return self.weight * np.sum((x - self.target) ** 2 + 0.1 * x**4)

    def gradient(self, x):
        return self.weight * (2 * (x - self.target) + 0.4 * x**3)

    def constraints(self, x):
        return self.linear @ x + self.bends * (x @ x)

    def jacobian(self, x):
        return self.linear + 2 * np.outer(self.bends, x)

    def hessian(self, x, objective_weight, row_weights):
        own = objective_weight * self.weight * (2 + 1.2 * x**2)
        return np.diag(own + 2 * row_weights @ self.bends)

    def with_rows(self, order, scales=1.0):
        scales = np.full(len(order), scales)
        self.linear, self.bends = self.linear[order] * scales[:, None], self.bends[order] * scales
        self.row_lower = self.row_lower[order] * scales
        self.row_upper = self.row_upper[order] * scales
        return self


def solution(problem, **options):
    result = pfsqp.solve(problem, pfsqp.Options(**options))
    assert result.outcome == "optimal"
    return result.x


@given(seeds, st.permutations(range(4)), st.lists(st.integers(0, 3), max_size=3))
def test_permuting_and_repeating_rows_changes_nothing(seed, order, repeats):
    changed = Convex(seed).with_rows(order + repeats)
    assert solution(changed) == pytest.approx(solution(Convex(seed)), abs=1e-6)


@given(seeds)
def test_permuting_variables_changes_nothing(seed):
    changed = Convex(seed)
    order = np.random.default_rng(seed).permutation(changed.x0.size)
    for name in ("target", "x0", "lower", "upper", "linear"):
        setattr(changed, name, getattr(changed, name)[..., order])
    assert solution(changed) == pytest.approx(solution(Convex(seed))[order], abs=1e-6)


units = st.sampled_from([1e-6, 1.0, 1e6])


@given(
    seeds,
    units,
    st.lists(units, min_size=4, max_size=4),
    st.sampled_from(["exact", "quasi-newton"]),
)
def test_units_change_nothing(seed, weight, scales, hessian):
    changed = Convex(seed).with_rows(list(range(4)), scales)
    changed.weight = weight
    assert solution(changed, hessian=hessian) == pytest.approx(solution(Convex(seed)), abs=1e-5)


@pytest.mark.parametrize(
    "options",
    [
        {"variant": "paper"},
        {"qp_solver": "osqp"},
        {"qp_solver": "sparse"},
        {"hessian": "limited-memory"},
        {"delta_schedule": "geometric"},
    ],
    ids=str,
)
@pytest.mark.parametrize("seed", range(6))
def test_every_route_finds_the_same_point_and_multipliers(seed, options):
    expected = pfsqp.solve(Convex(seed))
    found = pfsqp.solve(Convex(seed), pfsqp.Options(**options))
    assert found.outcome == "optimal"
    for field in ("x", "multipliers", "bound_multipliers"):
        assert found[field] == pytest.approx(expected[field], abs=1e-4, rel=1e-4)


@pytest.mark.parametrize("variant", ["default", "paper"])
@given(seeds)
def test_sparse_derivatives_change_nothing(variant, seed):
    class Sparse(Convex):
        def jacobian(self, x):
            return scipy.sparse.coo_matrix(super().jacobian(x))

        def hessian(self, *arguments):
            return scipy.sparse.csc_array(super().hessian(*arguments))

    found = solution(Sparse(seed), variant=variant)
    assert found == pytest.approx(solution(Convex(seed)), abs=1e-5)


@given(seeds, st.booleans())
def test_a_multiplier_is_the_slope_of_the_optimum_in_its_bound(seed, maximize):
    def shifted(amount):
        problem = Convex(seed)
        problem.maximize, problem.weight = maximize, -1.0 if maximize else 1.0
        for name in ("row_lower", "row_upper", "lower", "upper"):
            setattr(problem, name, getattr(problem, name) + amount)
        return pfsqp.solve(problem, pfsqp.Options(tol=1e-10))

    result, slope = shifted(0.0), (shifted(1e-6).fun - shifted(-1e-6).fun) / 2e-6
    total = result.multipliers.sum() + result.bound_multipliers.sum()
    assert total == pytest.approx(slope, abs=1e-3, rel=1e-3)


@given(
    seeds,
    st.sampled_from(["objective", "gradient", "constraints", "jacobian", "hessian"]),
    st.sampled_from([math.nan, math.inf, -math.inf]),
    st.sampled_from(["default", "paper"]),
)
def test_undefined_values_at_trial_points_only_delay(seed, name, poison, variant):
    problem, calls = Convex(seed), []
    healthy = getattr(problem, name)

    def flaky(*arguments):
        calls.append(None)
        return healthy(*arguments) + (poison if len(calls) in (2, 3) else 0.0)

    setattr(problem, name, flaky)
    assert solution(problem, variant=variant) == pytest.approx(solution(Convex(seed)), abs=1e-5)


@pytest.mark.parametrize("name", ["objective", "gradient", "constraints", "jacobian"])
@pytest.mark.parametrize("variant", ["default", "paper"])
def test_values_undefined_everywhere_but_at_the_start_end_in_a_failure(name, variant):
    problem = Convex(1)
    healthy, start = getattr(problem, name), np.clip(problem.x0, problem.lower, problem.upper)
    setattr(problem, name, lambda x: healthy(x) * (1 if np.array_equal(x, start) else math.nan))
    result = pfsqp.solve(problem, pfsqp.Options(variant=variant))
    assert result.outcome in ("stalled", "evaluation_error")
    assert result.x == pytest.approx(start)


def test_an_exception_reaches_the_user_with_its_traceback():
    def broken_gradient(x):
        raise KeyError("mine")

    problem = Convex(0)
    problem.gradient = broken_gradient
    with pytest.raises(KeyError, match="mine") as caught:
        pfsqp.solve(problem)
    assert traceback.extract_tb(caught.tb)[-1].name == "broken_gradient"


def test_iterates_repeat_exactly_even_across_threads():
    def iterates(seed):
        visited = []
        pfsqp.solve(Convex(seed), observer=lambda row, x: visited.append(x.tobytes()))
        return visited

    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(iterates, range(60))) == [iterates(seed) for seed in range(60)]


@given(seeds, st.sampled_from([1e-6, 1.0, 1e6]))
def test_both_paths_find_the_same_solution_in_any_units_of_the_rows(seed, scale):
    inside = solution(Convex(seed).with_rows([0, 1, 2, 3, 0], scale), path="interior")
    assert inside == pytest.approx(solution(Convex(seed)), abs=1e-4)

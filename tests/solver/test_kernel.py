"""The compiled QP kernel, judged by first- and second-order conditions and by a library."""

import math

import daqp
import numpy as np
import pytest
import scipy.linalg
import scipy.optimize
import scipy.sparse
from hypothesis import given, settings
from hypothesis import strategies as st

from pfsqp import _kernel
from pfsqp.linear.dense_qp import DenseBackend
from pfsqp.linear.osqp_qp import OsqpBackend
from pfsqp.linear.qp import Region, Status

seeds = st.integers(0, 2**32 - 1)
many = settings(max_examples=200)
backend = DenseBackend(math.inf)


def random_region(random, n, m, degenerate=False):
    """Feasible by construction. A degenerate one has dependent rows through one vertex."""
    rows = random.normal(size=(m, n)) * (random.random((m, n)) < 0.6)
    inside = random.uniform(-1, 1, n)
    if degenerate:
        rows, inside = np.round(rows), np.round(inside)
        for i in range(2, m, 3):
            rows[i] = rows[i - 1] + rows[i - 2]
    slack = random.random((2, m)) * (random.random((2, m)) < (0.3 if degenerate else 0.7))
    slack[1, random.random(m) < 0.4] = np.inf
    values = rows @ inside
    return Region(rows, values - slack[0], values + slack[1], np.full(n, -1.0), np.full(n, 2.0))


def random_hessian(random, n, kind):
    factor = random.normal(size=(n, max(1, n // 2) if kind == "singular" else n))
    if kind == "indefinite":
        return factor + factor.T
    return {"linear": 0.0}.get(kind, 1.0) * factor @ factor.T + (kind == "convex") * np.eye(n)


def assert_local_minimiser(hessian, gradient, region, solution):
    assert solution.status is Status.SOLVED
    step = solution.step
    normals = np.vstack([region.jacobian, np.eye(step.size)])
    below = normals @ step - np.concatenate([region.row_lower, region.lower])
    above = np.concatenate([region.row_upper, region.upper]) - normals @ step
    assert min(below.min(), above.min()) > -1e-9
    reduced = gradient + hessian @ step - solution.multipliers @ region.jacobian
    multipliers = np.concatenate([solution.multipliers, reduced])
    gaps = np.minimum(1.0, np.where(multipliers > 0, below, above))
    assert np.abs(multipliers * gaps).max() < 1e-7
    free = scipy.linalg.null_space(normals[np.minimum(below, above) < 1e-9], rcond=1e-9)
    assert np.linalg.eigvalsh(free.T @ hessian @ free).min(initial=0.0) > -1e-7
    assert solution.value == pytest.approx(gradient @ step + 0.5 * step @ hessian @ step)


@many
@given(seeds, st.sampled_from(["convex", "singular", "indefinite", "linear"]), st.booleans())
def test_ends_at_a_local_minimiser_from_cold_and_warm_starts(seed, kind, degenerate):
    random = np.random.default_rng(seed)
    n, m = random.integers(1, 25), random.integers(0, 40)
    solution = None
    for _ in range(2):  # the second QP starts from an unrelated working set
        region = random_region(random, n, m, degenerate)
        hessian, gradient = random_hessian(random, n, kind), random.normal(size=n)
        solution = backend.minimize(hessian, gradient, region, solution)
        assert_local_minimiser(hessian, gradient, region, solution)


@many
@given(seeds)
def test_agrees_with_daqp_on_convex_problems(seed):
    random = np.random.default_rng(seed)
    n = random.integers(2, 20)
    region = random_region(random, n, random.integers(1, n))
    hessian, gradient = random_hessian(random, n, "convex"), 5 * random.normal(size=n)
    upper = np.concatenate([region.upper, np.minimum(region.row_upper, 1e30)])
    lower = np.concatenate([region.lower, region.row_lower])
    for curvature, slope, found in [
        (hessian, gradient, backend.minimize(hessian, gradient, region)),
        (np.eye(n), np.zeros(n), backend.project(region, backend.minimize(None, gradient, region))),
    ]:
        expected, _, flag, _ = daqp.solve(curvature, slope, region.jacobian, upper, lower)
        assert flag == 1
        assert found.step == pytest.approx(expected, abs=1e-5)


@many
@given(seeds)
def test_feasibility_agrees_with_an_lp_solver(seed):
    random = np.random.default_rng(seed)
    n, m = random.integers(1, 8), random.integers(1, 14)
    rows, upper = random.normal(size=(m, n)), random.normal(size=m)
    region = Region(rows, np.full(m, -np.inf), upper, np.full(n, -1.0), np.ones(n))
    feasible = scipy.optimize.linprog(np.zeros(n), rows, upper, bounds=(-1, 1)).success
    assert backend.project(region).status is (Status.SOLVED if feasible else Status.INFEASIBLE)


@given(seeds)
def test_sparse_input_and_row_scales_change_nothing(seed):
    random = np.random.default_rng(seed)
    region = random_region(random, 8, 6)
    hessian, gradient = random_hessian(random, 8, "convex"), random.normal(size=8)
    scales = 10.0 ** random.integers(-6, 7, 6)
    rows = scipy.sparse.csr_array(region.jacobian * scales[:, None])
    scaled = Region(
        rows, region.row_lower * scales, region.row_upper * scales, region.lower, region.upper
    )
    found = backend.minimize(scipy.sparse.csr_array(hessian), gradient, scaled)
    assert found.step == pytest.approx(backend.minimize(hessian, gradient, region).step, abs=1e-7)


@pytest.mark.parametrize("lower", [-1.0, 0.0], ids=["free", "behind idle bounds"])
def test_leaves_a_saddle_with_a_zero_diagonal(lower):
    region = Region(np.zeros((0, 2)), np.zeros(0), np.zeros(0), np.full(2, lower), np.ones(2))
    assert backend.minimize(np.array([[0.0, -1], [-1, 0]]), np.zeros(2), region).value == -1


@given(seeds, st.sampled_from([DenseBackend, OsqpBackend]))
def test_least_violation_is_stationary(seed, backend_type):
    random = np.random.default_rng(seed)
    rows, lower = random.normal(size=(12, 4)), random.normal(size=12)
    upper = lower + np.where(random.random(12) < 0.5, 0.0, np.inf)
    region = Region(rows, lower, upper, np.full(4, -0.3), np.full(4, 0.3))
    step = backend_type(math.inf).least_violation(region, None, 0.0).step
    slope = (rows @ step - np.clip(rows @ step, lower, upper)) @ rows
    assert np.clip(step - slope, -0.3, 0.3) == pytest.approx(step, abs=1e-3)


def test_stops_at_its_deadline_with_a_feasible_step():
    n = 200
    region = Region(np.zeros((0, n)), np.zeros(0), np.zeros(0), -np.ones(n), np.ones(n))
    solution = DenseBackend(0.0).minimize(-np.eye(n), np.linspace(1, 2, n), region)
    assert solution.status is Status.UNFINISHED
    assert solution.value < 0


def test_a_barrier_refuses_the_steps_of_another():
    def made(n):
        barrier = _kernel.Barrier(n, np.zeros(n), np.full(n, np.inf), np.zeros(0), np.ones(n))
        barrier.place_variables(np.ones(n), 0.1)
        barrier.diagonal(0.0, 0.0, 0.0, 0.0, 1.0)
        return barrier, barrier.direction(np.ones(n), 0.1, None, 0.01, 30.0)

    (small, short), (large, long) = made(2), made(5)
    for call in (
        lambda: large.moved(short, 1.0, 0.01),
        lambda: large.accept(small.here, long, 1.0, 0.1),
        lambda: large.accept(large.here, short, 1.0, 0.1),
        lambda: large.gap_after(short),
        lambda: large.rhs(0.1, short, None),
    ):
        with pytest.raises(ValueError, match=r"length|size|another"):
            call()

"""Generated sparse QPs, and a check of their answers that shares no code with the solver."""

import numpy as np
import scipy.sparse

from pfsqp.linear.qp import Region, Status


def random_sparse(rng, m, n, per_row=3):
    return scipy.sparse.random_array(
        (m, n), density=min(1.0, per_row / n), rng=rng, data_sampler=rng.standard_normal
    ).tocsr()


def random_hessian(rng, n, kind):
    if kind == "linear":
        return None
    root = random_sparse(rng, n // 2 if kind == "semidefinite" else n, n, 2)
    if kind == "indefinite":
        return (root + root.T).tocsr()
    return (root.T @ root + (kind == "convex") * scipy.sparse.eye_array(n)).tocsr()


def region_around(rng, jacobian, inside, radius=2.0):
    """Equalities, ranges, one-sided and free rows that hold at `inside`, many of them tightly."""
    m, n = jacobian.shape
    rows = jacobian @ inside
    sizes = abs(jacobian).sum(axis=1)
    below, above = rng.choice([0.0, 0.3, np.inf], (2, m)) * np.where(sizes > 0, sizes, 1.0)
    gaps = rng.choice([0.0, 0.5, radius], (2, n), p=[0.2, 0.3, 0.5])
    return Region(jacobian, rows - below, rows + above, inside - gaps[0], inside + gaps[1])


def random_program(seed, kind):
    """Degenerate, often with badly scaled rows, and half the time infeasible at zero."""
    rng = np.random.default_rng(seed)
    n = int(rng.integers(2, 80))
    m = int(rng.integers(0, 2 * n))
    jacobian = random_sparse(rng, m, n)
    if seed % 3 == 0:
        jacobian = (scipy.sparse.diags_array(10.0 ** rng.uniform(-4, 4, m)) @ jacobian).tocsr()
    region = region_around(rng, jacobian, rng.uniform(-1, 1, n) * (seed % 2))
    return (
        random_hessian(rng, n, kind),
        rng.standard_normal(n) * 10.0 ** rng.integers(-3, 3),
        region,
    )


def differences(n, order):
    weights = np.diff(np.eye(order + 1), order).ravel()
    shape = n - order, n
    return scipy.sparse.diags_array(weights, offsets=range(order + 1), shape=shape, format="csr")


def free_region(jacobian, row_lower, row_upper, radius=np.inf):
    m, n = jacobian.shape
    rows = np.full(m, row_lower, dtype=float), np.full(m, row_upper, dtype=float)
    return Region(jacobian, *rows, np.full(n, -radius), np.full(n, radius))


def misfit(values, lower, upper, multipliers):
    distances = np.where(multipliers > 0, values - lower, upper - values)
    return (abs(multipliers) * np.clip(distances, 0, 1)).max(initial=0)


def unit_rows(region, step):
    """Each row's size, and its value and bounds in that unit."""
    sizes = abs(region.jacobian).sum(axis=1)
    sizes = np.where(sizes > 0, sizes, 1.0)
    return sizes, region.jacobian @ step / sizes, region.row_lower / sizes, region.row_upper / sizes


def assert_inside(region, step, tol=1e-7):
    _, rows, lower, upper = unit_rows(region, step)
    assert (region.lower <= step).all()
    assert (step <= region.upper).all()
    assert np.maximum(lower - rows, rows - upper).max(initial=0) <= tol


def assert_first_order(hessian, gradient, region, solution, tol=1e-7):
    assert solution.status is Status.SOLVED
    step, y = solution.step, solution.multipliers
    assert_inside(region, step, tol)
    curved = 0 * step if hessian is None else hessian @ step
    sizes, rows, lower, upper = unit_rows(region, step)
    scale = max(1.0, abs(gradient).max(), abs(y * sizes).max(initial=0))
    leftover = gradient + curved - region.jacobian.T @ y
    assert misfit(step, region.lower, region.upper, leftover) <= tol * scale
    assert misfit(rows, lower, upper, y * sizes) <= tol * scale
    assert np.isclose(solution.value, step @ (gradient + curved / 2), rtol=1e-9, atol=1e-12 * scale)

"""Multipliers for a solver that returns none: those with the least optimality error."""

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from pfsqp.problem import Problem, Vector

_OPTIONS = {"primal_feasibility_tolerance": 1e-9, "time_limit": 60.0}


@np.errstate(all="ignore")
def fitted_multipliers(problem: Problem, x: Vector) -> Vector:
    """The largest misfit is piecewise linear in y, so an LP minimises it. Zeros, if that fails."""
    m, gradient = len(problem.row_lower), problem.gradient(x)
    jacobian, values = sparse.csr_array(problem.jacobian(x)), np.append(x, problem.constraints(x))
    if not np.isfinite(np.concatenate([gradient, jacobian.data, values])).all():
        return np.zeros(m)
    lower, upper = (
        np.append(problem.lower, problem.row_lower),
        np.append(problem.upper, problem.row_upper),
    )
    # The unknowns are the multipliers of rows of unit slope, for a gradient of unit size.
    sense = -1.0 if getattr(problem, "maximize", False) else 1.0
    scale, slopes = sense * np.abs(gradient).max(initial=1.0), abs(jacobian).max(axis=1).toarray()
    units = sparse.diags_array(1 / np.where(slopes > 0, slopes, 1.0).ravel())
    duals, offsets = (
        sparse.vstack([-jacobian.T @ units, units]),
        np.append(gradient / scale, np.zeros(m)),
    )
    blocks, limits = [], []
    for sign, distances in (1, values - lower), (-1, upper - values):
        weights = sign * np.clip(distances, 0.0, 1.0) * (lower != upper)
        blocks.append([sparse.diags_array(weights) @ duals, -np.ones((weights.size, 1))])
        limits.append(-weights * offsets)
    found = linprog(
        np.append(np.zeros(m), 1.0),
        sparse.block_array(blocks),
        np.concatenate(limits),
        bounds=[(None, None)] * m + [(0, None)],
        options=_OPTIONS,
    )
    return scale * (units @ found.x[:m]) if found.success else np.zeros(m)

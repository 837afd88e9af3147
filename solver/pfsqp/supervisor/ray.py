"""Looks for a straight line along which the rows hold and f falls without limit.

The steps would have to follow it to where rounding defeats them. An LP finds it from near by, and
the functions themselves then confirm it.
"""

import math
import time
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import LinearConstraint, milp

from pfsqp._kernel import combine_rows, max_norm, row_sizes
from pfsqp.linear.matrices import scaled
from pfsqp.model.bounds import Bounds
from pfsqp.model.precision import NO_BOUND, TINY
from pfsqp.model.run_away import is_within_rounding
from pfsqp.model.user_problem import UserPoint
from pfsqp.problem import Vector

_MOST_DIFFERENCES = 1000  # gradients, in place of a Hessian
_NOISE = 1e-12  # of the largest entry, in the ray and in those differences
_LEAST_SLOPE = 1e-6  # of f's steepest; less is within the LP's tolerance
_DECADES = 13  # of x's size, over which the line is tested
_LARGE = 1e2  # of x


def find_ray(start: UserPoint, tol: float, deadline: float) -> Vector | None:
    """Its direction. It shows the problem unbounded only if it holds from a feasible point too."""
    problem, base = start.problem, start
    with problem.domain.probing():
        if (size := max_norm(start.x)) > _LARGE:  # there f's other slopes would drown the ray's
            nearer = problem.at(problem.variables.clip(start.x / size))
            base = nearer if nearer.undefined_part() is None else start
        way = _steepest_straight_way(base, deadline)
    return way if way is not None and holds_along(base, way, tol) else None


def _steepest_straight_way(base: UserPoint, deadline: float) -> Vector | None:
    """It nears no bound, and no function bends along it."""
    problem, slope = base.problem, base.problem.sense * base.gradient
    below, above = _open_sides(problem.variables, 1.0)
    if not 0 < max_norm(slope * np.where(slope > 0, below, above)) < math.inf:
        return None
    row_below, row_above = _open_sides(problem.rows, math.inf)
    # With these signs the curvatures of a convex problem add up, and cannot cancel.
    weights = np.where(row_above == 0, 1.0, np.where(row_below == 0, -1.0, 0.0))
    rows = [(base.jacobian, row_below, row_above), (_curvature(base, weights), 0.0, 0.0)]
    if any(max_norm(matrix) == math.inf for matrix, _, _ in rows):
        return None
    found = milp(
        slope / max_norm(slope),
        bounds=(below, above),
        constraints=[LinearConstraint(_unit_rows(matrix), *sides) for matrix, *sides in rows],
        options={"time_limit": max(deadline - time.perf_counter(), 0.0)},
    )
    if not (found.success and found.fun < -_LEAST_SLOPE):
        return None
    return np.clip(found.x * (np.abs(found.x) > _NOISE), below, above)


def _open_sides(bounds: Bounds, reach: float) -> tuple[Vector, Vector]:
    below = np.where(bounds.lower > -NO_BOUND, 0.0, -reach)
    return below, np.where(bounds.upper < NO_BOUND, 0.0, reach)


def _curvature(base: UserPoint, weights: Vector) -> Any:
    problem = base.problem
    if problem.has_hessian and problem.differenced_hessian is None:
        return base.hessian(problem.sense, weights)
    if problem.estimates is not None or problem.n > _MOST_DIFFERENCES:
        return np.zeros((0, problem.n))

    def slopes(point: UserPoint) -> Vector:
        return problem.sense * point.gradient + combine_rows(point.jacobian, weights)

    here, size = slopes(base), max(1.0, max_norm(base.x))
    below, above = _open_sides(problem.variables, size)
    changes = np.zeros((problem.n, problem.n))
    for j in np.flatnonzero(moves := np.where(above > 0, above, below)):
        x = base.x.copy()
        x[j] += moves[j]
        changes[:, j] = (slopes(problem.at(x)) - here) / moves[j]
    return changes * ~(np.abs(changes) <= _NOISE * max_norm(changes))


def _unit_rows(matrix: Any) -> Any:
    matrix = sparse.csr_array(matrix)
    return scaled(matrix, 1 / np.maximum(row_sizes(matrix), TINY), None)


def holds_along(base: UserPoint, way: Vector, tol: float) -> bool:
    """Whether f falls all along the line, and no breach grows."""
    problem = base.problem
    slope = problem.sense * float(base.gradient @ way)
    allowed = np.abs(problem.rows.excess(base.constraints)) + tol
    with problem.domain.probing():
        for length in max(1.0, max_norm(base.x)) * np.logspace(0, _DECADES, _DECADES + 1):
            far = problem.at(base.x + length * way)
            if not problem.sense * (far.objective - base.objective) < 0.5 * length * slope < 0:
                return False
            if not is_within_rounding(far, allowed):
                return False
    return True

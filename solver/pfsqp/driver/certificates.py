"""Evidence that f has no limit, or that linear rows cannot be met.

An LP proposes each, and the functions or plain arithmetic confirm it.
"""

import math
import time
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from pfsqp._kernel import combine_rows, dot, max_norm, row_sizes, row_terms
from pfsqp.linear.matrices import scaled
from pfsqp.model.bounds import Bounds
from pfsqp.model.linearity import slope_accuracy
from pfsqp.model.point import Point
from pfsqp.model.precision import (
    LARGEST_NOISE,
    MODERATE,
    NO_BOUND,
    ROUNDING,
    SHORT_MOVE,
    TINY,
    TO_BOUNDARY,
    VISIBLE,
)
from pfsqp.model.run_away import extent
from pfsqp.model.user_problem import UserPoint
from pfsqp.problem import Vector
from pfsqp.sizes import LARGEST_DENSE_FALLBACK

_NOISE = 1e-11  # what an LP or a step leaves of the largest entry or term
_DECADES = 20  # of x's size, over which a line is tested


def ray(start: UserPoint, tol: float, deadline: float) -> Vector:
    """A direction along which f falls without limit and no breach grows, or zero."""
    with start.problem.domain.probing():
        way = _straight_way(start, deadline)
        return way * _falls_along(start, way, tol)


def is_unbounded(
    feasible: UserPoint, far: UserPoint, way: Vector, tol: float, has_ended: bool
) -> bool:
    """Along this way, along the line to `far`, or along the curve that the steps ended on there."""
    with feasible.problem.domain.probing():
        lines = (_falls_along(feasible, line, tol) for line in (way, far.x - feasible.x))
        return any(lines) or (has_ended and _falls_to(far, feasible))


def _straight_way(point: UserPoint, deadline: float) -> Vector:
    """The steepest direction that nears no bound, and along which no function bends, or zero."""
    problem = point.problem
    # Far out, f's other slopes would drown the ray's.
    base = problem.at(problem.variables.clip(point.x / max(1.0, max_norm(point.x) / MODERATE)))
    base = base if base.is_defined else point
    slope, (row_below, row_above) = (
        problem.sense * base.gradient,
        _open_sides(problem.rows, math.inf),
    )
    # With these signs the curvatures of a convex problem add up, and cannot cancel.
    bends = _curvature(base, np.where(row_above == 0, 1.0, -1.0 * (row_below == 0)))
    rows = sparse.vstack([sparse.csr_array(base.jacobian), sparse.csr_array(bends)], format="csr")
    rows, flat = scaled(rows, 1 / np.maximum(row_sizes(rows), TINY), None), np.zeros(bends.shape[0])
    sides = np.append(row_below, flat), np.append(row_above, flat)
    way, _ = _lp(
        slope / max(max_norm(slope), TINY),
        rows,
        sides,
        _open_sides(problem.variables, 1.0),
        deadline,
    )
    return way


def _falls_along(base: UserPoint, way: Vector, tol: float) -> bool:
    """Whether no breach grows on this line, and f gains no less in each decade than in the last.

    A logarithm's gain stays the same, and that of a bounded f fades.
    """
    problem = base.problem
    way = np.clip(
        way * (np.abs(way) > _NOISE * max_norm(way)), *_open_sides(problem.variables, math.inf)
    )
    way *= max(1.0, max_norm(base.x)) / max(max_norm(way), ROUNDING)
    allowed = np.abs(problem.rows.excess(base.constraints)) + tol
    # x may only be drifting on a level, where rounding passes for a gain.
    level, gain = problem.sense * base.objective, _least_gain(base, base, way, LARGEST_NOISE)
    for length in np.logspace(0, _DECADES, _DECADES + 1):
        far = problem.at(base.x + length * way)
        fall = level - problem.sense * far.objective
        if not (fall > TO_BOUNDARY * gain and _holds(far, allowed)):
            return False
        if fall == math.inf:
            break
        level, gain = level - fall, fall
    return True


def _falls_to(far: UserPoint, base: UserPoint) -> bool:
    """The same for a curve, which the steps have followed until x's natural size was lost in it."""
    sense, way = far.problem.sense, far.x - base.x
    fall, slope = sense * (base.objective - far.objective), -sense * dot(far.gradient, way)
    is_real = extent(far) * ROUNDING > 1 and fall > _least_gain(far, base, way, VISIBLE)
    return is_real and slope * math.log(extent(far)) > fall and _holds(far, VISIBLE)


def _least_gain(point: UserPoint, base: UserPoint, way: Vector, share: float) -> float:
    """This share of f's terms along the way. A slope of zero is known only up to rounding."""
    slopes = share * np.abs(point.gradient) + SHORT_MOVE * _NOISE * max_norm(base.gradient)
    return dot(slopes, np.abs(way))


def _holds(point: UserPoint, allowed: Vector | float) -> bool:
    breaches = np.abs(point.problem.rows.excess(point.constraints))
    return bool((breaches - _NOISE * row_terms(point.jacobian, point.x) <= allowed).all())


def nearest_feasible(point: Point, deadline: float) -> UserPoint | None:
    """For linear rows. None if a combination of them shows that there is none (Farkas's lemma),
    and this very point if the LP shows nothing."""
    n, m, jacobian = point.x.size, point.constraints.size, sparse.csr_array(point.jacobian)
    rows = point.form.rows.steps_from(point.constraints, math.inf)
    steps = point.form.variables.steps_from(point.x, math.inf)
    elastic = sparse.hstack([jacobian, sparse.eye_array(m), -sparse.eye_array(m)])
    bounds = np.append(steps[0], np.zeros(2 * m)), np.append(steps[1], np.full(2 * m, math.inf))
    step, y = _lp(np.append(np.zeros(n), np.ones(2 * m)), elastic, rows, bounds, deadline)
    z = -combine_rows(jacobian, y := y * (np.abs(y) > _NOISE))
    z *= np.abs(z) > slope_accuracy(point) * combine_rows(abs(jacobian), np.abs(y))
    # No step within the bounds brings this combination of the breaches below its least value.
    least = sum(w[w != 0] @ np.where(w > 0, *sides)[w != 0] for w, sides in ((y, rows), (z, steps)))
    # Rounding blurs that value, and so do the slopes' errors over the step.
    if least > dot(
        np.abs(y),
        ROUNDING * (row_terms(jacobian, point.x) + np.abs(point.constraints))
        + slope_accuracy(point) * row_terms(jacobian, step[:n]),
    ):
        return None
    return min(point, point.moved(step[:n]), key=lambda at: at.infeasibility).user


def _lp(
    costs: Vector, matrix: Any, rows: Any, bounds: Any, deadline: float
) -> tuple[Vector, Vector]:
    """HiGHS's minimiser and the rows' multipliers, or zeros."""
    zeros = np.zeros(matrix.shape[0])
    found = linprog(
        np.append(costs, zeros),
        A_eq=sparse.hstack([matrix, -sparse.eye_array(zeros.size)], format="csr"),
        b_eq=zeros,
        bounds=np.hstack([bounds, rows]).T,
        options={"time_limit": max(deadline - time.perf_counter(), 0.0)},
    )
    return (found.x[: costs.size], found.eqlin.marginals) if found.success else (0 * costs, zeros)


def _open_sides(bounds: Bounds, reach: float) -> tuple[Vector, Vector]:
    below = np.where(bounds.lower > -NO_BOUND, 0.0, -reach)
    return below, np.where(bounds.upper < NO_BOUND, 0.0, reach)


def _curvature(base: UserPoint, weights: Vector) -> Any:
    """The Hessian, or else how the slopes change along each variable."""
    problem = base.problem
    if problem.has_hessian and problem.differenced_hessian is None:
        return base.hessian(problem.sense, weights)
    is_affordable = problem.differences is None and problem.n <= LARGEST_DENSE_FALLBACK
    moves = np.eye(problem.n * is_affordable, problem.n) * np.where(
        problem.variables.upper > base.x, 1, -1
    )
    points = [base, *(problem.at(problem.variables.clip(base.x + move)) for move in moves)]
    slopes = np.array(
        [problem.sense * p.gradient + combine_rows(p.jacobian, weights) for p in points]
    )
    changes = np.nan_to_num(slopes[1:] - slopes[0], posinf=0.0, neginf=0.0)
    return changes * (np.abs(changes) > _NOISE * max_norm(slopes[0]))

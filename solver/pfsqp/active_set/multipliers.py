"""Multiplier estimates beside the QP's own."""

import math
from typing import Any

import numpy as np

from pfsqp._kernel import max_norm, row_sizes
from pfsqp.active_set.state import State
from pfsqp.core.point import Point
from pfsqp.problem import Vector
from pfsqp.subproblems.interface import Solution


def have_blown_up(point: Point, multipliers: Vector) -> bool:
    """Whether they fit the point far worse than no multipliers at all.

    The trust region's pull leaks into a QP's multipliers. They enlarge the next Hessian, which
    enlarges the pull, and so on without limit.
    """
    if not multipliers.size:
        return False
    unaided = max(math.sqrt(point.gradient @ point.gradient), point.infeasibility)
    return point.residual(multipliers).norm > 2 * unaided


def hold_vanishing_rows(point: Point, multipliers: Vector) -> bool:
    """Whether a huge multiplier makes up for a row's gradient that has all but vanished."""
    huge = 1e4 * max(1.0, max_norm(point.gradient))
    if point.infeasibility > 1e-8 or max_norm(multipliers) < huge:
        return False
    return bool(row_sizes(point.jacobian)[np.argmax(np.abs(multipliers))] < 1e-4)


def fitted_multipliers(state: State, point: Point) -> Vector:
    """The least-squares fit to ∇f, from projecting a short step downhill on to the rows."""
    slope = max_norm(point.gradient)
    if slope > 0:
        fit = state.projected_gradient(point, 1e-3 * point.size / slope)
        if fit.is_usable:
            return fit.multipliers
    return np.zeros_like(state.multipliers)


def bound_multipliers(state: State, solution: Solution, hessian: Any) -> Vector | None:
    """z, the multipliers of x + s ≥ 0. Only the x ≥ 0 form keeps them."""
    if state.departures.implicit_slacks:
        return None
    point = state.point
    reduced = point.reduced_gradient(solution.multipliers)
    if hessian is not None:
        reduced = reduced + hessian @ solution.step
    return np.where(point.x + solution.step <= 1e-9, np.maximum(reduced, 0.0), 0.0)

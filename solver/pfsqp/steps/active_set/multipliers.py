"""Multiplier estimates beside the QP's own."""

import math
from typing import Any

import numpy as np

from pfsqp._kernel import dot, max_norm
from pfsqp.linear.qp import Solution
from pfsqp.model.point import Point
from pfsqp.problem import Vector
from pfsqp.steps.active_set.state import State

_SHORT_STEP = 1e-3  # of x's size: it meets only the bounds that are about active
_ON_BOUND = 1e-9  # as far as a QP's step can tell


def fitted_multipliers(state: State, point: Point) -> Vector:
    """The least-squares fit to ∇f, from projecting a short step downhill on to the rows."""
    slope = max_norm(point.gradient)
    if slope > 0:
        fit = state.projected_gradient(point, _SHORT_STEP * point.size / slope)
        if fit.is_usable:
            return fit.multipliers
    return np.zeros_like(state.multipliers)


def checked_multipliers(state: State, point: Point, multipliers: Vector) -> Vector:
    """Those of a step that was cut short, unless they fit far worse than none at all.

    The trust region's pull leaks into them, which enlarges the next Hessian, and so the next pull.
    """
    unaided = max(math.sqrt(dot(point.gradient, point.gradient)), point.infeasibility)
    is_wild = multipliers.size and point.residual(multipliers).norm > 2 * unaided
    if is_wild and state.departures.multiplier_reset:
        return fitted_multipliers(state, point)
    return multipliers


def bound_multipliers(state: State, solution: Solution, hessian: Any) -> Vector | None:
    """z, the multipliers of x + s ≥ 0. Only the x ≥ 0 form keeps them."""
    if state.departures.implicit_slacks:
        return None
    point = state.point
    reduced = point.reduced_gradient(solution.multipliers)
    if hessian is not None:
        reduced = reduced + hessian @ solution.step
    return np.where(point.x + solution.step <= _ON_BOUND, np.maximum(reduced, 0.0), 0.0)

"""Active-set steps from an interior solution, which put x exactly on its bounds."""

import math
from collections.abc import Iterator

import numpy as np

from pfsqp.core.point import Point
from pfsqp.paths.interior.state import State
from pfsqp.problem import Vector
from pfsqp.subproblems.interface import Region
from pfsqp.subproblems.sparse.working_set import Model, minimize_near

_MOST_STEPS = 2  # from so near a solution, Newton's method needs no more


def vertices(state: State) -> Iterator[tuple[Point, Vector]]:
    """Newton's steps with the bounds that look active as equations, for the caller to judge."""
    point, multipliers = state.point, state.multipliers
    sides = state.barrier.active_sides(state.unit)
    if state.solves_equations or not np.count_nonzero(sides):
        return
    form = point.form
    for _ in range(_MOST_STEPS):
        rows = form.rows.steps_from(point.constraints, math.inf)
        region = Region(point.jacobian, *rows, *form.variables.steps_from(point.x, math.inf))
        hessian = state.hessian_at(point, multipliers)
        found = minimize_near(
            state.system, Model(hessian, point.gradient, region), multipliers, sides
        )
        if found is None:
            return
        step, multipliers, sides = found
        point = point.moved(step)
        if not point.is_defined:
            return
        yield point, multipliers

"""Active-set steps from an interior solution, which put x exactly on its bounds."""

import math
from collections.abc import Iterator

import numpy as np

from pfsqp.linear.qp import Region
from pfsqp.linear.working_set import Model, minimize_near
from pfsqp.model.point import Point
from pfsqp.problem import Vector
from pfsqp.steps.interior.state import State

_MOST_STEPS = 2  # from so near a solution, Newton's method needs no more


def vertices(state: State) -> Iterator[tuple[Point, Vector]]:
    """Newton's steps with the bounds that look active as equations, for the caller to judge."""
    point, multipliers = state.point, state.multipliers
    sides = state.barrier.active_sides(state.unit)
    if not np.count_nonzero(sides):
        return
    form = point.form
    for _ in range(_MOST_STEPS):
        rows = form.rows.steps_from(point.constraints, math.inf)
        region = Region(point.jacobian, *rows, *form.variables.steps_from(point.x, math.inf))
        hessian = state.context.hessian(point, multipliers)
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

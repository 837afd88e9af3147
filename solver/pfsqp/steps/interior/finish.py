"""Active-set steps from an interior solution, which put x exactly on its bounds."""

import math
from collections.abc import Iterator

import numpy as np

from pfsqp.linear.qp import Region, Status
from pfsqp.linear.working_set import Model, WorkingSetMethod
from pfsqp.model.point import Point
from pfsqp.problem import Vector
from pfsqp.steps.interior.state import State

_ROUNDS = 3  # of the working set, which an interior solution shows well


def vertices(state: State) -> Iterator[tuple[Point, Vector]]:
    """Newton's steps with the bounds that look active as equations, for the caller to judge."""
    point, multipliers = state.point, state.multipliers
    sides = state.barrier.active_sides(state.unit)
    if not (np.count_nonzero(sides) and point.form.objective_scale):
        return
    for _ in range(2):  # from so near a solution, Newton's method needs no more
        rows = point.form.rows.steps_from(point.constraints, math.inf)
        region = Region(point.jacobian, *rows, *point.form.variables.steps_from(point.x, math.inf))
        hessian = state.context.hessian(point, multipliers)
        method = WorkingSetMethod(state.system, Model(hessian, point.gradient, region))
        status, found, sides = method.solve(method.program.at(None, multipliers), sides, _ROUNDS)
        step, multipliers, _ = method.program.answer(found)
        if not (status is Status.SOLVED and (point := point.moved(step)).is_defined):
            return
        yield point, multipliers

"""The subproblems that make a step, and the blend of two of them."""

import math
from typing import Any, NamedTuple

import numpy as np

from pfsqp._kernel import max_norm
from pfsqp.core.settings import BETA, X
from pfsqp.core.state import State, is_usable
from pfsqp.problem import Vector
from pfsqp.subproblems.interface import Solution, Status

_SMALLEST_RHO = 1e-6


class Step(NamedTuple):
    vector: Vector  # s_ρ
    multipliers: Vector
    radius: float  # Δ
    rho: float
    model_change: float  # Δq(s_ρ)
    tangential_model_change: float  # Δq(s_T)


def consistent_qp(state: State, radius: float, longest: float) -> tuple[float, Solution]:
    """The full QP, with its radius raised, up to `longest`, if that makes it feasible."""
    solution = state.full_qp(radius)
    if solution.status is Status.INFEASIBLE and longest > radius:
        shortest = state.project(state.point.region(longest))
        needed = 1.5 * max_norm(shortest.step)
        if shortest.status is Status.SOLVED and needed > radius:
            return needed, state.full_qp(needed)
    return radius, solution


def blended_step(state: State) -> Step | None:
    """Steps 3 and 4 of minimisation. None if the tangential QP cannot be solved."""
    point, tangential_radius = state.point, state.radius
    if point.infeasibility == 0:
        tangential = state.full_qp(tangential_radius)
    else:
        tangential = state.solve_qp(point.region(tangential_radius, point.slacks))
    if not is_usable(tangential):
        return None
    if tangential.value > 0:  # rounding
        tangential = Solution(tangential.status, 0 * tangential.step, tangential.multipliers, 0.0)
    radius, full = consistent_qp(state, tangential_radius, math.inf)
    full_length = max_norm(full.step)
    if is_usable(full) and full_length > 0:
        shortened = min(max_norm(tangential.step) / full_length, 1.0) * full.step  # s̄
        rho = 1.0
        while rho >= _SMALLEST_RHO:
            vector = (1 - rho) * tangential.step + rho * shortened
            change = state.model_change(vector)
            if change <= 0.5 * tangential.value:
                return Step(vector, tangential.multipliers, radius, rho, change, tangential.value)
            rho *= BETA
    value = tangential.value
    return Step(tangential.step, tangential.multipliers, radius, 0.0, value, value)


def lp_multipliers(state: State) -> tuple[Vector, Vector] | None:
    """Step 1 of minimisation: y and z from the LP."""
    point = state.point
    state.subproblems += 1
    solution = state.backend.minimize(
        None, point.gradient, point.region(1.0, point.slacks), state.near_lp
    )
    if not is_usable(solution):
        return None
    state.near_lp = solution
    return solution.multipliers, bound_multipliers(state, solution, None)


def bound_multipliers(state: State, solution: Solution, hessian: Any) -> Vector | None:
    """z, the multipliers of x + s ≥ 0. Only the x ≥ 0 form keeps them."""
    if state.departures.implicit_slacks:
        return None
    point = state.point
    reduced = point.gradient - solution.multipliers @ point.jacobian
    if hessian is not None:
        reduced = reduced + hessian @ solution.step
    return np.where(point.x + solution.step <= 1e-9, np.maximum(reduced, 0.0), 0.0)

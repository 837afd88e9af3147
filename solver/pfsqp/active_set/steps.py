"""The subproblems that make a step, and the blend of two of them."""

import math
from typing import NamedTuple

import numpy as np

from pfsqp.active_set.state import State
from pfsqp.core.settings import BETA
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
    if solution.status is Status.INFEASIBLE:
        shortest = state.project(state.region(state.point, longest))
        needed = 1.5 * state.trust.length(shortest.step)
        if shortest.status is Status.SOLVED and needed > radius:
            return needed, state.full_qp(needed)
    return radius, solution


def blended_step(state: State) -> Step:
    """Steps 3 and 4 of minimisation."""
    tangential = state.tangential_qp(state.trust.radius)
    if not (tangential.is_usable and tangential.value <= 0):
        multipliers = tangential.multipliers if tangential.is_usable else state.multipliers
        return Step(np.zeros_like(state.point.x), multipliers, state.trust.radius, 0.0, 0.0, 0.0)
    radius, full = consistent_qp(state, state.trust.radius, math.inf)
    if full.is_usable and (length := state.trust.length(full.step)) > 0:
        shortened = min(state.trust.length(tangential.step) / length, 1.0) * full.step  # s̄
        rho = 1.0
        while rho >= _SMALLEST_RHO:
            vector = (1 - rho) * tangential.step + rho * shortened
            change = state.model_change(vector)
            if change <= 0.5 * tangential.value:
                return Step(vector, tangential.multipliers, radius, rho, change, tangential.value)
            rho *= BETA
    value = tangential.value
    return Step(tangential.step, tangential.multipliers, radius, 0.0, value, value)


class FullStep(NamedTuple):
    passing: Step | None  # the full QP's step, if it passes step 4's test as it is
    serves_feasibility: bool  # it does more for ‖g‖ than any step could do for f


def judge_full_step(state: State) -> FullStep:
    """Applies step 4's test without solving the tangential QP.

    y is the QP's sensitivity to g, so Δq(s) + yᵀg estimates Δq(s_T), from below if it is convex.
    """
    full, point = state.full_qp(state.trust.radius), state.point
    if not full.is_usable:
        return FullStep(None, True)
    tangential = full.value + (float(full.multipliers @ point.excess) if point.infeasibility else 0)
    if full.value > min(0.5 * tangential, 0.0):
        return FullStep(None, tangential > -full.value)
    step = Step(full.step, full.multipliers, state.trust.radius, 1.0, full.value, math.nan)
    return FullStep(step, full.value > -1e-4 * point.infeasibility * point.infeasibility)

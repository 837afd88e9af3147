"""The subproblems that make a step, and the blend of two of them."""

import math
from dataclasses import dataclass

import numpy as np

from pfsqp._kernel import dot, max_norm
from pfsqp.linear.qp import Solution, Status
from pfsqp.problem import Vector
from pfsqp.steps.active_set.state import State

_SMALLEST_RHO = 1e-6  # below it, the step is s_T
_ELBOW_ROOM = 1.5  # times the shortest step that meets the rows, so that f has a say too
_NO_GAIN = 1e-4  # times ‖g‖²: a step that promises f less than this serves feasibility


@dataclass(slots=True)
class Step:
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
        needed = _ELBOW_ROOM * max_norm(shortest.step)
        if shortest.status is Status.SOLVED and needed > radius:
            return needed, state.full_qp(needed)
    return radius, solution


def blended_step(state: State) -> Step:
    """Steps 3 and 4 of minimisation."""
    tangential = state.tangential_qp(state.trust.radius)
    has_failed = tangential.status is not Status.SOLVED and not tangential.value < 0
    if has_failed and state.departures.adaptive_radius:  # a smaller box is kinder to rounding
        state.trust.exclude(state.trust.radius)
    if not (tangential.is_usable and tangential.value <= 0):
        multipliers = tangential.multipliers if tangential.is_usable else state.multipliers
        return Step(np.zeros_like(state.point.x), multipliers, state.trust.radius, 0.0, 0.0, 0.0)
    radius, full = consistent_qp(state, state.trust.radius, math.inf)
    if full.is_usable and (length := max_norm(full.step)) > 0:
        shortened = min(max_norm(tangential.step) / length, 1.0) * full.step  # s̄
        rho = 1.0
        while rho >= _SMALLEST_RHO:
            vector = (1 - rho) * tangential.step + rho * shortened
            change = state.model_change(vector)
            if change <= 0.5 * tangential.value:
                return Step(vector, tangential.multipliers, radius, rho, change, tangential.value)
            rho *= state.context.beta
    value = tangential.value
    return Step(tangential.step, tangential.multipliers, radius, 0.0, value, value)


def judge_full_step(state: State) -> tuple[Step | None, bool]:
    """Applies step 4's test without solving the tangential QP.

    Returns the full QP's step if it passes, and whether it does more for ‖g‖ than any step for f.
    y is the QP's sensitivity to g, so Δq(s) + yᵀg estimates Δq(s_T), from below if it is convex.
    """
    full, point = state.full_qp(state.trust.radius), state.point
    if not full.is_usable:
        return None, True
    tangential = full.value + (dot(full.multipliers, point.excess) if point.infeasibility else 0)
    if full.value > 0.5 * tangential or full.value > 0:
        return None, tangential > -full.value
    step = Step(full.step, full.multipliers, state.trust.radius, 1.0, full.value, math.nan)
    return step, full.value > -_NO_GAIN * point.infeasibility * point.infeasibility

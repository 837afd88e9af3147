"""Steps 3 and 4 of minimisation: two QPs' steps, and the blend of them that is tried."""

import math
from typing import NamedTuple

import numpy as np

from pfsqp._kernel import dot, max_norm
from pfsqp.method.path import EPSILON_0
from pfsqp.problem import Vector
from pfsqp.steps.active_set.state import State

_SMALLEST_RHO = 1e-6  # below it, the step is s_T


class Blend(NamedTuple):
    step: Vector  # s_ρ
    multipliers: Vector
    radius: float  # Δ
    rho: float
    tangential_change: float  # Δq(s_T)
    change: float  # Δq(s_ρ)


def blended_step(state: State) -> Blend:
    """As published."""
    tangential = state.tangential_qp()
    multipliers, value = tangential.multipliers, tangential.value
    if not (tangential.is_usable and value <= 0):
        multipliers = multipliers if tangential.is_usable else state.multipliers
        return Blend(np.zeros_like(state.point.x), multipliers, state.radius, 0.0, 0.0, 0.0)
    radius, full = state.consistent_qp(state.radius, math.inf)
    if full.is_usable and (length := max_norm(full.step)) > 0:
        shortened = min(max_norm(tangential.step) / length, 1.0) * full.step  # s̄
        rho = 1.0
        while rho >= _SMALLEST_RHO:
            step = (1 - rho) * tangential.step + rho * shortened
            if (change := state.model_change(step)) <= 0.5 * value:
                return Blend(step, multipliers, radius, rho, value, change)
            rho *= state.context.beta
    return Blend(tangential.step, multipliers, radius, 0.0, value, value)


def full_step_first(state: State, may_decline: bool) -> Blend | None:
    """Applies step 4's test to the full QP's step, which spares the tangential QP if it passes.

    y is the QP's sensitivity to g, so Δq(s) + yᵀg estimates Δq(s_T), from below if it is convex.
    None if the step does more for ‖g‖ than any step would for f.
    """
    full, violation = state.full_qp(state.radius), state.infeasibility
    may_decline = may_decline and not state.point.is_feasible_up_to_rounding
    tangential = full.value + dot(full.multipliers, state.point.excess)
    if full.is_usable and full.value <= min(0.5 * tangential, 0.0):
        blend = Blend(full.step, full.multipliers, state.radius, 1.0, math.nan, full.value)
        serves_feasibility = full.value > -EPSILON_0 * violation * violation
    elif may_decline and (not full.is_usable or tangential > -full.value):
        return None
    else:
        blend = blended_step(state)
        serves_feasibility = blend.change == 0 or -blend.tangential_change < full.value
    return None if serves_feasibility and may_decline else blend

"""Trying a minimisation step: the trial point, and how Δf compares with Δq."""

import math
from dataclasses import dataclass

from pfsqp.method.constants import POOR_RATIO
from pfsqp.model.point import Point
from pfsqp.model.precision import LARGEST_NOISE, LAST_DIGITS_OF_F
from pfsqp.steps.active_set.correction import corrections
from pfsqp.steps.active_set.look_ahead import look_ahead
from pfsqp.steps.active_set.state import State
from pfsqp.steps.active_set.steps import Step


@dataclass(slots=True)
class Trial:
    point: Point
    ratio: float  # Δf/Δq, and −∞ at a point that is undefined or has ‖g‖ ≥ δ
    is_undefined: bool


def try_step(state: State, step: Step, length: float, best_residual: float) -> Trial:
    if not length:
        return Trial(state.point, -math.inf, False)
    point = state.point.moved(step.vector)
    if not state.is_within_delta(point):
        others = corrections(state, step.vector, point)
        if (inside := next(filter(state.is_within_delta, others), None)) is None:
            return Trial(point, -math.inf, point.infeasibility == math.inf)
        point = inside
    if (ratio := _ratio(state, point, step, best_residual)) < POOR_RATIO:
        point = look_ahead(state, step, point)
        ratio = _ratio(state, point, step, best_residual)
    is_undefined = ratio == -math.inf or (ratio >= 0 and not point.is_defined)
    return Trial(point, -math.inf if is_undefined else ratio, is_undefined)


def _ratio(state: State, trial: Point, step: Step, best_residual: float) -> float:
    actual, predicted = state.point.objective - trial.objective, -step.model_change
    if not math.isfinite(actual):
        return -math.inf
    if state.departures.rounding:
        size = size if (size := abs(state.point.objective)) > 1 else 1.0
        # Near the solution both changes drown in f's last digits, and this takes the ratio to 1.
        allowance = LAST_DIGITS_OF_F * size + trial.noise
        actual, predicted = actual + allowance, predicted + allowance
        # Where they drown in f's noise, the residual is the better judge.
        if actual < 0 and max(predicted, -actual) < LARGEST_NOISE * size:
            halved = 0.5 * min(best_residual, state.residual.norm)
            if trial.residual(step.multipliers).norm < halved:
                return 0.5
    return actual / predicted if predicted > 0 else math.copysign(0.5, actual)

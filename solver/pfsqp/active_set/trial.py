"""Trying a minimisation step: the trial point, and how Δf compares with Δq."""

import math
from typing import NamedTuple

from pfsqp.active_set.correction import corrections
from pfsqp.active_set.state import State
from pfsqp.active_set.steps import Step
from pfsqp.core.point import Point
from pfsqp.core.settings import EPSILON, LARGEST_NOISE

_MOST_STEPS_AHEAD = 3
_AHEAD_RADIUS = 0.2  # times the step's length


class Trial(NamedTuple):
    point: Point
    ratio: float  # Δf/Δq, and −∞ at a point that is undefined or has ‖g‖ ≥ δ
    broke_delta: bool = False

    @property
    def is_undefined(self) -> bool:
        return self.ratio == -math.inf and not self.broke_delta


def try_step(state: State, step: Step, best_residual: float) -> Trial:
    if not step.vector.any():
        return Trial(state.point, -math.inf)
    point = _trial_point(state, step)
    if not state.is_within_delta(point):
        return Trial(point, -math.inf, broke_delta=point.infeasibility < math.inf)
    ratio = _ratio(state, point, step, best_residual)
    if ratio < 0.25 and state.departures.look_ahead and state.secant is None:
        point = _look_ahead(state, step, point)
        ratio = _ratio(state, point, step, best_residual)
    return Trial(point, ratio if ratio < 0 or point.is_defined else -math.inf)


def _trial_point(state: State, step: Step) -> Point:
    """x + s, corrected before f is evaluated where the rows' curvature would spoil it."""
    point, trial = state.point, state.point.moved(step.vector)
    if not (state.departures.correction and step.multipliers.size):
        return trial
    if state.is_within_delta(trial):
        # Δq counts this curvature and f does not, so it foretells the Maratos effect.
        bend = trial.constraints - point.constraints - point.jacobian @ step.vector
        if step.multipliers @ bend <= -0.25 * step.model_change:
            return trial
    return next(filter(state.is_within_delta, corrections(state, step.vector, trial)), trial)


def _look_ahead(state: State, step: Step, point: Point) -> Point:
    """In a curved valley a long step ends up the side, and a short one from there comes down.

    f is evaluated only where the model says that the steps together will pass the ratio test.
    """
    target = state.point.objective + 0.25 * step.model_change
    multipliers, radius = step.multipliers, _AHEAD_RADIUS * state.trust.length(step.vector)
    for _ in range(_MOST_STEPS_AHEAD):
        if not (point.objective > target and point.is_defined):
            break
        qp = state.qp_ahead(point, multipliers, radius)
        if not (qp.is_usable and point.objective + qp.value < target):
            break
        ahead = point.moved(qp.step)
        if not (state.is_within_delta(ahead) and ahead.objective < point.objective):
            break
        point, multipliers = ahead, qp.multipliers
    return point


def _ratio(state: State, trial: Point, step: Step, best_residual: float) -> float:
    actual, predicted = state.point.objective - trial.objective, -step.model_change
    if not math.isfinite(actual):
        return -math.inf
    if state.departures.rounding:
        size = max(1.0, abs(state.point.objective))
        # Near the solution both changes drown in f's last digits, and this takes the ratio to 1.
        actual += 10 * EPSILON * size + trial.noise
        predicted += 10 * EPSILON * size + trial.noise
        # Where they drown in f's noise, the residual is the better judge.
        is_noise = actual < 0 and max(predicted, -actual) < LARGEST_NOISE * size
        if is_noise and trial.residual(step.multipliers).norm < 0.5 * best_residual:
            return 0.5
    return actual / predicted if predicted > 0 else math.copysign(0.5, actual)

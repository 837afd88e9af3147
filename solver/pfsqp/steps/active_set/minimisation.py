"""Minimisation's trust-region steps, which lower f and keep ‖g‖ < δ."""

import math

from pfsqp._kernel import max_norm
from pfsqp.method.path import Event, Report
from pfsqp.model.point import Point
from pfsqp.model.precision import EPSILON, LAST_DIGITS_OF_F
from pfsqp.steps.active_set.degenerate_rows import DegenerateRows
from pfsqp.steps.active_set.multipliers import bound_multipliers, checked_multipliers
from pfsqp.steps.active_set.state import AT_THE_RADIUS, State
from pfsqp.steps.active_set.steps import Step, blended_step, judge_full_step
from pfsqp.steps.active_set.trial import try_step

_CLEAR_FALL = 0.9  # of ‖r‖
_STRAIGHT = 1e-2  # of δ: a step that leaves less has hardly bent the rows
_MOST_STANDSTILLS = 60  # enough halvings to take the radius through all of x's digits
_COLLAPSED, _LEAST_SIZE = 1e-3 * EPSILON, 1e-10  # a radius that moves no x of this size or more


class Minimisation:
    def __init__(self, state: State) -> None:
        self._state, self.degenerate_rows = state, DegenerateRows()
        self._asked_at: Point | None = None
        self.forget_progress()

    def forget_progress(self) -> None:
        self._standstills, self._best_residual = 0, math.inf

    def begin(self) -> bool:
        state = self._state
        if state.departures.qp_multipliers:
            return True
        self._use_lp_multipliers()  # step 1
        return not 0 < state.residual.norm <= state.delta.value  # step 2

    def step(self) -> Report:
        if (step := self._choose_step()) is None:  # steps 3 and 4
            return Report(event=Event.SERVES_FEASIBILITY)
        state, previous, radius = self._state, self._state.point, self._state.trust.radius
        length = max_norm(step.vector)
        trial = try_step(state, step, length, self._best_residual)
        if not (trial.is_undefined and state.avoid_bounds(trial.point)):
            is_straight = trial.point.infeasibility <= _STRAIGHT * state.delta.value
            state.trust.after_minimisation(trial.ratio, length, is_straight)  # step 5
        accepted = trial.ratio >= 0  # step 6
        self._move(trial.point if accepted else previous, step, length)  # and step 1 there
        more = radius, step.rho, step.tangential_model_change, step.model_change, math.nan
        event = Event.NO_DESCENT if self._has_stalled(previous) else None
        if accepted and self.degenerate_rows.are_found(state, step.multipliers):
            event = Event.DEGENERATE_ROWS
        return Report("minimisation", step.radius, length, accepted, more, event)

    def _choose_step(self) -> Step | None:
        """None hands the full QP's step to restoration, which judges it by ‖g‖ alone."""
        state, point = self._state, self._state.point
        if not state.departures.full_step:
            return blended_step(state)
        step, serves_feasibility = judge_full_step(state)
        if not (step or serves_feasibility):
            step = blended_step(state)
            gain, cost = -step.tangential_model_change, state.full_qp(state.trust.radius).value
            serves_feasibility = step.model_change == 0 or gain < cost
        if serves_feasibility and not (point is self._asked_at or point.is_feasible_up_to_rounding):
            self._asked_at = point  # once at each point
            return None
        return step or blended_step(state)

    def _move(self, point: Point, step: Step, length: float) -> None:
        """Takes w to the point, which after a rejection is the old one."""
        state, has_moved = self._state, point is not self._state.point
        if not state.departures.qp_multipliers:
            if has_moved:
                state.move(point, state.multipliers)
                self._use_lp_multipliers()
        elif has_moved and (step.rho < 1 or length > AT_THE_RADIUS * step.radius):
            state.move(point, checked_multipliers(state, point, step.multipliers))
        elif has_moved or point.residual(step.multipliers).norm < _CLEAR_FALL * state.residual.norm:
            state.move(point, step.multipliers)

    def _use_lp_multipliers(self) -> None:
        state = self._state
        if (lp := state.lp()).is_usable:
            state.move(state.point, lp.multipliers, bound_multipliers(state, lp, None))

    def _has_stalled(self, previous: Point) -> bool:
        point, residual = self._state.point, self._state.residual.norm
        has_fallen = previous.objective - point.objective > LAST_DIGITS_OF_F * abs(point.objective)
        is_better = has_fallen or residual < _CLEAR_FALL * self._best_residual
        self._standstills = 0 if is_better else self._standstills + 1
        self._best_residual = residual if residual < self._best_residual else self._best_residual
        radius = self._state.trust.radius / _COLLAPSED
        has_collapsed = radius < 1 and radius < max(max_norm(point.x), _LEAST_SIZE)
        return has_collapsed or self._standstills > _MOST_STANDSTILLS

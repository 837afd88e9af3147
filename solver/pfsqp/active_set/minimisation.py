"""Minimisation's trust-region steps, which lower f and keep ‖g‖ < δ."""

from pfsqp.active_set.multipliers import (
    bound_multipliers,
    fitted_multipliers,
    have_blown_up,
    hold_vanishing_rows,
)
from pfsqp.active_set.progress import Progress
from pfsqp.active_set.state import State
from pfsqp.active_set.steps import Step, blended_step, judge_full_step
from pfsqp.active_set.trial import try_step
from pfsqp.core.path import Course
from pfsqp.core.point import Point
from pfsqp.outcome import Outcome


class Minimisation:
    def __init__(self, state: State, course: Course) -> None:
        self._state, self._course = state, course
        self._progress = Progress(state, course)
        self._asked_at: Point | None = None

    def forget_progress(self) -> None:
        self._progress.forget()

    def begin(self) -> bool:
        state = self._state
        if state.departures.qp_multipliers:
            return True
        self._use_lp_multipliers()  # step 1
        return not 0 < state.residual.norm <= state.delta.value  # step 2

    def step(self) -> None:
        if (step := self._choose_step()) is not None:  # steps 3 and 4
            self._take(step)  # steps 5 and 6, and step 1 at the new point

    def _choose_step(self) -> Step | None:
        """None hands the full QP's step to restoration, which judges it by ‖g‖ alone."""
        state, point = self._state, self._state.point
        if not state.departures.full_step:
            return blended_step(state)
        step, serves_feasibility = judge_full_step(state)
        if serves_feasibility and not (point is self._asked_at or point.is_feasible_up_to_rounding):
            state.wants_restoration, self._asked_at = True, point
            return None
        return step or blended_step(state)

    def _take(self, step: Step) -> None:
        state, previous, radius = self._state, self._state.point, self._state.trust.radius
        length = state.trust.length(step.vector)
        trial = try_step(state, step, self._progress.best_residual)
        if not (trial.is_undefined and state.avoid_bounds(trial.point)):
            is_straight = trial.point.infeasibility <= 1e-2 * state.delta.value
            state.trust.after_minimisation(trial.ratio, length, is_straight)  # step 5
        accepted = trial.ratio >= 0  # step 6
        if accepted:
            state.trust.learn(previous, trial.point, step.multipliers, radius)
        self._move(trial.point if accepted else previous, step)
        self._course.record(
            "minimisation",
            step.radius,
            length,
            accepted=accepted,
            tangential_radius=radius,
            rho=step.rho,
            tangential_model_change=step.tangential_model_change,
            model_change=step.model_change,
        )
        if trial.broke_delta:
            state.delta.note_breach(state.residual.norm)
        if self._progress.has_stalled(previous):
            if self._progress.revive():
                self._use_lp_multipliers()
            else:
                self._course.give_up(Outcome.STALLED, "no step lowers f")

    def _move(self, point: Point, step: Step) -> None:
        """Takes w to the point, which after a rejection is the old one."""
        state, has_moved = self._state, point is not self._state.point
        is_cut_short = step.rho < 1 or self._state.trust.length(step.vector) > 0.99 * step.radius
        is_guarded = state.departures.multiplier_guard and has_moved and is_cut_short
        if not state.departures.qp_multipliers:
            if has_moved:
                state.move(point, state.multipliers)
                self._use_lp_multipliers()
        elif is_guarded and have_blown_up(point, step.multipliers):
            state.move(point, fitted_multipliers(state, point))
            self._progress.loosen_degenerate_rows(step.multipliers)
        elif has_moved or point.residual(step.multipliers).norm < 0.9 * state.residual.norm:
            state.move(point, step.multipliers)
            if state.departures.multiplier_guard and hold_vanishing_rows(point, step.multipliers):
                self._progress.loosen_degenerate_rows(step.multipliers)

    def _use_lp_multipliers(self) -> None:
        state = self._state
        if (lp := state.lp()).is_usable:
            state.move(state.point, lp.multipliers, bound_multipliers(state, lp, None))

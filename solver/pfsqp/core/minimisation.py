"""Minimisation: trust-region steps that lower f and keep ‖g‖ < δ, until ‖r‖ ≤ δ."""

from pfsqp.core.monitor import Monitor
from pfsqp.core.multipliers import (
    bound_multipliers,
    fitted_multipliers,
    have_blown_up,
    hold_vanishing_rows,
)
from pfsqp.core.point import Point
from pfsqp.core.progress import Progress
from pfsqp.core.settings import LARGEST_RADIUS
from pfsqp.core.state import State
from pfsqp.core.steps import Step, blended_step, judge_full_step
from pfsqp.core.trial import Trial, try_step
from pfsqp.result import Outcome

_PAPER_CEILING = 1e4  # times the size of the start


class Minimisation:
    def __init__(self, state: State, monitor: Monitor) -> None:
        self._state, self._monitor = state, monitor
        self._progress = Progress(state, monitor.tol)
        self._paper_ceiling = _PAPER_CEILING * state.point.size
        self._asked_at: Point | None = None

    def run(self) -> None:
        state, monitor = self._state, self._monitor
        if not state.departures.qp_multipliers:
            self._use_lp_multipliers()  # step 1
            if 0 < state.residual.norm <= state.delta:  # step 2
                return
        while not monitor.stops() and state.is_within_delta(state.point):
            step = self._choose_step()  # steps 3 and 4
            if step is None:
                return
            self._take(step)  # steps 5 and 6, and step 1 at the new point
            if state.residual.norm <= state.delta:  # step 2
                return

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
        state, previous, radius = self._state, self._state.point, self._state.radius
        length = state.shape.length(step.vector)
        trial = try_step(state, step, self._progress.best_residual)
        if not (trial.is_undefined and state.avoid_bounds(trial.point)):
            state.radius = self._next_radius(trial, length)  # step 5
        accepted = trial.ratio >= 0  # step 6
        if accepted:
            state.shape.learn(previous, trial.point, step.multipliers, radius)
        self._move(trial.point if accepted else previous, step)
        self._monitor.record(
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
            self._progress.widen_cramped_delta()
        if self._progress.has_stalled(previous):
            if self._progress.revive():
                self._use_lp_multipliers()
            else:
                self._monitor.end(Outcome.STALLED, "no step lowers f; check the derivatives")

    def _next_radius(self, trial: Trial, length: float) -> float:
        radius, ratio = self._state.radius, trial.ratio
        if not self._state.departures.adaptive_radius:
            factor = 0.5 if ratio < 0.25 else 2.0 if ratio >= 0.75 else 1.0
            return min(factor * radius, self._paper_ceiling)
        if ratio < 0.25 and length > 0:
            return (0.5 if ratio >= 0 else 0.25) * min(length, radius)
        if ratio >= 0.75:
            is_straight = trial.point.infeasibility <= 1e-2 * self._state.delta
            is_exact = is_straight and abs(ratio - 1) < 1e-3  # as on LPs and QPs
            return min(max(radius, (10 if is_exact else 2) * length), LARGEST_RADIUS)
        return radius

    def _move(self, point: Point, step: Step) -> None:
        """Takes w to the point, which after a rejection is the old one."""
        state, has_moved = self._state, point is not self._state.point
        is_cut_short = step.rho < 1 or self._state.shape.length(step.vector) > 0.99 * step.radius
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

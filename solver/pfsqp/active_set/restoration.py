"""Restoration's SQP steps, shortened until ‖g‖ falls."""

import math

from pfsqp.active_set.correction import corrections
from pfsqp.active_set.least_violation import LeastViolation
from pfsqp.active_set.multipliers import bound_multipliers, fitted_multipliers, have_blown_up
from pfsqp.active_set.state import State
from pfsqp.active_set.steps import consistent_qp
from pfsqp.core.path import Course
from pfsqp.core.point import Point
from pfsqp.core.settings import BETA, EPSILON, EPSILON_0
from pfsqp.outcome import Outcome
from pfsqp.problem import Vector

_SMALLEST_PAPER_RADIUS = 1.0
_FURTHEST_STRETCH = 100.0  # of the radius, to make the linearisation consistent
_SHORTEST_SHARE = 0.2  # of a least-norm step, below which a least-squares step does better
_LONGEST_REST = 8


class Restoration:
    def __init__(self, state: State, course: Course) -> None:
        self._state, self._course = state, course
        self._least_violation = LeastViolation(state, course)
        self._rest = 1

    def begin(self) -> None:
        state = self._state
        if state.wants_restoration and state.is_within_delta(state.point):
            self._sqp_step()
        state.wants_restoration = False
        self._rest = 1

    def step(self) -> None:
        if self._sqp_step():  # steps 1 and 2
            self._rest = 1
        elif self._state.departures.least_squares:
            # The more often the SQP step fails, the longer until it is tried again.
            self._least_violation.run(most_steps=self._rest)
            self._rest = min(2 * self._rest, _LONGEST_REST)
        else:
            self._course.give_up(Outcome.STALLED, "no SQP step lowers the violation")

    def _sqp_step(self) -> bool:
        state, has_alternatives = self._state, self._state.departures.least_squares
        # Step 1: the QP, within a radius that makes it feasible.
        radius, qp = consistent_qp(state, *self._radius_range())
        if not qp.is_usable:
            return False
        # Step 2: the longest share βˡ of its step that lowers ‖g‖ enough.
        share, trial = self._backtrack(qp.step, 1.0 if has_alternatives else EPSILON)
        if trial is None:
            return has_alternatives and self._least_norm_step(radius, state.trust.length(qp.step))
        length = share * state.trust.length(qp.step)
        multipliers, is_cut_short = qp.multipliers, share < 1 or length > 0.99 * radius
        if state.departures.multiplier_guard and is_cut_short and have_blown_up(trial, multipliers):
            multipliers = fitted_multipliers(state, trial)
        self._adapt_radius(trial, share, length)
        state.move(trial, multipliers, bound_multipliers(state, qp, state.hessian))
        self._course.record("restoration", radius, length, accepted=True)
        return True

    def _least_norm_step(self, radius: float, failed_length: float) -> bool:
        """The SQP step may have been long only for f's sake, so this one gets the line search."""
        state = self._state
        shortest = state.project(state.region(state.point, radius))
        if not shortest.is_usable:
            return False
        share, trial = self._backtrack(shortest.step, _SHORTEST_SHARE)
        length = share * state.trust.length(shortest.step)
        if share == 1:
            state.trust.exclude(failed_length)
        self._adapt_radius(trial, share, length)
        if trial is not None:
            state.move(trial, fitted_multipliers(state, trial))
            self._course.record("restoration", radius, length, accepted=True)
        return trial is not None

    def _backtrack(self, step: Vector, shortest: float) -> tuple[float, Point | None]:
        state, point = self._state, self._state.point
        enough = state.delta.value if point.infeasibility >= state.delta.value else 0.0
        share = 1.0
        while share >= shortest:
            target = max(enough, (1 - EPSILON_0 * share) * point.infeasibility)
            trial = point.moved(share * step)
            if trial.infeasibility >= target and share == 1:
                corrected = corrections(state, step, trial)
                trial = next((other for other in corrected if other.infeasibility < target), trial)
            if trial.infeasibility < target and trial.is_defined:
                return share, trial
            if trial.infeasibility < target or trial.infeasibility == math.inf:
                state.avoid_bounds(trial)
            share *= BETA
        return share, None

    def _radius_range(self) -> tuple[float, float]:
        state = self._state
        radius = state.trust.radius
        if not state.departures.adaptive_radius:
            radius = max(radius, _SMALLEST_PAPER_RADIUS)
        if not state.departures.least_squares:
            return radius, math.inf
        return radius, _FURTHEST_STRETCH * max(radius, state.point.size)

    def _adapt_radius(self, trial: Point | None, share: float, length: float) -> None:
        state = self._state
        has_halved = trial is not None and trial.infeasibility < 0.5 * state.point.infeasibility
        state.trust.after_restoration(0.0 if trial is None else share, length, has_halved)

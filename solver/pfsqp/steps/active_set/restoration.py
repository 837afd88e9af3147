"""Restoration's SQP steps, shortened until ‖g‖ falls."""

import math

from pfsqp._kernel import lazy, max_norm
from pfsqp.method.constants import EPSILON_0
from pfsqp.method.path import Event, Report
from pfsqp.model.point import Point
from pfsqp.model.precision import EPSILON
from pfsqp.problem import Vector
from pfsqp.steps.active_set.correction import corrections
from pfsqp.steps.active_set.least_violation import LeastViolation
from pfsqp.steps.active_set.multipliers import (
    bound_multipliers,
    checked_multipliers,
    fitted_multipliers,
)
from pfsqp.steps.active_set.state import AT_THE_RADIUS, State
from pfsqp.steps.active_set.steps import consistent_qp

_FURTHEST_STRETCH = 100.0  # of the radius, to make the linearisation consistent
_SHORTEST_SHARE = 0.2  # of a least-norm step, below which a least-squares step does better
_LONGEST_PAUSE = 4  # least-squares steps between two tries of dear SQP steps that keep failing


class Restoration:
    def __init__(self, state: State, is_cheap: bool) -> None:
        """`is_cheap` tells of its QPs."""
        self._state, self._is_cheap = state, is_cheap
        self._failures = self._pause = 0

    def step(self) -> Report:
        state = self._state
        if self._pause and not state.is_within_delta(state.point):
            self._pause -= 1
            return self.least_violation.step()
        if report := self._sqp_step():
            self._failures = self._pause = 0
            return report
        if state.is_within_delta(state.point):  # minimisation asked for it, and can do without
            return Report()
        if state.departures.least_squares:
            self._pause = 0 if self._is_cheap else min(self._failures, _LONGEST_PAUSE)
            self._failures += 1
            return self.least_violation.step()
        return Report(event=Event.NO_RESTORATION)

    def _sqp_step(self) -> Report | None:
        state, has_alternatives = self._state, self._state.departures.least_squares
        # Step 1: the QP, within a radius that makes it feasible.
        radius = state.trust.restoration_radius
        longest = _FURTHEST_STRETCH * max(radius, state.point.size)
        radius, qp = consistent_qp(state, radius, longest if has_alternatives else math.inf)
        if not qp.is_usable:
            return None
        # Step 2: the longest share βˡ of its step that lowers ‖g‖ enough.
        share, trial = self._backtrack(qp.step, 1.0 if has_alternatives else EPSILON)
        if trial is None:
            may_shorten = state.departures.least_norm
            return self._least_norm_step(radius, max_norm(qp.step)) if may_shorten else None
        length, multipliers = share * max_norm(qp.step), qp.multipliers
        if share < 1 or length > AT_THE_RADIUS * radius:
            multipliers = checked_multipliers(state, trial, multipliers)
        self._adapt_radius(trial, share, length)
        state.move(trial, multipliers, bound_multipliers(state, qp, state.hessian))
        return Report("restoration", radius, length, True)

    def _least_norm_step(self, radius: float, failed_length: float) -> Report | None:
        """The SQP step may have been long only for f's sake, so this one gets the line search."""
        state = self._state
        shortest = state.project(state.region(state.point, radius))
        if not shortest.is_usable:
            return None
        share, trial = self._backtrack(shortest.step, _SHORTEST_SHARE)
        length = share * max_norm(shortest.step)
        if share == 1:
            state.trust.exclude(failed_length)
        self._adapt_radius(trial, share, length)
        if trial is None:
            return None
        state.move(trial, fitted_multipliers(state, trial))
        return Report("restoration", radius, length, True)

    def _backtrack(self, step: Vector, shortest: float) -> tuple[float, Point | None]:
        state, point = self._state, self._state.point
        enough = state.delta.value if point.infeasibility >= state.delta.value else 0.0
        share = 1.0
        while share >= shortest:
            target = max(enough, (1 - EPSILON_0 * share) * point.infeasibility)
            trial = point.moved(step if share == 1 else share * step)
            if trial.infeasibility >= target and share == 1:
                others = corrections(state, step, trial)
                trial = next((other for other in others if other.infeasibility < target), trial)
            if trial.infeasibility < target and trial.is_defined:
                return share, trial
            if trial.infeasibility < target or trial.infeasibility == math.inf:
                state.avoid_bounds(trial)
            share *= state.context.beta
        return share, None

    def _adapt_radius(self, trial: Point | None, share: float, length: float) -> None:
        state = self._state
        has_halved = trial is not None and trial.infeasibility < 0.5 * state.point.infeasibility
        state.trust.after_restoration(0.0 if trial is None else share, length, has_halved)

    @lazy
    def least_violation(self) -> LeastViolation:
        return LeastViolation(self._state)

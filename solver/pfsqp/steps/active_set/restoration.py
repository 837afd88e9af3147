"""Restoration's SQP steps, shortened until ‖g‖ falls, and the least-squares steps behind them."""

import math
from typing import Any

import numpy as np

from pfsqp._kernel import combine_rows, max_norm, moved_rows
from pfsqp.method.path import EPSILON_0, Step
from pfsqp.method.radius import adapted
from pfsqp.model.point import Point
from pfsqp.model.precision import EPSILON, VISIBLE, half_square
from pfsqp.outcome import Reason
from pfsqp.problem import Vector
from pfsqp.steps.active_set.state import State
from pfsqp.steps.least_squares import LeastSquares

_FURTHEST_STRETCH = 100.0  # of the radius, to make the linearisation consistent
_TARGET = 0.9  # of ‖g‖: when least-squares steps get there, the SQP step has another try


class Restoration(State):
    _fit: "TrustRegionFit | None" = None

    def restoration_step(self) -> Step:
        is_asked = self.is_within_delta()  # by minimisation, which can do without
        if is_asked or self._fit is None or self.infeasibility < self._fit.target:
            if (step := self._sqp_step()) or is_asked:
                self._fit = None
                return step or Step()
            if not self.departures.least_squares:
                return Step(stop=Reason.NO_STEP)
            self._fit = self._fit or TrustRegionFit(self)
            self._fit.target = _TARGET * self.infeasibility
        return self._fit.step()

    def _sqp_step(self) -> Step | None:
        is_backed, is_adaptive = self.departures.least_squares, self.departures.adaptive_radius
        # Step 1: the QP, within a radius that makes it feasible, and as published is at least 1.
        radius = max(self.radius, 0.0 if is_adaptive else 1.0)
        longest = _FURTHEST_STRETCH * max(radius, self.point.size) if is_backed else math.inf
        radius, qp = self.consistent_qp(radius, longest)
        if not qp.is_usable:
            return None
        # Step 2: the longest share βˡ of its step that lowers ‖g‖ enough.
        share, trial = self._backtrack(qp.step, self.context.beta if is_backed else EPSILON)
        if trial is None:
            if is_adaptive:
                self.radius = min(self.radius, 0.5 * max_norm(qp.step) or self.radius)
            return None
        length = share * max_norm(qp.step)
        if is_adaptive and share < 1:
            self.radius = length
        self.move(trial, qp.multipliers, qp, self.last_hessian)
        return Step("restoration", radius, length)

    def _backtrack(self, step: Vector, shortest: float) -> tuple[float, Point | None]:
        point, delta, share = self.point, self.context.delta.value, 1.0
        enough = delta if point.infeasibility >= delta else 0.0
        while share >= shortest:
            target = max(enough, (1 - EPSILON_0 * share) * point.infeasibility)
            trial = point.moved(share * step)
            if trial.infeasibility >= target and share == 1:
                others = self.corrections(step, trial)
                trial = next((other for other in others if other.infeasibility < target), trial)
            if trial.infeasibility < target and trial.is_defined:
                return share, trial
            if not target <= trial.infeasibility < math.inf:
                self.avoid_bounds(trial)
            share *= self.context.beta
        return share, None


class TrustRegionFit(LeastSquares):
    slow_gain = 0.2
    _path: State

    def __init__(self, state: State) -> None:
        super().__init__(state, 0.0)
        self.radius = max(state.radius, state.point.size)

    def propose(self, curvature: Any) -> float:
        state, point, radius = self._path, self._path.point, self.radius
        state.subproblems += 1
        # A little damping keeps steps out of directions that gain next to nothing.
        slope = max_norm(combine_rows(point.jacobian, point.excess))
        gain_in_reach = min(half_square(point.infeasibility), slope * radius)
        damping = VISIBLE * gain_in_reach / (max(point.x.size, 1) * radius * radius)
        found = state.backend.least_violation(state.region(point, radius), curvature, damping)
        self._step = step = found.step
        linear = moved_rows(point.constraints, point.jacobian, step)
        self._gain = half_square(point.infeasibility) - half_square(
            point.form.rows.distance(linear)
        )
        if curvature is not None:
            self._gain -= 0.5 * float(step @ (curvature @ step))
        return self._gain * (max_norm(step) > EPSILON * point.size)

    def try_out(self) -> Step:
        state, point, radius = self._path, self._path.point, self.radius
        trial, length = point.moved(self._step), max_norm(self._step)
        ratio = (half_square(point.infeasibility) - half_square(trial.infeasibility)) / self._gain
        accepted = ratio > EPSILON_0 and trial.is_defined
        if accepted:
            state.move(trial, np.zeros(state.multipliers.size))
        elif not -math.inf < ratio <= EPSILON_0:  # a function is undefined there
            ratio = math.nan if state.avoid_bounds(trial) else -math.inf
        self.radius = adapted(radius, ratio, length, False)
        return Step("restoration", radius, length, accepted)

"""Restoration's steps where the linearisation is inconsistent or misleading."""

from collections import deque

import numpy as np

from pfsqp._kernel import combine_rows, max_norm, moved_rows
from pfsqp.method.constants import EPSILON_0
from pfsqp.method.path import Event, Report
from pfsqp.model.point import Point
from pfsqp.model.precision import EPSILON, half_square
from pfsqp.problem import Matrix, Vector
from pfsqp.steps.active_set.state import State
from pfsqp.steps.secant import RowCurvature

_DAMPING = 1e-4  # keeps steps out of directions that gain next to nothing
_SLOW_GAIN = 0.2  # of ½‖g‖²: below it, the rows' curvature joins the model (Fletcher and Xu)
_HOPELESS_GAIN = 1e-3  # the same, after a rejected step
_NO_GAIN = 1e-13  # of ½‖g‖², whose last digits this is
# So slow a fall of ‖g‖ is as good as a minimiser to restart at.
_CREEP_STEPS, _CREEP_GAIN = 30, 0.05
_STATIONARY = 1e-4  # of the terms of its gradient, for `infeasible`


class LeastViolation:
    """A trust-region method on ½‖g‖²: Gauss–Newton, and Newton where that is slow."""

    def __init__(self, state: State) -> None:
        self._state, self._restarts_left = state, state.departures.restarts
        self._recent: deque[float] = deque(maxlen=_CREEP_STEPS)
        self._curvature = RowCurvature(state.point.x.size, state.point.user.problem.has_hessian)
        self._is_slow = False
        self._last_point: Point | None = None

    def restart(self, restarts_left: bool) -> None:
        self._is_slow, self._restarts_left = False, restarts_left

    def step(self) -> Report:
        state = self._state
        if state.point is not self._last_point:
            state.trust.begin_least_squares(state.point.size)
            if self._recent and state.point.infeasibility < 0.5 * self._recent[-1]:
                self._is_slow = False
        report = self._step()
        self._last_point = state.point
        return report

    def _step(self) -> Report:
        state, point, radius = self._state, self._state.point, self._state.trust.fit_radius
        merit = half_square(point.infeasibility)
        curvature = self._curvature.at(point, point.excess) if self._is_slow else None
        step = self._solve(point.constraints, curvature)
        length, linear = max_norm(step), moved_rows(point.constraints, point.jacobian, step)
        predicted = merit - half_square(point.form.rows.distance(linear))
        if curvature is not None:
            predicted -= 0.5 * float(step @ (curvature @ step))

        is_flat = not (predicted > _NO_GAIN * merit and length > EPSILON * point.size)
        if is_flat and not self._is_slow:
            self._is_slow = True  # only curvature can tell a minimiser from a saddle
            return self._step()
        self._recent.append(point.infeasibility)
        if is_flat or self._is_creeping():
            return self._at_rest()

        trial = self._trial_point(step, linear, curvature, predicted)
        ratio = (merit - half_square(trial.infeasibility)) / predicted
        is_undefined = ratio == -np.inf or (ratio > EPSILON_0 and not trial.is_defined)
        accepted = ratio > EPSILON_0 and not is_undefined
        if accepted:
            self._curvature.learn(point, trial, trial.excess)
            state.move(trial, np.zeros_like(state.multipliers))
            self._is_slow = predicted < _SLOW_GAIN * merit
        else:
            self._is_slow |= predicted < _HOPELESS_GAIN * merit
        if not (is_undefined and state.avoid_bounds(trial)):
            state.trust.after_least_squares(ratio if accepted else 0.0, length)
        return Report("restoration", radius, length, accepted)

    def _trial_point(
        self, step: Vector, linear: Vector, curvature: Matrix | None, predicted: float
    ) -> Point:
        point = self._state.point
        trial = point.moved(step)
        gain = half_square(point.infeasibility) - half_square(trial.infeasibility)
        is_final = gain >= 0.5 * predicted or gain == -np.inf
        if is_final or not self._state.departures.second_order_correction:
            return trial
        # The correction: solve again with the rows shifted by what the linearisation missed.
        shifted = point.constraints + trial.constraints - linear
        corrected = point.moved(self._solve(shifted, curvature))
        return min(trial, corrected, key=lambda candidate: candidate.infeasibility)

    def _solve(self, values: Vector, curvature: Matrix | None) -> Vector:
        state, point, radius = self._state, self._state.point, self._state.trust.fit_radius
        state.subproblems += 1
        slope = max_norm(combine_rows(point.jacobian, point.excess))
        gain_in_reach = min(half_square(point.infeasibility), slope * radius)
        damping = _DAMPING * gain_in_reach / (max(point.x.size, 1) * radius * radius)
        solution = state.backend.least_violation(
            state.region(point, radius, values), curvature, damping
        )
        return solution.step if solution.is_usable else np.zeros_like(point.x)

    def _is_creeping(self) -> bool:
        recent = self._recent
        is_slow = len(recent) == recent.maxlen and recent[-1] > (1 - _CREEP_GAIN) * recent[0]
        return is_slow and self._restarts_left

    def _at_rest(self) -> Report:
        state, point = self._state, self._state.point
        self._recent.clear()
        if point.user.violation <= state.context.tol:
            return Report("restoration", state.trust.fit_radius, 0.0, event=Event.FEASIBLE_ENOUGH)
        return Report(
            event=Event.LEAST_VIOLATION if _is_stationary(point) else Event.NO_RESTORATION
        )


def _is_stationary(point: Point) -> bool:
    misfit, _ = point.form.variables.misfit(point.x, point.excess @ point.jacobian, 1.0)
    terms = max_norm(np.abs(point.excess) @ abs(point.jacobian))
    return misfit <= _STATIONARY * max(point.infeasibility, terms) < np.inf

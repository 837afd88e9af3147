"""Restoration: SQP steps, shortened until ‖g‖ falls, until ‖g‖ < δ."""

import math

import numpy as np

from pfsqp._kernel import max_norm
from pfsqp.core.correction import corrections
from pfsqp.core.least_violation import LeastViolation
from pfsqp.core.monitor import Monitor
from pfsqp.core.point import Point
from pfsqp.core.settings import BETA, EPSILON_0, LARGEST_RADIUS, X
from pfsqp.core.state import State, is_usable
from pfsqp.core.steps import bound_multipliers, consistent_qp
from pfsqp.result import Outcome
from pfsqp.subproblems.interface import Solution

_SMALLEST_PAPER_RADIUS = 1.0


class Restoration:
    def __init__(self, state: State, monitor: Monitor) -> None:
        self._state, self._monitor = state, monitor
        self._least_violation = LeastViolation(state, monitor)
        self._failures = 0  # of the SQP step, in a row
        self._rest = 0  # least-squares steps before it is tried again

    def run(self) -> None:
        state, monitor = self._state, self._monitor
        while self._is_needed() and not monitor.stops():
            is_voluntary = state.point.infeasibility < state.delta
            state.wants_restoration = False
            if self._rest == 0 and self._sqp_step():
                self._failures = 0
            elif is_voluntary:
                state.restoration_failed_at = state.point
            elif state.departures.least_squares:
                if self._rest == 0:
                    self._failures += 1
                    self._rest = min(X.get("rest", 2) ** (self._failures - 1), X.get("maxrest", 8))
                self._rest -= 1
                if self._least_violation.step():
                    self._rest = 0
                if state.point.infeasibility < state.delta:
                    self._rest = 0
            else:
                monitor.end(Outcome.STALLED, "no SQP step lowers the violation")

    def _is_needed(self) -> bool:
        state = self._state
        g = state.point.infeasibility
        return state.wants_restoration or (g >= state.delta and g > state.point.rounding)

    def _sqp_step(self) -> bool:
        state = self._state
        adaptive = state.departures.adaptive_radius
        # Step 1: the QP, within a radius that makes it feasible.
        radius = state.radius if adaptive else max(state.radius, _SMALLEST_PAPER_RADIUS)
        radius, solution = consistent_qp(
            state,
            radius,
            X.get("stretch", 100.0) * max(radius, state.point.size) if adaptive else math.inf,
        )
        if not is_usable(solution):
            return False
        # Step 2: the longest share βˡ of the step that lowers ‖g‖ enough.
        length, trial = self._backtrack(solution)
        step_length = length * max_norm(solution.step)
        if trial is None:
            if adaptive:
                state.radius = min(state.radius, max(step_length, 0.1 * state.radius))
            return False
        if adaptive:
            gain = 1 - trial.infeasibility / state.point.infeasibility
            if length < 1:
                state.radius = X.get("rshort", 1.0) * step_length
            elif gain > 0.5:
                state.radius = min(max(state.radius, 2 * step_length), LARGEST_RADIUS)
            multipliers = solution.multipliers
            if length < 1 and X.get("dampy", 1):
                multipliers = state.multipliers + length * (multipliers - state.multipliers)
            state.move(trial, multipliers)
        else:
            state.move(
                trial, solution.multipliers, bound_multipliers(state, solution, state.hessian)
            )
        self._monitor.record("restoration", radius, step_length, accepted=True)
        return True

    def _backtrack(self, solution: Solution) -> tuple[float, Point | None]:
        state, point = self._state, self._state.point
        has_alternative = state.departures.least_squares
        shortest = X.get("amin", 0.1) if has_alternative else 1e-15
        epsilon = X.get("eps0", 0.1) if has_alternative else EPSILON_0
        length = 1.0
        while length >= shortest:
            target = (1 - epsilon * length) * point.infeasibility
            if point.infeasibility >= state.delta:
                target = max(state.delta, target)
            trial = point.moved(length * solution.step)
            if trial.infeasibility >= target and length == 1:
                better = corrections(state, solution.step, trial)
                trial = next((p for p in better if p.infeasibility < target), trial)
            if trial.infeasibility < target:
                if (
                    X.get("eager", 0)
                    and length == 1
                    and trial.infeasibility > 0.1 * point.infeasibility
                ):
                    trial = min(
                        [trial, *corrections(state, solution.step, trial)],
                        key=lambda p: p.infeasibility,
                    )
                if trial.is_defined():
                    return length, trial
            length *= BETA
        return length, None

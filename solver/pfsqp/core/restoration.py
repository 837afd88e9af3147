"""Restoration: SQP steps, shortened until ‖g‖ falls, until ‖g‖ < δ."""

import math

from pfsqp._kernel import max_norm
from pfsqp.core.correction import corrections
from pfsqp.core.least_violation import LeastViolation
from pfsqp.core.monitor import Monitor
from pfsqp.core.point import Point
from pfsqp.core.settings import BETA, EPSILON, EPSILON_0, LARGEST_RADIUS
from pfsqp.core.state import State
from pfsqp.core.steps import bound_multipliers, consistent_qp
from pfsqp.problem import Vector
from pfsqp.result import Outcome

_SMALLEST_PAPER_RADIUS = 1.0
_FURTHEST_STRETCH = 100.0  # of the radius, to make the linearisation consistent
_SHORTEST_SHARE = 0.05  # of an SQP step, below which a least-squares step does better
_LONGEST_REST = 8


class Restoration:
    def __init__(self, state: State, monitor: Monitor) -> None:
        self._state, self._monitor = state, monitor
        self._least_violation = LeastViolation(state, monitor)

    def run(self) -> None:
        state, monitor = self._state, self._monitor
        if state.wants_restoration and state.is_within_delta(state.point):
            self._sqp_step()
        state.wants_restoration = False
        rest = 1
        while not (state.is_within_delta(state.point) or monitor.stops()):  # step 3
            if self._sqp_step():  # steps 1 and 2
                rest = 1
            elif state.departures.least_squares:
                # The more often the SQP step fails, the longer until it is tried again.
                self._least_violation.run(most_steps=rest)
                rest = min(2 * rest, _LONGEST_REST)
            else:
                monitor.end(Outcome.STALLED, "no SQP step lowers the violation")

    def _sqp_step(self) -> bool:
        state = self._state
        # Step 1: the QP, within a radius that makes it feasible.
        radius, solution = consistent_qp(state, *self._radius_range())
        if not solution.is_usable:
            return False
        # Step 2: the longest share βˡ of its step that lowers ‖g‖ enough.
        share, trial = self._backtrack(solution.step)
        length = share * max_norm(solution.step)
        if state.departures.adaptive_radius:
            state.radius = self._next_radius(trial, share, length)
        if trial is None:
            return False
        state.move(trial, solution.multipliers, bound_multipliers(state, solution, state.hessian))
        self._monitor.record("restoration", radius, length, accepted=True)
        return True

    def _backtrack(self, step: Vector) -> tuple[float, Point | None]:
        state, point = self._state, self._state.point
        enough = state.delta if point.infeasibility >= state.delta else 0.0
        share = 1.0
        while share >= (_SHORTEST_SHARE if state.departures.least_squares else EPSILON):
            target = max(enough, (1 - EPSILON_0 * share) * point.infeasibility)
            trial = point.moved(share * step)
            if trial.infeasibility >= target and share == 1:
                corrected = corrections(state, step, trial)
                trial = next((other for other in corrected if other.infeasibility < target), trial)
            if trial.infeasibility < target and trial.is_defined:
                return share, trial
            share *= BETA
        return share, None

    def _radius_range(self) -> tuple[float, float]:
        state = self._state
        radius = state.radius
        if not state.departures.adaptive_radius:
            radius = max(radius, _SMALLEST_PAPER_RADIUS)
        if not state.departures.least_squares:
            return radius, math.inf
        return radius, _FURTHEST_STRETCH * max(radius, state.point.size)

    def _next_radius(self, trial: Point | None, share: float, length: float) -> float:
        radius = self._state.radius
        if trial is None:
            return min(radius, max(length, 0.1 * radius))
        if share < 1:
            return length
        if trial.infeasibility < 0.5 * self._state.point.infeasibility:
            return min(max(radius, 2 * length), LARGEST_RADIUS)
        return radius

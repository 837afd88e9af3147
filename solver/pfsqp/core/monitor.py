"""Keeps the trace and decides when the loops stop, so that they need know neither."""

import math
import time
from collections.abc import Sequence
from typing import NamedTuple, TypeGuard

from pfsqp._kernel import max_norm
from pfsqp.core import second_look
from pfsqp.core.point import Point
from pfsqp.core.state import State
from pfsqp.core.stopping import Convergence
from pfsqp.options import Options
from pfsqp.problem import Vector
from pfsqp.result import Outcome
from pfsqp.trace import Observer, Phase, TraceRow

_LONGEST_VAIN_LOOK = 30
_SOLVED = "the KKT conditions hold within tol"
_OUT_OF_TIME = "raise time_limit, or start again from this point"


class Ending(NamedTuple):
    outcome: Outcome
    reason: str
    point: Point
    multipliers: Vector


class Monitor:
    def __init__(
        self, state: State, options: Options, deadline: float, observers: Sequence[Observer]
    ) -> None:
        self._state = state
        self._max_iter = options.max_iter
        self._deadline = deadline
        self._observers = observers
        self._convergence = Convergence(state, options.tol)
        self._subproblems = 0
        self._look_ends: int | None = None
        self._least_violated: Point | None = None  # of the points that restarts left
        self.tol = options.tol
        self.trace: list[TraceRow] = []
        self.ending: Ending | None = None

    @property
    def iterations(self) -> int:
        return len(self.trace) - 1

    def record(
        self,
        phase: Phase,
        radius: float,
        step_length: float,
        *,
        accepted: bool,
        tangential_radius: float = math.nan,
        rho: float = math.nan,
        tangential_model_change: float = math.nan,
        model_change: float = math.nan,
    ) -> None:
        state, point = self._state, self._state.point
        row = TraceRow(
            len(self.trace),
            state.outer,
            phase,
            state.delta,
            radius,
            tangential_radius,
            rho,
            step_length,
            point.user.objective,
            point.infeasibility,
            state.residual.norm,
            accepted,
            state.subproblems - self._subproblems,
            tangential_model_change,
            model_change,
        )
        self._subproblems = state.subproblems
        self.trace.append(row)
        if accepted:
            self._convergence.last_step_length = step_length
        for observer in self._observers:
            try:
                observer(row, point.user.x.copy())
            except StopIteration:
                self.end(Outcome.INTERRUPTED, "the callback asked to stop")

    def restart(self, point: Point, radius: float, multipliers: Vector | None = None) -> None:
        left = self._state.point
        if self._least_violated is None or left.infeasibility < self._least_violated.infeasibility:
            self._least_violated = left
        self._state.restart(point, radius, multipliers)
        self.record("restart", radius, max_norm(point.x - left.x), accepted=True)

    def stops(self) -> bool:
        if self.ending is not None:
            return True
        looked_in_vain = self.iterations == self._look_ends and not self._convergence.is_outdone()
        if looked_in_vain or (self._convergence.is_reached() and not self._looks_again()):
            self.end(Outcome.OPTIMAL, _SOLVED)
        elif self._convergence.is_unbounded():
            self.end(Outcome.UNBOUNDED, "the objective improves without limit at feasible points")
        elif self.iterations >= self._max_iter:
            self.end(Outcome.ITERATION_LIMIT, "raise max_iter, or start again from this point")
        elif time.perf_counter() >= self._deadline:
            self.end(Outcome.TIME_LIMIT, _OUT_OF_TIME)
        return self.ending is not None

    def end(self, outcome: Outcome, reason: str) -> None:
        """Ends at the best point known. A checked KKT point beats a later failure."""
        if self.ending is not None:
            return
        state = self._state
        if outcome is Outcome.STALLED:
            self._convergence.settle()
        has_failed = outcome in (Outcome.STALLED, Outcome.INFEASIBLE)
        if has_failed and time.perf_counter() >= self._deadline:  # a subproblem was cut short
            outcome, reason = Outcome.TIME_LIMIT, _OUT_OF_TIME
        solution, earlier = self._convergence.solution, self._least_violated
        if outcome in (Outcome.INTERRUPTED, Outcome.UNBOUNDED):
            self.ending = Ending(outcome, reason, state.point, state.multipliers)
        elif solution is not None and (has_failed or not self._convergence.is_outdone()):
            self.ending = Ending(Outcome.OPTIMAL, _SOLVED, *solution)
        elif solution is None and not has_failed and _is_closer(earlier, state.point):
            self.ending = Ending(outcome, reason, earlier, 0 * state.multipliers)
        else:
            self.ending = Ending(outcome, reason, state.point, state.multipliers)
        if self.ending.point is not state.point and self.iterations < self._max_iter:
            self.restart(self.ending.point, state.radius, self.ending.multipliers)

    def _looks_again(self) -> bool:
        state = self._state
        may_look = state.departures.restarts and self.iterations < self._max_iter
        if not (may_look and self._convergence.allows_second_look()):
            return False
        if (start := second_look.second_start(state)) is None:
            return False
        self._look_ends = self.iterations + _LONGEST_VAIN_LOOK
        state.delta = max(4 * start.infeasibility, second_look.DISTANCE)
        self.restart(start, max_norm(start.x - state.point.x))
        return True


def _is_closer(earlier: Point | None, point: Point) -> TypeGuard[Point]:
    return earlier is not None and earlier.infeasibility < point.infeasibility

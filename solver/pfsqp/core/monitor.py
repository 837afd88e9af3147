"""Keeps the trace and decides when the loops stop, so that they need know neither."""

import math
import time
from collections.abc import Sequence
from typing import NamedTuple

from pfsqp.core.point import Point
from pfsqp.core.state import State
from pfsqp.core.stopping import Convergence, is_unbounded
from pfsqp.options import Options
from pfsqp.problem import Vector
from pfsqp.result import Outcome
from pfsqp.trace import Observer, Phase, TraceRow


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
            state.delta if state.outer else math.nan,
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

    def stops(self) -> bool:
        if self.ending is not None:
            return True
        if self._convergence.is_reached():
            self.end(Outcome.OPTIMAL, "")
        elif is_unbounded(self._state.point, self.tol):
            self.end(Outcome.UNBOUNDED, "the objective improves without limit at feasible points")
        elif self.iterations >= self._max_iter:
            self.end(Outcome.ITERATION_LIMIT, "raise max_iter, or start again from this point")
        elif time.perf_counter() >= self._deadline:
            self.end(Outcome.TIME_LIMIT, "raise time_limit, or start again from this point")
        return self.ending is not None

    def end(self, outcome: Outcome, reason: str) -> None:
        if self.ending is not None:
            return
        if outcome is Outcome.STALLED and time.perf_counter() >= self._deadline:
            outcome, reason = Outcome.TIME_LIMIT, "raise time_limit, or start again from this point"
        if outcome is Outcome.STALLED:
            self._convergence.settle()
        solution = self._convergence.solution
        if solution is not None and outcome not in (Outcome.INTERRUPTED, Outcome.UNBOUNDED):
            self.ending = Ending(Outcome.OPTIMAL, "the KKT conditions hold within tol", *solution)
        else:
            self.ending = Ending(outcome, reason, self._state.point, self._state.multipliers)

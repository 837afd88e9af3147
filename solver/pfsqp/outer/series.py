"""Several solves that the user sees as one: with one time limit, one trace and one log."""

import time
from collections.abc import Callable
from dataclasses import replace
from types import SimpleNamespace as Found  # the fields of a `Result`
from typing import Any

from pfsqp import log
from pfsqp.model.user_problem import UserProblem
from pfsqp.options import Options
from pfsqp.outcome import Outcome, outcome_fields
from pfsqp.problem import Vector
from pfsqp.trace import Observer, TraceRow

# A solve overruns its time a little, which must not make a solution in hand come too late.
_TIME_SHARE = 0.95
LIMITS = Outcome.ITERATION_LIMIT, Outcome.TIME_LIMIT, Outcome.INTERRUPTED


class Series:
    last_row = 0  # of the trace, that the present start may reach
    halted: Found | None = None  # the solve that the clock or the user ended

    def __init__(self, posed: UserProblem, options: Options, observer: Observer | None) -> None:
        self.posed, self.options, self._started = posed, options, time.perf_counter()
        self._observers: Any = list(filter(None, [options.verbose and log.print_row, observer]))
        self.trace, self._solves = list[TraceRow](), list[Found]()

    def solve(self, run: Callable[..., Found], problem: Any, start: Any) -> Found:
        seconds = _TIME_SHARE * self.options.time_limit - (time.perf_counter() - self._started)
        options = replace(
            self.options,
            verbose=False,
            time_limit=max(seconds, 0.0),
            max_iter=max(self.last_row - len(self.trace), 0),
        )
        self._solves.append(found := run(problem, start, self._show, options))
        # An iteration limit that comes early is the observer's.
        if found.outcome is Outcome.INTERRUPTED or (
            found.outcome in LIMITS and len(self.trace) <= self.last_row
        ):
            self.halted, self.last_row = found, -1
        return found

    def rank(self, found: Found) -> tuple[bool, float, float]:
        """The best result has the least."""
        return (
            not found.success,
            max(found.violation, self.options.tol),
            self.posed.sense * found.fun,
        )

    def result(self, best: Found, remark: str) -> Found:
        if self.halted and (self.halted.outcome is Outcome.INTERRUPTED or not best.success):
            # What that message goes on to say of x is about another point.
            vars(best).update(
                outcome_fields(self.halted.outcome, self.halted.message.partition("; x is")[0])
            )
        vars(best).update(
            nfev=sum(found.nfev for found in self._solves),
            njev=sum(found.njev for found in self._solves),
            nhev=sum(found.nhev for found in self._solves),
            nit=max(len(self.trace) - 1, 0),
            trace=self.trace,
            message=best.message + remark,
        )
        if self.options.verbose:
            log.print_summary(best, time.perf_counter() - self._started)
        return best

    def _show(self, row: TraceRow, x: Vector) -> None:
        if (number := len(self.trace)) <= self.last_row:
            phase = "restart" if number and not row.iteration else row.phase
            self.trace.append(row._replace(iteration=number, phase=phase))
            for observer in self._observers:
                observer(self.trace[-1], x[: self.posed.n].copy())

"""Keeps the trace. It only watches."""

import math
from collections.abc import Sequence

from pfsqp.method.delta import Delta
from pfsqp.method.path import Iterate, Path, Report
from pfsqp.trace import Observer, TraceRow


class Monitor:
    def __init__(self, delta: Delta, observers: Sequence[Observer], trace: list[TraceRow]) -> None:
        """It adds to the trace."""
        self._delta = delta
        self._observers = observers
        self._iterate: Iterate | None = None
        self._subproblems = 0
        self.trace = trace
        self.last_step_length = math.inf
        self.is_interrupted = False
        self.iterations = len(trace) - 1  # the start's row makes it 0

    def record(self, path: Path, report: Report) -> None:
        if report.phase is None:
            return
        tangential_radius, rho, tangential_model_change, model_change, mu = report.details
        self.iterations += 1
        iterate = path.iterate
        point = iterate.point
        if iterate is not self._iterate:
            self._iterate, self._subproblems = iterate, 0
        values = (
            self.iterations,
            self._delta.outer,
            report.phase,
            self._delta.value,
            report.radius,
            tangential_radius,
            rho,
            report.length,
            point.user.objective,
            iterate.infeasibility,
            iterate.residual.norm,
            report.accepted,
            iterate.subproblems - self._subproblems,
            tangential_model_change,
            model_change,
            mu,
            path.name,
        )
        self._subproblems = iterate.subproblems
        self.trace.append(row := tuple.__new__(TraceRow, values))  # twice as fast as the class
        if report.accepted:
            self.last_step_length = report.length or math.inf  # a jump may stay at its x
        for observer in self._observers:
            try:
                observer(row, point.user.users_x())
            except StopIteration:
                self.is_interrupted = True

"""`Solver`, and `solve` over it: from a problem and options to a result."""

import time
from functools import partial
from types import SimpleNamespace
from typing import TYPE_CHECKING

import numpy as np

from pfsqp import log
from pfsqp.linear.system import Workspace
from pfsqp.method.departures import VARIANTS
from pfsqp.model.hints import Referee
from pfsqp.model.optimality import described
from pfsqp.model.user_problem import UserProblem
from pfsqp.options import Options
from pfsqp.outcome import outcome_fields
from pfsqp.problem import Problem
from pfsqp.supervisor.run import Answer, Run
from pfsqp.trace import Observer, TraceRow

if TYPE_CHECKING:
    from pfsqp.model.user_scaling import Scaling
    from pfsqp.result import Result

_DEFAULTS = Options()


class Solver:
    """Solves one problem again and again, and makes only once what does not depend on the point.

    Between solves the problem's bounds, start and functions may change, but not its sizes.
    """

    def __init__(self, problem: Problem, options: Options | None = None) -> None:
        if options is None:
            options = _DEFAULTS
        elif not isinstance(options, Options):
            raise TypeError(f"options must be a pfsqp.Options, not {type(options).__name__}")
        self._problem, self._options, self._workspace = problem, options, Workspace()
        self._departures = VARIANTS[options.variant]
        self._shape: tuple[int, int] | None = None

    def solve(self, start: "Result | None" = None, *, observer: Observer | None = None) -> "Result":
        """Finds a local solution, from the problem's own start or from an earlier result.

        `observer(row, x)` is called with each row of the trace. It can raise StopIteration, which
        like Ctrl-C returns the last point as `interrupted`.
        """
        from pfsqp.result import Result

        return Result(vars(self._run(UserProblem(self._problem, start), self._options, observer)))

    def _run_scaled(
        self,
        problem: Problem,
        scaling: "Scaling",
        options: Options,
        observer: Observer | None,
        referee: Referee | None = None,
    ) -> SimpleNamespace:
        """In the user's own factors. Only `violation` and `optimality` come back scaled."""
        from pfsqp.model.user_scaling import ScaledProblem, ScaledReferee

        scaled = ScaledProblem(problem, scaling)
        observer = observer and partial(scaled.show, observer)
        referee = referee and ScaledReferee(referee, scaled)
        return scaled.unscale(self._run(UserProblem(scaled), options, observer, referee))

    def _run(
        self,
        problem: UserProblem,
        options: Options,
        observer: Observer | None,
        referee: Referee | None = None,
    ) -> SimpleNamespace:
        """`Result`'s fields. Importing its base class takes longer than most solves do."""
        started, shape = time.perf_counter(), (problem.n, problem.m)
        self._shape = self._shape or shape
        if shape != self._shape:
            raise ValueError(
                "this Solver was made for {} variables and {} rows, ".format(*self._shape)
                + "but the problem now has {} and {}; make a new one".format(*shape)
            )
        observers = list(filter(None, [log.print_row if options.verbose else None, observer]))
        # Trial points may overflow or leave a function's domain; the steps deal with the values.
        with np.errstate(all="ignore"):
            deadline = started + options.time_limit
            run = Run(options, self._departures, deadline, self._workspace, observers, referee)
            result = _fields(run.solve(problem), run.trace)
        if options.verbose:
            log.print_summary(result, time.perf_counter() - started)
        return result


def solve(
    problem: Problem, options: Options | None = None, *, observer: Observer | None = None
) -> "Result":
    """Finds a local solution of the problem. `Solver.solve` explains `observer`."""
    return Solver(problem, options).solve(observer=observer)


def _fields(answer: Answer, trace: list[TraceRow]) -> SimpleNamespace:
    point, multipliers, _, (outcome, message, errors) = answer
    return SimpleNamespace(
        **outcome_fields(outcome, message),
        **vars(described(point, multipliers, errors)),
        nit=max(len(trace) - 1, 0),
        nfev=point.problem.objective_calls,
        njev=point.problem.gradient_calls,
        nhev=point.problem.hessian_calls,
        trace=trace,
    )

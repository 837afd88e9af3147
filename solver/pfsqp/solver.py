"""`Solver`, and `solve` over it: from a problem and options to a result."""

import time
from collections.abc import Sequence
from functools import partial
from types import SimpleNamespace
from typing import TYPE_CHECKING

import numpy as np

from pfsqp import log
from pfsqp.linear.system import Workspace
from pfsqp.method.departures import VARIANTS
from pfsqp.method.path import Jump
from pfsqp.model.point import Point
from pfsqp.model.start import defined_start
from pfsqp.model.user_problem import UserPoint, UserProblem
from pfsqp.options import Options
from pfsqp.outcome import outcome_fields
from pfsqp.problem import Problem, Vector
from pfsqp.supervisor.judge import Cause, Evidence, judge
from pfsqp.supervisor.plan import Planner
from pfsqp.supervisor.supervisor import Supervisor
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
        self._planner: Planner | None = None

    def solve(self, start: "Result | None" = None, *, observer: Observer | None = None) -> "Result":
        """Finds a local solution, from the problem's own start or from an earlier result.

        `observer(row, x)` is called with each row of the trace. It can raise StopIteration, which
        like Ctrl-C returns the last point as `interrupted`.
        """
        from pfsqp.result import Result

        return Result(vars(self._run(UserProblem(self._problem, start), self._options, observer)))

    def _run_scaled(
        self, problem: Problem, scaling: "Scaling", options: Options, observer: Observer | None
    ) -> SimpleNamespace:
        """In the user's own factors. Only `violation` and `optimality` come back scaled."""
        from pfsqp.model.user_scaling import ScaledProblem

        scaled = ScaledProblem(problem, scaling)
        observer = observer and partial(scaled.show, observer)
        return scaled.unscale(self._run(UserProblem(scaled), options, observer))

    def _run(
        self, problem: UserProblem, options: Options, observer: Observer | None
    ) -> SimpleNamespace:
        """`Result`'s fields. Importing its base class takes longer than most solves do."""
        started = time.perf_counter()
        observers = list(filter(None, [log.print_row if options.verbose else None, observer]))
        # Trial points may overflow or leave a function's domain; the steps deal with the values.
        with np.errstate(all="ignore"):
            result = self._supervise(problem, options, observers, started + options.time_limit)
        if options.verbose:
            log.print_summary(result, time.perf_counter() - started)
        return result

    def _supervise(
        self, problem: UserProblem, options: Options, observers: Sequence[Observer], deadline: float
    ) -> SimpleNamespace:
        planner = self._planner = self._planner or Planner(problem, options, self._departures)
        if (shape := (problem.n, problem.m)) != planner.shape:
            raise ValueError(
                "this Solver was made for {} variables and {} rows, ".format(*planner.shape)
                + "but the problem now has {} and {}; make a new one".format(*shape)
            )
        start = defined_start(problem)
        if (part := start.undefined_part()) is not None:
            cause = Evidence(Cause.UNDEFINED_START, f"{part} is not finite at the start or near it")
            return _judged(start, problem.multipliers0, cause, options.tol, [])
        form = planner.form(start)
        point, guess = Point.at(form, start), form.multipliers_from_user(problem.multipliers0)
        first, plan = Jump(point, multipliers=guess), planner.plan(point, guess)
        self._workspace.begin_solve()
        supervisor = Supervisor(
            first, plan, options, self._departures, deadline, self._workspace, observers
        )
        point, multipliers, evidence = supervisor.run()
        multipliers = point.form.user_multipliers(multipliers)
        evidence = evidence._replace(row_scales=point.form.row_scales)
        return _judged(point.user, multipliers, evidence, options.tol, supervisor.monitor.trace)


def solve(
    problem: Problem, options: Options | None = None, *, observer: Observer | None = None
) -> "Result":
    """Finds a local solution of the problem. `Solver.solve` explains `observer`."""
    return Solver(problem, options).solve(observer=observer)


def _judged(
    point: UserPoint, multipliers: Vector, evidence: Evidence, tol: float, trace: list[TraceRow]
) -> SimpleNamespace:
    outcome, message, errors = judge(point, multipliers, evidence, tol)
    return SimpleNamespace(
        **outcome_fields(outcome, message),
        x=point.x,
        fun=point.objective,
        jac=point.gradient,
        multipliers=multipliers,
        bound_multipliers=errors.bound_multipliers,
        violation=errors.violation,
        optimality=errors.optimality,
        nit=max(len(trace) - 1, 0),
        nfev=point.problem.objective_calls,
        njev=point.problem.gradient_calls,
        nhev=point.problem.hessian_calls,
        trace=trace,
    )

"""`solve`: from a problem and options, through the loops, to a result."""

import time
from collections.abc import Sequence
from functools import cache
from types import SimpleNamespace
from typing import TYPE_CHECKING

import numpy as np

from pfsqp import log
from pfsqp.assembly import Memory, Paths
from pfsqp.core.convergence import Convergence
from pfsqp.core.course import MainCourse
from pfsqp.core.delta import Delta
from pfsqp.core.departures import VARIANTS, Departures
from pfsqp.core.monitor import Monitor
from pfsqp.core.path import Jump
from pfsqp.core.plan import choose_hessian, choose_plan, resizes_variables
from pfsqp.core.point import Point
from pfsqp.core.relay import Relay
from pfsqp.core.stopping import Stopping
from pfsqp.optimality import Allowance, measure
from pfsqp.options import Options
from pfsqp.outcome import Outcome, outcome_fields
from pfsqp.problem import Problem, Vector
from pfsqp.safeguards.restarts import Restarts
from pfsqp.safeguards.trouble.examiner import Examiner
from pfsqp.standard_form import ScaledForm, StandardForm
from pfsqp.start import defined_start
from pfsqp.trace import Observer, TraceRow
from pfsqp.user_problem import UserPoint, UserProblem

if TYPE_CHECKING:
    from pfsqp.result import Result

_DEFAULTS = Options()
# For a sparse QP. It comes scaled, and its rows are linear, so that no restart could help.
_QP_OPTIONS = Options(path="interior", tol=1e-10, max_iter=200)
_QP_DEPARTURES = Departures(scaling=False, restarts=False, kinks=False)


def solve(
    problem: Problem, options: Options | None = None, *, observer: Observer | None = None
) -> "Result":
    """Finds a local solution of the problem.

    `observer(row, x)` is called with each row of the trace. It can raise StopIteration, which
    like Ctrl-C returns the last point as `interrupted`.
    """
    if options is None:
        options = _DEFAULTS
    elif not isinstance(options, Options):
        raise TypeError(f"options must be a pfsqp.Options, not {type(options).__name__}")
    return solve_with(problem, options, VARIANTS[options.variant], observer)


def solve_with(
    problem: Problem, options: Options, departures: Departures, observer: Observer | None = None
) -> "Result":
    """`solve` with any mixture of the two variants, for measuring each departure."""
    return _result_class()(vars(solve_plainly(problem, options, departures, observer)))


@cache
def _result_class() -> "type[Result]":
    from pfsqp.result import Result

    return Result


def solve_plainly(
    problem: Problem,
    options: Options,
    departures: Departures | None = None,
    observer: Observer | None = None,
    memory: Memory | None = None,
) -> SimpleNamespace:
    """`Result`'s fields. Importing its base class takes longer than most solves do."""
    departures = departures or VARIANTS[options.variant]
    started = time.perf_counter()
    observers: list[Observer] = [log.print_row] if options.verbose else []
    if observer is not None:
        observers.append(observer)
    # Trial points may overflow or leave a function's domain; the loops deal with the values.
    with np.errstate(all="ignore"):
        deadline = started + options.time_limit
        result = _run(UserProblem(problem), options, departures, observers, deadline, memory)
    if options.verbose:
        log.print_summary(result, time.perf_counter() - started)
    return result


def solve_qp(problem: Problem, deadline: float) -> SimpleNamespace:
    """The sparse back end's last resort. Ctrl-C is passed on, since it is meant for the whole."""
    result = _run(UserProblem(problem), _QP_OPTIONS, _QP_DEPARTURES, (), deadline, None)
    if result.outcome is Outcome.INTERRUPTED:
        raise KeyboardInterrupt
    return result


def _run(
    problem: UserProblem,
    options: Options,
    departures: Departures,
    observers: Sequence[Observer],
    deadline: float,
    memory: Memory | None,
) -> SimpleNamespace:
    start = defined_start(problem)
    if (part := start.undefined_part()) is not None:
        reason = f"{part} is not finite at the start or near it"
        return _result(Outcome.EVALUATION_ERROR, reason, start, problem.multipliers0, [])

    form = _standard_form(start, options, departures)
    point = Point.at(form, start)
    multipliers = form.multipliers_from_user(problem.multipliers0)
    delta = Delta(options.delta_schedule, departures.patient_delta)
    plan = choose_plan(point, multipliers, options, departures)
    first, tol = Jump(point, multipliers=multipliers), options.tol
    monitor = Monitor(delta, observers)
    convergence = Convergence(point, tol, departures, plan.hessian == "exact")
    course = MainCourse(
        Paths(first, plan, departures, delta, deadline, memory or Memory(), solve_qp).make,
        Relay(plan, first, Restarts(departures), departures, tol),
        delta,
        Stopping(convergence, options, deadline, monitor),
        monitor,
        Examiner(point, tol, plan, departures),
    )
    outcome, reason, point, multipliers, allowance = course.run()
    if outcome is Outcome.INFEASIBLE:
        reason += f"; the worst rows there: {point.user.worst_rows(options.tol)}"
    if outcome is not Outcome.OPTIMAL and (error := problem.domain.first_error):
        reason += f"; a function was undefined on the way, first with {error}"
    multipliers = form.user_multipliers(multipliers)
    return _result(outcome, reason, point.user, multipliers, monitor.trace, allowance)


def _standard_form(start: UserPoint, options: Options, departures: Departures) -> StandardForm:
    if departures.implicit_slacks:
        hessian, rescale = choose_hessian(options.hessian, start.problem), departures.scaling
        resize = rescale and resizes_variables(start.problem, hessian)
        return ScaledForm(start, rescale=rescale, resize=resize, is_exact=hessian == "exact")
    from pfsqp.standard_form.nonnegative import NonnegativeForm

    return NonnegativeForm(start.problem)


def _result(
    outcome: Outcome,
    reason: str,
    point: UserPoint,
    multipliers: Vector,
    trace: list[TraceRow],
    allowance: Allowance | None = None,
) -> SimpleNamespace:
    problem, errors = point.problem, measure(point, multipliers, allowance)
    return SimpleNamespace(
        **outcome_fields(outcome, f"{outcome}: {reason}"),
        x=point.x,
        fun=point.objective,
        jac=point.gradient,
        multipliers=multipliers,
        bound_multipliers=errors.bound_multipliers,
        violation=errors.violation,
        optimality=errors.optimality,
        nit=max(len(trace) - 1, 0),
        nfev=problem.objective_calls,
        njev=problem.gradient_calls,
        nhev=problem.hessian_calls,
        trace=trace,
    )

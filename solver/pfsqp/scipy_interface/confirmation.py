"""With differences, a solve may end at a KKT point of their errors. Check, and go on if so."""

import time
from dataclasses import replace

import numpy as np

from pfsqp.driver import solve
from pfsqp.optimality import Errors, measure
from pfsqp.options import Options
from pfsqp.problem import Vector
from pfsqp.result import Outcome, Result, make_result
from pfsqp.scipy_interface.problem import ScipyProblem
from pfsqp.trace import Observer, TraceRow
from pfsqp.user_problem import UserPoint, UserProblem

_TIGHTEST = 1e-8  # what differences can be expected to reach
_LOOSEST = 1e-4  # beyond this, inaccurate differences are no excuse
_RESUMPTIONS = 3


@np.errstate(all="ignore")
def solve_with_differences(
    problem: ScipyProblem, options: Options, observer: Observer | None
) -> Result:
    """`optimal` only if the KKT error, with the differences' own added, meets the tolerance."""
    deadline = time.perf_counter() + options.time_limit
    options = replace(options, tol=max(options.tol, _TIGHTEST))
    result = solve(problem, options, observer=observer)
    for resumptions_left in range(_RESUMPTIONS, -1, -1):
        if result.outcome not in (Outcome.OPTIMAL, Outcome.STALLED):
            break
        try:
            if verdict := _verdict(problem, result, options.tol, final=not resumptions_left):
                return Result(result | verdict)
        except KeyboardInterrupt:
            return Result(
                result | make_result(Outcome.INTERRUPTED, "interrupted: stopped by Ctrl-C")
            )
        remaining = replace(
            options,
            tol=options.tol / 2,
            max_iter=max(options.max_iter - result.nit, 0),
            time_limit=max(deadline - time.perf_counter(), 0.0),
        )
        result = _resume(problem, result, remaining, observer)
    return result


def _verdict(problem: ScipyProblem, result: Result, tol: float, final: bool) -> Result | None:
    """The fields that change in the light of better differences; None to go on solving."""
    point, errors, doubt = _reassess(problem, result, tol)
    reachable = max(tol, min(3 * doubt, _LOOSEST))
    optimality = errors.optimality + doubt
    if errors.violation <= tol and optimality <= reachable:
        outcome = Outcome.OPTIMAL
        message = "optimal: a KKT point, confirmed by differences with tuned steps"
        if reachable > tol:
            message += f", which can tell no error under {reachable:.0e}"
    elif not final:
        return None
    elif result.success or 3 * doubt > tol:
        outcome = Outcome.STALLED
        message = (
            f"stalled: the KKT error is {errors.optimality:.0e}, by differences with an error of "
            f"{doubt:.0e}; give derivatives, a smoother function or a larger tol"
        )
    else:
        outcome, message = result.outcome, result.message
    return make_result(
        outcome,
        message,
        jac=point.gradient,
        optimality=optimality,
        bound_multipliers=errors.bound_multipliers,
    )


def _reassess(problem: ScipyProblem, result: Result, tol: float) -> tuple[UserPoint, Errors, float]:
    """Tune the steps at the result's x; measure it again, and how far off that measure may be."""
    x, multipliers = result.x, result.multipliers
    target = 0.1 * tol * abs(result.jac).max(initial=1.0)
    error = problem.function.refine_differences(x, np.ones(1), target)
    error += problem.rows.refine_differences(x, multipliers, target)
    point = UserPoint(UserProblem(problem), x)
    errors = measure(point, multipliers)
    # An error is harmless while it only changes the size of an active bound's multiplier.
    reduced = errors.bound_multipliers
    downward = np.maximum(error + reduced, 0) * np.minimum(x - problem.lower, 1)
    upward = np.maximum(error - reduced, 0) * np.minimum(problem.upper - x, 1)
    doubt = np.minimum(error, np.maximum(downward, upward)).max()
    return point, errors, float(doubt / abs(point.gradient).max(initial=1.0))


def _resume(
    problem: ScipyProblem, earlier: Result, options: Options, observer: Observer | None
) -> Result:
    """Solve on from an earlier result, as if in one run."""
    outer = earlier.trace[-1].outer

    def renumbered(row: TraceRow) -> TraceRow:
        return row._replace(iteration=earlier.nit + row.iteration, outer=outer + row.outer)

    def observe(row: TraceRow, x: Vector) -> None:
        if observer and row.iteration:
            observer(renumbered(row), x)

    problem.x0, problem.multipliers0 = earlier.x, earlier.multipliers
    result = solve(problem, options, observer=observe)
    result.trace = earlier.trace + [renumbered(row) for row in result.trace[1:]]
    for count in ("nit", "njev", "nhev"):
        result[count] += earlier[count]
    return result

"""`solve_vi`: the arguments, the start, and the result."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import scipy.linalg

from pfsqp.companions.monitor import COMMON_OPTIONS, Monitor
from pfsqp.companions.subproblem import Subproblem
from pfsqp.companions.vi.inequality import Inequality, Point
from pfsqp.companions.vi.merit import Gap, Merit
from pfsqp.companions.vi.newton import Newton
from pfsqp.linear.matrices import dense
from pfsqp.model.optimality import measure
from pfsqp.model.start import defined_start
from pfsqp.model.user_problem import UserProblem
from pfsqp.options import Options
from pfsqp.outcome import Outcome, outcome_fields
from pfsqp.result import Result
from pfsqp.scipy_interface.arguments import read_args, read_pattern, read_start
from pfsqp.scipy_interface.constraints import Rows
from pfsqp.scipy_interface.differences import Scheme
from pfsqp.scipy_interface.functions import FORMED_HESSIAN_LIMIT, Function, Names
from pfsqp.scipy_interface.options import gather_options

_MESSAGES = {
    Outcome.OPTIMAL: "the variational inequality is solved",
    Outcome.INFEASIBLE: "the set is empty: no point satisfies all the constraints",
    Outcome.UNBOUNDED: "the iterates diverge: there may be no solution",
    Outcome.ITERATION_LIMIT: "the iteration limit was reached; raise max_iter, or check that F is "
    "monotone and that a solution exists",
    Outcome.TIME_LIMIT: "the time limit was reached",
    Outcome.STALLED: "no step makes progress; F may not be monotone, a derivative may be wrong, "
    "or there may be no solution",
    Outcome.EVALUATION_ERROR: "F or a constraint is not finite at the start or near it",
    Outcome.INTERRUPTED: "stopped by the callback or Ctrl-C",
}


@np.errstate(all="ignore")  # trial points may leave a function's domain
def solve_vi(
    F: Callable[..., Any],
    x0: Any,
    jac: Any = None,
    bounds: Any = None,
    constraints: Any = (),
    tol: float | None = None,
    **options: Any,
) -> Result:
    """Find x in a convex set S with ⟨F(x), y − x⟩ ≥ 0 for every y in S.

    `bounds` and `constraints` describe S as they would for `scipy.optimize.minimize`. Row i of
    `jac(x)` is ∇Fᵢ; without it, differences are used. `tol` (1e-8) bounds the KKT errors and the
    estimated error in x. The options are `max_iter` (200), `time_limit`, `verbose`, `callback`,
    `args` and `jac_sparsity`.

    In the result, `gap` and `fun` are the gap function, which is 0 at a solution, and `jac` is
    F(x) = Jᵀ·multipliers + bound_multipliers.
    """
    given = gather_options(tol, options, (*COMMON_OPTIONS, "jac_sparsity"))
    monitor = Monitor(given, tol=1e-8, max_iter=200)
    start, box = read_start(x0, bounds)
    scheme = Scheme()
    if "jac_sparsity" in given:
        pattern = read_pattern("jac_sparsity", given["jac_sparsity"], start.size, rows=start.size)
        scheme = replace(scheme, pattern=pattern)
    args = read_args(given.get("args", ()))
    function = Function(
        Names("F"), F, jac, None, args=args, box=box, scheme=scheme, size=start.size
    )
    inequality = Inequality(function, Rows(constraints, start, box, Scheme("3-point")), start)
    outcome, last = _solve(Point(inequality, UserProblem(inequality), start), monitor)
    return _result(outcome, last, monitor)


def _solve(point: Point, monitor: Monitor) -> tuple[Outcome, Point | Gap]:
    newton = None
    try:
        if point.problem.rows.violation(point.constraints) > 0:
            restored = _restore(point, monitor)
            point = point.at(restored.x)
            if restored.outcome is Outcome.INFEASIBLE:
                return Outcome.INFEASIBLE, point
        if point.undefined_part():
            point.problem.x0 = point.x
            point = point.at((defined_start(point.problem.at(point.problem.x0)) or point).x)
        if point.undefined_part():
            return Outcome.EVALUATION_ERROR, point
        merit = Merit(point, monitor.deadline)
        gap = merit.gap(point, np.zeros(point.x.size + point.problem.m))
        if gap is None:
            return monitor.limit_reached() or Outcome.STALLED, point
        newton = Newton(gap, merit, monitor)
        return _run_to_true_solution(newton, monitor), newton.gap
    except KeyboardInterrupt:
        return Outcome.INTERRUPTED, newton.gap if newton else point


def _restore(point: Point, monitor: Monitor) -> Result:
    """A nearby point of the set. It costs no evaluation of F, and it exposes an empty set."""
    inequality = point.inequality
    return Subproblem(
        x0=point.x,
        lower=inequality.lower,
        upper=inequality.upper,
        row_lower=inequality.row_lower,
        row_upper=inequality.row_upper,
        objective=inequality.objective,
        gradient=np.zeros_like,
        constraints=inequality.constraints,
        jacobian=inequality.jacobian,
    ).solve(Options(max_iter=200, time_limit=monitor.seconds_left))


def _run_to_true_solution(newton: Newton, monitor: Monitor) -> Outcome:
    """Differenced rows move the solution, so their steps are tuned there, and the run goes on."""
    outcome = newton.run()
    point = newton.gap.point
    rows = point.inequality.rows
    differenced = any(function.differences for function, _ in rows.nonlinear)
    if differenced and outcome in (Outcome.OPTIMAL, Outcome.STALLED):
        target = monitor.options.tol * abs(point.gradient).max()
        rows.refine_differences(point.x, newton.gap.row_multipliers, target)
        newton.refresh()
        outcome = newton.run()
    if outcome is Outcome.OPTIMAL:
        _require_convexity(newton.gap, monitor.options.tol)
    return outcome


def _require_convexity(gap: Gap, tol: float) -> None:
    """A KKT point solves the inequality only if the set is convex."""
    point, multipliers = gap.point, gap.row_multipliers
    inequality, rows = point.inequality, point.inequality.rows
    relaxed = (rows.lower != inequality.row_lower) | (rows.upper != inequality.row_upper)
    breach = abs(point.constraints - np.clip(point.constraints, rows.lower, rows.upper))
    for row in np.flatnonzero(relaxed & (breach > point.violations + tol)):
        raise ValueError(f"{rows.name(row)} is curved and has two limits: the set is not convex")
    if point.x.size > FORMED_HESSIAN_LIMIT or not (terms := point.curvature(multipliers)):
        return
    free = gap.multipliers[: point.x.size] == 0
    normals = dense(point.jacobian[np.flatnonzero(multipliers)])[:, free]
    tangents = scipy.linalg.null_space(normals)
    bending = sum(map(dense, terms), start=np.zeros((free.size, free.size)))[np.ix_(free, free)]
    if not np.isfinite(bending).all():
        return
    least = np.linalg.eigvalsh(tangents.T @ bending @ tangents).min(initial=0.0)
    pull = (abs(multipliers) @ abs(point.jacobian)).max() / abs(point.x).max(initial=1.0)
    if least < -1e-3 * max(abs(bending).max(initial=0.0), pull):
        raise ValueError(f"the constraints describe a set that is not convex, at x = {point.x}")


def _result(outcome: Outcome, last: Point | Gap, monitor: Monitor) -> Result:
    if isinstance(last, Gap):
        point, gap, multipliers = last.point, last.value, last.row_multipliers
        violation, optimality, *_, bound_multipliers = measure(point, multipliers)
        value = point.gradient
    else:  # F may be undefined here
        point, gap, optimality, multipliers = last, math.nan, math.nan, np.zeros(last.problem.m)
        violation = point.problem.rows.violation(point.constraints)
        value, bound_multipliers = np.full(point.x.size, math.nan), np.zeros(point.x.size)
    return Result(
        **outcome_fields(outcome, f"{outcome}: {_MESSAGES[outcome]}"),
        x=point.x,
        fun=gap,
        gap=gap,
        jac=value,
        multipliers=multipliers,
        bound_multipliers=bound_multipliers,
        violation=violation,
        optimality=optimality,
        nit=monitor.iterations,
        nfev=point.inequality.function.calls,
        njev=point.inequality.map_jacobians,
        trace=monitor.trace,
    )

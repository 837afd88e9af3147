"""`minimize_efficient`: the arguments and the result."""

from collections.abc import Callable
from typing import Any

import numpy as np

from pfsqp.companions.convex_sets import curvature_signs
from pfsqp.companions.efficient.approximation import InnerApproximation
from pfsqp.companions.efficient.cones import Cone, unit_rows
from pfsqp.companions.efficient.inner_cone import InnerCone, check_cone
from pfsqp.companions.efficient.scaled import Scaled, normalise
from pfsqp.companions.monitor import COMMON_OPTIONS, Monitor
from pfsqp.model.user_problem import UserProblem
from pfsqp.outcome import Outcome, outcome_fields
from pfsqp.result import Result
from pfsqp.scipy_interface.arguments import read_start
from pfsqp.scipy_interface.constraints import Rows
from pfsqp.scipy_interface.differences import Scheme
from pfsqp.scipy_interface.options import gather_options
from pfsqp.scipy_interface.problem import ScipyProblem, read_objective

MOST_VARIABLES = 10  # the polytope's vertices multiply with each dimension

_MESSAGES = {
    Outcome.OPTIMAL: "the global minimum over the weakly efficient set was found",
    Outcome.ITERATION_LIMIT: "the iteration limit was reached",
    Outcome.TIME_LIMIT: "the time limit was reached",
    Outcome.STALLED: "the approximation can be improved no further",
    Outcome.INTERRUPTED: "stopped by the callback or Ctrl-C",
}


@np.errstate(all="ignore")  # trial points may leave a function's domain
def minimize_efficient(
    fun: Callable[..., Any],
    x0: Any,
    cone: Cone,
    jac: Any = None,
    bounds: Any = None,
    constraints: Any = (),
    tol: float | None = None,
    **options: Any,
) -> Result:
    """The global minimum of a convex `fun` over the weakly efficient points of a set X.

    `bounds` and `constraints` describe a compact, convex X as they would for
    `scipy.optimize.minimize`. A point x of X is weakly efficient if no y in X has y − x in the
    interior of `cone`. `tol` (1e-4) is the gap, `fun − lower_bound`, that counts as optimal. The
    options are `max_iter`, `time_limit`, `verbose`, `callback`, `args` and `hess`.

    The result's x maximises ⟨weights, ·⟩ over X, with `weights` in the dual cone, which proves it
    weakly efficient. At a limit it is the best such point found.
    """
    given = gather_options(tol, options, (*COMMON_OPTIONS, "hess"))
    start, box = read_start(x0, bounds)
    # An iteration costs far more in four dimensions than in three.
    monitor = Monitor(given, tol=1e-4, max_iter=1000 if start.size <= 3 else 400)
    if start.size > MOST_VARIABLES:
        raise ValueError(f"x0 has {start.size} entries; this method takes at most {MOST_VARIABLES}")
    check_cone(cone, start.size)
    scheme = Scheme("3-point")
    function = read_objective(fun, given.get("args", ()), jac, given.get("hess"), None, box, scheme)
    rows = Rows(constraints, start, box, scheme)
    curvature_signs(rows, start, box)
    scaled, inside = normalise(ScipyProblem(start, function, rows))
    method = InnerApproximation(scaled, InnerCone(cone, scaled.widths), inside, monitor)
    try:
        outcome = method.run()
    except KeyboardInterrupt:
        outcome = Outcome.INTERRUPTED
    return _result(outcome, method, scaled, monitor)


def _result(
    outcome: Outcome, method: InnerApproximation, scaled: Scaled, monitor: Monitor
) -> Result:
    problem, best = scaled.problem, method.upper.best
    x = scaled.x(best.point if best else method.points[0])
    value = problem.objective(x)
    lower_bound = min(method.lower * scaled.unit, value)
    weights, multipliers = np.zeros(x.size), np.zeros(x.size + scaled.row_units.size)
    if best:
        length = np.linalg.norm(best.normal / scaled.widths)
        weights = best.normal / scaled.widths / length
        units = np.concatenate((scaled.widths, scaled.row_units))
        multipliers = method.upper.multipliers(best.face, best.weights) / units / length
    gap = value - lower_bound if best else np.inf
    ending = f"the gap is {gap:.1e}" if best else "no efficient point was found"
    return Result(
        **outcome_fields(outcome, f"{outcome}: {_MESSAGES[outcome]}; {ending}"),
        x=x,
        fun=value,
        lower_bound=lower_bound,
        gap=gap,
        weights=weights,
        multipliers=multipliers[x.size :],
        bound_multipliers=multipliers[: x.size],
        violation=UserProblem(problem).rows.violation(problem.constraints(x)),
        optimality=gap,
        inner_points=np.array([scaled.x(point) for point in method.points]),
        inner_rays=unit_rows(method.cone.rays * scaled.widths),
        nit=monitor.iterations,
        nfev=problem.function.calls,
        trace=monitor.trace,
    )

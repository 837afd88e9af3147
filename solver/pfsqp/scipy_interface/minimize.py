"""`pfsqp.minimize`."""

import math
import time
import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult, OptimizeWarning

from pfsqp.outcome import Outcome
from pfsqp.result import Result
from pfsqp.scipy_interface.arguments import read_start, read_steps
from pfsqp.scipy_interface.callbacks import CallLimit, observe_with
from pfsqp.scipy_interface.constraints import Rows
from pfsqp.scipy_interface.derivative_check import check_derivatives
from pfsqp.scipy_interface.differences import Scheme
from pfsqp.scipy_interface.edge import follow_edge
from pfsqp.scipy_interface.options import read_options
from pfsqp.scipy_interface.problem import ScipyProblem, SimulatedProblem, read_objective
from pfsqp.solver import solve


def minimize(
    fun: Callable[..., Any],
    x0: Any,
    args: Any = (),
    jac: Any = None,
    hess: Any = None,
    bounds: Any = None,
    constraints: Any = (),
    tol: float | None = None,
    callback: Callable[..., Any] | None = None,
    *,
    hessp: Callable[..., Any] | None = None,
    **options: Any,
) -> Result:
    """Minimise `fun`, with the arguments of `scipy.optimize.minimize`; or be its `method`.

    `options` are those of `Options` and of SciPy's methods, and two more:
    `check_derivatives=True` compares the given derivatives with differences first, and
    `multipliers0` guesses the rows' multipliers. An earlier result as `x0` supplies both
    the start and, if it has as many rows, that guess. Names that mean nothing here,
    `method` among them, get one warning.

    No function is evaluated outside `bounds`. `result.success` means a checked KKT point.
    """
    choices = read_options(tol, options)
    if choices.ignored:
        message = f"pfsqp solves this problem, and ignores {', '.join(choices.ignored)}"
        warnings.warn(message, OptimizeWarning, stacklevel=2)
    earlier = x0 if isinstance(x0, Result) else None  # SLSQP orders its multipliers differently
    if isinstance(x0, OptimizeResult):
        x0 = x0.x
    start, box = read_start(x0, bounds)
    scheme = Scheme(
        relative_step=read_steps("finite_diff_rel_step", choices.finite_diff_rel_step, start.size),
        absolute_step=read_steps("eps", choices.eps, start.size),
    )
    function = read_objective(fun, args, jac, hess, hessp, box, scheme)
    observer = observe_with(callback, function)
    function.value(start)  # before the rows, which may read what it computed
    problem = SimulatedProblem(start, function, Rows(constraints, start, box, scheme))
    problem.multipliers0 = choices.multipliers0
    if problem.multipliers0 is None and earlier is not None:
        is_alike = np.size(earlier.get("multipliers", ())) == problem.row_lower.size
        problem.multipliers0 = earlier.multipliers if is_alike and problem.row_lower.size else None
    _warn_of_keep_feasible(problem.rows)
    if choices.check_derivatives:
        check_derivatives(problem.functions, start)
    settings = problem.attainable(choices.solver)
    limit = CallLimit(choices.most_calls, function, observer)
    observer, started = limit if choices.most_calls < math.inf else observer, time.perf_counter()
    result = solve(problem, settings, observer=observer)
    if result.outcome is Outcome.STALLED and function.differences:
        left = max(settings.time_limit - (time.perf_counter() - started), 0.0)
        with problem.domain.probing(), np.errstate(all="ignore"):
            follow_edge(problem, result, replace(settings, time_limit=left), observer)
    if result.outcome not in (Outcome.EVALUATION_ERROR, Outcome.INTERRUPTED):
        function.stand_at(result.x)  # OpenMDAO reads the answer from its model's last run
    _complete(result, problem)
    return result


def _warn_of_keep_feasible(rows: Rows) -> None:
    for block in rows.blocks:
        if block.keep_feasible:
            message = f"{block.name}: keep_feasible is ignored; only bounds hold at every iterate"
            warnings.warn(message, OptimizeWarning, stacklevel=3)


def _complete(result: Result, problem: ScipyProblem) -> None:
    """Count every call, and add the fields that trust-constr's users read."""
    result.nfev = problem.function.calls
    if problem.function.differences:  # a fixed variable leaves no room for a difference
        fixed = problem.lower == problem.upper
        result.jac = np.where(fixed, np.nan, result.jac)
        result.bound_multipliers = np.where(fixed, np.nan, result.bound_multipliers)
    result.grad = result.jac
    result.constr_violation = result.violation
    result.niter = result.nit
    result.v = [-result.multipliers[rows] for rows in problem.rows.slices]
    if np.isfinite(problem.lower).any() or np.isfinite(problem.upper).any():
        result.v.append(-result.bound_multipliers)

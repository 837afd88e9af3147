"""cyipopt's `minimize_ipopt`. It reads its arguments as `pfsqp.minimize` does."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import scipy.optimize
import scipy.sparse

from pfsqp.scipy_interface.arguments import read_args, read_start, read_steps
from pfsqp.scipy_interface.callbacks import observe_with
from pfsqp.scipy_interface.constraints import Rows
from pfsqp.scipy_interface.differences import Scheme
from pfsqp.scipy_interface.problem import SimulatedProblem, read_objective
from pfsqp_bridges._callbacks import nan_if_undefined
from pfsqp_bridges._infinite_bounds import true_bounds
from pfsqp_bridges.cyipopt._info import as_info, unsolved
from pfsqp_bridges.cyipopt._options import as_text, checked_option
from pfsqp_bridges.cyipopt._wrapper import bound, with_arguments_bound
from pfsqp_bridges.options import settings_as_ipopt
from pfsqp_bridges.solving import Bridge

_SCIPY_NAMES = {"maxiter": "max_iter", "disp": "print_level"}
_DEFAULT_TOL = _EPS = 1e-8  # as cyipopt documents
_UPPER_LIMITS = {"eq": 0.0, "ineq": np.inf}
# By how pfsqp's complaint begins: cyipopt's, which programs look for.
_COMPLAINTS = {
    "fun must be callable": ValueError("`fun` must be callable."),
    "x0 must be real": ValueError("`x0` must be a numeric array."),
    "(unknown )?jac m": ValueError("`jac` must be callable or boolean."),
    "(unknown )?hess m": ValueError("`hess` must be callable."),
    "hessp must be": NotImplementedError("`hessp` is not yet supported by Ipopt."),
    "bounds must be a ": ValueError("`bounds` must specify both lower and upper limits."),
    "bounds: got": ValueError("The number of lower bounds, upper bounds and variables differ."),
    "bounds must be real": ValueError("The bounds must be numeric."),
    "callback must be": NotImplementedError("`callback` is not yet supported by Ipopt."),
    "tol must be": ValueError("`tol` must be a positive scalar."),
}


@contextmanager
def _in_cyipopts_words() -> Iterator[None]:
    try:
        yield
    except (TypeError, ValueError) as error:
        for theirs in (each for ours, each in _COMPLAINTS.items() if re.match(ours, str(error))):
            raise type(theirs)(f"{theirs} For pfsqp, {error}") from error
        raise


@_in_cyipopts_words()
def minimize_ipopt(
    fun: Callable[..., Any],
    x0: Any,
    args: Any = (),
    kwargs: Mapping[str, Any] | None = None,
    method: Any = None,
    jac: Any = None,
    hess: Any = None,
    hessp: Any = None,
    bounds: Any = None,
    constraints: Any = (),
    tol: float | None = None,
    callback: Callable[..., Any] | None = None,
    options: Mapping[Any, Any] | None = None,
) -> scipy.optimize.OptimizeResult:
    """SciPy's `minimize` with IPOPT's options and status, and cyipopt's `info` in the result.

    A constraint's dict may also have `hess(x, weights)` and `kwargs`. As in cyipopt, only the lower
    triangle of a Hessian is read, and a `method` hands the problem to that method of SciPy's.
    """
    for name, value in (("kwargs", kwargs), ("options", options)):
        if not isinstance(value, Mapping | None):
            raise ValueError(f"`{name}` must be a dictionary, not {type(value).__name__}")
    fun, jac, hess, hessp = (bound(f, read_args(args), kwargs) for f in (fun, jac, hess, hessp))
    is_single = isinstance(constraints, Mapping) or not isinstance(constraints, Iterable | None)
    given = [constraints] if is_single else list(() if constraints is None else constraints)
    is_pair = isinstance(bounds, tuple | list | np.ndarray) and len(bounds) == 2
    if is_pair and not np.ndim(bounds[0]):
        bounds = [bounds]  # one pair for all variables
    if method is not None:
        rows = [with_arguments_bound(constraint) for constraint in given]
        return scipy.optimize.minimize(
            fun, x0, (), method, jac, hess, hessp, bounds, rows, tol, callback, options
        )

    named = {as_text(name): value for name, value in (options or {}).items()}
    try:
        start, box = read_start(x0, bounds)
    except ValueError as error:
        if not str(error).startswith("bounds: entry"):  # Crossed bounds get a status.
            raise
        return _result(unsolved(np.array(x0, float, ndmin=1), 0, -11, str(error)), False, 0, 0, 0)
    steps = read_steps("eps", named.pop("eps", None), start.size)
    scheme = Scheme(absolute_step=steps, forward_step=_EPS)
    settings = settings_as_ipopt({"print_level": 0}, _ipopt_options(tol, named))
    function = read_objective(fun, (), jac, _mirrored(hess), hessp, box, scheme)
    function.value(start)  # before the rows, which may read what it computed
    problem = SimulatedProblem(start, function, Rows(map(_as_scipys, given), start, box, scheme))
    _follow_ipopts_conventions(problem)
    settings = replace(settings, options=problem.attainable(settings.options))
    result = Bridge(problem, settings).solve(observer=observe_with(callback, function))
    info = as_info(problem, result, settings)
    return _result(info, result.success, function.calls, result.njev, result.nit)


def _result(info: dict[str, Any], success: bool, *counts: int) -> scipy.optimize.OptimizeResult:
    return scipy.optimize.OptimizeResult(
        **{name: info[name] for name in ("x", "status", "message")},
        **dict(zip(("nfev", "njev", "nit"), counts, strict=True)),
        success=success,
        fun=info["obj_val"],
        info=info,
    )


def _ipopt_options(tol: float | None, named: Mapping[str, Any]) -> list[tuple[str, Any]]:
    """IPOPT's own name overrides SciPy's, and both override `tol`."""
    merged: dict[str, Any] = {"tol": _DEFAULT_TOL if tol is None else tol}
    merged |= {ours: named.get(theirs) for theirs, ours in _SCIPY_NAMES.items()}
    merged |= {name: value for name, value in named.items() if name not in _SCIPY_NAMES}
    if isinstance(merged["print_level"], bool | np.bool_):
        merged["print_level"] = int(merged["print_level"])
    return [checked_option(name, value) for name, value in merged.items() if value is not None]


def _as_scipys(constraint: Any) -> Any:
    """SciPy's dicts have no Hessian. A faulty one is left for `Rows` to name."""
    plain = with_arguments_bound(constraint)
    if not (isinstance(plain, dict) and "fun" in plain and plain.get("type") in _UPPER_LIMITS):
        return plain
    limits = 0.0, _UPPER_LIMITS[plain["type"]]
    derivatives = plain.get("jac") or "2-point", _mirrored(plain.get("hess"))
    return scipy.optimize.NonlinearConstraint(plain["fun"], *limits, *derivatives)


def _mirrored(hessian: Any) -> Any:
    if not callable(hessian):
        return hessian

    def whole(*arguments: Any) -> Any:
        matrix = hessian(*arguments)
        if scipy.sparse.issparse(matrix):
            return scipy.sparse.tril(matrix) + scipy.sparse.tril(matrix, -1).T
        return np.tril(matrix) + np.tril(matrix, -1).T if np.ndim(matrix) == 2 else matrix

    return whole


def _follow_ipopts_conventions(problem: SimulatedProblem) -> None:
    """For infinite bounds, and for saying that a function is undefined."""
    problem.lower, problem.upper = true_bounds(problem.lower, problem.upper)
    problem.row_lower, problem.row_upper = true_bounds(problem.row_lower, problem.row_upper)
    n, m = problem.x0.size, problem.row_lower.size
    shapes = {"objective": (), "gradient": (n,), "constraints": (m,), "jacobian": (m, n)}
    for name, shape in shapes.items():
        setattr(problem, name, partial(nan_if_undefined, getattr(problem, name), shape))

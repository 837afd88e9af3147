"""cyipopt's `Problem`."""

import math
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse.linalg import lsqr

from pfsqp.problem import Vector
from pfsqp.trace import Observer, TraceRow
from pfsqp_bridges import _tally
from pfsqp_bridges._callbacks import CallbackProblem, FaultyCallback
from pfsqp_bridges.cyipopt._info import as_info, unsolved
from pfsqp_bridges.cyipopt._options import checked_option
from pfsqp_bridges.options import settings_as_ipopt
from pfsqp_bridges.solving import Bridge, Scaling, split_bound_multipliers
from pfsqp_bridges.statuses import ipopt_iteration

_STATUSES_OF_FAULTS = {"hessianstructure": -12, "jacobianstructure": -100}
_ACTIVE = 1e-6  # a gap to a bound, as a share of its size


class Problem:
    """Minimise f(x) subject to cl ≤ g(x) ≤ cu and lb ≤ x ≤ ub, with cyipopt's callbacks.

    `problem_obj`, or else a subclass, has `objective` and `gradient`; if m > 0, `constraints` and
    `jacobian`; and perhaps `hessian`, `jacobianstructure`, `hessianstructure` and `intermediate`.
    """

    # Attributes begin with two underscores, since users' subclasses have their own `_n` and `_m`.

    def __init__(
        self,
        n: int,
        m: int,
        problem_obj: Any = None,
        lb: ArrayLike | None = None,
        ub: ArrayLike | None = None,
        cl: ArrayLike | None = None,
        cu: ArrayLike | None = None,
    ) -> None:
        for name, count, least in (("n", n, 1), ("m", m, 0)):
            if not (isinstance(count, Integral) and count >= least):
                raise TypeError(f"{name} must be an integer, {least} or more, not {count!r}")
        if m and cl is None and cu is None:
            raise ValueError("with m > 0, at least one of cl and cu must be given")
        self.__n, self.__m = n, m
        self.__callbacks = self if problem_obj is None else problem_obj
        for name in ("objective", "gradient", *(("constraints", "jacobian") if m else ())):
            if not callable(getattr(self.__callbacks, name, None)):
                raise ValueError(f"the callback {name!r} must be defined")
        self.__bounds = _vector("lb", lb, n, -math.inf), _vector("ub", ub, n, math.inf)
        cl, cu = (cl, cu) if m else (None, None)
        self.__row_bounds = _vector("cl", cl, m, -math.inf), _vector("cu", cu, m, math.inf)
        self.__options: list[tuple[str, Any]] = []
        self.__scaling = Scaling()
        self.__iterate: tuple[CallbackProblem, Vector] | None = None

    def add_option(self, keyword: str | bytes, val: Any) -> None:
        """Sets one of IPOPT's options or pfsqp's. A bad name or value raises TypeError."""
        name, value = checked_option(keyword, val)
        self.__options = [pair for pair in self.__options if pair[0] != name] + [(name, value)]

    def set_problem_scaling(
        self,
        obj_scaling: float = 1.0,
        x_scaling: ArrayLike | None = None,
        g_scaling: ArrayLike | None = None,
    ) -> None:
        """Factors for `nlp_scaling_method=user-scaling`. A negative `obj_scaling` maximises."""
        self.__scaling = Scaling(
            _vector("obj_scaling", obj_scaling, 1, 1.0).item(),
            _vector("x_scaling", x_scaling, self.__n, 1.0),
            _vector("g_scaling", g_scaling, self.__m, 1.0),
        )

    def solve(
        self, x: ArrayLike, lagrange: ArrayLike = (), zl: ArrayLike = (), zu: ArrayLike = ()
    ) -> tuple[Vector, dict[str, Any]]:
        """The solution and cyipopt's `info`, from the start x and a guess at its multipliers."""
        n, settings = self.__n, settings_as_ipopt(self.__options)
        start = _vector("x0", x, n, math.nan)
        try:
            problem = CallbackProblem(
                self.__callbacks, start, self.__bounds, self.__row_bounds, settings
            )
            problem.multipliers0 = -_guess("lagrange", lagrange, self.__m)
            result = Bridge(problem, settings, self.__scaling).solve(
                observer=self.__observer(problem),
                bound_multipliers0=_guess("zl", zl, n) - _guess("zu", zu, n),
            )
        except FaultyCallback as fault:
            if not _tally.is_kept():  # Only a program that takes us for cyipopt wants a status.
                raise
            status = _STATUSES_OF_FAULTS.get(str(fault).partition(" ")[0], -13)
            return start, unsolved(start, self.__m, status, str(fault))
        info = as_info(problem, result, settings)
        return info["x"], info

    def close(self) -> None:
        """There is nothing to free."""

    def get_current_iterate(self, scaled: bool = False) -> dict[str, Vector]:
        """Within `intermediate`: x and g, always unscaled. The multipliers are estimates."""
        problem, x = self.__current("get_current_iterate")
        y, z, _ = _estimates(problem, x)
        lower, upper = split_bound_multipliers(problem, z)
        multipliers = {"mult_x_L": lower, "mult_x_U": 0.0 - upper, "mult_g": 0.0 - y}
        return {"x": x.copy(), "g": problem.constraints(x).copy()} | multipliers

    def get_current_violations(self, scaled: bool = False) -> dict[str, Vector]:
        """Within `intermediate`: the violations, always unscaled, with those estimates."""
        problem, x = self.__current("get_current_violations")
        rows, residual = problem.constraints(x), _estimates(problem, x)[2]
        return {
            "x_L_violation": np.maximum(problem.lower - x, 0.0),
            "x_U_violation": np.maximum(x - problem.upper, 0.0),
            "g_violation": np.abs(rows - rows.clip(problem.row_lower, problem.row_upper)),
            "grad_lag_x": residual,
            "compl_x_L": np.zeros(x.size),  # Only what is active has a multiplier.
            "compl_x_U": np.zeros(x.size),
            "compl_g": np.zeros(rows.size),
        }

    def __current(self, caller: str) -> tuple[CallbackProblem, Vector]:
        if self.__iterate is None:
            raise RuntimeError(
                f"{caller} can only be called during a call to solve, by intermediate"
            )
        return self.__iterate

    def __observer(self, problem: CallbackProblem) -> Observer | None:
        if (intermediate := getattr(self.__callbacks, "intermediate", None)) is None:
            return None

        def observer(row: TraceRow, x: Vector) -> None:
            self.__iterate = problem, x
            try:
                goes_on = intermediate(*ipopt_iteration(row))
            finally:
                self.__iterate = None
            if not (goes_on is None or goes_on):
                raise StopIteration

        return observer


def _vector(name: str, given: ArrayLike | None, size: int, default: float) -> Vector:
    if given is None:
        return np.full(size, default)
    try:
        vector = np.array(given, dtype=float).ravel()
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must hold real numbers: {error}") from None
    if vector.size != size:
        raise ValueError(f"{name} has {vector.size} entries; expected {size}")
    if np.isnan(vector).any():  # NumPy reads None as NaN
        vector[[entry is None for entry in np.array(given, dtype=object).ravel()]] = default
    return vector


def _guess(name: str, given: ArrayLike, size: int) -> Vector:
    return _vector(name, given if np.size(given) else None, size, 0.0)


def _estimates(problem: CallbackProblem, x: Vector) -> tuple[Vector, Vector, Vector]:
    """Least-squares multipliers of the active rows and bounds, and what they leave of ∇f."""
    values, gradient = np.append(problem.constraints(x), x), problem.gradient(x)
    lower = np.append(problem.row_lower, problem.lower)
    upper = np.append(problem.row_upper, problem.upper)
    is_active = np.minimum(values - lower, upper - values) <= _ACTIVE * (1 + np.abs(values))
    slopes = sparse.vstack([sparse.csr_array(problem.jacobian(x)), sparse.eye_array(x.size)])
    found = lsqr(slopes.T * is_active, gradient, atol=0, btol=0)[0]
    return found[: -x.size], found[-x.size :], gradient - slopes.T @ found

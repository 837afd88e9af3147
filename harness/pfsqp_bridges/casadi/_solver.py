"""`nlpsol`, and the solver that it returns."""

import math
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from itertools import accumulate
from typing import Any

import casadi
import numpy as np

from pfsqp.names import unknown_name
from pfsqp.outcome import Outcome
from pfsqp.problem import Vector
from pfsqp.trace import Observer, TraceRow
from pfsqp_bridges._infinite_bounds import true_bounds
from pfsqp_bridges.casadi._options import read_options
from pfsqp_bridges.casadi._problem import NlpProblem, as_function
from pfsqp_bridges.solving import Bridge, Result
from pfsqp_bridges.statuses import ipopt_status

_OUTPUTS = ("x", "f", "g", "lam_x", "lam_g", "lam_p")
_UNIFIED_STATUSES = {
    Outcome.OPTIMAL: "SOLVER_RET_SUCCESS",
    Outcome.ITERATION_LIMIT: "SOLVER_RET_LIMITED",
    Outcome.TIME_LIMIT: "SOLVER_RET_LIMITED",
    Outcome.EVALUATION_ERROR: "SOLVER_RET_NAN",
}
_HISTORY = {"obj": "objective", "inf_pr": "infeasibility", "inf_du": "residual"}
_HISTORY |= {"mu": "mu", "d_norm": "step_length"}


def nlpsol(name: str, nlp: Any, options: Mapping[str, Any] | None = None) -> "Solver":
    """`casadi.nlpsol(name, "ipopt", nlp, options)`, with pfsqp in IPOPT's place.

    `nlp` is a dict of SX or MX expressions x, p, f and g, or a Function from x and p to f and g.
    The derivatives are built here, once, so keep the solver for repeated solves.
    """
    if isinstance(nlp, str):
        raise TypeError(f"nlpsol takes no plug-in or file, only the problem: leave out {nlp!r}")
    return Solver(name, as_function(nlp), options)


class Solver:
    """Called as CasADi's solvers are, but with numbers only. Threads take turns."""

    def __init__(self, name: str, nlp: casadi.Function, options: Mapping[str, Any] | None) -> None:
        self._name, self._source = name, (nlp, options)
        self._options, self._settings = read_options(options)
        exact = self._settings.options.hessian in ("auto", "exact")
        self._problem = problem = NlpProblem(nlp, self._options, exact)
        n, m, parameter_count = problem.n, problem.m, problem.parameters.size
        self._defaults = {
            "x0": np.zeros(n),
            "p": np.zeros(parameter_count),
            "lbx": np.full(n, -math.inf),
            "ubx": np.full(n, math.inf),
            "lbg": np.full(m, -math.inf),
            "ubg": np.full(m, math.inf),
            "lam_x0": np.zeros(n),
            "lam_g0": np.zeros(m),
        }
        self._split = _splitter((n, 1, m, n, m), nlp.sparsity_in("p"))
        self._lock = threading.Lock()
        self._bridge = Bridge(problem, self._settings)
        self._last: tuple[Result, dict[str, Any]] | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        # Buffers and locks do not pickle, so a copy makes its own.
        return type(self), (self._name, *self._source)

    def __repr__(self) -> str:
        return f"<pfsqp solver {self._name}: {self._problem.n} variables, {self._problem.m} rows>"

    def __call__(self, *in_order: Any, **by_name: Any) -> Any:
        """Inputs by name give a dict of DMs, and all eight in order give a tuple."""
        if in_order and by_name:
            raise TypeError("give the inputs by name or in order, not both")
        return tuple(self.call(in_order)) if in_order else self.call(by_name)

    def call(self, inputs: Mapping[str, Any] | Sequence[Any]) -> Any:
        """A dict for a dict, and a list for a list."""
        if isinstance(inputs, Mapping):
            return self._answer(inputs, self._observer())
        if len(inputs) != len(self._defaults):
            raise TypeError(f"got {len(inputs)} inputs; expected {', '.join(self._defaults)}")
        return list(self.call(dict(zip(self._defaults, inputs, strict=True))).values())

    def stats(self) -> dict[str, Any]:
        """Of the last solve, under IPOPT's names. `message` is pfsqp's own account."""
        if self._last is None:
            raise RuntimeError("there are no stats before the first solve")
        result, measured = self._last
        history = {
            name: [getattr(row, column) for row in result.trace]
            for name, column in _HISTORY.items()
        }
        outcome = Outcome.OPTIMAL if result.is_acceptable else result.outcome
        return measured | {
            "success": _is_solved(result),
            "return_status": ipopt_status(result).name,
            "unified_return_status": _UNIFIED_STATUSES.get(outcome, "SOLVER_RET_UNKNOWN"),
            "message": result.message,
            "iter_count": result.nit,
            "iterations": history,
        }

    def _answer(self, inputs: Mapping[str, Any], observer: Observer | None) -> dict[str, Any]:
        given = self._defaults | {name: self._vector(name, inputs[name]) for name in inputs}
        with self._lock:
            result = self._solve(given, observer)
            answer = self._outputs(
                result.x, result.fun, result.bound_multipliers, result.multipliers
            )
        if self._options.get("error_on_fail") and not _is_solved(result):
            raise RuntimeError(f"{self._name} failed, and error_on_fail is set: {result.message}")
        return answer

    def _solve(self, given: Mapping[str, Vector], observer: Observer | None) -> Result:
        wall, processor = time.perf_counter(), time.process_time()
        problem = self._problem
        problem.x0, problem.parameters[:] = given["x0"], given["p"]
        problem.lower, problem.upper = true_bounds(given["lbx"], given["ubx"])
        problem.row_lower, problem.row_upper = true_bounds(given["lbg"], given["ubg"])
        problem.multipliers0, problem.first_error = -given["lam_g0"], None
        for call in problem.calls.values():
            call.count = 0
        result = self._bridge.solve(observer=observer, bound_multipliers0=-given["lam_x0"])
        if problem.first_error and not result.success:
            result.message += f"; a function failed, first with {problem.first_error}"
        measured: dict[str, Any] = {
            f"n_call_{name}": call.count for name, call in problem.calls.items()
        }
        measured["t_wall_total"] = time.perf_counter() - wall
        measured["t_proc_total"] = time.process_time() - processor
        self._last = result, measured
        return result

    def _outputs(self, x: Vector, f: float, of_bounds: Vector, of_rows: Vector) -> dict[str, Any]:
        """From pfsqp's multipliers."""
        lam_x, lam_g = 0.0 - of_bounds, 0.0 - of_rows  # a plain minus would make zeros print as -0
        lam_p = self._problem.parameter_multipliers(x, lam_g)
        whole = np.concatenate((x, (f,), self._problem.constraints(x), lam_x, lam_g, lam_p))
        return dict(zip(_OUTPUTS, self._split.call([whole.tolist()]), strict=True))

    def _vector(self, name: str, value: Any) -> Vector:
        """As in CasADi, one number serves for all, and none asks for the default."""
        if (default := self._defaults.get(name)) is None:
            raise TypeError(unknown_name("input", name, self._defaults))
        vector = _numbers(name, value).ravel(order="F")
        if vector.size == default.size:
            return vector
        if vector.size > 1:
            raise ValueError(f"{name} has {vector.size} entries; expected {default.size}")
        return np.full(default.size, vector[0]) if vector.size else default

    def _observer(self) -> Observer | None:
        callback: Callable[..., Any] | None = self._options.get("iteration_callback")
        if callback is None:
            return None
        step, problem = self._options.get("iteration_callback_step", 1), self._problem

        def observer(row: TraceRow, x: Vector) -> None:
            if row.iteration % step == 0:  # the trace has no multipliers
                unknown = np.full(problem.n, np.nan), np.full(problem.m, np.nan)
                outputs = self._outputs(x, row.objective, *unknown)
                if _call_with(callback, list(outputs.values())):
                    raise StopIteration

        return observer


def _is_solved(result: Result) -> bool:
    """CasADi counts IPOPT's acceptable level as a success."""
    return result.success or result.is_acceptable


def _splitter(sizes: tuple[int, ...], parameters: casadi.Sparsity) -> casadi.Function:
    """Makes the outputs from one list, at less than half the cost of six conversions to DM."""
    offsets = [0, *accumulate((*sizes, parameters.nnz()))]
    whole = casadi.MX.sym("whole", offsets[-1])
    *columns, last = casadi.vertsplit(whole, offsets)
    return casadi.Function("split", [whole], [*columns, casadi.MX(parameters, last)])


def _call_with(callback: Any, outputs: list[Any]) -> bool:
    """A callback declares an input as empty if it has no use for it."""
    wanted = [value if callback.nnz_in(i) else casadi.DM() for i, value in enumerate(outputs)]
    return bool(callback.call(wanted)[0])


def _numbers(name: str, value: Any) -> Vector:
    if isinstance(value, casadi.DM) and value.is_dense():  # in half the time of `full`
        return np.fromiter(value.nonzeros(), float)
    if isinstance(value, casadi.SX | casadi.MX):
        raise TypeError(f"{name} must be numbers: this solver cannot be part of an expression")
    try:
        if isinstance(value, np.ndarray | float | int) or _is_list_of_numbers(value):
            return np.asarray(value, dtype=float)
        return casadi.DM(value).full()
    except (NotImplementedError, RuntimeError, TypeError, ValueError):
        raise TypeError(f"{name} must be numbers, not {value!r:.60}") from None


def _is_list_of_numbers(value: Any) -> bool:
    return isinstance(value, list) and set(map(type, value)) <= {float, int}

"""`nlpsol`, and the solver that it returns."""

import math
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any

import casadi
import numpy as np

from pfsqp.names import unknown_name
from pfsqp.outcome import Outcome
from pfsqp.problem import Vector
from pfsqp.trace import Observer, TraceRow
from pfsqp_bridges._infinite_bounds import true_bounds
from pfsqp_bridges.casadi._called import CalledProblem
from pfsqp_bridges.casadi._compiled import compiled
from pfsqp_bridges.casadi._function import INPUTS, OUTPUTS, SolverFunction
from pfsqp_bridges.casadi._options import FOR_CASADI_ALONE, read_options
from pfsqp_bridges.casadi._problem import NlpProblem, as_function
from pfsqp_bridges.casadi._simple_bounds import SimpleBounds
from pfsqp_bridges.solving import Bridge, Result, sensitivity_at
from pfsqp_bridges.statuses import ipopt_status, is_solved

_UNIFIED_STATUSES = {
    Outcome.OPTIMAL: "SOLVER_RET_SUCCESS",
    Outcome.ITERATION_LIMIT: "SOLVER_RET_LIMITED",
    Outcome.TIME_LIMIT: "SOLVER_RET_LIMITED",
    Outcome.EVALUATION_ERROR: "SOLVER_RET_NAN",
}
_HISTORY = {"obj": "objective", "inf_pr": "infeasibility", "inf_du": "residual"}
_HISTORY |= {"mu": "mu", "d_norm": "step_length"}
# CasADi does not keep a callback alive for the expressions that use it.
_in_expressions: set["Solver"] = set()


def nlpsol(name: str, nlp: Any, options: Mapping[str, Any] | None = None) -> "Solver":
    """`casadi.nlpsol(name, "ipopt", nlp, options)`, with pfsqp in IPOPT's place.

    `nlp` is a dict of SX or MX expressions x, p, f and g, or a Function from x and p to f and g.
    The derivatives are built here, once, so keep the solver for repeated solves.
    """
    if isinstance(nlp, str):
        raise TypeError(f"nlpsol takes no plug-in or file, only the problem: leave out {nlp!r}")
    return Solver(name, as_function(nlp), options)


class Solver:
    """Called as CasADi's solvers are, on numbers or on MX symbols. Threads take turns."""

    def __init__(self, name: str, nlp: casadi.Function, options: Mapping[str, Any] | None) -> None:
        self._name, self._source = name, (nlp, options)
        self._options, self._settings = read_options(options)
        self._nlp = nlp.expand() if self._options.get("expand") else nlp
        exact = self._settings.options.hessian in ("auto", "exact")
        self._problem = problem = self._make_problem(exact)
        n, m, count = problem.n, problem.m, problem.parameters.size
        bounds = [np.full(size, side) for size in (n, m) for side in (-math.inf, math.inf)]
        self._defaults = [np.zeros(n), np.zeros(count), *bounds, np.zeros(n), np.zeros(m)]
        self._wants_lam_p = count and self._options.get("calc_lam_p", True)
        is_wanted = m and self._options.get("detect_simple_bounds")
        self._simple_bounds = SimpleBounds(self._nlp) if is_wanted else None
        self._lock = threading.RLock()
        problem.name = name
        if self._options.get("eval_errors_fatal"):
            self._settings = replace(self._settings, halt_on_ampl_error=True)
        self._bridge = Bridge(problem, self._settings)
        self._function = SolverFunction(name, nlp, self._numbers, self._sides)
        self._last: tuple[Result, dict[str, int], float, float] | None = None

    def _make_problem(self, exact: bool) -> NlpProblem:
        is_plain = not any(self._options.get(name) for name in FOR_CASADI_ALONE)
        fast = compiled(self._nlp, exact) if is_plain and self._nlp.is_a("SXFunction") else None
        return fast or CalledProblem(self._nlp, self._options, exact)

    def __getattr__(self, name: str) -> Any:
        """The rest of a `casadi.Function`'s methods, such as `factory` and `size_in`."""
        if name.startswith("_") or not hasattr(casadi.Function, name) or name == "this":
            raise AttributeError(f"a pfsqp solver has no attribute {name!r}")
        if not name.startswith(("n_", "name", "nnz", "numel", "size", "sparsity", "index")):
            _in_expressions.add(self)
        return getattr(self._function, name)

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
        if not isinstance(inputs, Mapping):
            if len(inputs) != len(INPUTS):
                raise TypeError(f"got {len(inputs)} inputs; expected {', '.join(INPUTS)}")
            return list(self.call(dict(zip(INPUTS, inputs, strict=True))).values())
        kinds = set(map(type, inputs.values()))
        if casadi.SX in kinds:
            raise TypeError("a solver can be part of an MX expression, but not of an SX one")
        if casadi.MX in kinds:
            _in_expressions.add(self)
            answer = self._function.call(self._function.with_defaults(dict(inputs)))
            return {name: answer[name] for name in OUTPUTS}
        if kinds == {casadi.DM} or kinds == {casadi.DM, float}:
            return self._function.on_dms(inputs) or self._answer(inputs, self._observer())
        return self._answer(inputs, self._observer())

    def stats(self) -> dict[str, Any]:
        """Of the last solve, under IPOPT's names. `message` is pfsqp's own account."""
        if self._last is None:
            raise RuntimeError("there are no stats before the first solve")
        result, counts, wall, processor = self._last
        measured: dict[str, Any] = {f"n_call_{name}": count for name, count in counts.items()}
        measured |= {"t_wall_total": wall, "t_proc_total": processor}
        history = {
            name: [getattr(row, column) for row in result.trace]
            for name, column in _HISTORY.items()
        }
        outcome = Outcome.OPTIMAL if result.is_acceptable else result.outcome
        return measured | {
            "success": is_solved(result),
            "return_status": ipopt_status(result).name,
            "unified_return_status": _UNIFIED_STATUSES.get(outcome, "SOLVER_RET_UNKNOWN"),
            "message": result.message,
            "iter_count": result.nit,
            "iterations": history,
        }

    def _answer(self, inputs: Mapping[str, Any], observer: Observer | None) -> dict[str, Any]:
        for name in inputs.keys() - INPUTS:
            raise TypeError(unknown_name("input", name, INPUTS))
        given = [
            self._vector(name, inputs[name], default) if name in inputs else default
            for name, default in zip(INPUTS, self._defaults, strict=True)
        ]
        return self._as_dms(self._solve(given, observer))

    def _numbers(self, given: list[Vector]) -> list[Any]:
        return self._solve(given, self._observer())

    def _solve(self, given: list[Vector], observer: Observer | None) -> list[Any]:
        wall, processor, problem = time.perf_counter(), time.process_time(), self._problem
        with self._lock:
            self._pose(problem, given)
            if self._simple_bounds:
                self._simple_bounds.tighten(problem)
            result = self._bridge.solve(observer=observer, bound_multipliers0=-given[-2])
            if problem.first_error and not result.success:
                result.message += f"; a function failed, first with {problem.first_error}"
            spent = time.perf_counter() - wall, time.process_time() - processor
            self._last = result, problem.counts.copy(), *spent
            of_bounds, of_rows = result.bound_multipliers, result.multipliers
            if self._simple_bounds:
                of_bounds, of_rows = self._simple_bounds.given_back(of_bounds, of_rows)
            outputs = self._outputs(result.x, result.fun, of_bounds, of_rows)
        if self._options.get("error_on_fail") and not is_solved(result):
            raise RuntimeError(f"{self._name} failed, and error_on_fail is set: {result.message}")
        return outputs

    def _pose(self, problem: NlpProblem, given: list[Vector]) -> None:
        problem.x0, problem.parameters[:], lbx, ubx, lbg, ubg, _, lam_g0 = given
        problem.lower, problem.upper = true_bounds(lbx, ubx)
        problem.row_lower, problem.row_upper = true_bounds(lbg, ubg)
        problem.multipliers0 = -lam_g0
        problem.begin()

    def _outputs(self, x: Vector, f: float, of_bounds: Vector, of_rows: Vector) -> list[Any]:
        """From pfsqp's multipliers."""
        problem = self._problem
        lam_x, lam_g = 0.0 - of_bounds, 0.0 - of_rows  # a plain minus would make zeros print as -0
        lam_p = problem.parameter_multipliers(x, lam_g) if self._wants_lam_p else self._defaults[1]
        return [x, (f,), problem.constraints(x), lam_x, lam_g, lam_p]

    def _as_dms(self, outputs: list[Any]) -> dict[str, Any]:
        return dict(zip(OUTPUTS, self._function.as_dms(outputs), strict=True))

    def _sides(self, arguments: list[Vector]) -> list[Vector]:
        *given, x, lam_g = arguments
        with self._lock:
            problem = self._problem if self._problem.hessian else self._with_hessian
            self._pose(problem, given)
            found = sensitivity_at(
                problem, x, -lam_g, self._settings, self._settings.obj_scaling_factor < 0
            )
        found.warn(1)
        return [np.append(found.sides, found.row_sides)]

    @cached_property
    def _with_hessian(self) -> NlpProblem:
        return self._make_problem(exact=True)

    def _vector(self, name: str, value: Any, default: Vector) -> Vector:
        """As in CasADi, one number serves for all, and none asks for the default."""
        if type(value) is float:
            return np.full(default.size, value)
        vector = _numbers(name, value).ravel(order="F")
        if vector.size == default.size:
            return vector
        if name == "p" and vector.size == (pattern := self._nlp.sparsity_in("p")).numel():
            return vector[pattern.find()]
        if vector.size > 1:
            raise ValueError(f"{name} has {vector.size} entries; expected {default.size}")
        return np.full(default.size, vector[0]) if vector.size else default

    def _observer(self) -> Observer | None:
        callback: Callable[..., Any] | None = self._options.get("iteration_callback")
        if callback is None:
            return None
        step, problem = self._options.get("iteration_callback_step", 1), self._problem

        ignored = [RuntimeError] if self._options.get("iteration_callback_ignore_errors") else []

        def observer(row: TraceRow, x: Vector) -> None:
            if row.iteration % step == 0:  # the trace has no multipliers
                unknown = np.full(problem.n, np.nan), np.full(problem.m, np.nan)
                outputs = self._as_dms(self._outputs(x, row.objective, *unknown))
                with suppress(*ignored):
                    if _call_with(callback, list(outputs.values())):
                        raise StopIteration

        return observer


def _call_with(callback: Any, outputs: list[Any]) -> bool:
    """A callback declares an input as empty if it has no use for it."""
    wanted = [value if callback.nnz_in(i) else casadi.DM() for i, value in enumerate(outputs)]
    return bool(callback.call(wanted)[0])


def _numbers(name: str, value: Any) -> Vector:
    if isinstance(value, casadi.DM) and value.is_dense():  # in half the time of `full`
        return np.fromiter(value.nonzeros(), float)
    try:
        if isinstance(value, np.ndarray | float | int) or _is_list_of_numbers(value):
            return np.asarray(value, dtype=float)
        return casadi.DM(value).full()
    except (NotImplementedError, RuntimeError, TypeError, ValueError):
        raise TypeError(f"{name} must be numbers, not {value!r:.60}") from None


def _is_list_of_numbers(value: Any) -> bool:
    return isinstance(value, list) and set(map(type, value)) <= {float, int}

"""The solve inside a CasADi solver: from the numbers of its inputs to those of its outputs."""

import threading
import time
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any

import casadi
import numpy as np

from pfsqp.outcome import Outcome
from pfsqp.problem import Vector
from pfsqp.trace import Observer, TraceRow
from pfsqp_bridges._infinite_bounds import true_bounds
from pfsqp_bridges.casadi._called import CalledProblem
from pfsqp_bridges.casadi._options import FOR_CASADI_ALONE, read_options
from pfsqp_bridges.casadi._problem import NlpProblem
from pfsqp_bridges.casadi._simple_bounds import SimpleBounds
from pfsqp_bridges.solving import Bridge, Result, sensitivity_at
from pfsqp_bridges.statuses import IpoptIteration, ipopt_iteration, ipopt_status, is_solved

_COLUMNS = IpoptIteration._fields
_SHORT_ROW = 8  # entries; CasADi's cost of making and running derivatives grows with them
_UNIFIED_STATUSES = {
    Outcome.OPTIMAL: "SOLVER_RET_SUCCESS",
    Outcome.ITERATION_LIMIT: "SOLVER_RET_LIMITED",
    Outcome.TIME_LIMIT: "SOLVER_RET_LIMITED",
    Outcome.EVALUATION_ERROR: "SOLVER_RET_NAN",
}


class Solve:
    """Threads take turns. `nested` is the key under which an outer solver has these stats too."""

    def __init__(
        self, name: str, nlp: casadi.Function, options: Mapping[str, Any], nested: str = ""
    ) -> None:
        self.name, self.nlp, self.given, self.nested = name, nlp, options, nested
        self._options, self.settings = read_options(options)
        self._nlp = nlp.expand() if self._options.get("expand") else nlp
        exact = self.settings.options.hessian in ("auto", "exact")
        self._problem = problem = self._make_problem(exact)
        self._wants_lam_p = problem.parameters.size and self._options.get("calc_lam_p", True)
        is_wanted = problem.m and self._options.get("detect_simple_bounds")
        self._simple_bounds = SimpleBounds(self._nlp) if is_wanted else None
        self._lock = threading.RLock()
        problem.name = name
        if self._options.get("eval_errors_fatal"):
            self.settings = replace(self.settings, halt_on_ampl_error=True)
        self._bridge = Bridge(problem, self.settings)
        self.observer: Observer | None = None
        if self._options.get("iteration_callback") is not None:
            self.observer = self._call_back
        self._last: tuple[Result, dict[str, int], float, float] | None = None
        names = *problem.counts, "nlp_grad", "callback_fun", "total"
        self._untimed: dict[str, Any] = {f"n_call_{name}": int(name == "total") for name in names}
        self._untimed |= {f"t_{clock}_{name}": 0.0 for name in names for clock in ("wall", "proc")}

    def __call__(self, given: list[Vector]) -> list[Any]:
        wall, processor, problem = time.perf_counter(), time.process_time(), self._problem
        with self._lock:
            self._pose(problem, given)
            if self._simple_bounds:
                self._simple_bounds.tighten(problem)
            result = self._bridge.solve(observer=self.observer, bound_multipliers0=-given[-2])
            if result.outcome is Outcome.INFEASIBLE and not result.nfev:
                raise RuntimeError(f"Ill-posed problem detected: {result.message}")
            if problem.first_error and not result.success:
                result.message += f"; a function failed, first with {problem.first_error}"
            spent = time.perf_counter() - wall, time.process_time() - processor
            self._last = result, problem.counts.copy(), *spent
            of_bounds, of_rows = result.bound_multipliers, result.multipliers
            if self._simple_bounds:
                of_bounds, of_rows = self._simple_bounds.given_back(of_bounds, of_rows)
            outputs = self._outputs(result.x, result.fun, of_bounds, of_rows)
        if self._options.get("error_on_fail") and not is_solved(result):
            raise RuntimeError(f"{self.name} failed, and error_on_fail is set: {result.message}")
        return outputs

    def stats(self) -> dict[str, Any]:
        """Under IPOPT's names. `message` is pfsqp's own account. Only the whole solve is timed."""
        if self._last is None:
            raise RuntimeError("No stats available: there are none before the first solve")
        result, counts, wall, processor = self._last
        stats = self._untimed | {"n_call_" + name: count for name, count in counts.items()}
        columns = [*zip(*map(ipopt_iteration, result.trace), strict=True)] or [()] * len(_COLUMNS)
        outcome = Outcome.OPTIMAL if result.is_acceptable else result.outcome
        stats |= {
            "t_wall_total": wall,
            "t_proc_total": processor,
            "success": is_solved(result),
            "return_status": ipopt_status(result, self.settings).name,
            "unified_return_status": _UNIFIED_STATUSES.get(outcome, "SOLVER_RET_UNKNOWN"),
            "message": result.message,
            "iter_count": result.nit,
            "iterations": dict(zip(_COLUMNS[2:-1], map(list, columns[2:-1]), strict=True)),
        }
        if self._simple_bounds:
            stats |= self._simple_bounds.stats
        return stats | {self.nested: stats} if self.nested else stats

    def sides(self, arguments: list[Vector]) -> list[Vector]:
        """From the inputs, x and lam_g: 1 for each variable and row at its lower bound, −1 at its
        upper and else 0. It raises if the solution has no derivatives."""
        *given, x, lam_g = arguments
        with self._lock:
            problem = self._problem if self._problem.hessian else self._with_hessian
            self._pose(problem, given)
            maximize = self.settings.obj_scaling_factor < 0
            found = sensitivity_at(problem, x, -lam_g, self.settings, maximize)
        if found.undetermined:  # CasADi's own linear solver needs a regular matrix
            raise ValueError("; ".join(found.undetermined))
        found.warn(1)
        return [found.sides]

    def _make_problem(self, exact: bool) -> NlpProblem:
        is_plain = not any(self._options.get(name) for name in FOR_CASADI_ALONE)
        if is_plain and self._nlp.is_a("SXFunction") and _repays_translation(self._nlp):
            from pfsqp_bridges.casadi._compiled import compiled

            if fast := compiled(self._nlp, exact):
                return fast
        return CalledProblem(self._nlp, self._options, exact)

    @cached_property
    def _with_hessian(self) -> NlpProblem:
        return self._make_problem(exact=True)

    def _pose(self, problem: NlpProblem, given: list[Vector]) -> None:
        x0, problem.parameters[:], lbx, ubx, lbg, ubg, _, lam_g0 = given
        problem.lower, problem.upper = true_bounds(lbx, ubx)
        problem.row_lower, problem.row_upper = true_bounds(lbg, ubg)
        problem.x0, problem.multipliers0 = x0.copy(), -lam_g0
        problem.begin()

    def _outputs(self, x: Vector, f: float, of_bounds: Vector, of_rows: Vector) -> list[Any]:
        """From pfsqp's multipliers."""
        problem = self._problem
        lam_x, lam_g = 0.0 - of_bounds, 0.0 - of_rows  # a plain minus would make zeros print as -0
        lam_p = problem.parameter_multipliers(x, lam_g) if self._wants_lam_p else 0.0
        return [x, f, problem.constraints(x), lam_x, lam_g, lam_p]

    def _call_back(self, row: TraceRow, x: Vector) -> None:
        """The trace has no multipliers. A callback declares as empty what it has no use for."""
        options, problem = self._options, self._problem
        if row.iteration % options.get("iteration_callback_step", 1):
            return
        callback = options["iteration_callback"]
        unknown = np.full(problem.n, np.nan), np.full(problem.m, np.nan)
        wanted = [
            casadi.DM(callback.sparsity_in(i), values) if callback.nnz_in(i) else casadi.DM()
            for i, values in enumerate(self._outputs(x, row.objective, *unknown))
        ]
        with suppress(*[RuntimeError] * bool(options.get("iteration_callback_ignore_errors"))):
            if callback.call(wanted)[0]:
                raise StopIteration


def _repays_translation(nlp: casadi.Function) -> bool:
    """A model with no parameters is solved once, as a rule, and then its set-up counts most."""
    return bool(nlp.nnz_in(1)) or nlp.jac_sparsity(1, 0).nnz() >= _SHORT_ROW * nlp.nnz_out(1)

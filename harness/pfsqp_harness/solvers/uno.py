"""Uno (Vanaret and Leyffer) through unopy: the filtersqp preset, with BQPD."""

import math
from importlib import import_module
from importlib.metadata import version
from typing import Any

import numpy as np

from pfsqp import Outcome
from pfsqp.names import unknown_name
from pfsqp.problem import Vector
from pfsqp_bridges.versions import version_fault
from pfsqp_harness.rows import Ending
from pfsqp_harness.solvers.base import Prepared, Solution, Solver, require_hessian
from pfsqp_harness.solvers.patterns import Pattern, with_patterns
from pfsqp_harness.solvers.spec import typed_options
from pfsqp_problems.base import LoadedProblem

_DEFAULTS = {"QP_solver": "BQPD", "hessian_model": "exact", "logger": "SILENT"}
_PRESETS = ("filtersqp", "funnelsqp", "filterslp", "ipopt")
_TRUTH = {"yes": True, "true": True, "no": False, "false": False}
_BY_SOLUTION = {
    "FEASIBLE_KKT_POINT": Outcome.OPTIMAL,
    "INFEASIBLE_STATIONARY_POINT": Outcome.INFEASIBLE,
    "DIVERGING_ITERATE": Outcome.UNBOUNDED,
    "UNBOUNDED_OBJECTIVE": Outcome.UNBOUNDED,
    "FEASIBLE_FJ_POINT": Outcome.STALLED,
    "FEASIBLE_SMALL_STEP": Outcome.STALLED,
    "INFEASIBLE_SMALL_STEP": Outcome.STALLED,
}
_BY_STOP = {
    "ITERATION_LIMIT": Outcome.ITERATION_LIMIT,
    "TIME_LIMIT": Outcome.TIME_LIMIT,
    "EVALUATION_ERROR": Outcome.EVALUATION_ERROR,
    "STAGNATION": Outcome.STALLED,
}


class Uno(Solver):
    def __init__(self, options: dict[str, str]) -> None:
        try:
            self._unopy = import_module("unopy")
        except ModuleNotFoundError:
            raise ImportError("unopy is not installed: add pfsqp's [uno] extra") from None
        if fault := version_fault("unopy"):
            raise ImportError(fault)
        self._options: dict[str, Any] = _DEFAULTS | typed_options(options)
        self._preset = self._options.pop("preset", "filtersqp")
        self._configured(math.inf)

    def version(self) -> str:
        return f"{self._unopy.current_uno_version()} (unopy {version('unopy')})"

    def prepare(self, problem: LoadedProblem, time_limit: float) -> Prepared:
        require_hessian(problem)

        def build(jacobian: Pattern, hessian: Pattern) -> Prepared:
            model, solver = self._model(problem, jacobian, hessian), self._configured(time_limit)
            return Prepared(lambda: solver.optimize(model), lambda result: _read(result, problem))

        return with_patterns(problem, build)

    def _configured(self, time_limit: float) -> Any:
        solver = self._unopy.UnoSolver()
        try:
            solver.set_preset(self._preset)
        except RuntimeError:
            raise ValueError(unknown_name("preset", self._preset, _PRESETS)) from None
        solver.set_option("time_limit", float(time_limit))
        types = dict(self._unopy.options())
        for name, value in self._options.items():
            if name not in types:
                raise ValueError(unknown_name("option", name, types))
            try:
                solver.set_option(name, _TRUTH.get(value, value) if types[name] is bool else value)
            except TypeError:
                raise ValueError(f"Uno does not accept {name}={value}") from None
        return solver

    def _model(self, problem: LoadedProblem, jacobian: Pattern, hessian: Pattern) -> Any:
        """Always a minimisation, with the Lagrangian f - yᵀc that the verdict uses."""
        unopy, sense = self._unopy, -1.0 if problem.maximize else 1.0

        def objective(x: Vector, _context: object) -> float:
            return sense * problem.objective(x)

        def gradient(x: Vector, out: Vector, _context: object) -> None:
            np.multiply(sense, problem.gradient(x), out=out)

        def constraints(x: Vector, out: Vector, _context: object) -> None:
            out[:] = problem.constraints(x)

        def jacobian_values(x: Vector, out: Vector, _context: object) -> None:
            out[:] = jacobian.values(problem.jacobian(x))

        def hessian_values(
            x: Vector, weight: float, y: Vector, out: Vector, _context: object
        ) -> None:
            out[:] = hessian.values(problem.hessian(x, sense * weight, -y))

        model = unopy.Model(unopy.PROBLEM_NONLINEAR, problem.n, problem.lower, problem.upper)
        model.set_objective(unopy.MINIMIZE, objective, gradient)
        if problem.m:
            bounds = problem.row_lower, problem.row_upper
            entries = len(jacobian.rows), jacobian.rows, jacobian.columns
            model.set_constraints(problem.m, constraints, *bounds, *entries, jacobian_values)
        model.set_lagrangian_hessian(
            len(hessian.rows), unopy.UPPER_TRIANGLE, hessian.rows, hessian.columns, hessian_values
        )
        model.set_lagrangian_sign_convention(unopy.MULTIPLIER_NEGATIVE)
        model.set_initial_primal_iterate(problem.x0)
        return model


def _read(result: Any, problem: LoadedProblem) -> Solution:
    found, stop = result.solution_status.name, result.optimization_status.name
    multipliers = np.array(result.constraint_dual_solution)[: problem.m]
    return Solution(
        x=np.array(result.primal_solution)[: problem.n],
        outcome=_BY_SOLUTION.get(found) or _BY_STOP.get(stop, Ending.FAILED),
        multipliers=-multipliers if problem.maximize else multipliers,
        iterations=result.number_iterations,
        objective_evaluations=result.number_objective_evaluations,
        status=found if stop == "SUCCESS" else f"{found} ({stop})",
    )

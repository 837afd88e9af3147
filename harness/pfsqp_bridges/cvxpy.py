"""Importing this lets CVXPY call pfsqp: `problem.solve(nlp=True, solver="PFSQP")`."""

import time
from typing import Any

import numpy as np

from pfsqp_bridges._callbacks import CallbackProblem, wants_hessian
from pfsqp_bridges.extras import require
from pfsqp_bridges.options import read_settings
from pfsqp_bridges.solving import solve
from pfsqp_bridges.statuses import ipopt_status

__all__: list[str] = []

_cvxpy = require("cvxpy", "cvxpy")
_nlp = require("cvxpy.reductions.solvers.nlp_solvers.nlp_solver", "cvxpy")
_ipopt = require("cvxpy.reductions.solvers.nlp_solvers.ipopt_nlpif", "cvxpy")
_registry = require("cvxpy.reductions.solvers.defines", "cvxpy")


class _Pfsqp(_ipopt.IPOPT):  # type: ignore[name-defined]
    """CVXPY's interface to IPOPT maps the statuses and unpacks the variables."""

    def name(self) -> str:
        return "PFSQP"

    def is_installed(self) -> bool:
        return True

    def import_solver(self) -> None:
        pass

    def cite(self, data: dict[str, Any]) -> str:
        return ""

    def solve_via_data(
        self,
        data: dict[str, Any],
        warm_start: bool,
        verbose: bool,
        solver_opts: dict[str, Any] | None,
        solver_cache: dict[str, Any] | None = None,
    ) -> dict[str, Any]:
        """The start is the variables' values, so a second solve is warm in any case."""
        settings = read_settings({} if verbose else {"print_level": 0}, solver_opts or {})
        oracles = _oracles(data["problem"], wants_hessian(settings), solver_cache)
        start = np.asarray(data["x0"], dtype=float)
        bounds, row_bounds = (data["lb"], data["ub"]), (data["cl"], data["cu"])
        began = time.perf_counter()
        result = solve(CallbackProblem(oracles, start, bounds, row_bounds, settings), settings)
        return {
            "status": ipopt_status(result).code,
            "x": result.x,
            "obj_val": result.fun,
            "num_iters": result.nit,
            "seconds": time.perf_counter() - began,
            "message": result.message,
            "duals": _duals(data["problem"], result.multipliers),
        }

    def invert(self, solution: dict[str, Any], inverse_data: Any) -> Any:
        inverted, names = super().invert(solution, inverse_data), _cvxpy.settings
        if inverted.status in names.ERROR:  # CVXPY's own error would not give the cause
            raise _cvxpy.SolverError(f"Solver 'PFSQP' failed: {solution['message']}")
        inverted.attr[names.SOLVE_TIME] = solution["seconds"]
        inverted.attr.setdefault(names.EXTRA_STATS, {})["message"] = solution["message"]
        if inverted.status in names.SOLUTION_PRESENT:
            inverted.dual_vars = solution["duals"]
        return inverted


def _oracles(problem: Any, use_hessian: bool, cache: dict[str, Any] | None) -> Any:
    """CVXPY gives a cache if the problem has parameters or several starts."""
    cache = {} if cache is None else cache
    oracles = cache.get("oracles")
    if oracles is None or (use_hessian and not oracles.use_hessian):
        oracles = cache["oracles"] = _nlp.Oracles(problem, verbose=False, use_hessian=use_hessian)
    elif problem.parameters():
        oracles.update_params(problem)
    return oracles


def _duals(problem: Any, multipliers: Any) -> dict[int, Any]:
    """Each row is `expression == 0` or `expression >= 0`. CVXPY's signs differ between the two."""
    duals, start = {}, 0
    for constraint in problem.constraints:
        sign = -1.0 if isinstance(constraint, _cvxpy.constraints.Zero) else 1.0
        values = sign * multipliers[start : start + constraint.size]
        duals[constraint.id] = values.reshape(constraint.shape, order="F")
        start += constraint.size
    return duals


def _register(solver: _Pfsqp) -> None:
    """A call that names no solver takes the first installed. pfsqp's harness brings Uno along."""
    solvers = _registry.SOLVER_MAP_NLP
    solvers[solver.name()] = solver
    if "UNO" in solvers:
        solvers["UNO"] = solvers.pop("UNO")
    for names in (_registry.NLP_SOLVERS, _registry.INSTALLED_SOLVERS):
        if solver.name() not in names:
            names.append(solver.name())


_register(_Pfsqp())

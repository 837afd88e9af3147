"""pfsqp as one of CVXPY's NLP solvers."""

import time
import warnings
from typing import Any

import numpy as np

from pfsqp_bridges._callbacks import CallbackProblem, wants_hessian
from pfsqp_bridges.extras import require
from pfsqp_bridges.options import settings_as_ipopt
from pfsqp_bridges.solving import Bridge
from pfsqp_bridges.statuses import ipopt_status
from pfsqp_bridges.versions import version_fault

_cvxpy = require("cvxpy", "cvxpy")
_nlp = require("cvxpy.reductions.solvers.nlp_solvers.nlp_solver", "cvxpy")
_ipopt = require("cvxpy.reductions.solvers.nlp_solvers.ipopt_nlpif", "cvxpy")
_SET_BY_CVXPY = {"bound_relax_factor": 0.0}  # It tells IPOPT so, for the sake of atoms' domains.


class Pfsqp(_ipopt.IPOPT):  # type: ignore[name-defined]
    """CVXPY's interface to IPOPT maps the statuses and unpacks the variables and their duals."""

    def __init__(self, name: str) -> None:
        super().__init__()
        self._name = name

    def name(self) -> str:
        return self._name

    def apply(self, problem: Any) -> Any:
        if fault := version_fault("cvxpy"):  # With 1.9, a solve works but has no duals.
            warnings.warn(fault, stacklevel=2)
        for variable in problem.variables():
            if variable.attributes["integer"] or variable.attributes["boolean"]:
                cause = f"pfsqp solves continuous problems, but {variable} is an integer"
                raise _cvxpy.SolverError(cause)
        rows = list(map(_as_rows, problem.constraints))
        return super().apply(problem.copy([problem.objective, rows]))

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
        quiet = {} if verbose else {"print_level": 0}
        settings = settings_as_ipopt(_SET_BY_CVXPY, quiet, solver_opts or {})
        oracles = _oracles(data["problem"], wants_hessian(settings), solver_cache)
        start = np.asarray(data["x0"], dtype=float)
        bounds, row_bounds = (data["lb"], data["ub"]), (data["cl"], data["cu"])
        began = time.perf_counter()
        problem = CallbackProblem(oracles, start, bounds, row_bounds, settings)
        result = Bridge(problem, settings).solve()
        return {
            "status": ipopt_status(result, settings).code,
            "x": result.x,
            "obj_val": result.fun,
            "num_iters": result.nit,
            "seconds": time.perf_counter() - began,
            "message": result.message,
            "mult_g": -result.multipliers,  # CVXPY's Lagrangian is f + yᵀc, as IPOPT's is.
        }

    def invert(self, solution: dict[str, Any], inverse_data: Any) -> Any:
        inverted, names = super().invert(solution, inverse_data), _cvxpy.settings
        if inverted.status in names.ERROR:  # CVXPY's own error would not give the cause
            raise _cvxpy.SolverError(f"Solver '{self._name}' failed: {solution['message']}")
        inverted.attr[names.SOLVE_TIME] = solution["seconds"]
        inverted.attr.setdefault(names.EXTRA_STATS, {})["message"] = solution["message"]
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


def _as_rows(constraint: Any) -> Any:
    """CVXPY would drop, without a word, every constraint that is not of its two plainest kinds."""
    kinds, (expression, *_) = _cvxpy.constraints, constraint.args
    if isinstance(constraint, kinds.Equality | kinds.Inequality):
        return constraint
    zero = _cvxpy.Constant(np.zeros(expression.shape))
    if isinstance(constraint, kinds.Zero):
        return kinds.Equality(expression, zero, constr_id=constraint.id)
    if isinstance(constraint, kinds.NonNeg):
        return kinds.Inequality(zero, expression, constr_id=constraint.id)
    if isinstance(constraint, kinds.NonPos):
        return kinds.Inequality(expression, zero, constr_id=constraint.id)
    raise _cvxpy.SolverError(
        f"pfsqp takes equalities and inequalities, not a {type(constraint).__name__} constraint"
    )

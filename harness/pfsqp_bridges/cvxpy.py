"""Importing this lets CVXPY call pfsqp: `problem.solve(nlp=True, solver="PFSQP")`."""

from pfsqp_bridges._cvxpy_solver import Pfsqp
from pfsqp_bridges.extras import require

__all__: list[str] = []


def _register(solver: Pfsqp) -> None:
    """A call that names no solver takes the first installed. pfsqp's harness brings Uno along."""
    registry = require("cvxpy.reductions.solvers.defines", "cvxpy")
    solvers = registry.SOLVER_MAP_NLP
    solvers[solver.name()] = solver
    if "UNO" in solvers:
        solvers["UNO"] = solvers.pop("UNO")
    for names in (registry.NLP_SOLVERS, registry.INSTALLED_SOLVERS):
        if solver.name() not in names:
            names.append(solver.name())


_register(Pfsqp("PFSQP"))

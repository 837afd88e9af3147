"""Importing this lets CVXPY call pfsqp: `problem.solve(nlp=True, solver="PFSQP")`."""

from pfsqp_bridges._cvxpy_solver import Pfsqp
from pfsqp_bridges.extras import require

__all__: list[str] = []

_registry = require("cvxpy.reductions.solvers.defines", "cvxpy")
_solvers = _registry.SOLVER_MAP_NLP
_solvers["PFSQP"] = Pfsqp("PFSQP")
# A call that names no solver takes the first installed. pfsqp's harness brings Uno along.
if "UNO" in _solvers:
    _solvers["UNO"] = _solvers.pop("UNO")
for _names in (_registry.NLP_SOLVERS, _registry.INSTALLED_SOLVERS):
    if "PFSQP" not in _names:
        _names.append("PFSQP")

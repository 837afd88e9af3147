"""pfsqp for CasADi's users: `nlpsol` without the plug-in's name, and `solve_opti`."""

from pfsqp_bridges.casadi._opti import solve_opti
from pfsqp_bridges.casadi._solver import nlpsol

__all__ = ["nlpsol", "solve_opti"]

"""Trust-region SQP with no penalty function and no filter."""

from pfsqp.driver import solve
from pfsqp.efficient.cones import CircularCone, Cone, PolyhedralCone
from pfsqp.efficient.solve import minimize_efficient
from pfsqp.options import Options
from pfsqp.problem import Problem
from pfsqp.result import Outcome, Result
from pfsqp.scipy_interface.minimize import minimize
from pfsqp.vi.solve import solve_vi

__version__ = "0.1.0"

__all__ = [
    "CircularCone",
    "Cone",
    "Options",
    "Outcome",
    "PolyhedralCone",
    "Problem",
    "Result",
    "minimize",
    "minimize_efficient",
    "solve",
    "solve_vi",
]

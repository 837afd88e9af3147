"""Trust-region SQP with no penalty function and no filter."""

from pfsqp.driver import solve
from pfsqp.options import Options
from pfsqp.problem import Problem
from pfsqp.result import Outcome, Result

__version__ = "0.1.0"

__all__ = ["Options", "Outcome", "Problem", "Result", "solve"]

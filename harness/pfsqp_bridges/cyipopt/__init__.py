"""pfsqp behind cyipopt's names. Neither cyipopt nor IPOPT is needed."""

from pfsqp_bridges._callbacks import CyIpoptEvaluationError
from pfsqp_bridges.cyipopt._minimize import minimize_ipopt
from pfsqp_bridges.cyipopt._problem import Problem

__all__ = ["CyIpoptEvaluationError", "Problem", "minimize_ipopt"]

"""pfsqp behind cyipopt's names. Neither cyipopt nor IPOPT is needed."""

from pfsqp_bridges._callbacks import CyIpoptEvaluationError
from pfsqp_bridges.cyipopt._constants import (
    INF,
    IPOPT_VERSION,
    STATUS_MESSAGES,
    __version__,
    set_logging_level,
)
from pfsqp_bridges.cyipopt._minimize import minimize_ipopt
from pfsqp_bridges.cyipopt._problem import Problem

__all__ = [
    "INF",
    "IPOPT_VERSION",
    "STATUS_MESSAGES",
    "CyIpoptEvaluationError",
    "Problem",
    "__version__",
    "minimize_ipopt",
    "set_logging_level",
]

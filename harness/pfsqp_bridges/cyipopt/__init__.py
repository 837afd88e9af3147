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
from pfsqp_bridges.cyipopt._wrapper import (
    IpoptProblemWrapper,
    convert_to_bytes,
    get_bounds,
    get_constraint_bounds,
    get_constraint_dimensions,
    replace_option,
)

__all__ = [
    "INF",
    "IPOPT_VERSION",
    "STATUS_MESSAGES",
    "CyIpoptEvaluationError",
    "IpoptProblemWrapper",
    "Problem",
    "__version__",
    "convert_to_bytes",
    "get_bounds",
    "get_constraint_bounds",
    "get_constraint_dimensions",
    "minimize_ipopt",
    "replace_option",
    "set_logging_level",
]

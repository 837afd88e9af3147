"""A result as cyipopt's `info`."""

from typing import Any

import numpy as np

from pfsqp.problem import Problem
from pfsqp_bridges.cyipopt._constants import STATUS_MESSAGES
from pfsqp_bridges.solving import Result, split_bound_multipliers
from pfsqp_bridges.statuses import ipopt_status


def as_info(problem: Problem, result: Result, maximize: bool) -> dict[str, Any]:
    status = ipopt_status(result)
    of_lower, of_upper = split_bound_multipliers(problem, result.bound_multipliers, maximize)
    return {
        "x": np.array(result.x),
        "g": np.array(problem.constraints(result.x)),
        "obj_val": float(result.fun),
        "mult_g": 0.0 - result.multipliers,  # a plain minus would make zeros print as -0
        "mult_x_L": of_lower,
        "mult_x_U": 0.0 - of_upper,
        "status": status.code,
        "status_msg": STATUS_MESSAGES[status.code],
        "message": f"{status.exit_line} (pfsqp: {result.message})".encode(),
    }

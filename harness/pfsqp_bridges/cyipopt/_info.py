"""A result as cyipopt's `info`."""

import warnings
from typing import Any

import numpy as np

from pfsqp.problem import Problem, Vector
from pfsqp_bridges.cyipopt._constants import STATUS_MESSAGES
from pfsqp_bridges.options import Settings
from pfsqp_bridges.solving import Result, split_bound_multipliers
from pfsqp_bridges.statuses import ipopt_status


def unsolved(x: Vector, m: int, status: int, cause: str) -> dict[str, Any]:
    """cyipopt gives a status for some faults in a problem, and not an error."""
    warnings.warn(cause, RuntimeWarning, stacklevel=3)
    sizes = {"g": m, "mult_g": m, "mult_x_L": x.size, "mult_x_U": x.size}
    info = {"x": x, "obj_val": np.nan, "status": status, "status_msg": STATUS_MESSAGES[status]}
    return (
        info | {name: np.zeros(size) for name, size in sizes.items()} | {"message": cause.encode()}
    )


def as_info(problem: Problem, result: Result, settings: Settings) -> dict[str, Any]:
    status, maximize = ipopt_status(result, settings), result.maximize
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

"""The same problem from another start."""

from typing import Any

import numpy as np

from pfsqp.problem import Problem, Vector


class Altered:
    """A problem with some of its attributes replaced."""

    def __init__(self, problem: Problem, **replaced: Any) -> None:
        self._problem: Any = problem
        vars(self).update(replaced)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._problem, name)


def on_active_bounds(problem: Problem, bound_multipliers: Vector, maximize: bool) -> Any:
    """Starts each variable on its bound, if the multiplier is larger than the gap to it.

    The solver has no bound multipliers to start from: it knows an active bound by x lying on it.
    """
    x0 = np.clip(problem.x0, problem.lower, problem.upper)
    downward = -bound_multipliers if maximize else bound_multipliers
    x = np.where(downward > x0 - problem.lower, problem.lower, x0)
    x = np.where(-downward > problem.upper - x0, problem.upper, x)
    if np.array_equal(x, x0) or not _is_defined(problem, x):
        return problem
    return Altered(problem, x0=x)


def _is_defined(problem: Problem, x: Vector) -> bool:
    """A model written for IPOPT may well take the logarithm of a variable that is bounded by 0."""
    try:
        with np.errstate(all="ignore"):
            rows = problem.constraints(x) if len(problem.row_lower) else 0.0
            values = (problem.objective(x), problem.gradient(x), rows)
    except (ArithmeticError, ValueError):
        return False
    return all(np.isfinite(value).all() for value in values)

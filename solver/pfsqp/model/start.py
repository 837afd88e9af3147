"""Finding a start at which the functions are defined."""

import numpy as np

from pfsqp.model.user_problem import UserPoint, UserProblem
from pfsqp.problem import Vector

_DISTANCES = (1e-2, 1e-1, 1.0, 10.0)
_DRAWS = 4


def defined_start(start: UserPoint) -> UserPoint:
    """This start, or else a point nearby where all is finite, if one turns up."""
    problem, is_defined = start.problem, start.undefined_part() is None
    problem.domain.has_started = True
    if is_defined:
        return start
    random = np.random.default_rng(0)
    for distance in _DISTANCES:
        for draw in range(_DRAWS):
            # Positive moves come first, since logarithms and roots are the usual cause.
            direction = random.uniform(-1.0 if draw else 0.5, 1.0, problem.n)
            nearby = problem.at(displaced(problem, start.x, distance * direction))
            if nearby.undefined_part() is None:
                return nearby
    return start


def displaced(problem: UserProblem, x: Vector, relative_move: Vector) -> Vector:
    """x moved in proportion to its size, and turned back where that would reach a bound."""
    lower, upper = problem.variables.lower, problem.variables.upper
    move = relative_move * np.maximum(1.0, np.abs(x))
    reach = 0.5 * np.minimum(1.0, np.abs(relative_move)) * (upper - lower)
    move = np.clip(move, -reach, reach)
    blocked = (x + move <= lower) | (x + move >= upper)
    return problem.variables.clip(x + np.where(blocked, -move, move))

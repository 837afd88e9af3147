"""Finding a start at which the functions are defined."""

import numpy as np

from pfsqp.model.precision import SHORT_MOVE
from pfsqp.model.user_problem import UserPoint, UserProblem
from pfsqp.problem import Vector

_DRAWS, _LONGEST = 16, 10.0  # their lengths grow from a short move to so many times x's size


def defined_start(start: UserPoint) -> UserPoint | None:
    """This start, or else a point nearby where all is finite, if one turns up."""
    problem, is_defined = start.problem, start.is_defined
    problem.domain.has_started = True
    if is_defined:
        return start
    random = np.random.default_rng(0)
    for draw, distance in enumerate(np.geomspace(SHORT_MOVE, _LONGEST, _DRAWS)):
        # Positive moves come first, since logarithms and roots are the usual cause.
        direction = random.uniform(-1.0 if draw % 2 else 0.5, 1.0, problem.n)
        nearby = problem.at(displaced(problem, start.x, distance * direction))
        if nearby.is_defined:
            return nearby
    return None


def displaced(problem: UserProblem, x: Vector, relative_move: Vector) -> Vector:
    """x moved in proportion to its size, and turned back where that would reach a bound."""
    lower, upper = problem.variables.lower, problem.variables.upper
    move = relative_move * np.maximum(1.0, np.abs(x))
    reach = 0.5 * np.minimum(1.0, np.abs(relative_move)) * (upper - lower)
    move = np.clip(move, -reach, reach)
    blocked = (x + move <= lower) | (x + move >= upper)
    return problem.variables.clip(x + np.where(blocked, -move, move))

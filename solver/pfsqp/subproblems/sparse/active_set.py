"""The primal-dual active-set method: one factorisation a guess, changing many bounds at once.

It ends at once when the working set is nearly right, as it is in most SQP iterations, but it
has no guarantee of convergence, so it gives up early.
"""

import numpy as np

from pfsqp._kernel import max_norm
from pfsqp.subproblems.interface import Status
from pfsqp.subproblems.sparse.program import ACCURATE, Attempt, Point, Program, Sides

_MOST_ROUNDS = 10
_MOST_SETBACKS = 1  # rounds that do not clearly cut the number of wrong guesses


def solve_from_guess(
    program: Program, start: Point, sides: Sides, rounds: int = _MOST_ROUNDS
) -> Attempt | None:
    """None if the first guess has no minimiser. After a failure, the point is that minimiser."""
    n, origin = program.n, start
    failure = None
    fewest, setbacks, error = np.inf, 0, np.inf
    for _ in range(rounds):
        point = minimiser_on(program, start, sides)
        if point is None:
            break
        failure = failure or Attempt(Status.FAILED, point, sides)
        revised = program.compiled.revised(point.values, point.multipliers, sides)
        changes = int(np.count_nonzero(revised != sides))
        last_error, error = error, program.error(point) if changes == 0 else np.inf
        if error <= ACCURATE:
            return Attempt(Status.SOLVED, point, sides)
        if program.disproved_by(point.multipliers[n:] - start.multipliers[n:]):
            return Attempt(Status.INFEASIBLE, point, sides)
        if changes == 0:
            if program.kkt.improve() or error < 0.1 * last_error:
                start = point
                continue
            # With equations alone no method does better, and an inexact Newton step still serves.
            if not sides.any() and program.errors(point)[0] <= 1e-3 * program.errors(origin)[0]:
                return Attempt(Status.UNFINISHED, point, sides)
            break
        setbacks += changes > 0.7 * fewest
        is_lost = setbacks > _MOST_SETBACKS or changes > 4 * (fewest + 1)
        if is_lost or program.is_late():
            break
        sides, fewest = revised, min(fewest, changes)
    return failure


def is_convex_on(program: Program, sides: Sides) -> bool:
    """Factor with the working set as equations, and tell whether the model is convex there."""
    return program.kkt.factor(program.compiled.diagonal(sides))


def minimiser_on(program: Program, start: Point, sides: Sides) -> Point | None:
    """The minimiser with the working set as equations; None if the model has none there."""
    if not is_convex_on(program, sides):
        return None
    n = program.n
    values, multipliers, rhs = program.compiled.onto(start.values, start.multipliers, sides)
    move = program.kkt.solve(rhs)
    if max_norm(move) == np.inf:
        return None
    return program.point(values[:n] + move[:n], multipliers[n:] - move[n:])

"""The check behind `optimal`: the KKT errors of the user's own problem, in the user's units."""

from typing import NamedTuple

from pfsqp._kernel import max_norm
from pfsqp.matrices import combine_rows
from pfsqp.problem import Vector
from pfsqp.user_problem import UserPoint


class Errors(NamedTuple):
    violation: float
    optimality: float
    bound_multipliers: Vector


def measure(point: UserPoint, multipliers: Vector) -> Errors:
    """The largest relative breach of a bound, and the largest misfit over max(1, ‖∇f‖∞)."""
    problem = point.problem
    reduced = point.gradient - combine_rows(point.jacobian, multipliers)
    misfit = max(
        problem.variables.misfit(point.x, problem.sense * reduced)[0],
        problem.rows.misfit(point.constraints, problem.sense * multipliers)[0],
    )
    scale = max(1.0, max_norm(point.gradient))
    return Errors(problem.rows.violation(point.constraints), misfit / scale, reduced)

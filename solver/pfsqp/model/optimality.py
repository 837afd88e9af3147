"""The KKT errors of the user's own problem, and the one allowance for rounding."""

import math
from typing import NamedTuple

import numpy as np

from pfsqp._kernel import kkt_errors, row_terms
from pfsqp.model.precision import ROUNDING, SETTLED, SHORT_MOVE
from pfsqp.model.run_away import trusted_sizes
from pfsqp.model.user_problem import UserPoint
from pfsqp.problem import Vector


class Errors(NamedTuple):
    violation: float  # the largest breach of a row's bound b, over max(1, |b|)
    optimality: float  # the largest misfit, over max(1, ‖∇f‖∞)
    # These are absolute, and take no account of the user's factors.
    breach: float
    whole_breach: float  # with no allowance
    dual_infeasibility: float
    complementarity: float
    bound_multipliers: Vector

    @property
    def worst(self) -> float:
        return max(self.violation, self.optimality)


def measure(point: UserPoint, multipliers: Vector, allowance: Vector | None = None) -> Errors:
    """`allowance` is what nobody can control of each entry of ∇f − Jᵀy, and then of each row."""
    problem = point.problem
    return tuple.__new__(
        Errors, kkt_errors(point, multipliers, problem.weight, problem.factors, allowance)
    )


def rounding(point: UserPoint, multipliers: Vector) -> Vector:
    """What x's last digits do to ∇f − Jᵀy and to the rows."""
    problem, sizes = point.problem, trusted_sizes(point)
    slopes = np.zeros(problem.n)
    if problem.has_hessian:
        slopes = row_terms(point.hessian(1.0, -multipliers), sizes)
    elif problem.differences is None:
        # A difference of gradients gives |H·x|, which is at most |H|·|x|.
        moved = point.x + SETTLED * sizes * np.cos(np.arange(problem.n))
        nearby = problem.at(problem.variables.clip(moved))
        change = nearby.reduced_gradient(multipliers) - point.reduced_gradient(multipliers)
        slopes = np.abs(change) / SETTLED
    # Where rounding hides a whole row, it excuses nothing.
    rows = np.minimum(
        row_terms(point.jacobian, sizes),
        SHORT_MOVE / ROUNDING * np.maximum(1.0, np.abs(point.constraints)),
    )
    terms = np.append(slopes, rows)
    return ROUNDING * np.where(terms < math.inf, terms, 0.0)

"""The standard form: bounds stay bounds, and only the units of x, f and the rows change."""

import math
from typing import Any

import numpy as np

from pfsqp._kernel import times
from pfsqp.linear.matrices import scaled
from pfsqp.model.bounds import Bounds
from pfsqp.model.precision import MODERATE
from pfsqp.model.user_problem import UserPoint, UserProblem
from pfsqp.problem import Matrix, Vector


class StandardForm:
    """Minimise f(x) subject to g(x) = c(x) − t = 0, with x in `variables` and t in `rows`.

    The slack t is always c(x) clipped to its bounds, so it is never stored, and ‖g‖ is the true
    violation. The Lagrangian is f − yᵀg. A form computes its values from the user's at the
    matching point.
    """

    sizes: Vector | None = None  # the user's x is these times the form's; None for ones
    row_scales: Vector | None = None

    def __init__(
        self,
        problem: UserProblem,
        objective_scale: float,
        sizes: Vector | None = None,
        row_scales: Vector | None = None,
    ) -> None:
        self.objective_scale, self.sizes, self.row_scales = objective_scale, sizes, row_scales
        self.variables, self.rows = variables, rows = problem.variables, problem.rows
        if sizes is not None:
            self.variables = Bounds(variables.lower / sizes, variables.upper / sizes)
        if row_scales is not None:
            self.rows = Bounds(rows.lower * row_scales, rows.upper * row_scales)

    def tethers(self, problem: UserProblem) -> Vector:
        """The natural size of each variable and then each row. A far start counts for little."""
        return np.append(
            np.minimum(problem.natural_sizes, MODERATE) / or_ones(self.sizes), np.ones(problem.m)
        )

    def row_relaxation(self, amount: float) -> Vector:
        """For each row, a breach of at most this amount in the user's units and in the form's."""
        return np.full(self.rows.lower.size, amount) * np.minimum(or_ones(self.row_scales), 1.0)

    def from_user(self, point: UserPoint) -> Vector:
        return point.x if self.sizes is None else point.x / self.sizes

    def user_x(self, x: Vector) -> Vector:
        return x if self.sizes is None else times(x, self.sizes)

    def multipliers_from_user(self, multipliers: Vector) -> Vector:
        return times(multipliers, self.objective_scale / or_ones(self.row_scales))

    def user_multipliers(self, multipliers: Vector) -> Vector:
        return times(multipliers, or_ones(self.row_scales) / (self.objective_scale or math.inf))

    def errors_from_user(self, errors: Vector, n: int) -> Vector:
        """Those of each entry of ∇f − Jᵀy, and then of each row."""
        slopes = self.user_x(errors[:n]) * abs(self.objective_scale)
        return np.append(slopes, errors[n:] * or_ones(self.row_scales))

    def gradient(self, point: UserPoint) -> Vector:
        return times(self.user_x(point.gradient), self.objective_scale)

    def constraints(self, point: UserPoint, x: Vector) -> Vector:
        return (
            point.constraints
            if self.row_scales is None
            else times(point.constraints, self.row_scales)
        )

    def jacobian(self, point: UserPoint) -> Matrix:
        return scaled(point.jacobian, self.row_scales, self.sizes)

    def hessian(self, point: UserPoint, objective_weight: float, row_weights: Vector) -> Matrix:
        row_weights = times(row_weights, or_ones(self.row_scales))
        hessian = point.hessian(objective_weight * self.objective_scale, row_weights)
        return scaled(hessian, self.sizes, self.sizes)


def or_ones(factors: Vector | None) -> Any:
    return 1.0 if factors is None else factors

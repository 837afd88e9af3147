"""The standard form: bounds stay bounds, and only the units of x, f and the rows change."""

import math
from typing import Any

import numpy as np

from pfsqp._kernel import Form, times
from pfsqp.model.precision import MODERATE
from pfsqp.model.user_problem import UserPoint, UserProblem
from pfsqp.problem import Vector


class StandardForm(Form):
    """Minimise f(x) subject to g(x) = c(x) − t = 0, with x in `variables` and t in `rows`.

    The slack t is always c(x) clipped to its bounds, so it is never stored, and ‖g‖ is the true
    violation. The Lagrangian is f − yᵀg.
    """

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

    def multipliers_from_user(self, multipliers: Vector) -> Vector:
        scale, rows = self.objective_scale, self.row_scales
        return times(multipliers, scale if rows is None else scale / rows)

    def user_multipliers(self, multipliers: Vector) -> Vector:
        scale, rows = self.objective_scale or math.inf, self.row_scales
        return times(multipliers, (1.0 if rows is None else rows) / scale)

    def errors_from_user(self, errors: Vector, n: int) -> Vector:
        """Those of each entry of ∇f − Jᵀy, and then of each row."""
        slopes = errors[:n] * or_ones(self.sizes) * abs(self.objective_scale)
        return np.append(slopes, errors[n:] * or_ones(self.row_scales))


def or_ones(factors: Vector | None) -> Any:
    return 1.0 if factors is None else factors

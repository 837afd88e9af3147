"""A variational inequality, and what is known about it at one point."""

import numpy as np

from pfsqp._kernel import lazy
from pfsqp.companions.convex_sets import curvature_signs
from pfsqp.linear.qp import Region
from pfsqp.model.user_problem import UserPoint, UserProblem
from pfsqp.problem import Matrix, Vector
from pfsqp.scipy_interface.constraints import Rows
from pfsqp.scipy_interface.functions import Function


class Inequality:
    """A `Problem` with F in place of ∇f: the two have the same KKT conditions."""

    def __init__(self, function: Function, rows: Rows, x0: Vector) -> None:
        self.function, self.rows, self.x0 = function, rows, x0
        self.lower, self.upper = function.box.lower, function.box.upper
        self.gradient, self.constraints, self.jacobian = function.value, rows.value, rows.jacobian
        upward, downward = curvature_signs(rows, x0, function.box)
        # As in 0 ≤ ‖x‖² ≤ 1: a convex set never needs the concave side of a range, and the
        # linearisation of that side would cut the set.
        ranged = np.isfinite(rows.lower) & np.isfinite(rows.upper)
        self.row_lower = np.where(ranged & upward & ~downward, -np.inf, rows.lower)
        self.row_upper = np.where(ranged & downward & ~upward, np.inf, rows.upper)
        self.map_jacobians = 0

    def objective(self, x: Vector) -> float:
        return 0.0


class Point(UserPoint):
    """`gradient` is F(x), and `jacobian` belongs to the rows."""

    def __init__(self, inequality: Inequality, problem: UserProblem, x: Vector) -> None:
        super().__init__(problem, x)
        self.inequality = inequality

    @lazy
    def map_jacobian(self) -> Matrix:
        self.inequality.map_jacobians += 1
        return self.inequality.function.jacobian(self.x)

    @lazy
    def region(self) -> Region:
        """T(x) − x."""
        inequality = self.inequality
        return Region(
            self.jacobian,
            inequality.row_lower - self.constraints,
            inequality.row_upper - self.constraints,
            inequality.lower - self.x,
            inequality.upper - self.x,
        )

    @lazy
    def violations(self) -> Vector:
        return abs(np.clip(0, self.region.row_lower, self.region.row_upper))

    def at(self, x: Vector) -> "Point":
        return Point(self.inequality, self.problem, self.problem.variables.clip(x))

    def curvature(self, row_multipliers: Vector) -> list[Matrix]:
        """The terms that the set adds to F's Jacobian in B(x, λ)."""
        return self.inequality.rows.hessians(self.x, -row_multipliers)

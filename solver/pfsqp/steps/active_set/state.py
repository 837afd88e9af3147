"""What the active-set steps share: w = (x, y, z), the trust region, and the subproblems at x."""

import math
from typing import Any

import numpy as np

from pfsqp._kernel import dot, max_norm
from pfsqp.linear.matrices import identity
from pfsqp.linear.qp import Backend, Region, Solution, Status
from pfsqp.method.path import Jump
from pfsqp.method.radius import TrustRegion
from pfsqp.model.point import Point
from pfsqp.problem import Vector
from pfsqp.steps.active_set.undefined_bounds import UndefinedBounds
from pfsqp.steps.base import Context

AT_THE_RADIUS = 0.99  # a step of this share of the radius was cut short by it
_NEWTONS_FALL = 1e-2  # of ‖r‖ in one step, which only a model that is right brings about


class State:
    point: Point
    # If a QP's step led here as Newton's would: its length, and the share of ‖r‖ that it left.
    newton_step: tuple[float, float] | None

    def __init__(self, start: Jump, context: Context, backend: Backend) -> None:
        self.context, self.backend = context, backend
        self.departures, self.delta = context.departures, context.delta
        self.trust = TrustRegion(
            start.point.size, self.departures.adaptive_radius, context.first_radius
        )
        self.is_within_delta = context.is_within_delta
        self._undefined_bounds = UndefinedBounds(self.departures)
        self.subproblems = 0
        self._last_qp: Solution | None = None
        self._last_lp: Solution | None = None
        self._earlier = start.point, start.point
        self.place(start.point, start.row_multipliers)
        if max_norm(self.multipliers):  # they tell the first QP which rows hold
            self._last_qp = Solution(
                Status.SOLVED, np.zeros(start.point.x.size), self.multipliers, 0.0
            )

    def move(self, point: Point, multipliers: Vector, z: Vector | None = None) -> None:
        """Sets w. Without z, the bound multipliers are those that fit x and y best."""
        old = self.point
        self.context.learn(old, point, multipliers)
        if point is not old:
            self._earlier = self._earlier[1], old
        before, qp = self.residual.norm, self._last_qp
        self.place(point, multipliers, z)
        has_fallen = self.residual.norm < _NEWTONS_FALL * before and point is not old
        if has_fallen and qp is not None and multipliers is qp.multipliers:
            self.newton_step = max_norm(qp.step), self.residual.norm / before

    def place(self, point: Point, multipliers: Vector, z: Vector | None = None) -> None:
        """As after a jump, from which the quasi-Newton model learns nothing."""
        self.point, self.multipliers, self.infeasibility = point, multipliers, point.infeasibility
        self.residual = point.residual(multipliers, z)
        self.newton_step = None
        self._hessian: Any = None
        self._full_qp: tuple[float, Solution] | None = None

    @property
    def last_moves(self) -> tuple[Vector, Vector]:
        first, second = self._earlier
        return second.x - first.x, self.point.x - second.x

    @property
    def hessian(self) -> Any:
        if self._hessian is None:
            self._hessian = self.context.hessian(self.point, self.multipliers)
        return self._hessian

    def region(self, point: Point, radius: float, values: Vector | None = None) -> Region:
        """Steps within the radius that put values + A·s within the rows' bounds.

        With the default, c(x), that is g + As = 0. With the slacks it is As = 0.
        """
        values = point.constraints if values is None else values
        row_lower, row_upper = point.form.rows.steps_from(values, math.inf)
        lower, upper = self._undefined_bounds.steps_from(point, radius)
        return Region(point.jacobian, row_lower, row_upper, lower, upper)

    def avoid_bounds(self, undefined: Point) -> bool:
        """Whether the next step will keep off a bound that may have caused the trouble."""
        self._full_qp = None
        return self._undefined_bounds.add(self.point, undefined)

    def model_change(self, step: Vector) -> float:
        """Δq(s)."""
        return dot(step, self.point.gradient) + 0.5 * dot(step, self.hessian @ step)

    def full_qp(self, radius: float) -> Solution:
        """Minimises Δq subject to g + As = 0. Both phases and the stopping test share it."""
        if self._full_qp is None or self._full_qp[0] != radius:
            self._full_qp = radius, self._solve_qp(self.region(self.point, radius))
        return self._full_qp[1]

    def tangential_qp(self, radius: float) -> Solution:
        """Minimises Δq subject to As = 0."""
        if self.point.infeasibility == 0:
            return self.full_qp(radius)
        return self._solve_qp(self.region(self.point, radius, self.point.slacks))

    def qp_ahead(self, point: Point, multipliers: Vector, radius: float) -> Solution:
        """The full QP, with the exact Hessian, at a point that has not been accepted."""
        self.subproblems += 1
        hessian, region = self.context.hessian(point, multipliers), self.region(point, radius)
        return self.backend.minimize(hessian, point.gradient, region, self._last_qp)

    def lp(self) -> Solution:
        """Minimises ∇fᵀd subject to Ad = 0 and ‖d‖∞ ≤ 1."""
        self.subproblems += 1
        region = self.region(self.point, 1.0, self.point.slacks)
        solution = self.backend.minimize(None, self.point.gradient, region, self._last_lp)
        if solution.is_usable:
            self._last_lp = solution
        return solution

    def projected_gradient(self, point: Point, length: float) -> Solution:
        """The nearest step to −length·∇f with As = 0."""
        self.subproblems += 1
        region = self.region(point, math.inf, point.slacks)
        hessian = identity(point.x.size) / length
        return self.backend.minimize(hessian, point.gradient, region, self._last_qp)

    def nearest(self, step: Vector, region: Region) -> Solution:
        """The step in the region that is nearest to this one."""
        self.subproblems += 1
        return self.backend.minimize(identity(step.size), -step, region)

    def project(self, region: Region) -> Solution:
        self.subproblems += 1
        return self.backend.project(region, self._last_qp)

    def _solve_qp(self, region: Region) -> Solution:
        self.subproblems += 1
        solution = self.backend.minimize(self.hessian, self.point.gradient, region, self._last_qp)
        if solution.is_usable:
            self._last_qp = solution
        return solution

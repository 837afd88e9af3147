"""What the three loops share: w = (x, y, z), δ, the radii, and the subproblems at x."""

import math
from typing import Any, NamedTuple

import numpy as np

from pfsqp._kernel import max_norm
from pfsqp.core.curvature import Secant, learn
from pfsqp.core.point import Point
from pfsqp.core.settings import FIRST_RADIUS, Departures, X
from pfsqp.problem import Vector
from pfsqp.subproblems.interface import Backend, Region, Solution, Status


class Residual(NamedTuple):
    norm: float  # ‖r(w)‖
    relative_misfit: float  # the largest, over max(1, ‖∇f‖∞)


class State:
    def __init__(
        self,
        point: Point,
        multipliers: Vector,
        departures: Departures,
        backend: Backend,
        secant: Secant | None,
    ) -> None:
        self.departures = departures
        self.backend = backend
        self.secant = secant
        self.outer = 0
        self.delta = math.inf
        self.radius = X.get("r0", FIRST_RADIUS)
        if departures.adaptive_radius:
            self.radius = max(self.radius, X.get("rx", 1.0) * point.size)
        self.subproblems = 0
        self.wants_restoration = False
        self.near: Solution | None = None
        self.near_lp: Solution | None = None
        self.restoration_failed_at: Point | None = None
        self.smallest_delta = 1e-14
        self.point = point
        self.move(point, multipliers)

    def move(self, point: Point, multipliers: Vector, z: Vector | None = None) -> None:
        """Sets w. Without z, the bound multipliers are those that fit x and y best."""
        if self.secant is not None and point is not self.point:
            learn(self.secant, self.point, point, multipliers)
        self.point = point
        self.multipliers = multipliers
        self.residual = residual_at(point, multipliers, z)
        self._hessian: Any = None
        self._full_qp: tuple[float, Solution] | None = None

    @property
    def hessian(self) -> Any:
        if self._hessian is None:
            point = self.point
            self._hessian = (
                point.form.hessian(point.user, 1.0, -self.multipliers)
                if self.secant is None
                else self.secant.matrix()
            )
        return self._hessian

    def model_change(self, step: Vector) -> float:
        """Δq(s)."""
        return float(step @ (self.point.gradient + 0.5 * (self.hessian @ step)))

    def solve_qp(self, region: Region) -> Solution:
        self.subproblems += 1
        solution = self.backend.minimize(self.hessian, self.point.gradient, region, self.near)
        if is_usable(solution):
            self.near = solution
        return solution

    def full_qp(self, radius: float) -> Solution:
        """Minimises Δq subject to g + As = 0. Both phases and the stopping test share it."""
        if self._full_qp is None or self._full_qp[0] != radius:
            self._full_qp = radius, self.solve_qp(self.point.region(radius))
        return self._full_qp[1]

    def project(self, region: Region) -> Solution:
        self.subproblems += 1
        return self.backend.project(region, self.near)


def is_usable(solution: Solution) -> bool:
    return solution.status is Status.SOLVED or solution.status is Status.UNFINISHED


def residual_at(point: Point, multipliers: Vector, z: Vector | None = None) -> Residual:
    form = point.form
    reduced = point.gradient - multipliers @ point.jacobian
    worst_variable, variables = form.variables.misfit(point.x, reduced)
    worst_row, rows = form.rows.misfit(point.constraints, multipliers)
    if z is not None:
        variables = float(max(np.linalg.norm(reduced - z), np.linalg.norm(point.x * z)))
    scale = max(1.0, max_norm(point.gradient))
    return Residual(
        max(variables, rows, point.infeasibility), max(worst_variable, worst_row) / scale
    )

"""What the active-set steps share: w = (x, y, z), the radius, and the subproblems at x."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from pfsqp._kernel import dot, max_norm, moved_rows
from pfsqp.linear.dense_qp import DenseBackend
from pfsqp.linear.qp import Region, Solution, Status
from pfsqp.method.path import Path
from pfsqp.method.radius import FIRST_RADIUS, PAPER_CEILING
from pfsqp.model.bounds import Bounds
from pfsqp.model.point import Point
from pfsqp.model.precision import LARGEST_NOISE, ROUNDING, TO_BOUNDARY
from pfsqp.model.standard_form import or_ones
from pfsqp.problem import Vector
from pfsqp.steps.base import Context

_CLOSEST = 1e-11  # to a bound where a function is undefined, whose slope would drown all others
_ROOM = 1.5  # times the shortest step that meets the rows, so that f has a say too


class State(Path):
    name = "active-set"
    last_hessian: Any = None
    last_qp: Solution | None = None
    _undefined_at: Any = None  # for each variable, whether a function is undefined on its bounds
    _last_lp: Solution | None = None

    def __init__(
        self,
        point: Point,
        multipliers: Vector,
        radius: float | None,
        context: Context,
        backend: DenseBackend,
    ) -> None:
        self.context, self.departures, self.backend = context, context.departures, backend
        self.radius = radius or max(FIRST_RADIUS, point.size * self.departures.adaptive_radius)
        self.ceiling = PAPER_CEILING * point.size
        self.point, self.multipliers, self.residual = point, multipliers, math.nan
        self.move(point, multipliers)
        if max_norm(multipliers):  # they tell the first QP which rows hold
            self.last_qp = Solution(Status.SOLVED, np.zeros(point.x.size), multipliers, 0.0)

    def is_within_delta(self) -> bool:
        return self.context.is_within_delta(self.point)

    def move(
        self, point: Point, multipliers: Vector, qp: Solution | None = None, hessian: Any = None
    ) -> None:
        """Sets w. Only the x ≥ 0 form keeps z, which it takes from this QP with this Hessian."""
        old, before, self.last_multipliers = self.point, self.residual, self.multipliers
        if self.context.secant:
            self.context.learn(old, point, multipliers)
        self.point, self.multipliers, self.infeasibility = point, multipliers, point.infeasibility
        self.residual, self.error = point.residual(multipliers)
        if qp and not self.departures.implicit_slacks:
            z = old.reduced_gradient(qp.multipliers) + (0 if hessian is None else hessian @ qp.step)
            z = np.where(old.x + qp.step <= LARGEST_NOISE, np.maximum(z, 0.0), 0.0)
            misfits = point.reduced_gradient(multipliers) - z, point.x * z
            self.residual = max(
                *(float(np.linalg.norm(part)) for part in misfits), self.infeasibility
            )
        self.fall = self.residual / before if before and point is not old else 1.0  # of ‖r‖
        self._hessian: Any = None
        self._full_radius = math.nan  # of the last full QP here

    @property
    def hessian(self) -> Any:
        if self._hessian is None:
            self._hessian = self.last_hessian = self.context.hessian(self.point, self.multipliers)
        return self._hessian

    def region(self, point: Point, radius: float, values: Vector | None = None) -> Region:
        """Steps within the radius that put values + A·s within the rows' bounds.

        With the default, c(x), that is g + As = 0. With the slacks it is As = 0.
        """
        region = tuple.__new__(Region, point.region(radius, values))
        if (shy := self._undefined_at) is None:
            return region
        lower, upper = point.form.variables.steps_from(point.x, math.inf)
        gap = _CLOSEST * np.minimum(1 / np.maximum(or_ones(point.form.sizes), 1.0), upper - lower)
        return region._replace(
            lower=np.where(shy, np.clip(TO_BOUNDARY * (lower + gap), -radius, 0.0), region.lower),
            upper=np.where(shy, np.clip(TO_BOUNDARY * (upper - gap), 0.0, radius), region.upper),
        )

    def avoid_bounds(self, undefined: Point) -> bool:
        """Keeps later steps off the bounds that this one ran into, as x·log x and √x demand at 0.

        False if none of them is new.
        """
        landed = (undefined.x != self.point.x) & (undefined.form.variables.gaps(undefined.x) == 0)
        known = np.zeros_like(landed) if self._undefined_at is None else self._undefined_at
        if is_new := (landed & ~known).any() and self.departures.fraction_to_boundary:
            self._undefined_at, self._full_radius = known | landed, math.nan
        return bool(is_new)

    def model_change(self, step: Vector) -> float:
        """Δq(s)."""
        return dot(step, self.point.gradient) + 0.5 * dot(step, self.hessian @ step)

    def full_qp(self, radius: float) -> Solution:
        """Minimises Δq subject to g + As = 0. Both phases and the stopping test share it."""
        if self._full_radius != radius:
            self._full_radius, self._full_qp = radius, self._own_qp(radius)
        return self._full_qp

    def consistent_qp(self, radius: float, longest: float) -> tuple[float, Solution]:
        """The full QP, with its radius raised, up to `longest`, if that makes it feasible."""
        if (qp := self.full_qp(radius)).status is Status.INFEASIBLE:
            shortest = self.project(self.region(self.point, longest))
            if shortest.status is Status.SOLVED:
                qp = self.full_qp(radius := max(radius, _ROOM * max_norm(shortest.step)))
        return radius, qp

    def tangential_qp(self) -> Solution:
        """Minimises Δq subject to As = 0."""
        if self.infeasibility == 0:
            return self.full_qp(self.radius)
        return self._own_qp(self.radius, self.point.slacks)

    def estimate_multipliers(self) -> bool:
        """From the LP that minimises ∇fᵀd subject to Ad = 0 and ‖d‖∞ ≤ 1."""
        if self.departures.qp_multipliers:
            return False
        self.subproblems += 1
        region = self.region(self.point, 1.0, self.point.slacks)
        if (
            lp := self.backend.minimize(None, self.point.gradient, region, self._last_lp)
        ).is_usable:
            self._last_lp = lp
            self.move(self.point, lp.multipliers, lp)
        return True

    def corrections(self, step: Vector, trial: Point) -> Iterator[Point]:
        """Least-norm moves from the trial point back to the row values that the step aimed at."""
        point = self.point
        aim = moved_rows(point.constraints, point.jacobian, step)
        # Rows that the step put on or beyond a bound go back there, and the others stay feasible.
        target = Bounds(*point.form.rows.held(aim, trial.constraints))

        def way_back(trial: Point) -> Point | None:
            """It stays on the step's active set, since that is where the model was least."""
            rows = target.steps_from(trial.constraints, math.inf)
            along_bounds = point.form.variables.steps_along_bounds(trial.x)
            back = self.project(Region(point.jacobian, *rows, *along_bounds))
            is_good = back.status is Status.SOLVED and max_norm(back.step) <= max_norm(step)
            return trial.moved(back.step) if is_good else None

        return self.context.corrections(
            trial, way_back, lambda trial: target.distance(trial.constraints) - ROUNDING
        )

    def project(self, region: Region) -> Solution:
        self.subproblems += 1
        return self.backend.project(region, self.last_qp)

    def qp(
        self, hessian: Any, point: Point, radius: float, values: Vector | None = None
    ) -> Solution:
        self.subproblems += 1
        return self.backend.minimize(
            hessian, point.gradient, self.region(point, radius, values), self.last_qp
        )

    def _own_qp(self, radius: float, values: Vector | None = None) -> Solution:
        if (solution := self.qp(self.hessian, self.point, radius, values)).is_usable:
            self.last_qp, self.is_regular = solution, solution.is_regular
        return solution

"""A subproblem in scaled form, and the measures by which its answers are judged."""

import time
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from pfsqp.problem import Vector
from pfsqp.subproblems.interface import Region, Status
from pfsqp.subproblems.sparse.kkt import KktSystem

Sides: TypeAlias = NDArray[np.int8]  # +1 at the lower bound, −1 at the upper, 0 between them

# Errors are counted in tolerances. The methods aim at the first, and settle for the second.
ACCURATE = 10.0
PASSABLE = 1e3

SHIFT_GROWTH = 4.0
NOISE_SHIFT = 1e-6  # enough for a singular Hessian that rounding makes look indefinite

_TOLERANCE = 1e-10
_ROUNDING = 1e-14
_FARTHEST = 1e6  # with no bounds, a step this much longer than the rows' breach counts as none


@dataclass(slots=True)
class Point:
    """A step and multipliers. Those of the variables are whatever stationarity leaves over."""

    values: Vector
    multipliers: Vector


@dataclass(slots=True)
class Attempt:
    status: Status
    point: Point
    sides: Sides
    is_interior: bool = False  # no working set reproduced the interior method's answer


class Program:
    """Minimise gᵀs + ½sᵀ(H + shift·I)s subject to lower ≤ (s, J·s + softness·y) ≤ upper.

    Variables and rows are stacked, in that order, in the bounds and in a point's members.
    With softness, a row's multiplier y is its violation ÷ softness: least squares in effect.
    """

    def __init__(self, kkt: KktSystem, gradient: Vector, region: Region, deadline: float) -> None:
        self.kkt, self.n = kkt, kkt.n
        self.gradient = kkt.objective_scale * gradient
        self.lower = np.concatenate([region.lower, kkt.row_scale * region.row_lower])
        self.upper = np.concatenate([region.upper, kkt.row_scale * region.row_upper])
        self.soft = kkt.soft
        self._deadline = deadline
        self.softness = kkt.softness
        self.shift = 0.0
        self.radius = max(region.upper.max(), -region.lower.min())
        self.breach_at_zero = max(self.lower.max(), -self.upper.min(), 0.0)
        self._unit = min(
            1.0, max(100 * self.radius, 1e-100)
        )  # of distances: a tiny box is no excuse
        self._slop = self._allowed_breaches()
        self.equal = self.upper - self.lower <= self._slop
        self._leverage = 0.1 * ~self.equal
        self.force = max(abs(self.gradient).max(), 0.1 * min(kkt.objective_scale, 1.0))
        if self.soft:
            self.force = max(1e-2 * abs(self.start(None).multipliers).max(), 1e-100)

    def _allowed_breaches(self) -> Vector:
        """Small in the caller's units, in the scaled ones, and beside each variable's range."""
        tolerance = _TOLERANCE * max(self._unit, 1e-4)
        rows = tolerance * np.minimum(self.kkt.row_scale, 1.0)
        ranges = (self.upper - self.lower)[: self.n]
        return np.concatenate([np.clip(1e-6 * ranges, 1e-100, rows.min(initial=tolerance)), rows])

    def is_late(self) -> bool:
        return time.perf_counter() >= self._deadline

    def start(self, row_multipliers: Vector | None) -> Point:
        """The zero step, or the nearest within the bounds. Soft rows hold there."""
        n, zeros = self.n, np.zeros(self.kkt.m)
        step = np.clip(0.0, self.lower[:n], self.upper[:n])
        if self.soft:
            row_multipliers = np.clip(0.0, self.lower[n:], self.upper[n:]) / self.softness
        return self.point(step, zeros if row_multipliers is None else row_multipliers)

    def point(self, step: Vector, row_multipliers: Vector) -> Point:
        product = self.kkt @ np.concatenate([step, -row_multipliers])
        rows = product[self.n :] + self.softness * row_multipliers
        slope = product[: self.n] + self.gradient + self.shift * step
        return Point(np.concatenate([step, rows]), np.concatenate([slope, row_multipliers]))

    def length(self, point: Point) -> float:
        return abs(point.values[: self.n]).max()

    def primal_tolerance(self, point: Point) -> Vector:
        """How far each value may miss its bound."""
        # A large multiplier leaves less room, since their product is the error in complementarity.
        room = _TOLERANCE * self.force / (abs(point.multipliers) * self._leverage + 1e-100)
        rounding = _ROUNDING * max(self.length(point), self.breach_at_zero)
        return np.minimum(self._slop, room) + rounding

    def dual_tolerance(self, point: Point) -> float:
        rounding = _ROUNDING * max(abs(point.multipliers).max(), self.length(point))
        return _TOLERANCE * self.force + rounding

    def product_tolerance(self, point: Point) -> float:
        """For a multiplier times its distance from the bound."""
        return self._unit * self.dual_tolerance(point)

    def tolerance(self, point: Point) -> Vector:
        """For the residuals of the KKT system: stationarity, then the rows."""
        tolerance = self.primal_tolerance(point)
        tolerance[: self.n] = self.dual_tolerance(point)
        return tolerance

    def errors(self, point: Point) -> tuple[float, float]:
        """The largest breach of a bound and of complementarity, each in tolerances."""
        above, below = point.values - self.lower, self.upper - point.values
        slop = self.primal_tolerance(point)
        breach = -(np.minimum(above, below) / slop).min()
        distance = np.minimum(np.where(point.multipliers > 0, above, below) - slop, self._unit)
        misfit = (abs(point.multipliers) * distance).max(where=~self.equal, initial=0.0)
        return breach, misfit / self.product_tolerance(point)

    def error(self, point: Point) -> float:
        return float(np.max(self.errors(point)))

    def value(self, step: Vector) -> float:
        """The scaled objective, without the shift."""
        n = self.n
        product = self.kkt @ np.concatenate([step, np.zeros(self.kkt.m)])
        value = step @ (self.gradient + product[:n] / 2)
        if self.soft:
            violation = product[n:] - np.clip(product[n:], self.lower[n:], self.upper[n:])
            value += violation @ (violation / self.softness) / 2
        return float(value)

    def has_unreachable_row(self) -> bool:
        """Whether some row, taken alone, cannot be met within the variables' bounds."""
        if self.soft or self.breach_at_zero == 0 or self.radius == np.inf:
            return False
        n, lower, upper = self.n, self.lower, self.upper
        centre = self.point((lower[:n] + upper[:n]) / 2, np.zeros(self.kkt.m)).values[n:]
        reach = (1 + 1e-9) * self.kkt.row_reach((upper[:n] - lower[:n]) / 2) + self._slop[n:]
        return bool((np.maximum(lower[n:] - centre, centre - upper[n:]) > reach).any())

    def disproved_by(self, weights: Vector) -> bool:
        """Whether this combination of the rows shows the region to be empty (Farkas's lemma)."""
        if self.soft or self.breach_at_zero == 0:
            return False
        n = self.n
        weights = weights * np.isfinite(np.where(weights > 0, self.lower[n:], self.upper[n:]))
        combined = (self.kkt @ np.concatenate([np.zeros(n), weights]))[:n]
        weights = np.concatenate([-combined, weights])
        bounds = np.where(weights > 0, self.lower, self.upper)
        reach = _FARTHEST * max(self.breach_at_zero, 1.0)
        terms = weights * np.nan_to_num(bounds, copy=False, posinf=reach, neginf=-reach)
        return bool(terms.sum() > 1e-9 * abs(terms).sum() + abs(weights[n:]) @ self._slop[n:])

"""A subproblem in scaled form, and the measures by which its answers are judged."""

import math
import time
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from pfsqp import _kernel
from pfsqp.problem import Vector
from pfsqp.subproblems.interface import Region, Status
from pfsqp.subproblems.sparse.kkt import ScaledSystem

Sides: TypeAlias = NDArray[np.int8]  # +1 at the lower bound, −1 at the upper, 0 between them

# Errors are counted in tolerances. The methods aim at the first, and settle for the second.
ACCURATE = 10.0
PASSABLE = 1e3

SHIFT_GROWTH = 4.0
NOISE_SHIFT = 1e-6  # enough for a singular Hessian that rounding makes look indefinite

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


class Limit(NamedTuple):
    """When a subproblem is given up."""

    deadline: float
    factorisations: float = math.inf  # of the shared system


class Program:
    """Minimise gᵀs + ½sᵀ(H + shift·I)s subject to lower ≤ (s, J·s + softness·y) ≤ upper.

    Variables and rows are stacked, in that order, in the bounds and in a point's members.
    With softness, a row's multiplier y is its violation ÷ softness: least squares in effect.
    """

    def __init__(
        self, kkt: ScaledSystem, gradient: Vector, region: Region, limit: Limit, soft: bool = False
    ) -> None:
        self.kkt, self.n, self.soft, self._limit = kkt, kkt.n, soft, limit
        self.gradient = kkt.objective_scale * gradient
        self.lower = np.concatenate([region.lower, kkt.row_scale * region.row_lower])
        self.upper = np.concatenate([region.upper, kkt.row_scale * region.row_upper])
        softness = soft / kkt.objective_scale
        self.softness = softness * kkt.row_scale**2
        self.compiled = compiled = _kernel.Program(
            kkt.compiled, self.gradient, self.lower, self.upper, kkt.row_scale, softness
        )
        self.radius, self.breach_at_zero = compiled.radius, compiled.breach_at_zero
        self._slop = compiled.slops()
        self.equal = self.upper - self.lower <= self._slop
        self.force = max(_kernel.max_norm(self.gradient), 0.1 * min(kkt.objective_scale, 1.0))
        if soft:
            self.force = max(1e-2 * _kernel.max_norm(self.start(None).multipliers), 1e-100)
        compiled.force = self.force

    @property
    def shift(self) -> float:
        return self.compiled.shift

    @shift.setter
    def shift(self, shift: float) -> None:
        self.compiled.shift = shift

    def is_late(self) -> bool:
        limit = self._limit
        return self.kkt.work >= limit.factorisations or time.perf_counter() >= limit.deadline

    def start(self, row_multipliers: Vector | None) -> Point:
        """The zero step, or the nearest within the bounds. Soft rows hold there."""
        n, zeros = self.n, np.zeros(self.kkt.m)
        step = np.minimum(np.maximum(self.lower[:n], 0.0), self.upper[:n])
        if self.soft:
            row_multipliers = np.clip(0.0, self.lower[n:], self.upper[n:]) / self.softness
        return self.point(step, zeros if row_multipliers is None else row_multipliers)

    def point(self, step: Vector, row_multipliers: Vector) -> Point:
        return Point(*self.compiled.evaluate(step, row_multipliers))

    def length(self, point: Point) -> float:
        return _kernel.max_norm(point.values[: self.n])

    def product_tolerance(self, point: Point) -> float:
        """For a multiplier times its distance from the bound."""
        return self.compiled.unit * self.compiled.dual_tolerance(point.values, point.multipliers)

    def errors(self, point: Point) -> tuple[float, float]:
        """The largest breach of a bound and of complementarity, each in tolerances."""
        return self.compiled.errors(point.values, point.multipliers)

    def error(self, point: Point) -> float:
        return max(self.errors(point))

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

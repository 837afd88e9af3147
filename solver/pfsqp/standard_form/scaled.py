"""The default form: bounds stay bounds, and only the units of f and the rows change."""

import math

import numpy as np
from numpy.typing import NDArray

from pfsqp._kernel import max_norm
from pfsqp.bounds import Bounds
from pfsqp.matrices import largest_entry, row_sizes, scale_rows
from pfsqp.problem import Matrix, Vector
from pfsqp.user_problem import UserPoint

# A row keeps its units while its steepest slope at the start lies between these. The objective is
# only ever scaled up: the loops never weigh it against ‖g‖, but a flat one would stop them early.
_FLATTEST, _STEEPEST = 1e-2, 1e2
_LARGEST_FACTOR = 2.0**27


class ScaledForm:
    """Scales are powers of two, so that the way back is exact."""

    def __init__(self, start: UserPoint, *, rescale: bool = True) -> None:
        problem = start.problem
        self.variables, self.rows = problem.variables, problem.rows
        self.objective_scale = problem.sense * (_objective_scale(start) if rescale else 1.0)
        self._row_scales = _row_scales(start) if rescale and problem.m else None
        if self._row_scales is not None:
            self.rows = Bounds(self._scaled(self.rows.lower), self._scaled(self.rows.upper))
        self._exact_rows = self.rows

    def _scaled(self, values: Vector) -> Vector:
        return values if self._row_scales is None else values * self._row_scales

    def row_slop(self, amount: float) -> Vector:
        return amount * np.minimum(self._scaled(np.ones(self.rows.lower.size)), 1.0)

    def loosen(self, which: NDArray[np.bool_], amount: float) -> None:
        margin = self.row_slop(amount)
        lower = np.where(which, self._exact_rows.lower - margin, self.rows.lower)
        self.rows = Bounds(lower, np.where(which, self._exact_rows.upper + margin, self.rows.upper))

    def from_user(self, point: UserPoint) -> Vector:
        return point.x

    def user_x(self, x: Vector) -> Vector:
        return x

    def multipliers_from_user(self, multipliers: Vector) -> Vector:
        scales = 1.0 if self._row_scales is None else self._row_scales
        return multipliers * (self.objective_scale / scales)

    def user_multipliers(self, multipliers: Vector) -> Vector:
        return self._scaled(multipliers) / self.objective_scale

    def gradient(self, point: UserPoint) -> Vector:
        scale = self.objective_scale
        return point.gradient if scale == 1.0 else scale * point.gradient

    def constraints(self, point: UserPoint, x: Vector) -> Vector:
        return self._scaled(point.constraints)

    def jacobian(self, point: UserPoint) -> Matrix:
        scales = self._row_scales
        return point.jacobian if scales is None else scale_rows(point.jacobian, scales)

    def hessian(self, point: UserPoint, objective_weight: float, row_weights: Vector) -> Matrix:
        return point.hessian(objective_weight * self.objective_scale, self._scaled(row_weights))


def _objective_scale(start: UserPoint) -> float:
    slope = max_norm(start.gradient)
    if slope >= _FLATTEST:
        return 1.0
    # A start near a stationary point is flat too, but its curvature shows the true units.
    problem = start.problem
    if problem.has_hessian:
        slope = max(slope, largest_entry(start.hessian(1.0, np.zeros(problem.m))))
    else:
        slope = max(slope, min(abs(start.objective), _FLATTEST / 10))
    return _power_of_two(1 / slope) if 0 < slope < _FLATTEST else 1.0


def _row_scales(start: UserPoint) -> Vector | None:
    slopes = row_sizes(start.jacobian)
    if slopes.min() >= _FLATTEST and slopes.max() <= _STEEPEST:
        return None
    # A flat row that is far from its bounds is at a stationary point, not in small units.
    rows, values = start.problem.rows, start.constraints
    gaps = np.minimum(np.abs(values - rows.lower), np.abs(values - rows.upper))
    reach = max(1.0, max_norm(start.x))
    sizes = np.maximum(slopes, np.minimum(gaps / (10 * reach), _FLATTEST))
    flat, steep = (
        (sizes < _FLATTEST) & (slopes > 1e-10),
        sizes > _STEEPEST,
    )
    scales = np.ones_like(sizes)
    scales[flat] = 1 / sizes[flat]
    scales[steep] = _STEEPEST / sizes[steep]
    return np.exp2(np.round(np.log2(scales.clip(1 / _LARGEST_FACTOR, _LARGEST_FACTOR))))


def _power_of_two(factor: float) -> float:
    return 2.0 ** round(math.log2(min(max(factor, 1 / _LARGEST_FACTOR), _LARGEST_FACTOR)))

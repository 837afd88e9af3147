"""The least-squares subproblem as a short sequence of QPs with bounds alone."""

from typing import Any

import numpy as np

from pfsqp.matrices import dense
from pfsqp.problem import Matrix, Vector
from pfsqp.subproblems.interface import Backend, Region, Solution, Status

_MOST_ROUNDS, _NO_GAIN = 30, 1e-6  # the latter of what the rounds before have gained
_MOST_BISECTIONS, _NARROW = 40, 1e-2  # a rough length serves, since another round follows
_FIRST_CUT = 0.125  # a step that fails often does so by far


def least_violation_by_newton(
    backend: Backend, region: Region, curvature: Matrix | None, damping: float
) -> Solution:
    """Han's method: fit the rows that are violated now, search along that step, and repeat.

    Each QP has n variables however many rows there are.
    """
    jacobian: Any = region.jacobian
    n = region.lower.size
    extra = damping * np.eye(n) + (0.0 if curvature is None else dense(curvature))
    equality = region.row_lower == region.row_upper
    no_rows, nothing = np.zeros((0, n)), np.zeros(0)

    def excess(step: Vector) -> Vector:
        return _excess(region, jacobian @ step)

    def value_at(step: Vector) -> float:
        breach = excess(step)
        return 0.5 * float(breach @ breach + step @ extra @ step)

    def slope_at(step: Vector) -> Vector:
        return excess(step) @ jacobian + extra @ step

    step, near = np.zeros(n), None
    value = first_value = value_at(step)
    for _ in range(_MOST_ROUNDS):
        fitted = equality | (excess(step) != 0)
        rows = jacobian[fitted]
        box = Region(no_rows, nothing, nothing, region.lower - step, region.upper - step)
        near = backend.minimize(dense(rows.T @ rows) + extra, slope_at(step), box, near)
        if not near.is_usable:
            break
        trial = step + near.step
        exact = np.array_equal(fitted, equality | (excess(trial) != 0))
        if not exact and value_at(trial) > value + 0.5 * near.value:
            length = _search(region, jacobian @ step, jacobian @ near.step, extra, step, near.step)
            trial = step + length * near.step
        trial_value = value_at(trial)
        gain = value - trial_value
        if gain > 0 or exact:
            step, value = trial, trial_value
        if exact or gain <= _NO_GAIN * min(first_value - value, abs(value)):
            break
    step = np.clip(step, region.lower, region.upper)
    return Solution(Status.SOLVED, step, -excess(step), value)


def _excess(region: Region, values: Vector) -> Vector:
    return values - np.minimum(np.maximum(values, region.row_lower), region.row_upper)


def _search(
    region: Region, values: Vector, rates: Vector, extra: Any, step: Vector, direction: Vector
) -> float:
    """A length in (0, 1] just past a point where the piecewise quadratic stops falling."""
    bent = extra @ direction
    constant, linear = float(step @ bent), float(direction @ bent)
    low, high = 0.0, 1.0
    for _ in range(_MOST_BISECTIONS):
        length = 0.5 * (low + high) if low else _FIRST_CUT * high
        if _excess(region, values + length * rates) @ rates + constant + length * linear > 0:
            high = length
        else:
            low = length
        if high - low <= _NARROW * high:
            break
    return high

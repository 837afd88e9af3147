"""The KKT errors of the user's own problem, in the user's units."""

import math
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np

from pfsqp._kernel import max_norm, reduced_gradient, row_terms
from pfsqp.linear.matrices import scaled
from pfsqp.model.run_away import has_drifted, trusted_sizes
from pfsqp.model.user_problem import UserPoint
from pfsqp.problem import Vector

SETTLED = 1e-7  # of x's size: after such a step, rounding may be all that is left of the errors
_LAST_DIGITS = 1e-14  # no x does better than a relative change of this much allows
_NO_GAIN = 1e-3  # of the squared violation
_PROBE = 1e-7  # a relative change of x, to measure curvature by


class Errors(NamedTuple):
    violation: float
    optimality: float
    bound_multipliers: Vector
    rest: Vector  # those, less their allowance

    @property
    def worst(self) -> float:
        return max(self.violation, self.optimality)


class Allowance(NamedTuple):
    """How much of each row's breach, and of each entry of ∇f − Jᵀy, is beyond anyone's control."""

    rows: Vector
    slopes: Vector


def measure(point: UserPoint, multipliers: Vector, allowance: Allowance | None = None) -> Errors:
    """The largest relative breach of a bound, and the largest misfit over max(1, ‖∇f‖∞)."""
    problem, values = point.problem, point.constraints
    reduced = rest = reduced_gradient(point.gradient, point.jacobian, multipliers)
    misfit = problem.rows.misfit(values, multipliers, problem.sense)[0]
    if allowance is not None:
        excess = problem.rows.excess(values)
        excess -= np.clip(excess, -allowance.rows, allowance.rows)
        values = problem.rows.clip(values) + excess
        rest = reduced - np.clip(reduced, -allowance.slopes, allowance.slopes)
    misfit = max(misfit, problem.variables.misfit(point.x, rest, problem.sense)[0])
    return Errors(problem.rows.violation(values), misfit / point.slope, reduced, rest)


def described(point: UserPoint, multipliers: Vector, errors: Errors) -> SimpleNamespace:
    """The fields of a result that tell of its point."""
    return SimpleNamespace(
        x=point.x.copy(),
        fun=point.objective,
        jac=point.gradient.copy(),
        multipliers=multipliers.copy(),
        bound_multipliers=errors.bound_multipliers,
        violation=errors.violation,
        optimality=errors.optimality,
    )


def rounding_allowance(point: UserPoint, multipliers: Vector, is_exact: bool) -> Allowance:
    """What x's last digits do to the rows and to ∇f − Jᵀy, by the Hessian if `is_exact`."""
    slopes, sizes = np.zeros_like(point.x), trusted_sizes(point)
    if is_exact:
        slopes = row_terms(point.hessian(1.0, -multipliers), sizes)
    elif point.problem.estimates is None:
        # A difference of gradients gives |H·x|, which is at most |H|·|x|.
        moved = point.x + _PROBE * np.copysign(sizes, point.x) * np.cos(np.arange(point.x.size))
        nearby = point.problem.at(point.problem.variables.clip(moved))
        change = reduced_gradient(nearby.gradient, nearby.jacobian, multipliers)
        change -= reduced_gradient(point.gradient, point.jacobian, multipliers)
        slopes = np.abs(change) / _PROBE
    rows = row_terms(point.jacobian, sizes) * (not has_drifted(point))
    return Allowance(_LAST_DIGITS * _finite(rows), _LAST_DIGITS * _finite(slopes))


def is_least_violation(point: UserPoint, row_scales: Vector | None) -> bool:
    """Whether no variable alone could much lower the rows' squared violation, in these scales.

    Each may move by its own size. The test is one of angles, so that no small scale can fool it.
    """
    problem, values = point.problem, point.constraints
    scales = np.ones(problem.m) if row_scales is None else row_scales
    excess = scales * problem.rows.excess(values)
    unit = float(np.linalg.norm(excess))
    counts = (excess != 0) | (problem.rows.lower == problem.rows.upper)
    jacobian = scaled(point.jacobian, counts * scales / unit, None)
    slopes, curvatures = (excess / unit) @ jacobian, np.ones(problem.m) @ (jacobian * jacobian)
    below, above = problem.variables.steps_from(point.x, math.inf)
    reach = np.minimum(np.where(slopes > 0, -below, above), np.maximum(1.0, np.abs(point.x)))
    gains = np.fmin(2 * np.abs(slopes) * reach, slopes * slopes / curvatures)
    return max_norm(gains) <= _NO_GAIN


def _finite(values: Vector) -> Vector:
    return np.where(np.isfinite(values), values, 0.0)

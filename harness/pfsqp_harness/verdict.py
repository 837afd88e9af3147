"""The judge. It takes no solver's word, and shares no code with pfsqp's own stopping test."""

import math

import numpy as np

from pfsqp.problem import Matrix, Problem, Vector
from pfsqp_harness.rows import Row
from pfsqp_harness.solvers.base import Solution

TOLERANCE = 1e-6
_LAST_DIGITS = 1e-14  # no x does better than a relative change of this much allows


def judge(problem: Problem, solution: Solution) -> Row:
    """Recompute the objective and the KKT errors from x and the rows' multipliers."""
    x = solution.x
    assert x is not None
    multipliers = solution.multipliers
    if multipliers is None:
        multipliers = np.zeros(len(problem.row_lower))
    if multipliers.shape != problem.row_lower.shape:
        cause = f"{multipliers.size} multipliers returned for {len(problem.row_lower)} rows"
        return {"verified": False, "status": cause}
    objective = float(problem.objective(x))
    violation, optimality = kkt_errors(problem, x, problem.gradient(x), multipliers)
    return {
        "verified": math.isfinite(objective) and violation <= TOLERANCE and optimality <= TOLERANCE,
        "objective": objective,
        "violation": violation,
        "optimality": optimality,
    }


@np.errstate(all="ignore")
def kkt_errors(
    problem: Problem, x: Vector, gradient: Vector, multipliers: Vector
) -> tuple[float, float]:
    """The violation and the optimality error. Each is NaN if what it needs is not finite."""
    values, residual, rounding = x, gradient, np.zeros(x.size)
    if len(multipliers):
        jacobian = problem.jacobian(x)
        values = np.concatenate([x, problem.constraints(x)])
        residual = gradient - jacobian.T @ multipliers
        rounding = np.concatenate([rounding, _rounding(jacobian, x)])
    if not np.isfinite(values).all():
        return math.nan, math.nan
    lower = np.concatenate([problem.lower, problem.row_lower])
    upper = np.concatenate([problem.upper, problem.row_upper])
    violation = max(
        _largest_breach(lower - values - rounding, lower),
        _largest_breach(values - upper - rounding, upper),
    )

    if (hessian := getattr(problem, "hessian", None)) is not None:
        rest = np.abs(residual) - _rounding(hessian(x, 1.0, -multipliers), x)
        residual = np.copysign(np.maximum(rest, 0.0), residual)
    duals = np.concatenate([residual, multipliers])
    if not np.isfinite(duals).all():
        return violation, math.nan
    sense = -1.0 if getattr(problem, "maximize", False) else 1.0
    distance = np.where(sense * duals > 0, values - lower, upper - values)
    misfits = np.abs(duals) * np.clip(distance, 0.0, 1.0)
    scale = np.abs(gradient).max(initial=1.0)
    return violation, float(misfits.max(initial=0.0, where=lower != upper) / scale)


def _rounding(derivative: Matrix, x: Vector) -> Vector:
    allowance = _LAST_DIGITS * (abs(derivative) @ np.abs(x))
    return np.where(np.isfinite(allowance), allowance, 0.0)


def _largest_breach(excess: Vector, bounds: Vector) -> float:
    return float((excess / np.maximum(1.0, np.abs(bounds))).max(initial=0.0, where=excess > 0))

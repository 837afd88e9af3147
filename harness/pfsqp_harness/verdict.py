"""The judge. It takes no solver's word, and shares no code with pfsqp's own stopping test."""

import math
from typing import Any

import numpy as np
from scipy.sparse import coo_array, csr_array

from pfsqp.outer.altered import Altered
from pfsqp.problem import Matrix, Problem, Vector
from pfsqp_harness.fitting import fitted_multipliers
from pfsqp_harness.rows import Row
from pfsqp_harness.solvers.base import Solution

TOLERANCE = 1e-6
_LAST_DIGITS = 1e-14  # no x does better than a relative change of this much allows
_FARTHEST, _NO_BOUND = 1e12, 1e19


def judge(problem: Problem, solution: Solution, tolerance: float = TOLERANCE) -> Row:
    """Recompute the objective and the KKT errors from x and the rows' multipliers."""
    x = solution.x
    assert x is not None
    multipliers, (gap, branch) = solution.multipliers, on_branch(problem, x, tolerance)
    is_fitted = multipliers is None and len(problem.row_lower) > 0
    if multipliers is None:
        multipliers = fitted_multipliers(branch, x) if is_fitted else np.zeros(0)
    if multipliers.shape != problem.row_lower.shape:
        cause = f"{multipliers.size} multipliers returned for {len(problem.row_lower)} rows"
        return {"verified": False, "status": cause}
    objective = float(problem.objective(x))
    violation, optimality = kkt_errors(problem, x, problem.gradient(x), multipliers)
    if branch is not problem:
        violation = float(np.maximum(violation, gap))
        _, optimality = kkt_errors(branch, x, problem.gradient(x), multipliers)
    is_feasible = violation <= tolerance and not has_run_away(problem, x)
    return {
        "verified": is_feasible and math.isfinite(objective) and optimality <= tolerance,
        "feasible": is_feasible,
        "objective": objective,
        "violation": violation,
        "optimality": optimality,
        "fitted_multipliers": is_fitted,
    }


@np.errstate(all="ignore")
def on_branch(problem: Problem, x: Vector, tolerance: float) -> tuple[float, Any]:
    """The largest gap of a complementarity pair, and the problem that optimality is measured on.

    There each pair's active sides are equalities, and its idle side is as any inactive bound.
    """
    if (complements := getattr(problem, "complements", None)) is None:
        return 0.0, problem
    rows = np.flatnonzero(np.asarray(complements) >= 0)
    variables = np.asarray(complements, int)[rows]
    values, rounding = problem.constraints(x)[rows], _rounding(problem.jacobian(x), x)[rows]
    values = np.copysign(np.maximum(np.abs(values) - rounding, 0.0), values)
    above, below = (x - problem.lower)[variables], (problem.upper - x)[variables]
    sizes = np.maximum(1.0, np.abs(x[variables]))
    gaps = np.abs(np.clip(values, -below, above)) / sizes  # |x − clip(x − c)|, with no cancelling
    box = np.array([problem.lower, problem.upper])
    row_box = np.array([problem.row_lower, problem.row_upper])
    on_bound = variables[np.minimum(above, below) <= tolerance * sizes]
    box[:, on_bound] = x[on_bound]
    row_box[:, rows[np.abs(values) <= tolerance * sizes]] = 0.0
    bounds = {"lower": box[0], "upper": box[1], "row_lower": row_box[0], "row_upper": row_box[1]}
    return float(gaps.max(initial=0.0)), Altered(original=problem, **bounds)


def has_run_away(problem: Problem, x: Vector) -> bool:
    """Whether some xⱼ is so far beyond its start and bounds that rounding could hide any breach."""
    bounds = np.abs([problem.lower, problem.upper])
    sizes = np.maximum(
        np.abs(getattr(problem, "x0", 0.0)),
        bounds.max(axis=0, initial=1.0, where=bounds < _NO_BOUND),
    )
    return bool((np.abs(x) > _FARTHEST * sizes).any())


@np.errstate(all="ignore")
def kkt_errors(
    problem: Problem, x: Vector, gradient: Vector, multipliers: Vector
) -> tuple[float, float]:
    """The violation and the optimality error. Each is NaN if what it needs is not finite."""
    values, residual, rounding = x, gradient, np.zeros(x.size)
    if len(multipliers):
        jacobian = problem.jacobian(x)
        values = np.concatenate([x, problem.constraints(x)])
        residual = _residual(gradient, jacobian, multipliers)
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


def _residual(gradient: Vector, jacobian: Matrix, multipliers: Vector) -> Vector:
    """∇f − Jᵀy, row after row. Where huge terms cancel, the order of the sum decides the verdict,
    and a library's order would depend on the processor."""
    entries, residual = coo_array(csr_array(jacobian)), gradient.astype(float)
    np.subtract.at(residual, entries.col, entries.data * multipliers[entries.row])
    return residual


def _rounding(derivative: Matrix, x: Vector) -> Vector:
    allowance = _LAST_DIGITS * (abs(derivative) @ np.abs(x))
    return np.where(np.isfinite(allowance), allowance, 0.0)


def _largest_breach(excess: Vector, bounds: Vector) -> float:
    return float((excess / np.maximum(1.0, np.abs(bounds))).max(initial=0.0, where=excess > 0))

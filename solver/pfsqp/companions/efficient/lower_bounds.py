"""Step 2: the least f over the part of X that lies beyond a facet."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pfsqp.companions.efficient.polar import Facet
from pfsqp.companions.efficient.scaled import Scaled
from pfsqp.companions.subproblem import Subproblem
from pfsqp.options import Options
from pfsqp.problem import Vector
from pfsqp.result import Result

PRECISE = Options(tol=1e-10, max_iter=100)
# A facet that touches X may leave a single point beyond it, so each is lowered a little: by the
# first of these depths at which the solve succeeds.
_DEPTHS = (1e-9, 1e-7, 1e-5)
_ACCURATE = 1e-7
# Lowering a touching facet costs price·depth on a flat boundary, and twice that on a round one.
_DEPTH_ALLOWANCE = 6.0


class Bound(NamedTuple):
    value: float
    point: Vector
    allowance: float = 0.0  # the most that lowering the facet can have cost


def bound_over_set(scaled: Scaled, start: Vector) -> Bound:
    problem = scaled.minimisation(start)
    result = problem.solve(PRECISE)
    return Bound(_dual_value(problem, result), result.x)


def bound_beyond(scaled: Scaled, facet: Facet, start: Vector) -> Bound:
    bounds = []
    for depth in _DEPTHS:
        problem = _beyond(scaled, facet, depth, start)
        result = problem.solve(PRECISE)
        allowance = _DEPTH_ALLOWANCE * depth * (1 + abs(result.multipliers[-1]))
        bounds.append(Bound(_dual_value(problem, result), result.x, allowance))
        if result.fun - bounds[-1].value <= _ACCURATE and result.violation <= depth:
            break
    return max(bounds, key=lambda bound: bound.value)


def _beyond(scaled: Scaled, facet: Facet, depth: float, start: Vector) -> Subproblem:
    whole = scaled.minimisation(start)
    return replace(
        whole,
        row_lower=np.append(whole.row_lower, facet.level - depth),
        row_upper=np.append(whole.row_upper, np.inf),
        constraints=lambda t: np.append(scaled.constraints(t), facet.normal @ t),
        jacobian=lambda t: np.vstack((scaled.jacobian(t), facet.normal)),
        hessian=whole.hessian and (lambda t, weight, rows: scaled.hessian(t, weight, rows[:-1])),
    )


def _dual_value(problem: Subproblem, result: Result) -> float:
    """A bound that holds however the solve ended: the convex Lagrangian lies above its tangent."""
    t = result.x
    limits = np.where(result.multipliers > 0, problem.row_lower, problem.row_upper)
    multipliers = np.where(np.isfinite(limits), result.multipliers, 0.0)
    slack = np.where(multipliers != 0, problem.constraints(t) - limits, 0.0)
    slope = result.jac - multipliers @ problem.jacobian(t)
    fall = np.minimum(slope * (problem.lower - t), slope * (problem.upper - t)).sum()
    value = result.fun - multipliers @ slack + fall
    return float(value) if np.isfinite(value) else -np.inf

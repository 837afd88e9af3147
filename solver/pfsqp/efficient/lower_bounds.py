"""Step 2: the least f over the part of X that lies beyond a facet."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pfsqp.companions.subproblem import Subproblem
from pfsqp.efficient.polar import Facet
from pfsqp.efficient.scaled import Scaled
from pfsqp.options import Options
from pfsqp.problem import Vector
from pfsqp.result import Result

PRECISE = Options(tol=1e-10, max_iter=100)
# Each facet is lowered by this much, since one that touches X leaves a single point beyond it.
DEPTH = 1e-9


class Bound(NamedTuple):
    value: float
    point: Vector
    price: float = 0.0  # of the facet's level


def bound_over_set(scaled: Scaled, start: Vector) -> Bound:
    problem = scaled.minimisation(start)
    result = problem.solve(PRECISE)
    return Bound(_dual_value(problem, result), result.x)


def bound_beyond(scaled: Scaled, facet: Facet, start: Vector) -> Bound:
    whole = scaled.minimisation(start)
    problem = replace(
        whole,
        row_lower=np.append(whole.row_lower, facet.level - DEPTH),
        row_upper=np.append(whole.row_upper, np.inf),
        constraints=lambda t: np.append(scaled.constraints(t), facet.normal @ t),
        jacobian=lambda t: np.vstack((scaled.jacobian(t), facet.normal)),
        hessian=whole.hessian and (lambda t, weight, rows: scaled.hessian(t, weight, rows[:-1])),
    )
    result = problem.solve(PRECISE)
    return Bound(_dual_value(problem, result), result.x, max(result.multipliers[-1], 0.0))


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

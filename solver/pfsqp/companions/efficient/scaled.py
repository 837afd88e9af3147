"""The problem in variables t where X fills the unit cube about 0, so tolerances need no units."""

from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from pfsqp.companions.subproblem import Subproblem
from pfsqp.linear.matrices import dense
from pfsqp.options import Options
from pfsqp.problem import Vector
from pfsqp.result import Outcome, Result
from pfsqp.scipy_interface.problem import ScipyProblem

_MEASURING = Options(tol=1e-7, max_iter=300)
_MOST_MEASUREMENTS = 4
_FAR = 1e10  # a set that reaches this far, relative to the start, counts as unbounded
_THIN = 1e-6  # a narrower extent is noise: an equality or equal bounds fix that variable
_CLEARLY = 1e-5  # a breach of convexity that no tolerance explains


@dataclass(frozen=True)
class Scaled:
    """x = centre + widths·t, and f and the rows are divided by their typical slopes."""

    problem: ScipyProblem
    centre: Vector
    widths: Vector
    row_units: Vector
    unit: float = 1.0  # of f
    reach: float = 1.0  # X lies well within |t| ≤ reach

    def x(self, t: Vector) -> Vector:
        return self.problem.function.box.clip(self.centre + self.widths * t)

    def t(self, x: Vector) -> Vector:
        return (x - self.centre) / self.widths

    def objective(self, t: Vector) -> float:
        return self.problem.objective(self.x(t)) / self.unit

    def gradient(self, t: Vector) -> Vector:
        return self.problem.gradient(self.x(t)) * (self.widths / self.unit)

    def constraints(self, t: Vector) -> Vector:
        return self.problem.constraints(self.x(t)) / self.row_units

    def jacobian(self, t: Vector) -> Vector:
        return dense(self.problem.jacobian(self.x(t))) * self.widths / self.row_units[:, None]

    def curvature(self, t: Vector, weights: Vector) -> Vector:
        """Σ weights[i]·∇²cᵢ, by differences if need be."""
        terms = self.problem.rows.hessians(self.x(t), weights / self.row_units)
        total = sum(map(dense, terms), start=np.zeros((t.size, t.size)))
        return total * self.widths * self.widths[:, None]

    def hessian(self, t: Vector, weight: float, row_weights: Vector) -> Vector:
        own = dense(self.problem.function.hessian(self.x(t), np.ones(1))) * (weight / self.unit)
        return own * self.widths * self.widths[:, None] + self.curvature(t, row_weights)

    def minimisation(self, start: Vector) -> Subproblem:
        """min f over X. The other subproblems are variations on it."""
        problem = self.problem
        return Subproblem(
            x0=start,
            lower=np.maximum(self.t(problem.lower), -self.reach),
            upper=np.minimum(self.t(problem.upper), self.reach),
            row_lower=problem.row_lower / self.row_units,
            row_upper=problem.row_upper / self.row_units,
            objective=self.objective,
            gradient=self.gradient,
            constraints=self.constraints,
            jacobian=self.jacobian,
            hessian=self.hessian if problem.hessian else None,
        )

    def support(self, normal: Vector, start: Vector, options: Options) -> Result:
        """A maximiser of ⟨normal, t⟩ over X."""
        exact = all(function.hessian_is_given for function in self.problem.functions[1:])
        return replace(
            self.minimisation(start),
            objective=lambda t: -float(normal @ t),
            gradient=lambda t: -normal,
            hessian=(lambda t, _, weights: self.curvature(t, weights)) if exact else None,
        ).solve(options)

    def violation(self, t: Vector) -> float:
        values = self.problem.constraints(self.x(t))
        breach = abs(values - np.clip(values, self.problem.row_lower, self.problem.row_upper))
        return float((breach / self.row_units).max(initial=0.0))


def normalise(problem: ScipyProblem) -> tuple[Scaled, Vector]:
    """The scaled problem and a central point of X. Refuses what is not compact and convex."""
    n, m = problem.x0.size, problem.row_lower.size
    far = _FAR * abs(problem.x0).max(initial=1.0)
    scaled = Scaled(problem, problem.x0, np.ones(n), np.ones(m), reach=far)
    start = np.zeros(n)
    for measurement in range(_MOST_MEASUREMENTS):  # each in the units that the last one found
        extremes, unsure = _extreme_points(scaled, start)
        extents = np.ptp(extremes, axis=0)
        points = np.array([scaled.x(t) for t in extremes])
        factors = np.where(extents > _THIN, extents, 1.0)
        scaled = _fitted(replace(scaled, widths=scaled.widths * factors), points)
        start = scaled.t(points.mean(axis=0))
        if measurement and not unsure and (abs(np.log(factors)) < 0.5).all():
            break
    if unsure:
        raise ValueError(f"the extent of the set could not be found: {unsure.message}")
    corners = np.array([scaled.t(x) for x in points])
    _require_convex_set(scaled, corners)
    unit = _slope_of_convex_objective(scaled, 0.9 * corners + 0.1 * start)
    return replace(scaled, unit=unit, reach=1.0), start


def _extreme_points(scaled: Scaled, start: Vector) -> tuple[Vector, Result | None]:
    """A point of X with the least and the greatest value of each variable, and any failure."""
    points, unsure = [], None
    for j, axis in enumerate(np.eye(start.size)):
        for sign, side in ((1, "upper"), (-1, "lower")):
            result = scaled.support(sign * axis, start, _MEASURING)
            if result.outcome is Outcome.INFEASIBLE:
                raise ValueError("the set is empty: no point satisfies all the constraints")
            if result.outcome is Outcome.UNBOUNDED or sign * result.x[j] > 0.5 * scaled.reach:
                raise ValueError(f"the set is unbounded: x[{j}] has no {side} limit in it")
            if not (result.violation <= _CLEARLY and result.optimality <= _CLEARLY):
                unsure = result
            points.append(result.x)
    return np.array(points), unsure


def _fitted(scaled: Scaled, points: Vector) -> Scaled:
    """Centred on these points, with the rows in units of their slopes there."""
    for function in scaled.problem.functions:
        function.set_sizes(scaled.widths)
    centre = (points.min(axis=0) + points.max(axis=0)) / 2
    scaled = replace(scaled, centre=centre, row_units=np.ones(scaled.row_units.size))
    slopes = np.array([np.linalg.norm(scaled.jacobian(scaled.t(x)), axis=1) for x in points])
    return replace(scaled, row_units=np.array([_typical(row) for row in slopes.T]))


def _typical(sizes: Vector) -> float:
    usable = sizes[np.isfinite(sizes) & (sizes > 0)]
    return float(np.median(usable)) if usable.size else 1.0


def _require_convex_set(scaled: Scaled, points: Vector) -> None:
    for a, b in combinations(points, 2):
        if scaled.violation(middle := (a + b) / 2) > 3 * _CLEARLY:
            raise ValueError(
                f"the set is not convex: it lacks {scaled.x(middle)}, between two of its points"
            )


def _slope_of_convex_objective(scaled: Scaled, points: Vector) -> float:
    values = np.array([scaled.objective(t) for t in points])
    gradients = np.array([scaled.gradient(t) for t in points])
    if not (np.isfinite(values).all() and np.isfinite(gradients).all()):
        raise ValueError("fun or its gradient is not finite at some points inside the set")
    slope = _typical(np.linalg.norm(gradients, axis=1))
    tangents = (values - (gradients * points).sum(axis=1))[:, None] + gradients @ points.T
    if (tangents - values).max() > _CLEARLY * (slope + 1e-3 * abs(values).max()):
        raise ValueError("fun is not convex on the set, or jac is wrong")
    return slope

"""A problem in the units that its user chose, as with IPOPT's `user-scaling`."""

from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pfsqp.linear.matrices import scaled
from pfsqp.model.hints import Referee
from pfsqp.names import label
from pfsqp.problem import LinearParts, Matrix, Problem, Vector
from pfsqp.trace import Observer, TraceRow


class Scaling(NamedTuple):
    """IPOPT's factors: the solver sees objective·f, variables·x and rows·c. None is all ones.

    A negative factor for the objective reverses its sense. The others are positive.
    """

    objective: float = 1.0
    variables: ArrayLike | None = None
    rows: ArrayLike | None = None


class ScaledProblem:
    def __init__(self, problem: Problem, scaling: Scaling) -> None:
        if not 0 < abs(scaling.objective) < np.inf:
            raise ValueError(f"the objective's scaling factor cannot be {scaling.objective}")
        self._problem: Any = problem
        self.variable_names = getattr(problem, "variable_names", None)
        self.row_names = getattr(problem, "row_names", None)
        self._weight = abs(float(scaling.objective))
        self._columns = _factors(problem, "variable", scaling.variables, len(problem.x0))
        self._row_factors = _factors(problem, "row", scaling.rows, len(problem.row_lower))
        self._per_column = 1 / self._columns
        self.maximize = bool(getattr(problem, "maximize", False)) != (scaling.objective < 0)
        self.x0 = self._columns * problem.x0
        self.lower, self.upper = self._columns * problem.lower, self._columns * problem.upper
        self.row_lower = self._row_factors * problem.row_lower
        self.row_upper = self._row_factors * problem.row_upper
        guess = getattr(problem, "multipliers0", None)
        self.multipliers0 = None if guess is None else self._weight / self._row_factors * guess
        self.hessian = None if getattr(problem, "hessian", None) is None else self._hessian

    @property
    def linear_parts(self) -> LinearParts | None:
        if (parts := getattr(self._problem, "linear_parts", None)) is None:
            return None
        gradient = self._weight * self._per_column * parts[0]
        return gradient, scaled(parts[1], self._row_factors, self._per_column)

    def objective(self, x: Vector) -> float:
        return self._weight * self._problem.objective(self.unscaled_x(x))

    def gradient(self, x: Vector) -> Vector:
        return self._weight * self._per_column * self._problem.gradient(self.unscaled_x(x))

    def constraints(self, x: Vector) -> Vector:
        return self._row_factors * self._problem.constraints(self.unscaled_x(x))

    def jacobian(self, x: Vector) -> Matrix:
        return scaled(
            self._problem.jacobian(self.unscaled_x(x)), self._row_factors, self._per_column
        )

    def _hessian(self, x: Vector, objective_weight: float, row_weights: Vector) -> Matrix:
        weights = self._weight * objective_weight, self._row_factors * row_weights
        hessian = self._problem.hessian(self.unscaled_x(x), *weights)
        return scaled(hessian, self._per_column, self._per_column)

    def unscaled_x(self, x: Vector) -> Vector:
        """Rounding must not take x off a bound, on either side."""
        lower, upper = self._problem.lower, self._problem.upper
        inside = np.minimum(np.maximum(x / self._columns, lower), upper)
        return np.where(x <= self.lower, lower, np.where(x >= self.upper, upper, inside))

    def show(self, observer: Observer, row: TraceRow, x: Vector) -> None:
        observer(self._unscaled_row(row), self.unscaled_x(x))

    def _unscaled_row(self, row: TraceRow) -> TraceRow:
        return row._replace(objective=row.objective / self._weight)

    def unscale(self, result: SimpleNamespace) -> SimpleNamespace:
        slopes = self._columns / self._weight
        result.x, result.fun = self.unscaled_x(result.x), result.fun / self._weight
        result.jac = slopes * result.jac
        result.multipliers = self._row_factors / self._weight * result.multipliers
        result.bound_multipliers = slopes * result.bound_multipliers
        if hasattr(result, "trace"):
            result.trace = [self._unscaled_row(row) for row in result.trace]
        return result


class ScaledReferee:
    """Shows a referee the user's own units."""

    def __init__(self, referee: Referee, problem: ScaledProblem) -> None:
        self._referee, self._problem = referee, problem
        self.tol, self.has_had_enough = referee.tol, referee.has_had_enough

    def objects_to(self, candidate: SimpleNamespace, iteration: int) -> bool:
        objects = self._referee.objects_to(self._problem.unscale(candidate), iteration)
        self.has_had_enough = self._referee.has_had_enough
        return objects


def _factors(problem: Problem, kind: str, given: ArrayLike | None, size: int) -> Vector:
    factors = np.ones(size) if given is None else np.asarray(given, dtype=float)
    if factors.shape != (size,):
        raise ValueError(f"there are {factors.size} scaling factors for {size} {kind}s")
    for i in np.flatnonzero(~(np.isfinite(factors) & (factors > 0)))[:1]:
        name = label(problem, kind, i)
        raise ValueError(f"the scaling factor of {name} must be positive, not {factors[i]}")
    return factors

"""The problem that is left when its linear parts have had their say, and the way back from it."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from pfsqp._kernel import Reductions, combine_rows, dot, lazy, max_norm, reduced_gradient
from pfsqp.linear.submatrix import Submatrix
from pfsqp.model.bounds import Bounds
from pfsqp.model.precision import ROUNDING, WELL_WITHIN_TOL
from pfsqp.model.user_problem import UserPoint, UserProblem
from pfsqp.problem import Matrix, Vector

_FEW = 0.1  # of the variables: the steps hold so many still for less than removing them costs


class Presolver:
    """One `Solver`'s. It learns whether warm starts have anything worth removing."""

    _skips_warm_starts = False

    def reduced(self, start: UserPoint, tol: float) -> "ReducedProblem | None":
        """None if there is nothing worth removing."""
        whole = start.problem
        is_skipped = not whole.m or (whole.is_warm and self._skips_warm_starts)
        if is_skipped or (parts := whole.linear_parts) is None:
            return None
        variables, rows, slack = whole.variables, whole.rows, WELL_WITHIN_TOL * tol
        bounds = variables.lower, variables.upper, rows.lower, rows.upper
        found = Reductions(
            parts[0], whole.sense, parts[1], *bounds, start.x, start.constraints, slack
        )
        gone_variables, gone_rows = found.removed()
        is_slight = gone_variables <= _FEW * whole.n and not gone_rows
        if whole.is_warm:  # a few equations that fix variables, such as a horizon's first state
            has_inequalities = np.delete(rows.lower < rows.upper, found.kept()[1]).any()
            is_slight = gone_variables <= 2 * _FEW * whole.n and not (
                has_inequalities or found.defines_variables()
            )
            self._skips_warm_starts = is_slight
        return None if is_slight else ReducedProblem(start, found, slack)


class ReducedProblem(UserProblem):
    """Its objective is f − wᵀ(c − b), where w is nonzero for the rows that define f's variables."""

    def __init__(self, start: UserPoint, reductions: Reductions, slack: float) -> None:
        self.whole = whole = start.problem
        self.reductions, self.base = reductions, reductions.start()
        if not np.array_equal(self.base, start.x):
            start, whole.domain.has_started = whole.at(self.base), True
        self.columns, self.kept = reductions.kept()
        lower, upper = reductions.variable_bounds()
        if not self.columns.size:  # the steps need a variable, if only a fixed one
            self.columns, lower, upper = np.zeros(1, np.int32), self.base, self.base
        row_lower, row_upper = reductions.row_bounds()
        if (constant := reductions.constant_rows()).size:
            breaches = Bounds(row_lower, row_upper).excess(start.constraints)[constant]
            self.kept = np.setdiff1d(self.kept, constant[np.abs(breaches) <= slack])
        self.n, self.m = self.columns.size, self.kept.size
        self.variables = Bounds(lower[self.columns], upper[self.columns])
        self.rows = Bounds(row_lower[self.kept], row_upper[self.kept])
        weights, self.targets = reductions.objective_rows()
        self.weights, self.defines_objective = whole.sense * weights, max_norm(weights) > 0
        if self.defines_objective:
            # What rounding leaves of slopes that cancel must not pass for a slight slope.
            terms = np.abs(start.gradient) + combine_rows(abs(start.jacobian), abs(weights))
            self.cancelled = np.where(terms < np.inf, ROUNDING * terms, 0.0)
        self.x0 = self.base[self.columns]
        self.multipliers0 = reductions.merged_multipliers(whole.multipliers0)[self.kept]
        self.sense, self.weight, self.has_hessian = whole.sense, whole.weight, whole.has_hessian
        self.has_objective, self.is_warm = whole.has_objective, whole.is_warm
        self.domain, self.differences = whole.domain, whole.differences
        self.places = np.append(self.columns, whole.n + self.kept)  # among variables and rows
        if whole.factors is not None:
            self.factors = whole.factors[self.places]
        self.jacobians, self.hessians = (
            Submatrix(rows, self.columns) for rows in (self.kept, self.columns)
        )
        self.start = ReducedPoint(self, self.x0, start)

    @property
    def posed(self) -> UserProblem:
        return self.whole

    def at(self, x: Vector) -> "ReducedPoint":
        """The variables that rows define are not yet at their values."""
        return ReducedPoint(self, x, UserPoint(self.whole, _placed(x, self.columns, self.base)))

    def row_name(self, row: int) -> str:
        return self.whole.row_name(int(self.kept[row]))

    def variable_name(self, variable: int) -> str:
        return self.whole.variable_name(int(self.columns[variable]))


class ReducedPoint(UserPoint):
    problem: ReducedProblem
    whole: UserPoint = None  # type: ignore[assignment]

    def __init__(self, problem: ReducedProblem, x: Vector, whole: UserPoint) -> None:
        self.problem, self.x, self.whole = problem, x, whole

    @lazy
    def objective(self) -> float:
        problem, whole = self.problem, self.whole
        if not problem.defines_objective:
            return whole.objective
        return whole.objective - dot(problem.weights, whole.constraints - problem.targets)

    @lazy
    def gradient(self) -> Vector:
        problem, gradient = self.problem, self.whole.gradient
        if problem.defines_objective:
            gradient = reduced_gradient(gradient, self.whole.jacobian, problem.weights)
            gradient[np.abs(gradient) <= problem.cancelled] = 0
        return gradient.take(problem.columns)

    @lazy
    def constraints(self) -> Vector:
        return self.whole.constraints.take(self.problem.kept)

    @lazy
    def jacobian(self) -> Matrix:
        if not self.problem.m:
            return np.zeros((0, self.problem.n))
        return self.problem.jacobians.of(self.whole.jacobian)

    def given_hessian(self, objective_weight: float, row_weights: Vector) -> Matrix:
        weights = _placed(row_weights, self.problem.kept, -objective_weight * self.problem.weights)
        return self.problem.hessians.of(self.whole.hessian(objective_weight, weights))

    def undefined_part(self) -> str | None:
        if max_norm(self.whole.constraints) == np.inf:
            return self.whole.undefined_part()
        return super().undefined_part()

    def users_x(self) -> Vector:
        return self.problem.reductions.restored_variables(self.whole.x, self.whole.constraints)

    @lazy
    def _restored(self) -> UserPoint:
        """Evaluated afresh if it has moved, so that no verdict rests on the declared slopes."""
        if not self.problem.reductions.defines_variables():
            return self.whole
        moved = self.problem.whole.at(self.users_x())
        if not self.problem.defines_objective:  # then f has no term in what has moved
            vars(moved)["objective"] = self.objective
        return moved

    def as_posed(self, multipliers: Vector) -> tuple[UserPoint, Vector]:
        problem, point, sense = self.problem, self._restored, self.problem.sense
        y = _placed(multipliers, problem.kept, problem.weights)
        z = reduced_gradient(point.gradient, point.jacobian, y)
        y = problem.reductions.restored_multipliers(sense * y, sense * z, point.x)
        return point, sense * y + 0.0


def _placed(values: Any, places: NDArray[np.int32], others: Any) -> Any:
    whole = others.copy()
    whole[places] = values
    return whole

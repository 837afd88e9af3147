"""The problem that is left when its linear parts have had their say, and the way back from it."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from pfsqp._kernel import Reductions, combine_rows, dot, lazy, max_norm, reduced_gradient
from pfsqp.linear.submatrix import Submatrix
from pfsqp.model.bounds import Bounds
from pfsqp.model.hints import Estimates
from pfsqp.model.optimality import Allowance, rounding_allowance
from pfsqp.model.precision import WELL_WITHIN_TOL
from pfsqp.model.user_problem import UserPoint, UserProblem
from pfsqp.problem import Matrix, Vector

_ROUNDING = 1e-14  # of a sum's terms
# Of the variables: the steps hold these still for less than removing them costs.
_FEW_FIXED, _FEW_WHEN_WARM = 0.1, 0.25


class Presolver:
    """One `Solver`'s. It keeps what a later solve with other bounds can use again."""

    def __init__(self) -> None:
        self._submatrices: tuple[Submatrix, Submatrix] | None = None
        self._skips_warm_starts = False

    def reduced(self, start: UserPoint, tol: float) -> "ReducedProblem | None":
        """None if there is nothing worth removing."""
        whole = start.problem
        is_warm = whole.is_warm
        if not whole.m or (is_warm and self._skips_warm_starts):
            return None
        if (parts := whole.linear_parts) is None:
            return None
        variables, rows, slack = whole.variables, whole.rows, WELL_WITHIN_TOL * tol
        bounds = variables.lower, variables.upper, rows.lower, rows.upper
        values = start.x, start.constraints
        found = Reductions(parts[0], whole.sense, parts[1], *bounds, *values, slack)
        gone_variables, gone_rows = found.removed()
        is_slight = gone_variables <= (_FEW_WHEN_WARM if is_warm else _FEW_FIXED) * whole.n
        if is_warm:  # a few equations that fix variables, such as a horizon's first state
            is_slight = is_slight and not (gone_rows and _does_more_than_fix(found, rows))
            self._skips_warm_starts = is_slight
        if is_slight and (is_warm or not gone_rows):
            return None
        reduced = ReducedProblem(start, found, slack)
        rows_kept, columns, kept = reduced.kept, reduced.columns, self._submatrices
        if kept is None or not kept[0].is_for(rows_kept, columns):
            kept = self._submatrices = Submatrix(rows_kept, columns), Submatrix(columns, columns)
        reduced.jacobians, reduced.hessians = kept
        return reduced


def _does_more_than_fix(found: Reductions, rows: Bounds) -> bool:
    is_inequality = rows.lower < rows.upper
    is_inequality[found.kept()[1]] = False
    return found.defines_variables() or bool(is_inequality.any())


class ReducedProblem(UserProblem):
    """Its objective is f − wᵀ(c − b), where w is nonzero for the rows that define f's variables."""

    jacobians: Submatrix
    hessians: Submatrix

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
        self.cancelled = _cancelled(start, self.weights) if self.defines_objective else None
        self.x0 = self.base[self.columns]
        self.multipliers0 = reductions.merged_multipliers(whole.multipliers0)[self.kept]
        self.sense, self.has_hessian, self.noise = whole.sense, whole.has_hessian, whole.noise
        self.has_objective, self.posed_rows = whole.has_objective, whole.m
        self.is_warm = whole.is_warm
        self.domain, self.may_succeed_at_a_kink = whole.domain, whole.may_succeed_at_a_kink
        self.estimates = whole.estimates and _ReducedEstimates(self, whole.estimates)
        self.start = ReducedPoint(self, self.x0, start)

    def at(self, x: Vector) -> "ReducedPoint":
        return ReducedPoint(self, x, UserPoint(self.whole, self.whole_x(x)))

    def row_name(self, row: int) -> str:
        return self.whole.row_name(int(self.kept[row]))

    def variable_name(self, variable: int) -> str:
        return self.whole.variable_name(int(self.columns[variable]))

    def whole_x(self, x: Vector) -> Vector:
        """The variables that rows define are not yet at their values."""
        return _placed(x, self.columns, self.base)

    def whole_weights(self, objective_weight: float, row_weights: Vector) -> Vector:
        return _placed(row_weights, self.kept, -objective_weight * self.weights)

    def whole_rows(self, values: Vector, elsewhere: float) -> Vector:
        return _placed(values, self.kept, np.full(self.whole.m, elsewhere))


class ReducedPoint(UserPoint):
    problem: ReducedProblem

    def __init__(self, problem: ReducedProblem, x: Vector, whole: UserPoint) -> None:
        self.problem, self.x, self._whole = problem, x, whole

    @lazy
    def objective(self) -> float:
        problem, whole = self.problem, self._whole
        if not problem.defines_objective:
            return whole.objective
        return whole.objective - dot(problem.weights, whole.constraints - problem.targets)

    @lazy
    def gradient(self) -> Vector:
        problem, gradient = self.problem, self._whole.gradient
        if problem.defines_objective:
            gradient = reduced_gradient(gradient, self._whole.jacobian, problem.weights)
            if problem.cancelled is not None:
                gradient[np.abs(gradient) <= problem.cancelled] = 0
        return gradient.take(problem.columns)

    @lazy
    def slope(self) -> float:
        return max(1.0, min(max_norm(self.gradient), max_norm(self._whole.gradient)))

    @lazy
    def constraints(self) -> Vector:
        return self._whole.constraints.take(self.problem.kept)

    @lazy
    def jacobian(self) -> Matrix:
        if not self.problem.m:
            return np.zeros((0, self.problem.n))
        return self.problem.jacobians.of(self._whole.jacobian)

    def given_hessian(self, objective_weight: float, row_weights: Vector) -> Matrix:
        weights = self.problem.whole_weights(objective_weight, row_weights)
        return self.problem.hessians.of(self._whole.hessian(objective_weight, weights))

    def undefined_part(self) -> str | None:
        if max_norm(self._whole.constraints) == np.inf:
            return self._whole.undefined_part()
        return super().undefined_part()

    def users_x(self) -> Vector:
        whole = self._whole
        return self.problem.reductions.restored_variables(whole.x, whole.constraints)

    def worst_rows(self, tol: float) -> str:
        return self.restored.worst_rows(tol)

    @property
    def restored(self) -> UserPoint:
        return self._restored

    @lazy
    def _restored(self) -> UserPoint:
        """Evaluated afresh if it has moved, so that no verdict rests on the declared slopes."""
        if not self.problem.reductions.defines_variables():
            return self._whole
        moved = self.problem.whole.at(self.users_x())
        if not self.problem.defines_objective:  # then f has no term in what has moved
            vars(moved)["objective"] = self.objective
        return moved

    def as_posed(self, multipliers: Vector) -> tuple[UserPoint, Vector]:
        problem, point, sense = self.problem, self.restored, self.problem.sense
        y = _placed(multipliers, problem.kept, problem.weights)
        z = reduced_gradient(point.gradient, point.jacobian, y)
        y = problem.reductions.restored_multipliers(sense * y, sense * z, point.x)
        return point, sense * y + 0.0

    def restored_allowance(self, allowance: Allowance, multipliers: Vector) -> Allowance:
        """What was removed is allowed its rounding. `multipliers` are the restored ones."""
        problem, is_exact = self.problem, self.problem.whole.has_hessian
        rows, slopes = rounding_allowance(self.restored, multipliers, is_exact)
        rows = _placed(allowance.rows, problem.kept, rows)
        return Allowance(rows, _placed(allowance.slopes, problem.columns, slopes))


class _ReducedEstimates:
    def __init__(self, problem: ReducedProblem, whole: Estimates) -> None:
        self._problem, self._whole = problem, whole
        self.covers_objective, self.forget = whole.covers_objective, whole.forget

    def check(self, x: Vector, weights: Vector, skipped: Vector) -> Vector:
        problem = self._problem
        skipped = _placed(skipped, problem.columns, np.ones(problem.whole.n, bool))
        errors = self._whole.check(problem.whole_x(x), self._weights(weights), skipped)
        return errors[problem.columns]

    def tune(self, x: Vector, weights: Vector, noise: Vector, target: float) -> Vector:
        problem = self._problem
        noise = np.append(noise[0], problem.whole_rows(noise[1:], 0.0))
        errors = self._whole.tune(problem.whole_x(x), self._weights(weights), noise, target)
        return errors[problem.columns]

    def _weights(self, weights: Vector) -> Vector:
        return np.append(weights[0], self._problem.whole_weights(weights[0], weights[1:]))


def _cancelled(start: UserPoint, weights: Vector) -> Vector | None:
    """What rounding may leave of slopes that cancel, which must not pass for a slight slope."""
    slopes = np.abs(reduced_gradient(start.gradient, start.jacobian, weights))
    rounding = _ROUNDING * (
        np.abs(start.gradient) + combine_rows(abs(start.jacobian), abs(weights))
    )
    is_noise = (slopes > 0) & (slopes <= rounding) & (rounding < np.inf)
    return np.where(is_noise, rounding, 0.0) if is_noise.any() else None


def _placed(values: Any, places: NDArray[np.int32], others: Any) -> Any:
    whole = others.copy()
    whole[places] = values
    return whole

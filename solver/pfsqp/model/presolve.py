"""The problem that is left when its linear parts have had their say, and the way back from it."""

import numpy as np

from pfsqp._kernel import Functions, Reductions, combine_rows, lazy, max_norm
from pfsqp.model.bounds import Bounds
from pfsqp.model.precision import ROUNDING, WELL_WITHIN_TOL
from pfsqp.model.user_problem import UserPoint, UserProblem
from pfsqp.problem import Vector

_FEW = 0.1  # of the variables: the steps hold so many still for less than removing them costs


class Presolver:
    """One `Solver`'s. It learns whether warm starts have anything worth removing."""

    _skips_warm_starts = False

    def reduced(self, start: UserPoint, tol: float) -> UserPoint | None:
        """The start of the problem that is left. None if there is nothing worth removing."""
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
        if is_slight:
            return None
        if max_norm((x := found.start()) - start.x):
            start, whole.domain.has_started = whole.at(x), True
        problem = ReducedProblem(start, found, slack)
        return problem.around(problem.x0, start)


class ReducedProblem(UserProblem):
    """Its objective is f − wᵀ(c − b), where w is nonzero for the rows that define f's variables."""

    def __init__(self, start: UserPoint, reductions: Reductions, slack: float) -> None:
        whole, self.reductions, base = start.problem, reductions, start.x
        self.columns, self.kept = reductions.kept()
        lower, upper = reductions.variable_bounds()
        if not self.columns.size:  # the steps need a variable, if only a fixed one
            self.columns, lower, upper = np.zeros(1, np.int32), base, base
        row_lower, row_upper = reductions.row_bounds()
        if (constant := reductions.constant_rows()).size:
            breaches = Bounds(row_lower, row_upper).excess(start.constraints)[constant]
            self.kept = np.delete(
                self.kept, self.kept.searchsorted(constant[np.abs(breaches) <= slack])
            )
        self.n, self.m = self.columns.size, self.kept.size
        variables = Bounds(lower[self.columns], upper[self.columns])
        Functions.__init__(
            self, ReducedPoint, variables, Bounds(row_lower[self.kept], row_upper[self.kept])
        )
        (weights, targets), cancelled = reductions.objective_rows(), None
        self.weights, self.defines_objective = whole.sense * weights, max_norm(weights) > 0
        if self.defines_objective:
            # What rounding leaves of slopes that cancel must not pass for a slight slope.
            terms = np.abs(start.gradient) + combine_rows(abs(start.jacobian), abs(weights))
            cancelled = np.where(terms < np.inf, ROUNDING * terms, 0.0)
        self.select(whole, self.columns, self.kept, base, self.weights, targets, cancelled)
        self.x0 = base[self.columns]
        self.multipliers0 = reductions.merged_multipliers(whole.multipliers0)[self.kept]
        self.sense, self.weight, self.has_hessian = whole.sense, whole.weight, whole.has_hessian
        self.has_objective, self.is_warm = whole.has_objective, whole.is_warm
        self.domain, self.differences = whole.domain, whole.differences
        self.places = np.concatenate(
            [self.columns, whole.n + self.kept]
        )  # among variables and rows
        if whole.factors is not None:
            self.factors = whole.factors[self.places]

    def row_name(self, row: int) -> str:
        return self.posed.row_name(int(self.kept[row]))

    def variable_name(self, variable: int) -> str:
        return self.posed.variable_name(int(self.columns[variable]))


class ReducedPoint(UserPoint):
    """In its `whole` point, the variables that rows define are not yet at their values."""

    problem: ReducedProblem

    def users_x(self) -> Vector:
        return self.problem.reductions.restored_variables(self.whole.x, self.whole.constraints)

    @lazy
    def _restored(self) -> UserPoint:
        """Evaluated afresh if it has moved, so that no verdict rests on the declared slopes."""
        if not self.problem.reductions.defines_variables():
            return self.whole
        moved = self.problem.posed.at(self.users_x())
        if not self.problem.defines_objective:  # then f has no term in what has moved
            moved.share_objective(self)
        return moved

    def as_posed(self, multipliers: Vector) -> tuple[UserPoint, Vector]:
        problem, point, sense = self.problem, self._restored, self.problem.sense
        y = problem.weights.copy()
        y[problem.kept] = multipliers
        z = point.reduced_gradient(y)
        y = problem.reductions.restored_multipliers(sense * y, sense * z, point.x)
        return point, sense * y + 0.0

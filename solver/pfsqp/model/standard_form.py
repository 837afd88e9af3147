"""The standard form: bounds stay bounds, and only the units of x, f and the rows change."""

import copy

import numpy as np
from numpy.typing import NDArray

from pfsqp._kernel import max_norm, times
from pfsqp.linear.matrices import scaled
from pfsqp.model import units
from pfsqp.model.bounds import Bounds
from pfsqp.model.user_problem import UserPoint, UserProblem
from pfsqp.problem import Matrix, Vector

_STALE = 8  # binary digits between a unit and what it should be


class StandardForm:
    """Minimise f(x) subject to g(x) = c(x) − t = 0, with x in `variables` and t in `rows`.

    The slack t is always c(x) clipped to its bounds, so it is never stored, and ‖g‖ is the true
    violation. The Lagrangian is f − yᵀg. A form computes its values from the user's at the
    matching point.
    """

    def __init__(
        self, start: UserPoint, rescale: bool = False, resize: bool = False, is_exact: bool = True
    ) -> None:
        """`rescale` is for f and the rows, and `resize` for the variables. `is_exact` says that
        the solve uses the problem's own Hessian."""
        problem, self._choices = start.problem, (rescale, resize, is_exact)
        self._sizes = sizes = units.variable_sizes(start, is_exact) if resize else None
        self.objective_scale = problem.sense * (
            units.objective_scale(start, sizes) if rescale else 1
        )
        self.row_scales = units.row_scales(start, sizes) if rescale and problem.m else None
        self._take_bounds(problem)

    def _take_bounds(self, problem: UserProblem) -> None:
        self.variables, self.rows, sizes = problem.variables, problem.rows, self._sizes
        if sizes is not None:
            self.variables = Bounds(self.variables.lower / sizes, self.variables.upper / sizes)
        if self.row_scales is not None:
            self.rows = Bounds(self._scaled(self.rows.lower), self._scaled(self.rows.upper))
        self._exact_rows = self.rows

    def reused(self, problem: UserProblem) -> "StandardForm | None":
        """These units with that problem's bounds, if its shape and sense are the same."""
        shape = self.variables.lower.size, self.rows.lower.size
        if shape != (problem.n, problem.m) or self.objective_scale * problem.sense <= 0:
            return None
        form = object.__new__(StandardForm)
        vars(form).update(vars(self))
        form._take_bounds(problem)
        return form

    def refitted(self, point: UserPoint) -> "StandardForm | None":
        """The form in this point's units, if they are far from the present ones."""
        if not self._choices[0]:
            return None
        fresh = StandardForm(point, *self._choices)
        for old, new in (self.row_scales, fresh.row_scales), (self._sizes, fresh._sizes):
            ratios = np.atleast_1d((1.0 if old is None else old) / (1.0 if new is None else new))
            if max_norm(np.log2(ratios)) > _STALE:
                return fresh
        return None

    def without_objective(self) -> "StandardForm":
        form = copy.copy(self)
        form.objective_scale = 0.0
        return form

    def _scaled(self, values: Vector) -> Vector:
        return values if self.row_scales is None else times(values, self.row_scales)

    def natural_sizes(self, problem: UserProblem) -> Vector:
        """For each variable and then each row, in the user's units."""
        return np.append(problem.natural_sizes, np.ones(problem.m))

    def least_units(self) -> Vector:
        """For each variable and then each row, the smaller of the user's unit and the form's."""
        columns = np.ones(self.variables.lower.size) if self._sizes is None else 1 / self._sizes
        return np.minimum(np.append(columns, self._scaled(np.ones(self.rows.lower.size))), 1.0)

    def row_relaxation(self, amount: float) -> Vector:
        """For each row, a breach of at most this amount in the user's units and in the form's."""
        return amount * np.minimum(self._scaled(np.ones(self.rows.lower.size)), 1.0)

    def loosen(self, which: NDArray[np.bool_], amount: float) -> None:
        """Moves these rows' bounds out, to at most this amount beyond the user's."""
        margin = self.row_relaxation(amount)
        lower = np.where(which, self._exact_rows.lower - margin, self.rows.lower)
        self.rows = Bounds(lower, np.where(which, self._exact_rows.upper + margin, self.rows.upper))

    def from_user(self, point: UserPoint) -> Vector:
        return point.x if self._sizes is None else point.x / self._sizes

    def user_x(self, x: Vector) -> Vector:
        return x if self._sizes is None else times(x, self._sizes)

    def multipliers_from_user(self, multipliers: Vector) -> Vector:
        scales = 1.0 if self.row_scales is None else self.row_scales
        return times(multipliers, self.objective_scale / scales)

    def user_multipliers(self, multipliers: Vector) -> Vector:
        return times(self._scaled(multipliers), self.objective_scale and 1 / self.objective_scale)

    def gradient(self, point: UserPoint) -> Vector:
        gradient = point.gradient if self._sizes is None else times(point.gradient, self._sizes)
        return gradient if self.objective_scale == 1 else times(gradient, self.objective_scale)

    def constraints(self, point: UserPoint, x: Vector) -> Vector:
        return point.constraints if self.row_scales is None else self._scaled(point.constraints)

    def jacobian(self, point: UserPoint) -> Matrix:
        return scaled(point.jacobian, self.row_scales, self._sizes)

    def hessian(self, point: UserPoint, objective_weight: float, row_weights: Vector) -> Matrix:
        hessian = point.hessian(objective_weight * self.objective_scale, self._scaled(row_weights))
        return hessian if self._sizes is None else scaled(hessian, self._sizes, self._sizes)

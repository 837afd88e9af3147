"""The published form: minimise f(x) subject to g(x) = 0 and x ≥ 0."""

from typing import Any

import numpy as np
import scipy.sparse

from pfsqp.model.bounds import Bounds
from pfsqp.model.precision import NO_BOUND
from pfsqp.model.standard_form import StandardForm
from pfsqp.model.user_problem import UserPoint, UserProblem
from pfsqp.problem import Matrix, Vector
from pfsqp.sizes import LARGEST_DENSE_KKT


class NonnegativeForm(StandardForm):
    """The user's variables and a slack for each row make one vector, v = offset + T·x.

    An entry of v with a lower bound is shifted, one with only an upper bound is reflected, a free
    one is split in two, and a fixed one (an equality's slack too) is removed. A second bound adds
    a further slack and a row. The rows are c − slack = 0, then the second bounds.
    """

    def __init__(self, problem: UserProblem) -> None:
        super().__init__(problem, problem.sense)
        self._problem, self.is_diagonal = problem, False
        lower = np.concatenate([problem.variables.lower, problem.rows.lower])
        upper = np.concatenate([problem.variables.upper, problem.rows.upper])
        has_lower, has_upper = lower > -NO_BOUND, upper < NO_BOUND
        rising = np.flatnonzero((has_lower | ~has_upper) & (lower < upper))
        falling = np.flatnonzero(~has_lower)
        boxed = np.flatnonzero((has_lower & has_upper)[rising])
        size = rising.size + falling.size + boxed.size

        self._offset = np.where(has_lower, lower, np.where(has_upper, upper, 0.0))
        self._expansion = _selection(rising, 0, (lower.size, size)) - _selection(
            falling, rising.size, (lower.size, size)
        )
        self._widths = (upper - lower)[rising[boxed]]
        self._boxed = boxed
        identity = scipy.sparse.eye_array(size, format="csr")
        self._second_bounds = identity[boxed] + identity[size - boxed.size :]
        self._to_x, self._to_slacks = self._expansion[: problem.n], self._expansion[problem.n :]
        if size <= 2 * LARGEST_DENSE_KKT:
            self._to_x, self._to_slacks = self._to_x.toarray(), self._to_slacks.toarray()
            self._second_bounds = self._second_bounds.toarray()

        targets = np.zeros(problem.m + boxed.size)
        self.bound(Bounds(np.zeros(size), np.full(size, np.inf)), Bounds(targets, targets))

    def tethers(self, problem: UserProblem) -> Vector:
        return np.ones(self.variables.lower.size + self.rows.lower.size)

    def from_user(self, point: UserPoint) -> Vector:
        values = np.concatenate([point.x, self._problem.rows.clip(point.constraints)])
        x = np.maximum((values - self._offset) @ self._expansion, 0.0)
        x[x.size - self._boxed.size :] = np.maximum(self._widths - x[self._boxed], 0.0)
        return x

    def user_x(self, x: Vector) -> Vector:
        # Steps keep the second bounds' rows only up to rounding.
        return self._problem.variables.clip(self._offset[: self._problem.n] + self._to_x @ x)

    def multipliers_from_user(self, multipliers: Vector) -> Vector:
        return np.concatenate([self.objective_scale * multipliers, np.zeros(self._boxed.size)])

    def user_multipliers(self, multipliers: Vector) -> Vector:
        return self.objective_scale * multipliers[: self._problem.m]

    def part(self, which: int, point: UserPoint, x: Vector) -> Matrix:
        """The kernel asks for these by their places in `PARTS`."""
        return (self._gradient, self._constraints, self._jacobian)[which - 1](point, x)

    def _gradient(self, point: UserPoint, x: Vector) -> Vector:
        return self.objective_scale * (point.gradient @ self._to_x)

    def _constraints(self, point: UserPoint, x: Vector) -> Vector:
        slacks = self._offset[self._problem.n :] + self._to_slacks @ x
        return np.concatenate([point.constraints - slacks, self._second_bounds @ x - self._widths])

    def _jacobian(self, point: UserPoint, x: Vector) -> Matrix:
        rows = self._as_stored(point.jacobian) @ self._to_x - self._to_slacks
        if isinstance(rows, np.ndarray):
            return np.ascontiguousarray(np.vstack([rows, self._second_bounds]))
        return scipy.sparse.vstack([rows, self._second_bounds], format="csr")

    def hessian(self, point: UserPoint, objective_weight: float, row_weights: Vector) -> Matrix:
        weights = objective_weight * self.objective_scale, row_weights[: self._problem.m]
        product = self._to_x.T @ self._as_stored(point.hessian(*weights)) @ self._to_x
        return np.ascontiguousarray(product) if isinstance(product, np.ndarray) else product.tocsr()

    def _as_stored(self, matrix: Matrix) -> Any:
        return matrix if isinstance(self._to_x, np.ndarray) else scipy.sparse.csr_array(matrix)


def _selection(rows: Any, first_column: int, shape: tuple[int, int]) -> Any:
    """Ones in the given rows of consecutive columns."""
    columns = first_column + np.arange(rows.size)
    return scipy.sparse.csr_array((np.ones(rows.size), (rows, columns)), shape=shape)

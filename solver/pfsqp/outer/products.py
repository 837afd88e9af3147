"""Complementarity as smooth rows: the product form, and Scholtes's relaxation of it."""

from typing import Any

import numpy as np

from pfsqp.model.precision import NO_BOUND
from pfsqp.outer.pairs import Pairs
from pfsqp.problem import Matrix, Vector


class Products:
    """Each pair's row equals a slack s, and (x − b)·s ≤ t for each finite bound b of its x.

    The slacks follow the variables in z, and the products follow the rows.
    """

    def __init__(self, pairs: Pairs, t: float, maximize: bool) -> None:
        posed, self._rows, self.maximize = pairs.posed, pairs.rows, maximize
        self._at, self._n, self._m, self.domain = posed.at, posed.n, posed.m, posed.domain
        sides, owners = np.nonzero(np.abs(pairs.bounds) < NO_BOUND)
        self.bounds, self.variables = pairs.bounds[sides, owners], pairs.variables[owners]
        self.slacks = posed.n + owners
        self.x0 = np.append(posed.x0, np.nan_to_num(pairs.sides(posed.x0)[2], posinf=0, neginf=0))
        self.lower, self.upper = np.hstack([pairs.box, pairs.ranges])
        self.row_lower, self.row_upper = np.hstack(
            [pairs.row_box, np.full((2, owners.size), [[-np.inf], [t]])]
        )
        self.row_lower[pairs.rows] = self.row_upper[pairs.rows] = 0.0
        self.hessian = self._hessian if posed.has_hessian else None
        self.linear_parts = (parts := posed.linear_parts) and (
            np.pad(parts[0], (0, self._rows.size)),
            self._slopes(parts[1], self.x0 * np.nan),
        )

    def objective(self, z: Vector) -> float:
        return self._at(z[: self._n]).objective

    def gradient(self, z: Vector) -> Vector:
        return np.append(self._at(z[: self._n]).gradient, np.zeros(self._rows.size))

    def constraints(self, z: Vector) -> Vector:
        rows = self._at(z[: self._n]).constraints - np.bincount(self._rows, z[self._n :], self._m)
        return np.append(rows, (z[self.variables] - self.bounds) * z[self.slacks])

    def jacobian(self, z: Vector) -> Matrix:
        return self._slopes(self._at(z[: self._n]).jacobian, z)

    def _hessian(self, z: Vector, objective_weight: float, row_weights: Vector) -> Matrix:
        return _bordered(
            self._at(z[: self._n]).hessian(objective_weight, row_weights[: self._m]),
            (z.size, z.size),
            [self.variables, self.slacks],
            [self.slacks, self.variables],
            [row_weights[self._m :]] * 2,
        )

    def _slopes(self, jacobian: Matrix, z: Vector) -> Matrix:
        return _bordered(
            jacobian,
            (self.row_lower.size, z.size),
            [self._rows, *[np.arange(self._m, self.row_lower.size)] * 2],
            [np.arange(self._n, z.size), self.variables, self.slacks],
            [-np.ones(self._rows.size), z[self.slacks], z[self.variables] - self.bounds],
        )


def _bordered(corner: Any, shape: tuple[int, int], *entries: list[Any]) -> Matrix:
    """A larger matrix, with more entries given by rows, columns and values."""
    rows, columns, values = map(np.concatenate, entries)
    if isinstance(corner, np.ndarray):
        matrix = np.zeros(shape)
        matrix[: len(corner), : corner.shape[1]] = corner
        np.add.at(matrix, (rows, columns), values)
        return matrix
    from scipy.sparse import csr_array

    own = corner.tocoo()
    return csr_array((np.append(own.data, values), np.hstack([own.coords, (rows, columns)])), shape)

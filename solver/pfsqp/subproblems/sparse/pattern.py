"""What depends only on where the Hessian's and the Jacobian's entries are."""

from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from pfsqp.problem import Vector
from pfsqp.subproblems.sparse.factors import Pivoted, Unpivoted, has_thin_factors


class Pattern:
    """The layout of [H Jᵀ; J 0] with a stored diagonal, and its symbolic analyses."""

    def __init__(self, hessian: csr_array, jacobian: csr_array) -> None:
        m, n = jacobian.shape
        self.regularisation = 2  # the level that last suited these matrices
        self._given = _structure(hessian, jacobian)
        hessian_rows, jacobian_rows = _row_indices(hessian), n + _row_indices(jacobian)
        self._off_diagonal = np.flatnonzero(hessian.indices != hessian_rows)
        diagonal = np.arange(n + m)
        rows = [hessian_rows[self._off_diagonal], jacobian_rows, jacobian.indices, diagonal]
        columns = [hessian.indices[self._off_diagonal], jacobian.indices, jacobian_rows, diagonal]
        entries = np.concatenate(rows).astype(np.int32), np.concatenate(columns).astype(np.int32)
        layout = csr_array((np.arange(len(entries[0])), entries), shape=(n + m, n + m))
        self._sources = layout.data
        self.diagonal = np.flatnonzero(self._sources >= layout.nnz - n - m)
        self._positions = csr_array(
            (np.arange(1.0, layout.nnz + 1), layout.indices, layout.indptr), shape=layout.shape
        )

    def fits(self, hessian: csr_array, jacobian: csr_array) -> bool:
        return all(map(np.array_equal, self._given, _structure(hessian, jacobian)))

    def assemble(self, hessian: csr_array, weight: float, jacobian_values: Vector) -> csr_array:
        """The matrix [weight·H Jᵀ; J 0]."""
        layout = self._positions
        values = np.concatenate(
            [
                weight * hessian.data[self._off_diagonal],
                jacobian_values,
                jacobian_values,
                weight * hessian.diagonal(),
                np.zeros(layout.shape[0] - hessian.shape[0]),
            ]
        )
        return csr_array((values[self._sources], layout.indices, layout.indptr), shape=layout.shape)

    @cached_property
    def pivoted(self) -> Pivoted:
        return Pivoted(self._positions)

    @cached_property
    def fastest(self) -> Pivoted | Unpivoted:
        return Unpivoted(self._positions) if has_thin_factors(self._positions) else self.pivoted


def _structure(hessian: csr_array, jacobian: csr_array) -> tuple[np.ndarray, ...]:
    return hessian.indptr, hessian.indices, jacobian.indptr, jacobian.indices


def _row_indices(matrix: csr_array) -> np.ndarray:
    return np.repeat(np.arange(matrix.shape[0], dtype=np.int32), np.diff(matrix.indptr))

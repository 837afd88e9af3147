"""What dense and sparse matrices do differently. Dense ones never cost the import of SciPy."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from pfsqp._kernel import max_norm
from pfsqp.problem import Matrix, Vector
from pfsqp.sizes import LARGEST_DENSE_KKT


def dense(matrix: Any) -> NDArray[np.float64]:
    return matrix if isinstance(matrix, np.ndarray) else matrix.toarray()


def undefined(shape: tuple[int, ...]) -> Any:
    """NaNs. A large matrix holds a single one, to stay sparse."""
    if len(shape) < 2 or shape[0] * shape[1] <= LARGEST_DENSE_KKT**2:
        return np.full(shape, np.nan)
    import scipy.sparse

    return scipy.sparse.csr_array(([np.nan], ([0], [0])), shape=shape)


def scaled(matrix: Any, rows: Vector | None, columns: Vector | None) -> Any:
    """diag(rows)·matrix·diag(columns). Stored zeros stay, so a sparse pattern is kept."""
    if rows is None and columns is None:
        return matrix
    if not hasattr(matrix, "tocsr"):
        matrix = matrix if rows is None else matrix * rows[:, None]
        return matrix if columns is None else matrix * columns
    matrix = matrix.tocsr()
    data = matrix.data if rows is None else matrix.data * np.repeat(rows, np.diff(matrix.indptr))
    data = data if columns is None else data * columns[matrix.indices]
    return with_entries(matrix, data)


def with_entries(matrix: Any, entries: Any) -> Any:
    """A sparse matrix of the same pattern."""
    twin = object.__new__(type(matrix))  # SciPy's constructor would spend 20 µs on checks
    twin.__dict__.update(matrix.__dict__, data=entries)
    return twin


def finite_part(matrix: Matrix) -> Matrix:
    """The matrix with zeros for the entries that are not finite."""
    if max_norm(matrix) < np.inf:
        return matrix
    cleaned = matrix.copy()
    entries = cleaned if isinstance(cleaned, np.ndarray) else cleaned.data
    np.nan_to_num(entries, copy=False, nan=0.0, posinf=0.0, neginf=0.0)
    return cleaned

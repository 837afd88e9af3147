"""What dense and sparse matrices do differently. Dense ones never cost the import of SciPy."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from pfsqp._kernel import max_norm
from pfsqp.problem import Matrix, Vector

_MOST_DENSE_ENTRIES = 10_000  # of a matrix made here; a small problem must not need SciPy


def dense(matrix: Any) -> NDArray[np.float64]:
    return matrix if isinstance(matrix, np.ndarray) else matrix.toarray()


def identity(n: int) -> Matrix:
    if n * n <= _MOST_DENSE_ENTRIES:
        return np.eye(n)
    import scipy.sparse

    return scipy.sparse.eye_array(n, format="csr")


def undefined(shape: tuple[int, ...]) -> Any:
    """NaNs. A large matrix holds a single one, to stay sparse."""
    if len(shape) < 2 or shape[0] * shape[1] <= _MOST_DENSE_ENTRIES:
        return np.full(shape, np.nan)
    import scipy.sparse

    return scipy.sparse.csr_array(([np.nan], ([0], [0])), shape=shape)


def scale_rows(matrix: Any, scales: Vector) -> Matrix:
    if isinstance(matrix, np.ndarray):
        return matrix * scales[:, None]
    data = matrix.data * np.repeat(scales, np.diff(matrix.indptr))
    return with_entries(matrix, data)


def scale_columns(matrix: Any, scales: Vector) -> Matrix:
    if isinstance(matrix, np.ndarray):
        return matrix * scales
    return with_entries(matrix, matrix.data * scales[matrix.indices])


def with_entries(matrix: Any, data: Vector) -> Matrix:
    """A sparse matrix of the same pattern. SciPy's constructor would spend 20 µs checking it."""
    twin = object.__new__(type(matrix))
    twin.__dict__.update(matrix.__dict__, data=data)
    return twin


def finite_part(matrix: Matrix) -> Matrix:
    """The matrix with zeros for the entries that are not finite."""
    if max_norm(matrix) < np.inf:
        return matrix
    cleaned = matrix.copy()
    entries = cleaned if isinstance(cleaned, np.ndarray) else cleaned.data
    np.nan_to_num(entries, copy=False, nan=0.0, posinf=0.0, neginf=0.0)
    return cleaned

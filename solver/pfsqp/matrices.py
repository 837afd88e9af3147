"""What dense and sparse matrices do differently. Dense ones never cost the import of SciPy."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from pfsqp._kernel import max_norm, transposed_product
from pfsqp.problem import Matrix, Vector


def dense(matrix: Any) -> NDArray[np.float64]:
    return matrix if isinstance(matrix, np.ndarray) else matrix.toarray()


def identity(n: int) -> Matrix:
    if n <= 50:
        return np.eye(n)
    import scipy.sparse

    return scipy.sparse.eye_array(n, format="csr")


def undefined(shape: tuple[int, ...]) -> Any:
    """NaNs. A large matrix holds a single one, to stay sparse."""
    if len(shape) < 2 or shape[0] * shape[1] <= 10_000:
        return np.full(shape, np.nan)
    import scipy.sparse

    return scipy.sparse.csr_array(([np.nan], ([0], [0])), shape=shape)


def entries(matrix: Any) -> NDArray[np.float64]:
    """The stored numbers, as a view."""
    return matrix if isinstance(matrix, np.ndarray) else matrix.data


def combine_rows(matrix: Any, weights: Vector) -> Vector:
    """weights·matrix. SciPy would build the transpose first."""
    if isinstance(matrix, np.ndarray):
        return weights @ matrix
    return transposed_product(matrix.shape[1], matrix.indptr, matrix.indices, matrix.data, weights)


def largest_entry(matrix: Matrix) -> float:
    """Infinite if an entry is not finite."""
    return max_norm(entries(matrix))


def row_sizes(matrix: Any) -> Vector:
    """The largest magnitude in each row."""
    if isinstance(matrix, np.ndarray):
        return np.abs(matrix).max(axis=1, initial=0.0)
    sizes = np.zeros(matrix.shape[0])
    filled = np.diff(matrix.indptr) > 0
    sizes[filled] = np.maximum.reduceat(np.abs(matrix.data), matrix.indptr[:-1][filled])
    return sizes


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
    if largest_entry(matrix) < np.inf:
        return matrix
    cleaned = matrix.copy()
    np.nan_to_num(entries(cleaned), copy=False, nan=0.0, posinf=0.0, neginf=0.0)
    return cleaned

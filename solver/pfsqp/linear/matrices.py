"""What dense and sparse matrices do differently. Dense ones never cost the import of SciPy."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from pfsqp._kernel import max_norm
from pfsqp._kernel import scaled as scaled
from pfsqp._kernel import with_entries as with_entries
from pfsqp.problem import Matrix
from pfsqp.sizes import LARGEST_DENSE_KKT


def dense(matrix: Any) -> NDArray[np.float64]:
    return matrix if isinstance(matrix, np.ndarray) else matrix.toarray()


def entries(matrix: Any) -> NDArray[np.float64]:
    """Those that it stores."""
    return matrix if isinstance(matrix, np.ndarray) else matrix.data


def undefined(shape: tuple[int, ...]) -> Any:
    """NaNs. A large matrix holds a single one, to stay sparse."""
    if len(shape) < 2 or shape[0] * shape[1] <= LARGEST_DENSE_KKT**2:
        return np.full(shape, np.nan)
    import scipy.sparse

    return scipy.sparse.csr_array(([np.nan], ([0], [0])), shape=shape)


def finite_part(matrix: Matrix) -> Matrix:
    """The matrix with zeros for the entries that are not finite."""
    if max_norm(matrix) < np.inf:
        return matrix
    cleaned = matrix.copy()
    np.nan_to_num(entries(cleaned), copy=False, nan=0.0, posinf=0.0, neginf=0.0)
    return cleaned

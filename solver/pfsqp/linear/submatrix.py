"""Some rows and columns of a matrix that is evaluated again and again."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from pfsqp._kernel import locate
from pfsqp.linear.matrices import with_entries
from pfsqp.linear.pattern import is_same, unchanging
from pfsqp.problem import Matrix


class Submatrix:
    def __init__(self, rows: NDArray[np.integer], columns: NDArray[np.integer]) -> None:
        """The columns are in rising order."""
        self._rows, self._columns = rows, columns
        self._seen: tuple[Any, Any] = None, None

    def of(self, matrix: Any) -> Matrix:
        if isinstance(matrix, np.ndarray):
            return matrix.take(self._rows, 0).take(self._columns, 1)
        if not (is_same(matrix.indices, self._seen[1]) and is_same(matrix.indptr, self._seen[0])):
            self._seen = unchanging(matrix.indptr), unchanging(matrix.indices)
            self._locate(matrix)
        return with_entries(self._layout, matrix.data.take(self._layout.data))

    def _locate(self, matrix: Any) -> None:
        """Makes the submatrix whose entries are their own places in the whole."""
        sides: tuple[Any, Any] = self._rows, self._columns
        places, columns, starts = locate(matrix.indptr, matrix.indices, matrix.shape[1], *sides)
        self._layout = with_entries(matrix, places.astype(np.intp))
        shape = self._rows.size, self._columns.size
        columns.flags.writeable = starts.flags.writeable = False
        vars(self._layout).update(indices=columns, indptr=starts, _shape=shape)

"""Some rows and columns of a matrix that is evaluated again and again."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from pfsqp.linear.matrices import with_entries
from pfsqp.linear.pattern import is_same
from pfsqp.problem import Matrix


class Submatrix:
    def __init__(self, rows: NDArray[np.integer], columns: NDArray[np.integer]) -> None:
        self._rows, self._columns = rows, columns
        self._seen: tuple[Any, Any] = None, None

    def of(self, matrix: Any) -> Matrix:
        if isinstance(matrix, np.ndarray):
            return matrix.take(self._rows, 0).take(self._columns, 1)
        if not (is_same(matrix.indices, self._seen[1]) and is_same(matrix.indptr, self._seen[0])):
            self._seen = matrix.indptr.copy(), matrix.indices.copy()
            self._locate(matrix)
        return with_entries(self._layout, matrix.data.take(self._layout.data))

    def _locate(self, matrix: Any) -> None:
        """Makes the submatrix whose entries are their own places in the whole."""
        renumbered = np.full(matrix.shape[1], -1, np.int32)
        renumbered[self._columns] = np.arange(self._columns.size)
        lengths = np.diff(matrix.indptr)[self._rows]
        ends = np.cumsum(lengths)
        places = np.repeat(matrix.indptr[self._rows] - ends + lengths, lengths)
        places += np.arange(places.size)
        columns = renumbered[matrix.indices[places]]
        is_kept = columns >= 0
        starts = np.append(0, np.cumsum(is_kept))[np.append(0, ends)].astype(np.int32)
        shape = self._rows.size, self._columns.size
        self._layout = type(matrix)((places[is_kept], columns[is_kept], starts), shape=shape)

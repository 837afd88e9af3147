"""Where a matrix that is evaluated again and again has its entries."""

from typing import Any

import numpy as np

from pfsqp._kernel import all_nonzeros
from pfsqp.problem import Vector

_NONE = np.full(1, -1)  # indices that no matrix has


class Pattern:
    """Every place at which the matrix has had an entry so far, by rows.

    A dense matrix, or one whose zeros come and go, then costs few symbolic analyses.
    """

    def __init__(self, rows: int, columns: int) -> None:
        self._columns = columns
        self._places = np.zeros(0, np.int64)  # row·columns + column, sorted
        self.start, self.index = np.zeros(rows + 1, np.int32), np.zeros(0, np.int32)
        self._seen: tuple[Any, Any] = _NONE, _NONE
        self._positions: Any = None  # of the last sparse matrix's entries; None if it has them all

    def values(self, matrix: Any) -> Vector:
        """The matrix's values at every place, after the pattern has grown to hold it."""
        if isinstance(matrix, np.ndarray):
            if (values := all_nonzeros(matrix, self._places)) is not None:
                return values
            self._include(np.flatnonzero(matrix))
            return matrix.take(self._places)
        matrix = matrix.tocsr()
        if not (is_same(matrix.indices, self._seen[1]) and is_same(matrix.indptr, self._seen[0])):
            self._locate(matrix)
        if self._positions is None:
            return matrix.data
        return np.bincount(self._positions, matrix.data, self._places.size).astype(
            float, copy=False
        )

    def _locate(self, matrix: Any) -> None:
        rows = np.repeat(np.arange(matrix.shape[0], dtype=np.int64), np.diff(matrix.indptr))
        places = rows * self._columns + matrix.indices
        self._include(places)
        is_whole = np.array_equal(places, self._places)
        self._positions = None if is_whole else np.searchsorted(self._places, places)
        self._seen = unchanging(matrix.indptr), unchanging(matrix.indices)

    def _include(self, places: Any) -> None:
        if self._places.size or (places[1:] <= places[:-1]).any():
            places = np.sort(np.concatenate([self._places, places]), kind="stable")
            places = places[np.diff(places, prepend=-1) > 0]
        if places.size > self._places.size:
            self._places, self._seen = places, (_NONE, _NONE)
            firsts = np.arange(self.start.size, dtype=np.int64) * self._columns
            self.start = np.searchsorted(places, firsts).astype(np.int32)
            self.index = (places % self._columns).astype(np.int32)


def is_same(given: Any, known: Any) -> bool:
    return given is known or given.tobytes() == known.tobytes()


def unchanging(indices: Any) -> Any:
    """The caller may fill the same arrays with another pattern."""
    return indices.copy() if indices.flags.writeable else indices

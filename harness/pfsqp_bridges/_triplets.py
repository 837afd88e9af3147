"""Derivatives that arrive as values for fixed (row, column) places, as IPOPT takes them."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pfsqp.linear.matrices import with_entries
from pfsqp.problem import Matrix, Vector

_MOST_DENSE_COLUMNS = 100  # up to here the solver works with dense matrices
_MOST_DENSE_ENTRIES = 100_000


class Triplets:
    """Makes a new matrix from each list of values. Values that share a place are added."""

    def __init__(
        self, rows: ArrayLike, columns: ArrayLike, shape: tuple[int, int], *, mirror: bool = False
    ) -> None:
        """With `mirror`, the places are one triangle of a symmetric matrix."""
        row, column = np.asarray(rows, np.int64), np.asarray(columns, np.int64)
        self.size = row.size
        self._shape = height, width = shape
        origins = np.arange(row.size)
        if mirror:
            off = np.flatnonzero(row != column)
            row, column = np.append(row, column[off]), np.append(column, row[off])
            origins = np.append(origins, off)
        places = row * width + column
        order = np.argsort(places, kind="stable")
        self._origins = origins[order]
        self._places, firsts = np.unique(places[order], return_index=True)
        self._firsts = firsts if firsts.size < places.size else None
        is_small = width <= _MOST_DENSE_COLUMNS and height * width <= _MOST_DENSE_ENTRIES
        is_full = 2 * firsts.size >= height * width
        self._template = None if is_small or is_full else self._sparse_template()

    def matrix(self, values: Vector) -> Matrix:
        entries = values.take(self._origins)
        if self._firsts is not None:
            entries = np.add.reduceat(entries, self._firsts)
        if self._template is None:
            dense = np.zeros(self._shape)
            dense.put(self._places, entries)
            return dense
        return with_entries(self._template, entries)

    def origins(self, sources: NDArray[np.intp]) -> Any:
        """For distinct places: where in `sources` each stored entry is from, or −1 for a zero."""
        if self._template is not None:
            return sources[self._origins]
        origins = np.full(self._shape, -1)
        origins.put(self._places, sources[self._origins])
        return origins

    def around(self, entries: Vector) -> Matrix:
        """The matrix whose stored entries these are."""
        return entries if self._template is None else with_entries(self._template, entries)

    def _sparse_template(self) -> Any:
        from scipy.sparse import csr_array  # A small problem is solved before SciPy would load.

        height, width = self._shape
        starts = np.searchsorted(self._places, np.arange(height + 1) * width).astype(np.int32)
        columns = (self._places % width).astype(np.int32)
        template = csr_array((np.zeros(columns.size), columns, starts), shape=self._shape)
        template.has_canonical_format = True
        template.indices.flags.writeable = template.indptr.flags.writeable = False  # all share them
        return template

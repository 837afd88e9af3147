"""How a function changes when each variable moves alone, with or without a sparsity pattern."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csc_array, csr_array

from pfsqp.linear.colouring import colour_columns
from pfsqp.problem import Matrix, Vector

Evaluate: TypeAlias = Callable[[Vector], Vector]


def dense_changes(evaluate: Evaluate, x: Vector, value: Vector, moved: Vector) -> Matrix:
    """Column j is the change in value when x[j] becomes moved[j]."""
    values = np.tile(value, (x.size, 1))
    for j in np.flatnonzero(moved != x).tolist():
        point = x.astype(moved.dtype)
        point[j] = moved[j]
        values[j] = evaluate(point)
    with np.errstate(invalid="ignore"):
        return np.subtract(values.T, value[:, None], order="C")


class ColumnGroups:
    """Moves together the variables that share no row (Curtis, Powell and Reid)."""

    def __init__(self, pattern: csc_array) -> None:
        self._pattern = pattern
        colours = colour_columns(pattern)
        entry_colours = np.repeat(colours, np.diff(pattern.indptr))
        count = colours.max() + 1
        self._groups = list(
            zip(_members(colours, count), _members(entry_colours, count), strict=True)
        )

    def changes(self, evaluate: Evaluate, x: Vector, value: Vector, moved: Vector) -> Matrix:
        """As `dense_changes`, at one evaluation a group."""
        rows = self._pattern.indices
        values = value[rows]
        for columns, entries in self._groups:
            if (moved[columns] != x[columns]).any():
                point = x.astype(moved.dtype)
                point[columns] = moved[columns]
                values[entries] = evaluate(point)[rows[entries]]
        with np.errstate(invalid="ignore"):
            values -= value[rows]
        return csr_array(csc_array((values, rows, self._pattern.indptr), self._pattern.shape))


def _members(colours: NDArray[np.intp], count: int) -> list[NDArray[np.intp]]:
    order = np.argsort(colours, kind="stable")
    return np.split(order, np.searchsorted(colours[order], np.arange(1, count)))

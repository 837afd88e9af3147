"""IPOPT's `jacobian_approximation`: a derivative's entries by differences, within the bounds."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.sparse import csc_array

from pfsqp.model.bounds import Bounds
from pfsqp.problem import Vector
from pfsqp.scipy_interface import differences


class Differences:
    """`minimize`'s own central differences, for a list of entries."""

    def __init__(self, rows: Any, columns: Any, shape: tuple[int, int]) -> None:
        self._rows, self._columns = rows, columns
        pattern = csc_array((np.ones(len(rows)), (rows, columns)), shape)
        self._scheme = differences.Scheme("3-point", pattern=pattern)
        _, place, counts = np.unique(rows * shape[1] + columns, False, True, True)
        self._shares = 1 / counts[place]  # entries at one place are added

    def of(
        self, function: Callable[[Vector], Vector], x: Vector, lower: Vector, upper: Vector
    ) -> Vector:
        routine = differences.Differences(function, Bounds(lower, upper), self._scheme)
        jacobian: Any = routine.jacobian(x, function(x))
        return jacobian[self._rows, self._columns] * self._shares

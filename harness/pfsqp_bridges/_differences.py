"""IPOPT's `jacobian_approximation`: a derivative's entries by differences, within the bounds."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.sparse import csc_array

from pfsqp.linear.colouring import colour_columns
from pfsqp.problem import Vector

_STEP = 6e-6  # of a variable's size: the cube root of rounding, for an error of second order


class Differences:
    def __init__(self, rows: Any, columns: Any, shape: tuple[int, int]) -> None:
        self._rows, self._columns = rows, columns
        self._colours = colour_columns(csc_array((np.ones(len(rows)), (rows, columns)), shape))
        _, place, counts = np.unique(rows * shape[1] + columns, False, True, True)
        self._shares = 1 / counts[place]  # entries at one place are added

    def of(
        self, function: Callable[[Vector], Vector], x: Vector, lower: Vector, upper: Vector
    ) -> Vector:
        """By the parabola through x and two more points: one on each side, if there is room."""
        step = _STEP * np.maximum(1.0, np.abs(x))
        is_central = np.minimum(x - lower, upper - x) >= step
        room = np.where(upper - x >= x - lower, upper - x, lower - x)
        first = np.where(is_central, step, np.sign(room) * np.minimum(step, np.abs(room) / 2))
        second = np.where(is_central, -step, 2 * first)
        here, entries = function(x), np.zeros(self._rows.size)
        for colour in range(self._colours.max(initial=-1) + 1):
            moves = self._colours == colour
            chosen = moves[self._columns] & (first[self._columns] != 0)
            i, j = self._rows[chosen], self._columns[chosen]
            near, far = (
                (function(np.clip(x + moves * way, lower, upper)) - here)[i] / way[j]
                for way in (first, second)
            )
            entries[chosen] = (near * second[j] - far * first[j]) / (second[j] - first[j])
        return entries * self._shares

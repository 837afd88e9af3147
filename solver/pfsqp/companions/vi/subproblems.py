"""The method's two subproblems over the linearised set, in well-scaled variables."""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from pfsqp._kernel import row_sizes
from pfsqp.companions.vi.affine import Affine, settle
from pfsqp.companions.vi.interior import InteriorPoint
from pfsqp.linear.matrices import dense, scaled
from pfsqp.linear.qp import Region
from pfsqp.problem import Matrix, Vector

_ROUGH = 1e-7  # relative: an answer this good still gives a useful direction
_BALANCING_PASSES = 4


class Answer(NamedTuple):
    step: Vector
    multipliers: Vector  # bounds first, then rows


class Linearisation:
    """F(x) and T(x) − x, in variables where the diagonal matrix `metric` is the identity."""

    def __init__(self, x: Vector, value: Vector, region: Region, metric: Vector) -> None:
        self._units = 1 / np.sqrt(metric)
        rows = scaled(region.jacobian, None, self._units)
        lengths = row_sizes(rows)
        lengths[lengths == 0] = 1
        self._rows = scaled(rows, 1 / lengths, None)
        self._lengths = np.concatenate((self._units, lengths))
        self._lower = np.concatenate((region.lower, region.row_lower)) / self._lengths
        self._upper = np.concatenate((region.upper, region.row_upper)) / self._lengths
        self._offset = value * self._units
        self._noise = 1e-14 * float(abs(x / self._units).max())

    def solve(self, matrix: Matrix, guess: Vector, deadline: float) -> Answer | None:
        """The solution of the affine inequality with F(x) + matrix·s, from guessed multipliers."""
        matrix = scaled(matrix, self._units, self._units)
        size = row_sizes(matrix).max() or 1.0
        affine = self._affine(matrix / size, self._offset / size)
        found = settle(affine, np.zeros(self._units.size), guess * self._lengths / size)
        if not affine.solves(*found):
            found = settle(affine, *InteriorPoint(affine).solve(deadline))
        step, multipliers = found
        allowed = _ROUGH * abs(affine.offset).max() + affine.tolerance(step)
        if not affine.error(step, multipliers) <= allowed < np.inf:
            return None
        return Answer(step * self._units, multipliers * size / self._lengths)

    def residual(self, multipliers: Vector) -> float:
        """How far x, with these multipliers, is from solving the inequality."""
        zero = np.zeros(self._units.size)
        affine = self._affine(scipy.sparse.csr_array((zero.size, zero.size)), self._offset)
        return affine.error(zero, multipliers * self._lengths)

    def _affine(self, matrix: Any, offset: Vector) -> Affine:
        rows = self._rows if scipy.sparse.issparse(matrix) else dense(self._rows)
        return Affine(matrix, offset, rows, self._lower, self._upper, self._noise)


def balancing_metric(jacobian: Matrix, fallback: float) -> Vector:
    """A diagonal D such that the largest entries of D^-½·jacobian·D^-½ are all near 1."""
    magnitude: Any = abs(jacobian) + abs(jacobian).T
    diagonal = abs(jacobian.diagonal())
    metric = np.where(diagonal > 0, diagonal, magnitude.max() or fallback)
    for _ in range(_BALANCING_PASSES):
        units = 1 / np.sqrt(metric)
        largest = row_sizes(scaled(magnitude, units, units)) / 2
        metric = metric * np.where(largest > 0, largest, 1)
    return metric


def diagonal_like(matrix: Matrix, entries: Vector) -> Matrix:
    if scipy.sparse.issparse(matrix):
        return scipy.sparse.diags_array(entries, format="csr")
    return np.diag(entries)

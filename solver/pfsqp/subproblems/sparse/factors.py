"""The two sparse LDLᵀ libraries behind one interface."""

from abc import ABC, abstractmethod
from typing import Any

import feral
import numpy as np
import qdldl
import scipy.sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

from pfsqp.problem import Vector

# Above this many operations for each entry of L, feral's dense blocks beat QDLDL's scalar loops.
_BLOCKS_PAY_OFF = 150


class Factors(ABC):
    """The factors of one symmetric pattern, whose symbolic analysis is done once.

    Each entry of the matrix given to the constructor holds the position, counted from 1, of its
    value in the vector that `factor` gets.
    """

    _values: Vector | None = None
    _succeeded = False

    def factor(self, values: Vector) -> bool:
        if self._values is None or not np.array_equal(values, self._values):
            self._values = values
            self._succeeded = bool(np.isfinite(values).all()) and self._refactor(values)
        return self._succeeded

    def solve(self, rhs: Vector) -> Vector:
        """NaN if the last factorisation failed."""
        return self._solve(rhs) if self._succeeded else np.full(len(rhs), np.nan)

    @abstractmethod
    def _refactor(self, values: Vector) -> bool: ...
    @abstractmethod
    def negative_pivots(self) -> int: ...
    @abstractmethod
    def _solve(self, rhs: Vector) -> Vector: ...


class Unpivoted(Factors):
    """QDLDL: many times faster on thin factors, but not always stable."""

    def __init__(self, positions: scipy.sparse.csr_array) -> None:
        self._upper = _triangle(positions, upper=True)
        self._sources = self._upper.data.astype(np.intp) - 1
        self._solver: Any = None

    def _refactor(self, values: Vector) -> bool:
        self._upper.data = values[self._sources]
        if self._solver is not None:
            self._solver.update(self._upper, upper=True)  # a zero pivot shows in the residual
            return True
        try:
            self._solver = qdldl.Solver(self._upper, upper=True)
        except RuntimeError:
            return False
        return True

    def negative_pivots(self) -> int:
        return int(np.count_nonzero(self._solver.factors()[1] < 0))

    def _solve(self, rhs: Vector) -> Vector:
        return self._solver.solve(rhs)


class Pivoted(Factors):
    """feral: multifrontal, with Bunch–Kaufman pivots inside each front."""

    def __init__(self, positions: scipy.sparse.csr_array) -> None:
        lower = _triangle(positions, upper=False)
        self._sources = lower.data.astype(np.intp) - 1
        self._lower = _identity_on(lower)
        # Delayed pivots can cascade into one dense front, which no deadline could interrupt.
        self._solver = feral.Solver(
            parallel=False, ordering="amd", scaling="infnorm", static_pivoting=True
        )
        self._solver.factor(self._lower)  # the analysis, on harmless values

    def _refactor(self, values: Vector) -> bool:
        self._lower.set_values(values[self._sources])
        try:
            status, _ = self._solver.factor(self._lower)
        except feral.FeralError:
            return False
        return bool(status == feral.FactorStatus.SUCCESS)

    def negative_pivots(self) -> int:
        return int(self._solver.num_negative_eigenvalues)

    def _solve(self, rhs: Vector) -> Vector:
        return self._solver.solve(rhs)


def has_thin_factors(matrix: scipy.sparse.csr_array) -> bool:
    """Whether `Unpivoted` is the faster. The diagonal must be stored."""
    # A narrow band is quick to recognise, and saves an analysis that costs as much as 30 factors.
    order = reverse_cuthill_mckee(matrix, symmetric_mode=True)
    place = np.empty(len(order))
    place[order] = np.arange(len(order))
    widths = 1 + place - np.minimum.reduceat(place[matrix.indices], matrix.indptr[:-1])
    if widths @ widths <= _BLOCKS_PAY_OFF * widths.sum():
        return True
    analysis = feral.analyze(_identity_on(_triangle(matrix, upper=False)), ordering="amd")
    counts = np.asarray(analysis.col_counts, dtype=float)
    return bool(counts @ counts <= _BLOCKS_PAY_OFF * counts.sum())


def _triangle(symmetric: scipy.sparse.csr_array, upper: bool) -> scipy.sparse.csc_matrix:
    columns = np.repeat(np.arange(symmetric.shape[0]), np.diff(symmetric.indptr))
    keep = symmetric.indices <= columns if upper else symmetric.indices >= columns
    starts = np.concatenate([[0], np.cumsum(keep)])[symmetric.indptr]
    # QDLDL converts anything but a csc_matrix on every call.
    return scipy.sparse.csc_matrix(
        (symmetric.data[keep], symmetric.indices[keep], starts), shape=symmetric.shape
    )


def _identity_on(lower: scipy.sparse.csc_matrix) -> feral.CscMatrix:
    """feral's analysis begins with a weighted matching, which can take minutes on real values."""
    values = np.zeros(lower.nnz)
    values[lower.indptr[:-1]] = 1.0
    starts, rows = lower.indptr.astype(np.int64), lower.indices.astype(np.int64)
    return feral.CscMatrix(lower.shape[0], starts, rows, values)

"""Three LDLᵀ libraries behind one interface. Each analyses its pattern once.

A pattern is the upper triangle by columns. `factor` takes its values, and returns the number of
negative eigenvalues, or None if there are no factors.
"""

import math
from typing import Any

import numpy as np
import qdldl
import scipy.sparse

from pfsqp._kernel import Kkt, ThinFactors
from pfsqp.problem import Vector

_SMALL_CORE = 500  # unknowns that QDLDL factors in a few milliseconds, even if they fill in wholly
_BLOCKS_PAY_OFF = 150  # operations for each entry of L, above which feral beats QDLDL
_DENSE_SHARE = 0.1  # of size³ operations, above which LAPACK beats feral
_LAPACK_BLOCK = 64  # columns of workspace, without which it factors unblocked
_MANY_HUBS, _HUB_DEGREE = 50, 9  # so many make a block; just under AMD's 10, times √size


class Unpivoted(ThinFactors):
    """QDLDL's analysis. Ten times faster than feral on thin factors, but needs regularisation."""

    def __init__(self, kkt: Kkt) -> None:
        start, index = kkt.pattern()
        identity = np.zeros(len(index))
        identity[start[1:] - 1] = 1.0
        upper = scipy.sparse.csc_matrix((identity, index, start), (kkt.size, kkt.size))
        lower, _, order = qdldl.Solver(upper, upper=True).factors()
        super().__init__(kkt, order, lower.indptr, lower.indices)


class Multifrontal:
    """feral: dense fronts, with Bunch and Kaufman's pivots."""

    def __init__(self, kkt: Kkt) -> None:
        import feral

        start, index = kkt.pattern()
        self._feral, self._size = feral, kkt.size
        self._padding = _padding(start, index)
        size = kkt.size + self._padding.size
        start = np.append(start, start[-1] + np.arange(1, self._padding.size + 1))
        index = np.append(index, np.arange(kkt.size, size))
        lower = scipy.sparse.csr_array((np.arange(len(index)), index, start), (size, size)).tocsc()
        self._sources = lower.data
        # The analysis begins with a weighted matching, which can take minutes on real values.
        identity = np.zeros(len(index))
        identity[lower.indptr[:-1]] = 1.0
        starts, rows = lower.indptr.astype(np.int64), lower.indices.astype(np.int64)
        self._lower = feral.CscMatrix(size, starts, rows, identity)
        self._solver: Any = None

    def column_counts(self) -> Vector:
        return np.asarray(self._feral.analyze(self._lower, ordering="amd").col_counts, dtype=float)

    def factor(self, upper: Vector) -> int | None:
        feral = self._feral
        if self._solver is None:
            self._solver = feral.Solver(parallel=False, ordering="amd", scaling="none")
            self._solver.factor(self._lower)  # the analysis, on harmless values
        self._lower.set_values(np.append(upper, self._padding)[self._sources])
        try:
            status, _ = self._solver.factor(self._lower)
        except feral.FeralError:
            return None
        is_factored = status == feral.FactorStatus.SUCCESS
        return int(self._solver.num_negative_eigenvalues) if is_factored else None

    def solve(self, rhs: Vector) -> Vector:
        return self._solver.solve(np.append(rhs, self._padding))[: self._size]


class Blocked:
    """LAPACK, for a matrix that fills in nearly wholly."""

    def __init__(self, kkt: Kkt) -> None:
        from scipy.linalg import lapack

        start, index = kkt.pattern()
        self._lapack, self._size = lapack, kkt.size
        self._places = index.astype(np.intp) * kkt.size + np.repeat(
            np.arange(kkt.size), np.diff(start)
        )

    def factor(self, upper: Vector) -> int | None:
        size = self._size
        matrix = np.zeros((size, size))
        matrix.ravel()[self._places] = upper
        factors = self._lapack.dsytrf(matrix.T, lower=1, lwork=_LAPACK_BLOCK * size, overwrite_a=1)
        self._factors, self._pivots, failure = factors
        diagonal, is_single = self._factors.diagonal(), self._pivots > 0
        if failure or not math.isfinite(diagonal.sum()):
            return None
        # A pivot of two rows has one eigenvalue of each sign.
        return int(np.count_nonzero(diagonal[is_single] < 0) + np.count_nonzero(~is_single) // 2)

    def solve(self, rhs: Vector) -> Vector:
        return self._lapack.dsytrs(self._factors, self._pivots, rhs, lower=1)[0]


def fastest(kkt: Kkt) -> Unpivoted | Multifrontal | Blocked:
    """QDLDL factors as it analyses, which can take minutes, so the fill must be known first."""
    if kkt.size <= _SMALL_CORE or kkt.core_size() <= _SMALL_CORE:
        return Unpivoted(kkt)
    multifrontal = Multifrontal(kkt)
    counts = multifrontal.column_counts()
    if counts @ counts >= _DENSE_SHARE * kkt.size * kkt.size**2:
        return Blocked(kkt)
    return Unpivoted(kkt) if counts @ counts <= _BLOCKS_PAY_OFF * counts.sum() else multifrontal


def _padding(start: Any, index: Any) -> Vector:
    """Idle unknowns, enough for the ordering to take notice of a large dense block.

    AMD sets aside every unknown with over 10√size neighbours. That is right for a few dense rows,
    but for a whole block it orders the rest blindly, at up to ten times the work.
    """
    size = len(start) - 1
    neighbours = np.diff(start) + np.bincount(index, minlength=size)
    typical_hub = np.sort(neighbours)[-min(_MANY_HUBS, size)]
    return np.ones(max(int((typical_hub / _HUB_DEGREE) ** 2) - size, 0))

"""Two kinds of LDLᵀ factors behind one interface. Each analyses its pattern once.

A pattern is the upper triangle by columns. `factor` takes its values, and returns the number of
negative eigenvalues, or None if there are no factors.
"""

import math
from typing import Any

import numpy as np

from pfsqp._kernel import Kkt, UnpivotedFactors, lazy, max_norm
from pfsqp.linear.thread_bound import ThreadBound
from pfsqp.problem import Vector

_SMALL_CORE = (
    300  # unknowns that peeling leaves; up to here a better order saves less than it costs
)
_BYTES_PER_ENTRY, _FRONTS = 32, 4  # of L, old and new; and copies of the largest fronts
_MEGABYTE = 1_000_000
_BLOCK_SHARE = 0.1  # of the entries: more padding means few hubs, which are best set aside
_MANY_HUBS, _HUB_DEGREE = 50, 9  # so many make a block; just under AMD's 10, times √size


class Multifrontal:
    """feral: dense fronts, with Bunch and Kaufman's pivots."""

    def __init__(self, kkt: Kkt) -> None:
        import feral
        import scipy.sparse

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
        self._solver: ThreadBound | None = None

    @lazy
    def analysis(self) -> Any:
        return self._feral.analyze(self._lower, ordering="amd")

    def factor(self, upper: Vector) -> int | None:
        feral = self._feral
        if self._solver is None:
            _make_room(self.analysis)
            self._solver = ThreadBound(feral.Solver(parallel=False, ordering="amd", scaling="none"))
            self._solver.value.factor(self._lower)  # the analysis, on harmless values
        if max_norm(upper) == math.inf:  # feral would raise ValueError
            return None
        self._lower.set_values(np.append(upper, self._padding)[self._sources])
        try:
            status, inertia = self._solver.value.factor(self._lower)
        except feral.FeralError:
            return None
        # It counts a tiny pivot as zero, whatever its sign, and then does not divide by it.
        return (
            inertia.n_neg if status == feral.FactorStatus.SUCCESS and not inertia.n_zero else None
        )

    def solve(self, rhs: Vector) -> Vector:
        if self._solver is None or max_norm(rhs) == math.inf:
            return np.full(self._size, math.nan)
        return self._solver.value.solve(np.append(rhs, self._padding))[: self._size]


def unpivoted(kkt: Kkt) -> UnpivotedFactors:
    """The kernel's: several times faster than feral's, but they need regularisation.

    The fill decides who orders them, since a small matrix is not worth a library's analysis.
    """
    order, core = kkt.peel()
    if core > _SMALL_CORE:
        padded = np.asarray(Multifrontal(kkt).analysis.perm)
        order = padded[padded < kkt.size]
    return UnpivotedFactors(kkt, order)


def _make_room(analysis: Any) -> None:
    """feral ends the process where memory runs out, so NumPy asks for as much first."""
    needed = _BYTES_PER_ENTRY * analysis.factor_nnz_estimate + _FRONTS * analysis.peak_contrib_bytes
    try:
        np.empty(needed, np.uint8)
    except MemoryError:
        raise MemoryError(f"the sparse factors need about {needed // _MEGABYTE} MB") from None


def _padding(start: Any, index: Any) -> Vector:
    """Idle unknowns, enough for the ordering to take notice of a large dense block.

    AMD sets aside every unknown with over 10√size neighbours. That is right for a few dense rows,
    but for a whole block it orders the rest blindly, at up to ten times the work.
    """
    size = len(start) - 1
    neighbours = np.diff(start) + np.bincount(index, minlength=size)
    typical_hub = np.sort(neighbours)[-min(_MANY_HUBS, size)]
    count = max(int((typical_hub / _HUB_DEGREE) ** 2) - size, 0)
    return np.ones(count if count < _BLOCK_SHARE * len(index) else 0)

"""Which factors serve a KKT matrix, and with what regularisation."""

import math
from collections.abc import Callable
from typing import Protocol

from pfsqp._kernel import DenseFactors, Kkt, UnpivotedFactors, lazy
from pfsqp.problem import Vector
from pfsqp.sizes import LARGEST_DENSE_KKT

# On each diagonal block, after scaling. Without pivoting, ρ on one block lets rounding errors of
# ε/ρ into the other, so the product must stay above ε, and only the ratio can be tilted.
REGULARISATION, _WIDEST_TILT = 1e-7, 1e6
_EXACT_REGULARISATION = 1e-15  # with pivots, it only keeps a singular matrix from failing
_AFTER_LOST_PIVOT = 100.0  # times the regularisation
_LARGEST_TURN, _LEAST_TURN = 1e3, 3.0  # of the tilt after a poor solve; less changes little
_LOPSIDED = 1e5  # the rows' error over the other block's
_DOUBTING_TILT, _DOUBTS_APART = 1e4, 4  # each doubt waits for so many times more nonconvex models


class Factors(Protocol):
    def factor(self, upper: Vector, /) -> int | None: ...
    def solve(self, rhs: Vector, /) -> Vector: ...


class Factoriser:
    """The fastest factors, and exact ones, with pivots, for a while after those fail a solve."""

    solve: Callable[[Vector], Vector]

    def __init__(self, kkt: Kkt) -> None:
        self._kkt = kkt
        self._is_small = kkt.size <= LARGEST_DENSE_KKT
        self.forget_troubles()

    def forget_troubles(self) -> None:
        self._is_exact = self._is_small
        self._tilt, self._may_tilt = 1.0, True
        self._exact_left, self._exact_spell = 0, 1
        self._nonconvex, self._next_doubt = 0, 1
        self.is_singular = self.has_factors = False

    def start_afresh(self, expects_singularity: bool = False) -> None:
        """The matrix is a new one, which may not have the last one's troubles."""
        self._exact_left -= 1
        self._is_exact = (self._is_small or self._exact_left > 0) and not expects_singularity
        self._may_tilt, self.is_singular = True, False

    @property
    def plain_factors(self) -> UnpivotedFactors | None:
        """The kernel's own, if they serve this matrix and have given no trouble."""
        factors = self._fastest
        return factors if self._tilt == 1 and isinstance(factors, UnpivotedFactors) else None

    def factor(self) -> bool:
        """Whether the inertia is that of a convex model."""
        self._may_lean = True
        kkt, negatives = self._kkt, self._kkt.negatives()
        factors = self._pivoted if self._is_exact else self._fastest
        primal, dual = REGULARISATION * self._tilt, REGULARISATION / self._tilt
        if self._is_exact:
            primal = dual = _EXACT_REGULARISATION
        found = factors.factor(kkt.assemble(primal, dual))
        if found is None or found < negatives:  # rounding wiped out a pivot
            found = factors.factor(
                kkt.assemble(_AFTER_LOST_PIVOT * primal, _AFTER_LOST_PIVOT * dual)
            )
            if found is None and self._is_exact and not self._is_small:
                self.accept_singularity()
                return self.factor()
        elif found > negatives and self._doubts_curvature():
            found = factors.factor(kkt.assemble(primal, dual / _DOUBTING_TILT))
            if found == negatives:
                self._turn(_DOUBTING_TILT)
                self._next_doubt = 0
        self.solve, self.has_factors = factors.solve, found is not None
        return found is not None and found <= negatives

    def improve(self, stationarity: float, rows: float) -> bool:
        """After a solve with these errors, chooses better factors; false if there are none."""
        if self._is_exact or self.is_singular:
            return False
        if self._may_tilt and math.isfinite(stationarity + rows):
            # Regularisation moves away from the block with the larger error.
            before, self._may_tilt = self._tilt, False
            turn = math.sqrt(rows / max(stationarity, 1 / _LARGEST_TURN))
            self._turn(min(max(turn, 1 / _LARGEST_TURN), _LARGEST_TURN))
            if not 1 / _LEAST_TURN < self._tilt / before < _LEAST_TURN:
                return True
        self._exact_left = self._exact_spell = 2 * self._exact_spell
        self._is_exact = True
        return True

    def lean(self, stationarity: float, rows: float) -> None:
        """After a solve that took much refinement. Where factors are large, the next ones give the
        rows less regularisation, which saves solves at no cost."""
        is_lopsided = rows > _LOPSIDED * stationarity and not (self._is_exact or self.is_singular)
        if is_lopsided and self._may_lean and getattr(self._fastest, "has_blocks", False):
            self._may_lean = False
            self._turn(_LARGEST_TURN)

    def accept_singularity(self) -> None:
        """No solution exists, so the regularised system's is the one to have."""
        self.is_singular, self._is_exact, self._tilt = True, False, 1.0

    def _doubts_curvature(self) -> bool:
        """The inertia is that of H + JᵀJ/δ, which on a fine grid can be indefinite where the true
        model is convex. A smaller δ tells, and is tried ever more rarely."""
        self._nonconvex += 1
        if self._is_exact or self._nonconvex < self._next_doubt or not self._kkt.m:
            return False
        self._next_doubt = _DOUBTS_APART * self._nonconvex
        return self._tilt < _WIDEST_TILT

    def _turn(self, factor: float) -> None:
        self._tilt = min(max(self._tilt * factor, 1 / _WIDEST_TILT), _WIDEST_TILT)

    @lazy
    def _fastest(self) -> DenseFactors:
        if self._is_small:
            return DenseFactors(self._kkt)
        from pfsqp.linear import libraries

        return libraries.unpivoted(self._kkt)

    @lazy
    def _pivoted(self) -> Factors:
        if not isinstance(self._fastest, UnpivotedFactors):
            return self._fastest
        from pfsqp.linear import libraries

        return libraries.pivoted(self._kkt, self._fastest.operations)

"""Which factors serve a KKT matrix, and with what regularisation."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from pfsqp._kernel import DenseFactors, Kkt, UnpivotedFactors, lazy
from pfsqp.problem import Vector
from pfsqp.sizes import LARGEST_DENSE_KKT

# On each diagonal block, after scaling. Without pivoting, ρ on one block lets rounding errors of
# ε/ρ into the other, so the product must stay above ε, and only the ratio can be tilted.
REGULARISATION, _WIDEST_TILT = 1e-7, 1e6
_EXACT_REGULARISATION = 1e-15  # with pivots, it only keeps a singular matrix from failing
_AFTER_LOST_PIVOT = 100.0  # times the regularisation
_LARGEST_TURN, _LEAST_TURN = 1e3, 3.0  # of the tilt after a poor solve; less changes little
# Firmer rows are tried after so many models that seem not to be convex, and after twice as many.
_FIRST_DOUBT, _FIRM = 8, 1e-5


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
        self._softness, self._indefinite = 1.0, 0
        self._exact_left, self._exact_spell = 0, 1
        self.is_singular = self.has_factors = False

    def start_afresh(self, expects_singularity: bool = False) -> None:
        """The matrix is a new one, which may not have the last one's troubles."""
        self._exact_left -= 1
        self._is_exact = (self._is_small or self._exact_left > 0) and not expects_singularity
        self._may_tilt, self.is_singular = True, False

    @property
    def plain_factors(self) -> UnpivotedFactors | None:
        """The kernel's own, if they serve this matrix and have given no trouble."""
        return self._fastest if self._tilt == 1 and not self._is_small else None

    def factor(self) -> bool:
        """Whether the inertia is that of a convex model."""
        kkt, negatives = self._kkt, self._kkt.negatives()
        factors = self._pivoted if self._is_exact and not self._is_small else self._fastest
        primal, dual = REGULARISATION * self._tilt, REGULARISATION / self._tilt * self._softness
        if self._is_exact:
            primal = dual = _EXACT_REGULARISATION
        found = factors.factor(kkt.assemble(primal, dual))
        if found is None or found < negatives:  # rounding wiped out a pivot
            found = factors.factor(
                kkt.assemble(_AFTER_LOST_PIVOT * primal, _AFTER_LOST_PIVOT * dual)
            )
            if found is None and factors is not self._fastest:
                self.accept_singularity()
                return self.factor()
        elif found > negatives and self._doubts_the_inertia():
            if factors.factor(kkt.assemble(primal, _FIRM * dual)) == negatives:
                found, self._softness = negatives, _FIRM
            else:
                found = factors.factor(kkt.assemble(primal, dual))
        self.solve, self.has_factors = factors.solve, found is not None
        return found is not None and found <= negatives

    def improve(self, stationarity: float, rows: float) -> bool:
        """After a solve with these errors, chooses better factors; false if there are none."""
        if self._is_exact or self.is_singular:
            return False
        if self._softness < 1:
            self._softness = 1.0
            return True
        if self._may_tilt and math.isfinite(stationarity + rows):
            # Regularisation moves away from the block with the larger error.
            before, self._may_tilt = self._tilt, False
            turn = np.clip(
                math.sqrt(rows / max(stationarity, 1 / _LARGEST_TURN)),
                1 / _LARGEST_TURN,
                _LARGEST_TURN,
            )
            self._tilt = float(np.clip(before * turn, 1 / _WIDEST_TILT, _WIDEST_TILT))
            if not 1 / _LEAST_TURN < self._tilt / before < _LEAST_TURN:
                return True
        self._exact_left = self._exact_spell = 2 * self._exact_spell
        self._is_exact = True
        return True

    def accept_singularity(self) -> None:
        """No solution exists, so the regularised system's is the one to have."""
        self.is_singular, self._is_exact, self._tilt = True, False, 1.0

    def _doubts_the_inertia(self) -> bool:
        """Regularisation makes the rows soft, so a fine grid's yield along smooth directions.

        The Hessian may curve downward there, and the shift that this calls for stifles every step.
        """
        if self._is_exact or self._softness < 1:
            return False
        self._indefinite += 1
        return self._indefinite >= _FIRST_DOUBT and self._indefinite.bit_count() == 1

    @lazy
    def _fastest(self) -> Any:
        if self._is_small:
            return DenseFactors(self._kkt)
        from pfsqp.linear import libraries

        return libraries.unpivoted(self._kkt)

    @lazy
    def _pivoted(self) -> Any:
        from pfsqp.linear import libraries

        return libraries.Multifrontal(self._kkt)

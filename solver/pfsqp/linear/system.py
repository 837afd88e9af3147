"""The one linear system that every sparse step comes down to."""

import math
import threading
from typing import Any, NamedTuple

import numpy as np

from pfsqp._kernel import Kkt
from pfsqp.linear.factoriser import Factoriser
from pfsqp.linear.limited_memory import MOST_RANK, CompactMatrix
from pfsqp.linear.pattern import Pattern
from pfsqp.problem import Matrix, Vector

MOST_SOLVES = 8  # of refinement; after these, better factors are cheaper


class Answer(NamedTuple):
    vector: Vector
    # What the unregularised system leaves of each block's right-hand side, over what was allowed.
    stationarity: float
    rows: float

    @property
    def error(self) -> float:
        return max(self.stationarity, self.rows)


class KktSystem:
    """[H + Dₓ, Jᵀ; J, −Dᵧ] for changing H, J and diagonals D.

    Fixing a variable, dropping a row and adding a barrier all change the diagonal alone, so one
    symbolic analysis serves every working set and every interior iteration.
    """

    kkt: Kkt
    factoriser: Factoriser

    def __init__(self, n: int, m: int) -> None:
        self.n, self.m = n, m
        self._hessian, self._jacobian = Pattern(n, n), Pattern(m, n)
        self._analysed: tuple[Any, Any] = None, None
        self._rank = 0
        self.factorisations = 0
        self.ones = np.ones(n)

    def load(self, hessian: Any, jacobian: Matrix, ridge: float = 0.0) -> None:
        """H is ridge·I plus a matrix, a limited-memory one, or None."""
        is_compact = isinstance(hessian, CompactMatrix)
        curvatures = None if is_compact or hessian is None else self._hessian.values(hessian)
        slopes = self._jacobian.values(jacobian)
        if is_compact and not self._rank:
            self._rank, self._analysed = MOST_RANK, (None, None)
        rows, columns = self._jacobian, self._hessian
        if self._analysed[0] is not columns.index or self._analysed[1] is not rows.index:
            self._analysed = columns.index, rows.index
            self.kkt = Kkt(columns.start, columns.index, rows.start, rows.index, self._rank)
            self.factoriser = Factoriser(self.kkt)
        self.kkt.load(curvatures, ridge + (hessian.scale if is_compact else 0.0), slopes)
        if is_compact:
            self.kkt.load_low_rank(hessian.vectors.ravel(), hessian.signs)

    def factor(self, diagonal: Vector, sizes: Vector) -> bool:
        """True if H + Dₓ is positive definite where the rows allow.

        An infinite entry of D pins its unknown to zero. `sizes` are the variables' magnitudes.
        """
        self.kkt.scale(diagonal, sizes)
        self.factorisations += 1
        return self.factoriser.factor()

    def solve(
        self, rhs: Vector, tolerance: float, most_solves: int = MOST_SOLVES, is_noisy: bool = True
    ) -> Answer:
        """`is_noisy` says that the rows' side is no more exact than terms of x's own size are."""
        if not self.factoriser.has_factors:
            return Answer(np.full(rhs.size, math.nan), math.inf, math.inf)
        found = self.kkt.solve(rhs, tolerance, most_solves, is_noisy, self.factoriser.solve)
        return Answer(*found[:-1])


class Workspace(threading.local):
    """Keeps the analysis between solves. Each thread has its own, as feral's factors demand."""

    _system: KktSystem | None = None

    def begin_solve(self) -> None:
        if self._system is not None and self._system.factorisations:
            self._system.factoriser.forget_troubles()

    def system(self, n: int, m: int) -> KktSystem:
        if self._system is None or (self._system.n, self._system.m) != (n, m):
            self._system = KktSystem(n, m)
        return self._system

    def lent_system(self, n: int, m: int) -> KktSystem:
        """For use until the next solve. If presolve has left another size, that one is kept."""
        is_same = self._system is not None and (self._system.n, self._system.m) == (n, m)
        return self.system(n, m) if is_same else KktSystem(n, m)

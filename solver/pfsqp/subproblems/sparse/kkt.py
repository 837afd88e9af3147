"""The KKT system of one subproblem, in the units in which its answers are judged."""

from typing import Any

import numpy as np

from pfsqp.linear.system import Answer, KktSystem
from pfsqp.problem import Matrix, Vector

TIGHT = 1e-11  # of each block's right-hand side


class ScaledSystem:
    """The shared system, loaded with J's rows and H scaled to about 1."""

    def __init__(
        self,
        system: KktSystem,
        hessian: Any,
        ridge: float,
        jacobian: Matrix,
        least_curvature: float,
        soft: bool,
    ) -> None:
        system.load(hessian, jacobian, ridge)
        self._system, self.compiled, self.n, self.m = system, system.kkt, system.n, system.m
        self._factoriser = system.factoriser
        self._factoriser.start_afresh(expects_singularity=True)
        self._sizes, self._zeros = np.ones(self.n), np.zeros(self.m)
        slopes, diagonal = self.compiled.row_sizes(), self.compiled.hessian_diagonal()
        self.row_scale = 1 / np.where(slopes > 1e-30, slopes, 1.0)
        hessian_sums = self._reach(self._sizes)[: self.n]
        # Least squares has two curvatures, the Hessian's and the rows'.
        curvature = max(_typical(hessian_sums), least_curvature)
        if soft:
            rows = _typical(slopes) ** 2
            curvature = max(curvature, np.sqrt(curvature * rows), 1e-6 * rows)
        self.objective_scale = 1 / curvature if 1e-100 < curvature < np.inf else 1.0
        # By Gershgorin's theorem, adding this to H's diagonal makes it positive semidefinite.
        excess = (1 - 1e-14) * hessian_sums - abs(diagonal) - diagonal
        self.convexifying_shift = self.objective_scale * excess.max(initial=0.0)
        self.compiled.reweigh(self.objective_scale, self.row_scale)
        self._diagonal: Vector | None = None
        self._is_convex = False
        self._trouble: Answer | None = None

    @property
    def work(self) -> int:
        return self._system.factorisations

    def __matmul__(self, vector: Vector) -> Vector:
        """The product with [H Jᵀ; J 0]."""
        return self.compiled.multiply(vector)

    def row_reach(self, sizes: Vector) -> Vector:
        """|J|·sizes."""
        return self._reach(sizes)[self.n :]

    def factor(self, diagonal: Vector) -> bool:
        """Factor with D = diagonal; true if H + Dₓ is positive definite where the rows allow."""
        if self._diagonal is None or not np.array_equal(diagonal, self._diagonal):
            self._diagonal = diagonal.copy()
            self._is_convex = self._system.factor(diagonal, self._sizes)
        return self._is_convex or (self.convexifying_shift == 0 and self._factoriser.has_factors)

    def estimate(self, rhs: Vector) -> Vector:
        """The regularised system's solution, unchecked."""
        return self._system.solve(rhs, 1.0, most_solves=1).vector

    def solve(self, rhs: Vector, tolerance: float = TIGHT) -> Vector:
        """A solution within the tolerance, or as near as refinement comes."""
        answer = self._system.solve(rhs, tolerance, is_noisy=False)
        self._trouble = answer if answer.error > 1 else None
        return answer.vector

    def improve(self) -> bool:
        """After a poor solve, choose better factors for next time; false if there are none."""
        trouble, self._trouble = self._trouble, None
        if trouble is None or self._factoriser.is_singular:
            return False
        self._diagonal = None
        if self._factoriser.improve(trouble.stationarity, trouble.rows):
            return True
        self._factoriser.accept_singularity()
        return False

    def _reach(self, sizes: Vector) -> Vector:
        return self.compiled.multiply_magnitudes(np.concatenate([sizes, self._zeros]))


def _typical(sizes: Vector) -> float:
    """The geometric mean of those that are not zero."""
    sizes = sizes[sizes > 0]
    return float(np.exp(np.log(sizes).sum() / len(sizes))) if len(sizes) else 0.0

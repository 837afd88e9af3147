"""The one linear system that every sparse subproblem comes down to."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from pfsqp.limited_memory import CompactMatrix
from pfsqp.matrices import row_sizes
from pfsqp.problem import Vector
from pfsqp.subproblems.sparse.factors import Factors
from pfsqp.subproblems.sparse.pattern import Pattern
from pfsqp.subproblems.sparse.refinement import refine

HUGE = 1e30  # a diagonal entry that pins its unknown to zero

# Pairs (ρ, δ), added to the two diagonal blocks. Each biases its own block's equations, and lets
# rounding errors of ε/ρ or ε/δ into the other's. So along this list the rows' equations grow more
# accurate, and stationarity less.
_REGULARISATIONS = ((1e-11, 1e-6), (1e-10, 1e-8), (1e-8, 1e-10), (1e-5, 1e-13), (1e-5, 1e-16))
_SLOW_REFINEMENT = 3


class Setting(NamedTuple):
    factors: Factors
    level: int  # of the regularisation
    levels_abandoned: frozenset[int] = frozenset()


class KktSystem:
    """[H + Dₓ, Jᵀ; J, −Dᵧ] for changing diagonals D, with J's rows and H scaled to about 1.

    Fixing a variable, dropping a row and adding a barrier all change the diagonal alone, so one
    symbolic analysis serves every working set and every interior iteration. H is a sparse matrix,
    plus a low-rank one that enters by Woodbury's formula.
    """

    def __init__(
        self,
        pattern: Pattern,
        hessian: csr_array,
        low_rank: CompactMatrix | None,
        jacobian: csr_array,
        least_curvature: float,
        soft: bool,
    ) -> None:
        self.m, self.n = jacobian.shape
        slopes = row_sizes(jacobian)
        self.row_scale = 1 / np.where(slopes > 1e-30, slopes, 1.0)
        hessian_sums, diagonal = abs(hessian) @ np.ones(self.n), hessian.diagonal()
        # Least squares has two curvatures, the Hessian's and the rows'. The scale keeps both clear
        # of the regularisation.
        curvature = max(_typical(hessian_sums), least_curvature)
        if soft:
            rows = _typical(slopes) ** 2
            curvature = max(curvature, np.sqrt(curvature * rows), 1e-6 * rows)
        self.objective_scale = 1 / curvature if 1e-100 < curvature < np.inf else 1.0
        self.soft = soft
        self.softness = soft * self.row_scale**2 / self.objective_scale
        # By Gershgorin's theorem, adding this to H's diagonal makes it positive semidefinite.
        excess = (1 - 1e-14) * hessian_sums - abs(diagonal) - diagonal
        self.convexifying_shift = self.objective_scale * excess.max(initial=0.0)

        values = jacobian.data * np.repeat(self.row_scale, np.diff(jacobian.indptr))
        self._matrix = pattern.assemble(hessian, self.objective_scale, values)
        self._low_rank = low_rank
        self._pattern = pattern
        self.setting = Setting(pattern.fastest, pattern.regularisation)
        self._signs = np.repeat([1.0, -1.0], [self.n, self.m])
        self._diagonal = np.zeros(self.n + self.m)
        self._trouble: tuple[Vector, Vector] | None = None  # a poor solve's residual and unit

    def __matmul__(self, vector: Vector) -> Vector:
        """The product with [H Jᵀ; J 0]."""
        product = self._matrix @ vector
        if self._low_rank is not None:
            product[: self.n] += self.objective_scale * (self._low_rank @ vector[: self.n])
        return product

    def row_reach(self, sizes: Vector) -> Vector:
        """|J|·sizes."""
        return (abs(self._matrix) @ np.concatenate([sizes, np.zeros(self.m)]))[self.n :]

    def factor(self, diagonal: Vector) -> bool:
        """Factor with D = diagonal; true if H + Dₓ is positive definite where the rows allow."""
        self._diagonal = self._signs * diagonal
        return self._factor() and (
            self.convexifying_shift == 0 or self.setting.factors.negative_pivots() <= self.m
        )

    def estimate(self, rhs: Vector) -> Vector:
        """The regularised system's solution, unchecked."""
        solution = self.setting.factors.solve(rhs)
        if self._low_rank is not None:
            weights = self._core_inverse @ (self._low_rank.vectors @ solution[: self.n])
            solution -= weights @ self._images
        return solution

    def solve(self, rhs: Vector, tolerance: Vector) -> Vector:
        """A solution with residuals within the tolerance, or as near as refinement comes."""
        solution = self.estimate(rhs)
        first = (rhs - self._times(solution)) / tolerance
        residual = first.copy()
        steps = refine(
            solution,
            residual,
            lambda vector: self._times(vector) / tolerance,
            lambda vector: self.estimate(vector * tolerance),
        )
        self._trouble = None
        if abs(residual).max() <= 1:
            if steps >= _SLOW_REFINEMENT:
                self._rebalance(first)
            return solution
        self._trouble = residual, tolerance
        is_worthless = not abs(residual * tolerance).max() <= abs(rhs).max()
        if is_worthless and self.improve() and self._factor():
            return self.solve(rhs, tolerance)
        return solution

    def improve(self) -> bool:
        """After a poor solve, choose better factors for next time; false if there are none."""
        trouble, self._trouble = self._trouble, None
        if trouble is None:
            return False
        return self._rebalance(trouble[0]) or (self._is_unstable(*trouble) and self.use_pivoting())

    def keep_setting(self) -> None:
        """Start this pattern's next system from the same regularisation, short of the extremes."""
        self._pattern.regularisation = min(max(self.setting.level, 1), len(_REGULARISATIONS) - 2)

    def use_pivoting(self) -> bool:
        """Turn to the slower, more stable factorisation; false if it is in use already."""
        if self.setting.factors is self._pattern.pivoted:
            return False
        self.setting = Setting(self._pattern.pivoted, self.setting.level)
        return self._factor()

    def _rebalance(self, residual: Vector) -> bool:
        """Favour the block with the larger residual; false if that has been tried."""
        dual, primal = residual[: self.n], residual[self.n :]
        factors, level, abandoned = self.setting
        wanted = level + (1 if primal @ primal > dual @ dual else -1)
        if wanted in abandoned or not 0 <= wanted < len(_REGULARISATIONS):
            return False
        self.setting = Setting(factors, wanted, abandoned | {level})
        return True

    def _is_unstable(self, residual: Vector, unit: Vector) -> bool:
        """Whether rounding keeps this residual from going. If not, the system is singular."""
        solution = self.estimate(residual * unit)
        noise = residual - (self._times(solution) + self._regularisation * solution) / unit
        return not noise @ noise < 0.25 * (residual @ residual)

    def _times(self, vector: Vector) -> Vector:
        return self @ vector + self._diagonal * vector

    def _factor(self) -> bool:
        self._regularisation = self._signs * np.repeat(
            _REGULARISATIONS[self.setting.level], [self.n, self.m]
        )
        values = self._matrix.data.copy()
        values[self._pattern.diagonal] += self._diagonal + self._regularisation
        if not self.setting.factors.factor(values):
            return self.use_pivoting()
        if self._low_rank is not None:
            self._prepare_woodbury(self._low_rank)
        return True

    def _prepare_woodbury(self, low_rank: CompactMatrix) -> None:
        padding = np.zeros(self.m)
        self._images = np.array(
            [self.setting.factors.solve(np.concatenate([row, padding])) for row in low_rank.vectors]
        )
        core = low_rank.vectors @ self._images[:, : self.n].T
        core += np.diag(low_rank.signs / self.objective_scale)
        self._core_inverse = np.linalg.pinv(np.nan_to_num(core, posinf=0, neginf=0), rtol=1e-15)


def _typical(sizes: Vector) -> float:
    """The geometric mean of those that are not zero."""
    sizes = sizes[sizes > 0]
    return float(np.exp(np.log(sizes).mean())) if len(sizes) else 0.0

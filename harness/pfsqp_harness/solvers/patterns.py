"""Derivatives as the nonzeros of a fixed pattern, which is how IPOPT and Uno take them."""

from collections.abc import Iterable
from typing import Self

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike

from pfsqp.problem import Matrix, Vector
from pfsqp_problems.base import LoadedProblem

# Without a graph, a matrix up to this size is taken as full, because a function that branches
# can hide entries from any sample. A larger one is sampled.
_FULL_ENTRIES = 40_000
_SAMPLES = 4


class Pattern:
    """Positions in a matrix, column by column."""

    def __init__(self, shape: tuple[int, int], rows: ArrayLike, columns: ArrayLike) -> None:
        self.shape = shape
        self.rows, self.columns = np.asarray(rows, dtype=int), np.asarray(columns, dtype=int)
        self._flat = self.rows * shape[1] + self.columns

    @classmethod
    def covering(cls, matrices: Iterable[Matrix]) -> Self:
        """Every position that any of the matrices stores."""
        parts = [scipy.sparse.coo_array(matrix) for matrix in matrices]
        positions = np.unique(np.hstack([(part.col, part.row) for part in parts]), axis=1)
        return cls(parts[0].shape, positions[1], positions[0])

    def upper_triangle(self) -> Self:
        kept = self.rows <= self.columns
        return type(self)(self.shape, self.rows[kept], self.columns[kept])

    def values(self, matrix: Matrix) -> Vector:
        if isinstance(matrix, np.ndarray):
            return matrix.take(self._flat)
        return matrix.tocsr()[self.rows, self.columns] if len(self.rows) else np.zeros(0)


def derivative_patterns(problem: LoadedProblem) -> tuple[Pattern, Pattern]:
    """The patterns of the Jacobian and of the Hessian's upper triangle."""
    n, m, has_hessian = problem.n, problem.m, problem.hessian is not None
    if (form := problem.casadi_form()) is not None:
        functions = form.options["cache"]
        exact = functions["nlp_jac_g"].sparsity_out(1), functions["nlp_hess_l"].sparsity_out(0)
        jacobian, hessian = (Pattern(part.shape, *part.get_triplet()) for part in exact)
    elif n * max(n, m) <= _FULL_ENTRIES:
        jacobian, hessian = Pattern.covering([np.ones((m, n))]), Pattern.covering([np.ones((n, n))])
    else:
        generator = np.random.default_rng(0)
        moved = problem.x0 + generator.normal(size=(_SAMPLES, n))
        points = np.clip([problem.x0, *moved], problem.lower, problem.upper)
        jacobian = Pattern.covering(map(problem.jacobian, points))
        weights = generator.normal(size=m)
        hessian = Pattern.covering(
            problem.hessian(x, 1.0, weights) if has_hessian else scipy.sparse.coo_array((n, n))
            for x in points
        )
    return jacobian, hessian.upper_triangle()

"""Derivatives as the nonzeros of a fixed pattern, which is how IPOPT and Uno take them."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Self

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike

from pfsqp.linear.matrices import with_entries
from pfsqp.problem import Matrix, Vector
from pfsqp_harness.solvers.base import Prepared
from pfsqp_problems.base import LoadedProblem

_SAMPLES = 4


class Pattern:
    """Positions in a matrix, column by column."""

    def __init__(self, shape: tuple[int, int], rows: ArrayLike, columns: ArrayLike) -> None:
        self.shape = shape
        self.rows, self.columns = np.asarray(rows, dtype=int), np.asarray(columns, dtype=int)
        self._flat = self.rows * shape[1] + self.columns
        self._shared_indices: np.ndarray | None = None

    @classmethod
    def covering(cls, matrices: Iterable[Matrix]) -> Self:
        """Every position that any of the matrices stores."""
        parts = [scipy.sparse.coo_array(matrix) for matrix in matrices]
        height = max(parts[0].shape[0], 1)
        places = np.unique(np.hstack([part.col.astype(int) * height + part.row for part in parts]))
        return cls(parts[0].shape, places % height, places // height)

    def upper_triangle(self) -> Self:
        kept = self.rows <= self.columns
        return type(self)(self.shape, self.rows[kept], self.columns[kept])

    def values(self, matrix: Matrix) -> Vector:
        if isinstance(matrix, np.ndarray):
            return matrix.take(self._flat)
        matrix = matrix.tocsr()
        if matrix.indices.flags.writeable or not matrix.nnz:
            return self._looked_up(matrix)
        # Matrices that share read-only indices have each entry in one place, which is found once.
        if matrix.indices is not self._shared_indices:
            places = self._looked_up(with_entries(matrix, np.arange(1.0, matrix.nnz + 1)))
            self._shared_indices, self._places = matrix.indices, places.astype(int)
        return np.append(0.0, matrix.data)[self._places]

    def _looked_up(self, matrix: scipy.sparse.csr_array) -> Vector:
        return matrix[self.rows, self.columns] if len(self.rows) else np.zeros(0)


class _Rehearsed(Pattern):
    """A pattern that collects the nonzeros that fall outside it."""

    def __init__(self, known: Pattern, *, upper: bool) -> None:
        super().__init__(known.shape, known.rows, known.columns)
        self.widened, self._upper = known, upper

    def values(self, matrix: Matrix) -> Vector:
        whole = scipy.sparse.coo_array(matrix)
        part = scipy.sparse.triu(whole) if self._upper else whole
        if part.count_nonzero() > np.count_nonzero(self.widened.values(matrix)):
            known = self.widened
            ones = (np.ones(len(known.rows)), (known.rows, known.columns))
            self.widened = Pattern.covering([scipy.sparse.coo_array(ones, shape=self.shape), part])
        return super().values(matrix)


def with_patterns(
    problem: LoadedProblem, build: Callable[[Pattern, Pattern], Prepared]
) -> Prepared:
    """`build` gets the patterns of the Jacobian and of the Hessian's upper triangle.

    A problem that does not know its own is sampled. A branch can hide an entry from any sample, so
    the solve is then rehearsed, untimed, until it meets no entry that the patterns lack.
    """
    if (known := _known_patterns(problem)) is not None:
        return build(*known)
    patterns = _sampled_patterns(problem)
    while True:
        watched = _Rehearsed(patterns[0], upper=False), _Rehearsed(patterns[1], upper=True)
        build(*watched).run()
        widened = watched[0].widened, watched[1].widened
        if widened == patterns:
            return build(*patterns)
        patterns = widened


def sampled_sparsity(problem: LoadedProblem) -> Callable[[], tuple[Matrix, Matrix]]:
    """`sparsity`, for a problem that has none. The samples are taken now, outside the solve."""
    jacobian, upper = (
        scipy.sparse.csr_array((np.ones(len(each.rows)), (each.rows, each.columns)), each.shape)
        for each in _known_patterns(problem) or _sampled_patterns(problem)
    )
    return partial(tuple, [jacobian, upper.maximum(upper.T)])


def _known_patterns(problem: LoadedProblem) -> tuple[Pattern, Pattern] | None:
    if not hasattr(problem, "sparsity"):
        return None
    jacobian, hessian = (Pattern.covering([matrix]) for matrix in problem.sparsity())
    return jacobian, hessian.upper_triangle()


def _sampled_patterns(problem: LoadedProblem) -> tuple[Pattern, Pattern]:
    n, generator = problem.n, np.random.default_rng(0)
    moved = problem.x0 + generator.normal(size=(_SAMPLES, n))
    points = np.clip([problem.x0, *moved], problem.lower, problem.upper)
    # An undefined point can make a whole matrix NaN.
    points = [points[0], *(x for x in points[1:] if _is_defined(problem, x))]
    weights, has_hessian = generator.normal(size=problem.m), problem.hessian is not None
    hessian = Pattern.covering(
        problem.hessian(x, 1.0, weights) if has_hessian else scipy.sparse.coo_array((n, n))
        for x in points
    )
    return Pattern.covering(map(problem.jacobian, points)), hessian.upper_triangle()


def _is_defined(problem: LoadedProblem, x: Vector) -> bool:
    return bool(np.isfinite(problem.objective(x)) and np.isfinite(problem.constraints(x)).all())

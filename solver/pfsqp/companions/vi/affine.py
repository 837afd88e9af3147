"""The affine inequality: find s in a region with ⟨g + Bs, t − s⟩ ≥ 0 for every t in it.

B need not be symmetric, so no QP solver takes it. (DAQP's `is_avi` mode fails once the skew part
of B is about a hundred times the symmetric part.) Constraints are numbered bounds first, then rows.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.linalg.lapack
import scipy.sparse
from scipy.sparse.linalg import splu

from pfsqp._kernel import lazy
from pfsqp.problem import Vector

REGULARISATION = 1e-10  # makes dependent rows harmless; refinement removes its effect
_ACTIVE_SET_TRIALS = 6
_REFINEMENTS = 4
_PIVOT_THRESHOLD = 1e-4  # stricter pivoting would spread one dense row over the whole factor
_MANY_ROWS = 300  # this many more rows than variables, and the sparse factorisation is faster


@dataclass(frozen=True)
class Affine:
    """The data, scaled so that B and the rows have entries of about 1."""

    matrix: Any
    offset: Vector
    rows: Any
    lower: Vector
    upper: Vector
    noise: float  # the rounding error in the limits

    @lazy
    def size(self) -> float:
        """How far s = 0 may be from a solution."""
        return max(abs(self.offset).max(), abs(np.clip(0, self.lower, self.upper)).max())

    def values(self, step: Vector) -> Vector:
        return np.concatenate((step, self.rows @ step))

    def imbalance(self, step: Vector, multipliers: Vector) -> Vector:
        n = step.size
        return self.offset + self.matrix @ step - multipliers[:n] - multipliers[n:] @ self.rows

    def error(self, step: Vector, multipliers: Vector) -> float:
        """The natural residual: zero exactly at a solution with its multipliers."""
        values = self.values(step)
        misfit = np.clip(multipliers, values - self.upper, values - self.lower)
        error = np.maximum(abs(self.imbalance(step, multipliers)).max(), abs(misfit).max())
        return float(error) if np.isfinite(error) else np.inf

    def tolerance(self, step: Vector) -> float:
        """Capped, since where there is no solution the regularisation gives a huge step."""
        length = min(abs(step).max(), 1e4 * self.size)
        return 1e-10 * length + 1e-13 * abs(self.offset).max() + self.noise

    def solves(self, step: Vector, multipliers: Vector) -> bool:
        return self.error(step, multipliers) <= self.tolerance(step) < np.inf


def settle(affine: Affine, step: Vector, multipliers: Vector) -> tuple[Vector, Vector]:
    """Improve a guess by solving on its active set, and correcting that set a few times."""
    best, least = (step, multipliers), affine.error(step, multipliers)
    for _ in range(_ACTIVE_SET_TRIALS):
        step, multipliers = _solve_on_active_set(affine, step, multipliers)
        error = affine.error(step, multipliers)
        if error <= least:
            best, least = (step, multipliers), error
        if error == np.inf or error <= affine.tolerance(step):
            break
    return best


def _solve_on_active_set(affine: Affine, step: Vector, guess: Vector) -> tuple[Vector, Vector]:
    """Refining from the guess keeps what the active set leaves open, such as multipliers' signs."""
    n = step.size
    shifted = affine.values(step) - guess
    active = (shifted < affine.lower) | (shifted > affine.upper) | (affine.lower == affine.upper)
    limits = np.clip(shifted, affine.lower, affine.upper)
    free, held = np.flatnonzero(~active[:n]), np.flatnonzero(active[n:])
    step = np.where(active[:n], limits[:n], step)
    multipliers = np.where(active, guess, 0.0)
    rows = affine.rows[held]
    solve = factorise(
        affine.matrix[free][:, free], rows[:, free], np.zeros(free.size), np.zeros(held.size)
    )
    for _ in range(_REFINEMENTS):
        move, change = solve(
            -affine.imbalance(step, multipliers)[free], limits[n + held] - rows @ step
        )
        step[free] += move
        multipliers[n + held] += change
    multipliers[:n] += np.where(active[:n], affine.imbalance(step, multipliers), 0.0)
    return step, multipliers


def factorise(
    matrix: Any, rows: Any, on_variables: Vector, on_rows: Vector
) -> Callable[[Vector, Vector], tuple[Vector, Vector]]:
    """A solver for [B + diag(on_variables), −Aᵀ; A, diag(on_rows)]; NaN if that is singular."""
    m, n = rows.shape
    diagonal = np.concatenate((on_variables, on_rows)) + REGULARISATION
    if diagonal.size == 0:
        return lambda top, bottom: (top, bottom)
    if scipy.sparse.issparse(matrix) or m > n + _MANY_ROWS:
        solve = _sparse_solver(matrix, scipy.sparse.csr_array(rows), diagonal)
    else:
        solve = _dense_solver(matrix, rows, diagonal)

    def solve_parts(top: Vector, bottom: Vector) -> tuple[Vector, Vector]:
        answer = solve(np.concatenate((top, bottom)))
        return answer[:n], answer[n:]

    return solve_parts


def _dense_solver(matrix: Any, rows: Any, diagonal: Vector) -> Callable[[Vector], Vector]:
    n = len(matrix)
    whole = np.diag(diagonal)
    whole[:n, :n] += matrix
    whole[:n, n:], whole[n:, :n] = -rows.T, rows
    factors, pivots, _ = scipy.linalg.lapack.dgetrf(whole)
    return lambda right: scipy.linalg.lapack.dgetrs(factors, pivots, right)[0]


def _sparse_solver(matrix: Any, rows: Any, diagonal: Vector) -> Callable[[Vector], Vector]:
    whole = scipy.sparse.block_array([[scipy.sparse.csr_array(matrix), -rows.T], [rows, None]])
    whole = (whole + scipy.sparse.diags_array(diagonal)).tocsc()
    try:
        return splu(whole, diag_pivot_thresh=_PIVOT_THRESHOLD).solve
    except RuntimeError:
        return lambda right: np.full(right.size, np.nan)

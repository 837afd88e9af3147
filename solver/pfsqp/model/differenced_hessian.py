"""A sparse Hessian from a few differences of exact gradients, for a problem that has none."""

from typing import Any

import numpy as np

from pfsqp._kernel import combine_rows
from pfsqp.linear.colouring import colour_columns
from pfsqp.linear.matrices import finite_part, with_entries
from pfsqp.model.hessian_pattern import hessian_pattern
from pfsqp.model.user_problem import UserPoint
from pfsqp.problem import Matrix, Vector

# The gradients for one Hessian: at most this many, and this share of the variables. Beyond that,
# quasi-Newton steps are the cheaper.
_MOST_COLOURS, _MOST_SHARE = 60, 0.15
_STEP, _LEAST_SIZE = 1e-7, 1e-2  # of a variable's size, and for one that is about zero


def differenced_hessian(start: UserPoint) -> "DifferencedHessian | None":
    """None if it would cost too much."""
    with start.problem.domain.probing():
        pattern = hessian_pattern(start)
    most = min(_MOST_COLOURS, _MOST_SHARE * start.x.size)
    if pattern is None or np.count_nonzero(np.diff(pattern.indptr) > most) > most:
        return None
    hessian = DifferencedHessian(pattern, most)
    return hessian if hessian.colours.max() < most else None


class DifferencedHessian:
    def __init__(self, pattern: Any, longest_row: float) -> None:
        """A variable with a longer row, such as a free end time, gets a difference of its own,
        and its row comes from its column."""
        pattern.sort_indices()
        lengths = np.diff(pattern.indptr)
        is_dense, is_sparse = lengths > longest_row, (lengths <= longest_row) & (lengths > 0)
        sparse = np.flatnonzero(is_sparse)
        self.colours = np.full(lengths.size, -1)
        self.colours[sparse] = colour_columns(pattern[sparse][:, sparse].tocsc())
        self.colours[is_dense] = self.colours.max() + 1 + np.arange(np.count_nonzero(is_dense))
        rows, columns = np.repeat(np.arange(lengths.size), lengths), pattern.indices
        # Each entry is the mean of two quotients: which slope changed, and which variable moved.
        self._quotients = [
            (np.where(is_turned, j, i), np.where(is_turned, i, j))
            for i, j in ((rows, columns), (columns, rows))
            for is_turned in [is_dense[i] & ~is_dense[j]]
        ]
        self._pattern = pattern

    def at(self, point: UserPoint, objective_weight: float, row_weights: Vector) -> Matrix:
        problem, x, colours = point.problem, point.x, self.colours

        def slopes(at: UserPoint) -> Vector:
            return objective_weight * at.gradient + combine_rows(at.jacobian, row_weights)

        step = _STEP * np.maximum(np.abs(x), _LEAST_SIZE)
        is_blocked = problem.variables.upper - x < np.minimum(step, x - problem.variables.lower)
        moved = problem.variables.clip(x + np.where(is_blocked, -step, step))
        changes = np.zeros((colours.max() + 1, x.size))
        for colour, change in enumerate(changes):
            change += slopes(problem.at(np.where(colours == colour, moved, x)))
        changes -= slopes(point)
        first, second = (changes[colours[j], i] / (moved - x)[j] for i, j in self._quotients)
        return finite_part(with_entries(self._pattern, 0.5 * (first + second)))

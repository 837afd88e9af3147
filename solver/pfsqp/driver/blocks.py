"""Solves a square system one block after another, so that each starts from settled inputs."""

import time
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array, eye_array
from scipy.sparse.linalg import splu

from pfsqp._kernel import row_sizes
from pfsqp.linear.matrices import scaled
from pfsqp.method.path import EPSILON_0
from pfsqp.model.point import Point
from pfsqp.model.precision import LARGEST_NOISE, SHORT_MOVE, TINY, TO_BOUNDARY
from pfsqp.model.structure import Structure
from pfsqp.model.user_problem import UserPoint
from pfsqp.problem import Vector

_MOST_STAGES = 300  # each evaluates the whole model a few times
_MOST_STEPS, _MOST_HALVINGS = 30, 12


def better_by_blocks(start: Point, best: UserPoint, deadline: float) -> UserPoint | None:
    """From the start and then from the best point, if that lowers ‖g‖ a hundredfold."""
    if (structure := Structure(start.user)).is_singular:
        return None
    target = SHORT_MOVE * Point(start.form, best).infeasibility
    for origin in dict.fromkeys([start.user, best]):
        with best.problem.domain.probing():
            found = Point(start.form, solve_by_blocks(origin, structure, deadline))
            if found.infeasibility < target and found.is_defined:
                return found.user
    return None


def solve_by_blocks(point: UserPoint, structure: Structure, deadline: float) -> UserPoint:
    """A block that fails stays where its residual was least."""
    for rows, variables in structure.stages(_MOST_STAGES):
        stage = _Stage(rows, variables, structure.blocks(rows))
        for _ in range(_MOST_STEPS):
            if time.perf_counter() >= deadline or (better := stage.step(point)) is None:
                break
            point = better
    return point


class _Stage:
    """Newton's steps for independent blocks at once, each with a line search of its own."""

    def __init__(self, rows: NDArray[np.intp], variables: NDArray[np.intp], blocks: Any) -> None:
        self._rows, self._variables, self._blocks = rows, variables, blocks
        self._has_failed = np.zeros(blocks.max() + 1, bool)

    def step(self, point: UserPoint) -> UserPoint | None:
        problem, variables, blocks = point.problem, self._variables, self._blocks
        x, sizes = point.x[variables], np.maximum(1.0, np.abs(point.x[variables]))
        matrix = scaled(csr_array(point.jacobian)[self._rows][:, variables], None, sizes)
        weights = 1 / np.maximum(row_sizes(matrix), TINY)
        residual = weights * self._breaches(point)
        norms = self._norms(residual)
        is_open = (norms > LARGEST_NOISE) & (norms < np.inf) & ~self._has_failed
        if not is_open.any():
            return None
        step = -sizes * _solved(
            scaled(matrix, weights, None), np.where(is_open[blocks], residual, 0)
        )
        below = TO_BOUNDARY * (problem.variables.lower[variables] - x)
        above = TO_BOUNDARY * (problem.variables.upper[variables] - x)
        shares = is_open.astype(float)
        for _ in range(_MOST_HALVINGS):
            trial = self._moved(point, np.clip(shares[blocks] * step, below, above))
            falls = self._norms(weights * self._breaches(trial)) < (1 - EPSILON_0 * shares) * norms
            if not (is_open := ~falls & (shares > 0)).any():
                return trial
            shares[is_open] *= 0.5
        self._has_failed |= is_open
        return self._moved(point, np.clip((shares * ~is_open)[blocks] * step, below, above))

    def _moved(self, point: UserPoint, step: Vector) -> UserPoint:
        x = point.x.copy()
        x[self._variables] += step
        return point.problem.at(x)

    def _breaches(self, point: UserPoint) -> Vector:
        return point.constraints[self._rows] - point.problem.rows.lower[self._rows]

    def _norms(self, residual: Vector) -> Vector:
        return np.sqrt(np.bincount(self._blocks, residual * residual))


def _solved(matrix: Any, rhs: Vector) -> Vector:
    matrix.data[~np.isfinite(matrix.data)] = 0
    try:
        return np.nan_to_num(splu(matrix.tocsc()).solve(rhs))
    except RuntimeError:  # a block is singular where it stands
        normal = matrix.T @ matrix + LARGEST_NOISE * eye_array(rhs.size)
        return splu(normal.tocsc()).solve(matrix.T @ rhs)

"""Patterns in the iterates that call for an examination, though the trust region looks healthy."""

import math

from pfsqp.model.point import Point

_PATIENCE = 10  # iterations, beyond one for each variable
_NO_FALL = 1e-12  # of f: what rounding may bring


class Symptoms:
    def __init__(self, n: int, tol: float) -> None:
        self._tol = tol
        self._patience = self._zigzag_patience = _PATIENCE + n
        self._least_residual, self._residual_fell_at = math.inf, 0
        self._mark = math.inf, math.inf, 0  # f, ‖g‖ and the iteration, at the last progress

    def is_zigzagging(self, residual: float, iterations: int) -> bool:
        """Steps that cross a kink to and fro lower f a little, and the KKT residual not at all."""
        if residual < 0.5 * self._least_residual:
            self._least_residual, self._residual_fell_at = residual, iterations
        elif iterations > self._residual_fell_at + self._zigzag_patience:
            self._residual_fell_at, self._zigzag_patience = iterations, 2 * self._zigzag_patience
            return True
        return False

    def is_wandering(self, point: Point, iterations: int) -> bool:
        """Steps that noise lets pass need not lead anywhere."""
        objective, violation, since = self._mark
        has_fallen = point.objective < objective - point.noise - _NO_FALL * abs(point.objective)
        if has_fallen or self._tol < violation > 2 * point.infeasibility:
            self._mark = point.objective, point.infeasibility, iterations
        elif iterations > since + self._patience:
            self._mark = point.objective, point.infeasibility, iterations
            return True
        return False

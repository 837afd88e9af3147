"""Quasi-Newton models of the Lagrangian's Hessian."""

from typing import Any, TypeAlias

import numpy as np

from pfsqp.linear.limited_memory import LimitedMemory, damped
from pfsqp.model.precision import SHORT_MOVE, VISIBLE
from pfsqp.problem import Vector

_SCALINGS = (
    0.5,
    3.0,
)  # the least and the most in one step; more would undo what the model has learnt


class DampedBfgs:
    """BFGS with Powell's damping, which keeps the model positive definite, and a cautious form of
    Oren and Luenberger's scaling, which lets it follow multipliers that change by much."""

    def __init__(self, n: int) -> None:
        self._matrix, self._is_first = np.eye(n), True
        self._explored = np.zeros((0, n))  # an orthonormal basis of the steps

    def unexplored(self, vector: Vector) -> Vector:
        """The part of the vector along which no step has measured the curvature."""
        return vector - (self._explored @ vector) @ self._explored

    def matrix(self) -> Any:
        return self._matrix

    def update(self, step: Vector, gradient_change: Vector) -> None:
        length = np.linalg.norm(new := self.unexplored(step))
        if length > max(SHORT_MOVE * np.linalg.norm(step), VISIBLE):
            self._explored = np.vstack([self._explored, new / length])
        observed = float(step @ gradient_change)
        if observed > 0 and (modelled := float(step @ self._matrix @ step)) > 0:
            limits = (0.0, np.inf) if self._is_first else _SCALINGS
            self._matrix, self._is_first = (
                self._matrix * min(max(observed / modelled, limits[0]), limits[1]),
                False,
            )
        image = self._matrix @ step
        change = damped(step, gradient_change, image)
        updated = (
            self._matrix
            + np.outer(change, change) / (step @ change)
            - np.outer(image, image) / (step @ image)
        )
        if step @ image > 0 and np.isfinite(updated).all():
            self._matrix = updated


Secant: TypeAlias = DampedBfgs | LimitedMemory

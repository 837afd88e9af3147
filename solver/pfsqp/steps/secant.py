"""Quasi-Newton models of the Lagrangian's Hessian."""

from typing import Any, TypeAlias

import numpy as np

from pfsqp._kernel import combine_rows
from pfsqp.linear.limited_memory import LimitedMemory, damped
from pfsqp.model.point import Point
from pfsqp.problem import Vector

# A step explores a new direction if it has this share of its length, and this length, along it.
_NEW, _SHORTEST = 1e-2, 1e-4
_LEAST_SCALING, _MOST_SCALING = 0.5, 3.0  # in one step; more would undo what the model has learnt


class DampedBfgs:
    """BFGS with Powell's damping, which keeps the model positive definite, and a cautious form of
    Oren and Luenberger's scaling, which lets it follow multipliers that change by much."""

    def __init__(self, n: int) -> None:
        self._n = n
        self.forget()

    def forget(self) -> None:
        self._matrix = np.eye(self._n)
        self._is_first = True
        self._explored = np.zeros((0, self._n))  # an orthonormal basis of the steps

    def unexplored(self, vector: Vector) -> Vector:
        """The part of the vector along which no step has measured the curvature."""
        return vector - (self._explored @ vector) @ self._explored

    def matrix(self) -> Any:
        return self._matrix

    def update(self, step: Vector, gradient_change: Vector) -> None:
        if len(self._explored) < self._n:
            new = self.unexplored(step)
            if (length := np.linalg.norm(new)) > max(_NEW * np.linalg.norm(step), _SHORTEST):
                self._explored = np.vstack([self._explored, new / length])
        observed = float(step @ gradient_change)
        if observed > 0 and (modelled := float(step @ self._matrix @ step)) > 0:
            ratio = observed / modelled
            if not self._is_first:
                ratio = min(max(ratio, _LEAST_SCALING), _MOST_SCALING)
            self._matrix = self._matrix * ratio
            self._is_first = False
        image = self._matrix @ step
        modelled = float(step @ image)
        if not modelled > 0:
            return
        gradient_change = damped(step, gradient_change, image)
        observed = float(step @ gradient_change)
        updated = (
            self._matrix
            + np.outer(gradient_change, gradient_change) / observed
            - np.outer(image, image) / modelled
        )
        if np.isfinite(updated).all():
            self._matrix = updated


class RowCurvature:
    """Σ gᵢ∇²cᵢ, which Gauss and Newton's model of ½‖g‖² leaves out. Without the problem's own
    Hessian it is learnt from the steps, as Dennis, Gay and Welsch propose."""

    def __init__(self, n: int, is_exact: bool) -> None:
        self._model = None if is_exact else LimitedMemory(n)
        self._has_learnt = False

    def at(self, point: Point, g: Vector) -> Any:
        if self._model is None:
            return point.form.hessian(point.user, 0.0, g)
        return self._model.matrix() if self._has_learnt else None

    def learn(self, old: Point, new: Point, g: Vector) -> None:
        if self._model is not None:
            step = new.x - old.x
            change = combine_rows(new.jacobian, g) - combine_rows(old.jacobian, g)
            self._has_learnt |= bool(step @ change > 0)
            if self._has_learnt:
                self._model.update(step, change)


Secant: TypeAlias = DampedBfgs | LimitedMemory

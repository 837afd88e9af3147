"""Quasi-Newton models of the Lagrangian's Hessian."""

from typing import Any, TypeAlias

import numpy as np

from pfsqp.linear.limited_memory import LimitedMemory, damped
from pfsqp.model.point import Point
from pfsqp.model.precision import LARGEST_NOISE, SHORT_MOVE, VISIBLE
from pfsqp.problem import Vector

# The least and the most by which one step scales the model, and values a measured curvature. More
# would undo what has been learnt.
_SCALINGS, _CORRECTIONS = (0.5, 3.0), (0.1, 2.0)
_DEGREE = 3  # of the polynomial that two values and two slopes determine
_NEW = 0.1  # of a step: a smaller part along unexplored directions leaves it a familiar one


def slope_change(old: Point, new: Point, multipliers: Vector, at_its_end: bool = True) -> Vector:
    """The Lagrangian's over a step, which measures the curvature half way along it.

    The cubic through both values and slopes gives that at the step's end instead (Biggs).
    """
    before, after = old.reduced_gradient(multipliers), new.reduced_gradient(multipliers)
    step, change = new.x - old.x, after - before
    fall = old.objective - new.objective - multipliers @ (old.constraints - new.constraints)
    # Over a short step, the errors of the values would pass for a third derivative.
    is_long = at_its_end and np.abs(step).max() > VISIBLE * old.size
    if is_long and (curvature := step @ change) > LARGEST_NOISE * abs(old.objective):
        at_end = 2 * (_DEGREE * fall + step @ (before + 2 * after))
        change *= np.clip(at_end / curvature, *_CORRECTIONS)
    return change


class DampedBfgs:
    """BFGS with Powell's damping, which keeps the model positive definite, and a cautious form of
    Oren and Luenberger's scaling, which lets it follow multipliers that change by much.

    Along explored directions the symmetric rank-one update comes first, since it keeps what
    earlier steps have measured. It too must leave the model positive definite.
    """

    def __init__(self, n: int) -> None:
        self._matrix, self._limits = np.eye(n), (0.0, np.inf)  # the identity is in no units
        self._explored = np.zeros((0, n))  # an orthonormal basis of the steps

    def unexplored(self, vector: Vector) -> Vector:
        """The part of the vector along which no step has measured the curvature."""
        return vector - (self._explored @ vector) @ self._explored

    def matrix(self) -> Any:
        return self._matrix

    def update(self, step: Vector, gradient_change: Vector, rank_one: bool = True) -> None:
        new, miss = self.unexplored(step), gradient_change - self._matrix @ step
        length, new_length, miss_length = np.linalg.norm([step, new, miss], axis=1)
        if new_length > max(SHORT_MOVE * length, VISIBLE):
            self._explored = np.vstack([self._explored, new / new_length])
        if (
            rank_one
            and new_length < _NEW * length
            and abs(miss @ step) > SHORT_MOVE * miss_length * length
        ):
            updated = self._matrix + np.outer(miss, miss) / (miss @ step)
            if np.linalg.eigvalsh(updated)[0] > 0:
                self._matrix = updated
                return
        if 0 < (ratio := step @ gradient_change / (step @ self._matrix @ step)) < np.inf:
            self._matrix, self._limits = self._matrix * np.clip(ratio, *self._limits), _SCALINGS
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

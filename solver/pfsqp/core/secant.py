"""Quasi-Newton models of the Lagrangian's Hessian."""

from typing import Any, Protocol

import numpy as np

from pfsqp.problem import Vector


class Secant(Protocol):
    def update(self, step: Vector, gradient_change: Vector) -> None: ...
    def matrix(self) -> Any: ...


class DampedBfgs:
    """BFGS with Powell's damping, which keeps the model positive definite, and a cautious form of
    Oren and Luenberger's scaling, which lets it follow multipliers that change by much."""

    def __init__(self, n: int) -> None:
        self._matrix = np.eye(n)
        self._is_first = True

    def matrix(self) -> Any:
        return self._matrix

    def update(self, step: Vector, gradient_change: Vector) -> None:
        observed = float(step @ gradient_change)
        if observed > 0 and (modelled := float(step @ self._matrix @ step)) > 0:
            ratio = observed / modelled
            self._matrix = self._matrix * (ratio if self._is_first else min(max(ratio, 0.5), 3.0))
            self._is_first = False
        image = self._matrix @ step
        modelled = float(step @ image)
        if not modelled > 0:
            return
        if observed < 0.2 * modelled:
            share = 0.8 * modelled / (modelled - observed)
            gradient_change = share * gradient_change + (1 - share) * image
            observed = 0.2 * modelled
        updated = (
            self._matrix
            + np.outer(gradient_change, gradient_change) / observed
            - np.outer(image, image) / modelled
        )
        if np.isfinite(updated).all():
            self._matrix = updated

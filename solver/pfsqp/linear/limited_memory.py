"""A limited-memory BFGS model of the Hessian, for large problems without second derivatives."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from pfsqp.problem import Vector

_PAIRS = 8  # each one adds two dense rows to the KKT matrix
MOST_RANK = 2 * _PAIRS
_LEAST_CURVATURE_SHARE = 0.2  # Powell's damping
_LEAST_SCALE, _GREATEST_SCALE = 1e-10, 1e12  # beyond these the KKT solves lose their digits
_ROUNDING = 1e-12  # of the scale: a smaller curvature is lost in it


@dataclass(frozen=True, slots=True)
class CompactMatrix:
    """The positive definite matrix scale·I + Σ signs[i]·vectors[i]·vectors[i]ᵀ."""

    scale: float
    vectors: Vector
    signs: Vector

    def __matmul__(self, vector: Vector) -> Vector:
        return self.scale * vector + (self.signs * (self.vectors @ vector)) @ self.vectors

    def diagonal(self) -> Vector:
        return self.scale + self.signs @ self.vectors**2

    def toarray(self) -> Vector:
        return (
            self.scale * np.eye(self.vectors.shape[1])
            + (self.vectors.T * self.signs) @ self.vectors
        )


class LimitedMemory:
    """Damped BFGS over the last few steps, in O(n) storage."""

    def __init__(self, n: int) -> None:
        self._pairs: deque[tuple[Vector, Vector]] = deque(maxlen=_PAIRS)
        self._matrix = CompactMatrix(1.0, np.empty((0, n)), np.empty(0))

    def unexplored(self, vector: Vector) -> Vector:
        return vector

    def matrix(self) -> CompactMatrix:
        return self._matrix

    def update(self, step: Vector, gradient_change: Vector) -> None:
        """Learn from one step. A zero step, or a value that is not finite, teaches nothing."""
        length = np.linalg.norm(step)
        if not (length > 0 and np.isfinite(length + np.linalg.norm(gradient_change))):
            return
        step, change = step / length, gradient_change / length
        if not self._pairs and step @ change > 0:
            # The identity is in no units, so it must not damp the first measurement.
            self._matrix = self._unrolled(float(step @ change))
        change = damped(step, change, self._matrix @ step)
        self._pairs.append((step, change))
        self._matrix = self._unrolled(float(step @ change))

    def _unrolled(self, scale: float) -> CompactMatrix:
        """Apply each stored pair's BFGS update, oldest first, to scale·I."""
        scale = min(max(scale, _LEAST_SCALE), _GREATEST_SCALE)
        vectors = np.empty((2 * len(self._pairs), self._matrix.vectors.shape[1]))
        signs = np.tile([1.0, -1.0], len(self._pairs))
        rank = 0
        for step, change in self._pairs:
            image = CompactMatrix(scale, vectors[:rank], signs[:rank]) @ step
            if min(step @ change, step @ image) > _ROUNDING * scale:
                vectors[rank] = change / np.sqrt(step @ change)
                vectors[rank + 1] = image / np.sqrt(step @ image)
                rank += 2
        return CompactMatrix(scale, vectors[:rank], signs[:rank])


def damped(step: Vector, change: Vector, image: Vector) -> Vector:
    """The gradient change, moved toward the model's own until its curvature is safely positive."""
    measured, modelled = step @ change, step @ image
    if measured >= _LEAST_CURVATURE_SHARE * modelled:
        return change
    weight = (1 - _LEAST_CURVATURE_SHARE) * modelled / (modelled - measured)
    return weight * change + (1 - weight) * image

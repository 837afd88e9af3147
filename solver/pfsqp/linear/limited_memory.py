"""A limited-memory BFGS model of the Hessian, for large problems without second derivatives."""

from collections import deque
from dataclasses import dataclass, replace

import numpy as np

from pfsqp.problem import Mask, Vector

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

    def curvature(self, vector: Vector) -> float:
        return float(self.scale * (vector @ vector) + self.signs @ (self.vectors @ vector) ** 2)

    def solve(self, rhs: Vector, is_free: Mask) -> Vector:
        """With the other entries held at zero, by Woodbury's formula."""
        vectors = self.vectors if is_free.all() else self.vectors * is_free
        middle = np.diag(self.scale * self.signs) + vectors @ vectors.T
        return (rhs * is_free - np.linalg.lstsq(middle, vectors @ rhs)[0] @ vectors) / self.scale

    def diagonal(self) -> Vector:
        return self.scale + self.signs @ self.vectors**2

    def toarray(self) -> Vector:
        return (
            self.scale * np.eye(self.vectors.shape[1])
            + (self.vectors.T * self.signs) @ self.vectors
        )


class LimitedMemory:
    """Damped BFGS over the last few steps, in O(n) storage."""

    def __init__(self, n: int, has_rows: bool = True) -> None:
        """With no rows, Liu and Nocedal's scale does best. With rows it is far too stiff."""
        self._has_rows = has_rows
        self._pairs: deque[tuple[Vector, Vector]] = deque(maxlen=_PAIRS)
        self._matrix = CompactMatrix(1.0, np.empty((0, n)), np.empty(0))

    def unexplored(self, vector: Vector) -> Vector:
        return vector

    def matrix(self) -> CompactMatrix:
        return self._matrix

    def update(self, step: Vector, gradient_change: Vector, rank_one: bool = False) -> None:
        """Learn from one step. A zero step, or a value that is not finite, teaches nothing.

        `rank_one` is for a dense model, and has no effect here.
        """
        length = np.linalg.norm(step)
        if not (length > 0 and np.isfinite(length + np.linalg.norm(gradient_change))):
            return
        step, change = step / length, gradient_change / length
        measured = float(step @ change)
        if not self._pairs and measured > 0:
            # The identity is in no units, so it must not damp the first measurement.
            self._matrix = replace(self._matrix, scale=measured)
        if self._has_rows or not measured > 0:
            change = damped(step, change, self._matrix @ step)
            scale = step @ change
        else:
            scale = change @ change / measured
        self._pairs.append((step, change))
        self._matrix = self._unrolled(float(scale))

    def _unrolled(self, scale: float) -> CompactMatrix:
        """Each pair's BFGS update of scale·I, in the form of Byrd, Nocedal and Schnabel."""
        scale = min(max(scale, _LEAST_SCALE), _GREATEST_SCALE)
        steps, changes = map(np.array, zip(*self._pairs, strict=True))
        products = steps @ changes.T
        roots = np.sqrt(np.maximum(products.diagonal(), _ROUNDING * scale))
        lower = np.tril(products, -1) / roots
        middle = scale * (steps @ steps.T) + lower @ lower.T
        inverse = np.linalg.inv(np.linalg.cholesky(middle + _ROUNDING * np.diag(middle.diagonal())))
        vectors = np.empty((2 * roots.size, steps.shape[1]))
        rises = np.divide(changes, roots[:, None], out=vectors[: roots.size])
        np.add((scale * inverse) @ steps, (inverse @ lower) @ rises, out=vectors[roots.size :])
        return CompactMatrix(scale, vectors, np.repeat([1.0, -1.0], roots.size))


def damped(step: Vector, change: Vector, image: Vector) -> Vector:
    """The gradient change, moved toward the model's own until its curvature is safely positive."""
    measured, modelled = step @ change, step @ image
    if measured >= _LEAST_CURVATURE_SHARE * modelled:
        return change
    weight = (1 - _LEAST_CURVATURE_SHARE) * modelled / (modelled - measured)
    return weight * change + (1 - weight) * image

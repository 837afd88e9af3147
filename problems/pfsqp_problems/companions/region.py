"""The convex sets of the companion problems."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

from pfsqp.problem import Vector


@dataclass(frozen=True, kw_only=True)
class Region:
    """Bounds, ellipsoids, and then linear rows, under the names that a `Problem` uses.

    Ellipsoid i is Σⱼ weights[i, j]·(x[j] − centres[i, j])² ≤ row_upper[i].
    """

    lower: Vector
    upper: Vector
    centres: Vector
    weights: Vector
    linear: Vector
    row_lower: Vector
    row_upper: Vector

    def constraints(self, x: Vector) -> Vector:
        return np.concatenate((self._ellipsoids(x), self.linear @ x))

    def jacobian(self, x: Vector) -> Vector:
        return np.vstack((self._ellipsoids_jacobian(x), self.linear))

    def curvature(self, row_weights: Vector) -> Vector:
        """The diagonal of Σ row_weights[i]·∇²cᵢ."""
        return 2 * row_weights[: len(self.centres)] @ self.weights

    def scipy_arguments(self) -> dict[str, Any]:
        """`bounds` and `constraints`, with exact derivatives."""
        k = len(self.centres)
        curved = NonlinearConstraint(
            self._ellipsoids,
            -np.inf,
            self.row_upper[:k],
            jac=self._ellipsoids_jacobian,
            hess=lambda _, weights: np.diag(self.curvature(weights)),
        )
        straight = LinearConstraint(self.linear, self.row_lower[k:], self.row_upper[k:])
        return {
            "bounds": Bounds(self.lower, self.upper),
            "constraints": [curved] * bool(k) + [straight] * bool(self.linear.size),
        }

    def arrays(self) -> list[Vector]:
        return [getattr(self, field.name) for field in fields(self)]

    def _ellipsoids(self, x: Vector) -> Vector:
        return (self.weights * (x - self.centres) ** 2).sum(axis=1)

    def _ellipsoids_jacobian(self, x: Vector) -> Vector:
        return 2 * self.weights * (x - self.centres)

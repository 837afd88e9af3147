"""Ordering cones: y is better than x when y − x lies in the cone's interior."""

import math
from typing import Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import linprog

from pfsqp.problem import Vector
from pfsqp.scipy_interface.arguments import finite_vector, real_array

_FLAT = 1e-9


@runtime_checkable
class Cone(Protocol):
    """A closed, convex, pointed cone with an interior."""

    @property
    def axis(self) -> Vector:
        """Any vector with ⟨axis, y⟩ > 0 for every y ≠ 0 in the cone."""

    def extreme_ray(self, direction: Vector) -> Vector:
        """A y that maximises ⟨direction, y⟩ among the cone's points with ⟨axis, y⟩ = 1."""


class PolyhedralCone:
    """The nonnegative combinations of `generators`, one generator a row."""

    def __init__(self, generators: ArrayLike) -> None:
        rays = real_array("generators", generators)
        if rays.ndim != 2 or rays.size == 0 or not np.isfinite(rays).all():
            raise ValueError("generators must be a matrix of finite numbers, one generator a row")
        self.generators = rays[rays.any(axis=1)]
        units = abs(rays).max(axis=0)  # the tests must not depend on the variables' units
        if not units.all():
            raise ValueError("the cone has no interior: its generators lie in a subspace")
        balanced = unit_rows(self.generators / units)
        axis = _most_positive_direction(balanced) / units
        if np.linalg.matrix_rank(balanced, tol=_FLAT) < units.size:
            raise ValueError("the cone has no interior: its generators lie in a subspace")
        self.axis = axis / np.linalg.norm(axis)
        self._base = self.generators / (self.generators @ self.axis)[:, None]

    def extreme_ray(self, direction: Vector) -> Vector:
        return self._base[np.argmax(self._base @ direction)].copy()

    def __repr__(self) -> str:
        return f"PolyhedralCone({self.generators.tolist()})"


class CircularCone:
    """The vectors within `half_angle` radians of `axis`."""

    def __init__(self, axis: ArrayLike, half_angle: float) -> None:
        direction = finite_vector("axis", axis)
        if not direction.any():
            raise ValueError("axis must not be zero")
        if not isinstance(half_angle, int | float | np.number) or math.isnan(half_angle):
            raise ValueError(f"half_angle must be a number, not {half_angle!r}")
        if not 0 < half_angle < math.pi / 2:
            fault = "has no interior" if half_angle <= 0 else "is not pointed"
            raise ValueError(
                f"the cone {fault}: half_angle must lie strictly between 0 and π/2 radians, "
                f"not {half_angle}"
            )
        self.axis: Vector = direction / np.linalg.norm(direction)
        self.half_angle: float = float(half_angle)

    def extreme_ray(self, direction: Vector) -> Vector:
        sideways = direction - (direction @ self.axis) * self.axis
        sideways -= (sideways @ self.axis) * self.axis  # again, for a direction near the axis
        length = np.linalg.norm(sideways)
        if length <= 1e-14 * np.linalg.norm(direction):
            return self.axis.copy()
        return self.axis + math.tan(self.half_angle) / length * sideways

    def __repr__(self) -> str:
        return f"CircularCone({self.axis.tolist()}, {self.half_angle})"


def unit_rows(matrix: Vector) -> Vector:
    return matrix / np.linalg.norm(matrix, axis=-1, keepdims=True)


def _most_positive_direction(rays: Vector) -> Vector:
    """The direction in the unit box whose least product with a ray is largest."""
    count, n = rays.shape
    best = linprog(
        np.append(np.zeros(n), -1),
        A_ub=np.column_stack((-rays, np.ones(count))),
        b_ub=np.zeros(count),
        bounds=(-1, 1),
    )
    if not best.success or (rays @ best.x[:n]).min() <= _FLAT:
        raise ValueError("the cone is not pointed: it contains a whole line")
    return best.x[:n]

"""Weakly efficient points, each with its proof, and their local improvement.

A point of X is weakly efficient exactly when one of its outward normals lies in the dual cone.
Constraints are numbered bounds first, then rows.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import nnls

from pfsqp.companions.efficient.inner_cone import InnerCone
from pfsqp.companions.efficient.scaled import Scaled
from pfsqp.companions.subproblem import Subproblem
from pfsqp.options import Options
from pfsqp.problem import Vector

_LOCAL = Options(tol=1e-10, max_iter=40)
_NEARLY_ACTIVE = 1e-6
_PROOF = 2e-9  # the largest distance to a constraint, and angle to the dual cone, in a proof
_NOISE = 1e-11  # in a normal found by differences
_FIRST_RADIUS = 1.0
_MOST_FACES = 4  # in one descent


class Face(NamedTuple):
    """Constraints that hold with equality: sign +1 at the upper limit, and −1 at the lower."""

    indices: NDArray[np.intp]
    signs: Vector

    def part(self, keep: NDArray[np.bool_]) -> "Face":
        return Face(self.indices[keep], self.signs[keep])


class EfficientPoint(NamedTuple):
    """`point` maximises ⟨normal, ·⟩ over X: `normal` combines the face's own with `weights`."""

    value: float
    point: Vector
    normal: Vector
    face: Face
    weights: Vector


class UpperBounds:
    """Keeps the best weakly efficient point found."""

    def __init__(self, scaled: Scaled, cone: InnerCone) -> None:
        self.best: EfficientPoint | None = None
        self._scaled, self._cone = scaled, cone
        self._visited: dict[frozenset[tuple[int, float]], list[Vector]] = {}  # by face
        self._descents = 0
        # Where the normals are noisy, a descent should end too low rather than too high.
        differenced = any(function.differences for function in scaled.problem.functions[1:])
        self._blur = _NOISE if differenced else 0.0
        whole = scaled.minimisation(np.zeros(scaled.widths.size))
        self._lower = np.concatenate((whole.lower, whole.row_lower))
        self._upper = np.concatenate((whole.upper, whole.row_upper))

    @property
    def value(self) -> float:
        return self.best.value if self.best else np.inf

    def search_from_support(self, point: Vector, normal: Vector) -> None:
        """Descend from a maximiser of ⟨normal, ·⟩, starting on the face that the normal exposes."""
        value = np.inf
        for _ in range(_MOST_FACES):
            face = self._active(point)
            weights = self._weights(point, face, normal)
            face, weights = face.part(weights > _PROOF), weights[weights > _PROOF]
            before = self.value
            self._offer(point, face, weights)
            if self.value < before - _PROOF:  # so the earlier descents missed something
                self._visited.clear()
            found = self._minimise_on(point, face, weights)
            if found is None or found.value >= value or found.weights.min() > _PROOF:
                return
            value, point, normal = found.value, found.point, found.normal

    def search_near(self, point: Vector, normal: Vector) -> None:
        """Descend from a point of X, on its own face or else the first one met along `normal`."""
        face = self._active(point)
        if not (self._normals(point, face) @ self._cone.centre > 0).any():
            index, sign = self._first_met(point, normal)
            face = Face(np.append(face.indices, index), np.append(face.signs, sign))
        found = self._minimise_on(point, face, self._weights(point, face, normal))
        if found is not None and found.weights.min() <= _PROOF:
            self.search_from_support(found.point, found.normal)

    def _offer(self, point: Vector, face: Face, weights: Vector) -> EfficientPoint | None:
        """Check the proof, and keep the point if it is the best."""
        normal = weights @ self._normals(point, face)
        proven = (
            np.linalg.norm(normal) > 1e-6 * weights.sum()
            and self._scaled.violation(point) <= _PROOF
            and abs(self._values(point)[face.indices] - self._limits(face)).max() <= _PROOF
            and self._cone.margin(normal) >= -_PROOF
        )
        if not proven:
            return None
        found = EfficientPoint(self._scaled.objective(point), point, normal, face, weights)
        if found.value < self.value:
            self.best = found
        return found

    def _minimise_on(self, point: Vector, face: Face, weights: Vector) -> EfficientPoint | None:
        """A local minimiser of f over the face's efficient points. The weights are unknowns too."""
        height = weights @ self._normals(point, face) @ self._cone.centre
        visited = self._visited.setdefault(frozenset(zip(*face, strict=True)), [])
        self._descents += 1
        # A start near an earlier descent would end in the same place. The radius shrinks, so
        # that no part of the face is shut out for ever.
        radius = _FIRST_RADIUS / np.sqrt(self._descents)
        if not height > _PROOF or any(np.linalg.norm(point - seen) < radius for seen in visited):
            return None
        result = self._face_problem(point, face, weights / height).solve(_LOCAL)
        found = self._offer(result.x[: point.size], face, result.x[point.size :])
        if found is not None and result.optimality <= _NEARLY_ACTIVE:
            visited += [point, found.point]
        return found

    def _face_problem(self, point: Vector, face: Face, weights: Vector) -> Subproblem:
        scaled, cone, n, k = self._scaled, self._cone, point.size, weights.size
        m = self._lower.size - n
        nearest = np.argsort(cone.rays @ (weights @ self._normals(point, face)))[: 3 * n]
        known = np.vstack((cone.centre, cone.rays[nearest]))

        def tests(normal: Vector) -> Vector:
            """The centre, which sets the normal's length; known rays; and the decisive ray."""
            ray = cone.lowest_ray(normal)
            return np.vstack((known, ray / (ray @ cone.axis)))

        def constraints(z: Vector) -> Vector:
            normal = z[n:] @ self._normals(z[:n], face)
            return np.concatenate((scaled.constraints(z[:n]), tests(normal) @ normal))

        def jacobian(z: Vector) -> Vector:
            normals = self._normals(z[:n], face)
            turning = scaled.curvature(z[:n], self.multipliers(face, z[n:])[n:])
            of_tests = tests(z[n:] @ normals) @ np.hstack((turning, normals.T))
            return np.vstack((np.hstack((scaled.jacobian(z[:n]), np.zeros((m, k)))), of_tests))

        lower, upper = self._lower.copy(), self._upper.copy()
        lower[face.indices] = upper[face.indices] = self._limits(face)
        return Subproblem(
            x0=np.concatenate((point, weights)),
            lower=np.concatenate((lower[:n], np.zeros(k))),
            upper=np.concatenate((upper[:n], np.full(k, np.inf))),
            row_lower=np.concatenate((lower[n:], [1.0], np.full(len(known), -self._blur))),
            row_upper=np.concatenate((upper[n:], [1.0], np.full(len(known), np.inf))),
            objective=lambda z: scaled.objective(z[:n]),
            gradient=lambda z: np.concatenate((scaled.gradient(z[:n]), np.zeros(k))),
            constraints=constraints,
            jacobian=jacobian,
        )

    def multipliers(self, face: Face, weights: Vector) -> Vector:
        """The coefficient of each constraint's gradient in the outward normal."""
        return np.bincount(face.indices, face.signs * weights, self._lower.size).astype(float)

    def _active(self, point: Vector) -> Face:
        values = self._values(point)
        at_lower = np.flatnonzero(values - self._lower <= _NEARLY_ACTIVE)
        at_upper = np.flatnonzero(self._upper - values <= _NEARLY_ACTIVE)
        signs = np.append(-np.ones(at_lower.size), np.ones(at_upper.size))
        return Face(np.append(at_lower, at_upper), signs)

    def _first_met(self, point: Vector, direction: Vector) -> tuple[np.intp, float]:
        rates = self._gradients(point) @ direction
        room = np.where(rates > 0, self._upper, self._lower) - self._values(point)
        first = np.argmin(np.divide(room, rates, out=np.full(room.size, np.inf), where=rates != 0))
        return first, np.sign(rates[first])

    def _weights(self, point: Vector, face: Face, normal: Vector) -> Vector:
        """The combination of the face's normals that comes nearest to `normal`."""
        normals = self._normals(point, face)
        if not (normals.size and np.isfinite(normals).all()):
            return np.zeros(len(normals))
        return nnls(normals.T, normal)[0]

    def _limits(self, face: Face) -> Vector:
        return np.where(face.signs > 0, self._upper[face.indices], self._lower[face.indices])

    def _values(self, point: Vector) -> Vector:
        return np.concatenate((point, self._scaled.constraints(point)))

    def _gradients(self, point: Vector) -> Vector:
        return np.vstack((np.eye(point.size), self._scaled.jacobian(point)))

    def _normals(self, point: Vector, face: Face) -> Vector:
        return face.signs[:, None] * self._gradients(point)[face.indices]

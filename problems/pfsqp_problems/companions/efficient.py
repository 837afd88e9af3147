"""The set `efficient`: balls with circular cones, and polytopes with polyhedral cones.

Each family knows its true minimum and its efficient points by means of its own.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from functools import partial
from itertools import combinations

import numpy as np
from scipy.optimize import linprog, nnls

from pfsqp import CircularCone, Cone, PolyhedralCone
from pfsqp.problem import Vector
from pfsqp_problems.companions.region import Region

_BALL_GAPS = {2: 1e-4, 3: 1e-2, 4: 5e-2}
_EMPTY = 1e-12  # a residual of the least-distance problem's dual, which then has no solution


class EfficientSetProblem(ABC):
    """Minimise xᵀ·form·x, until the gap is `tol`."""

    def __init__(self, region: Region, cone: Cone, form: Vector, tol: float) -> None:
        self.region, self.cone, self.form, self.tol = region, cone, form, tol
        self.x0 = np.zeros(len(form))

    def objective(self, x: Vector) -> float:
        return float(x @ self.form @ x)

    def gradient(self, x: Vector) -> Vector:
        return 2 * self.form @ x

    @abstractmethod
    def minimum(self) -> float:
        """The true global minimum."""

    @abstractmethod
    def inefficiency(self, x: Vector) -> float:
        """Zero exactly where a point of the set is weakly efficient."""

    @abstractmethod
    def outline(self) -> Vector:
        """A closed path round the boundary, for a problem in the plane."""


class Ball(EfficientSetProblem):
    """‖x‖² on the unit ball about `centre`, which has 0 inside."""

    cone: CircularCone

    def __init__(self, centre: Vector, cone: CircularCone, tol: float) -> None:
        n = centre.size
        region = Region(
            lower=np.full(n, -np.inf),
            upper=np.full(n, np.inf),
            centres=centre[None, :],
            weights=np.ones((1, n)),
            linear=np.empty((0, n)),
            row_lower=np.array([-np.inf]),
            row_upper=np.ones(1),
        )
        super().__init__(region, cone, np.eye(n), tol)
        self._centre = centre

    def minimum(self) -> float:
        distance = np.linalg.norm(self._centre)
        return float(distance**2 + 1 - 2 * distance * np.cos(self._beyond_dual(-self._centre)))

    def inefficiency(self, x: Vector) -> float:
        radius = x - self._centre
        return max(1 - float(np.linalg.norm(radius)), self._beyond_dual(radius))

    def outline(self) -> Vector:
        angles = np.linspace(0, 2 * np.pi, 240)
        return self._centre + np.column_stack((np.cos(angles), np.sin(angles)))

    def _beyond_dual(self, direction: Vector) -> float:
        """The angle from a direction to the dual cone."""
        along = direction @ self.cone.axis
        angle = np.arctan2(np.linalg.norm(direction - along * self.cone.axis), along)
        return max(0.0, float(angle) - (np.pi / 2 - self.cone.half_angle))


class Polytope(EfficientSetProblem):
    """A convex quadratic on the bounded set rows·x ≤ levels."""

    cone: PolyhedralCone

    def __init__(self, rows: Vector, levels: Vector, cone: PolyhedralCone, form: Vector) -> None:
        m, n = rows.shape
        region = Region(
            lower=np.full(n, -np.inf),
            upper=np.full(n, np.inf),
            centres=np.empty((0, n)),
            weights=np.empty((0, n)),
            linear=rows,
            row_lower=np.full(m, -np.inf),
            row_upper=levels,
        )
        super().__init__(region, cone, form, tol=1e-6)
        self._rows, self._levels = rows, levels

    def minimum(self) -> float:
        return min(self.face_minima())

    def face_minima(self) -> Iterator[float]:
        """The least f on each largest efficient face: a local method may end at any of them."""
        m, n = self._rows.shape
        efficient: list[set[int]] = []
        for size in range(1, n + 1):
            for face in map(list, combinations(range(m), size)):
                if any(known <= set(face) for known in efficient) or not self._is_efficient(face):
                    continue
                efficient.append(set(face))
                if (x := self._least_on(face)) is not None:
                    yield self.objective(x)

    def _least_on(self, face: list[int]) -> Vector | None:
        """By Lawson and Hanson's least-distance method, so that no part of pfsqp judges itself."""
        to_x = np.linalg.inv(np.linalg.cholesky(self.form).T)
        limits = np.column_stack((self._rows @ to_x, self._levels))
        dual, target = np.vstack((-limits, limits[face])).T, np.eye(len(to_x) + 1)[-1]
        residual = dual @ nnls(dual, target)[0] - target
        return None if -residual[-1] < _EMPTY else to_x @ residual[:-1] / -residual[-1]

    def inefficiency(self, x: Vector) -> float:
        """The largest t such that x + Σ μᵢ·generatorᵢ lies in the set, with every μᵢ ≥ t."""
        rates = self._rows @ self.cone.generators.T
        best = linprog(
            np.append(-1, np.zeros(rates.shape[1])),
            A_ub=np.column_stack((rates.sum(axis=1), rates)),
            b_ub=np.maximum(self._levels - self._rows @ x, 0),
        )
        return float(best.x[0])

    def outline(self) -> Vector:
        """The corners and the edges' midpoints, which tell an efficient edge from its two ends."""
        pairs = map(list, combinations(range(len(self._rows)), 2))
        meetings = np.array([np.linalg.lstsq(self._rows[p], self._levels[p])[0] for p in pairs])
        slacks = self._levels - meetings @ self._rows.T
        corners = meetings[(slacks > -1e-9).all(axis=1) & ((slacks < 1e-9).sum(axis=1) > 1)]
        corners = corners[np.argsort(np.arctan2(*(corners - corners.mean(axis=0)).T))]
        middles = (corners + np.roll(corners, -1, axis=0)) / 2
        return np.vstack((np.hstack((corners, middles)).reshape(-1, 2), corners[0]))

    def _is_efficient(self, face: list[int]) -> bool:
        """Whether a convex combination of these rows lies in the dual cone."""
        products = self.cone.generators @ self._rows[face].T
        count = len(products)
        system = np.block([[products, -np.eye(count)], [np.ones(len(face)), np.zeros(count)]])
        return nnls(system, np.append(np.zeros(count), 1))[1] < 1e-10


def ball(n: int, seed: int) -> Ball:
    random = np.random.RandomState(1000 * seed + n)  # this generator's stream never changes
    centre, axis = random.normal(size=(2, n))
    centre *= random.uniform(0.2, 0.8) / np.linalg.norm(centre)
    return Ball(centre, CircularCone(axis, random.uniform(0.2, 1.3)), _BALL_GAPS[n])


def polytope(n: int, seed: int) -> Polytope:
    """A box with random cuts. With an even seed, the minimiser of f lies outside."""
    random = np.random.RandomState(1000 * seed + n)
    cuts = random.normal(size=(n + 2, n))
    rows = np.vstack((np.eye(n), -np.eye(n), cuts / np.linalg.norm(cuts, axis=1, keepdims=True)))
    levels = np.append(random.uniform(1, 2, 2 * n), random.uniform(0.7, 1.5, n + 2))
    if seed % 2 == 0:
        levels += rows @ np.full(n, 1.5)
    generators = np.vstack((np.eye(n), np.ones(n))) + random.uniform(-0.3, 0.3, (n + 1, n))
    root = np.eye(n) + random.uniform(-0.3, 0.3, (n, n))
    return Polytope(rows, levels, PolyhedralCone(generators), root.T @ root)


MAKERS: dict[str, Callable[[], EfficientSetProblem]] = {
    f"{family.__name__}-{n}d-{seed}": partial(family, n, seed)
    for family, counts in ((ball, {2: 8, 3: 6, 4: 2}), (polytope, {2: 4, 3: 4, 4: 4, 5: 4}))
    for n, count in counts.items()
    for seed in range(1, count + 1)
}

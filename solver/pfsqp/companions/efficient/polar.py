"""The polar polytope P. Each of its vertices is a facet of S − Cₖ, the inner approximation."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import linprog
from scipy.spatial import HalfspaceIntersection, QhullError

from pfsqp.problem import Vector

_ZERO = 1e-7  # true vertices have a length of at least 1/diameter, in the scaled variables


class Facet(NamedTuple):
    """S − Cₖ lies where ⟨normal, x⟩ ≤ level, and touches that plane at `point`."""

    normal: Vector  # of unit length
    level: float
    point: Vector


def facets(points: Vector, rays: Vector, origin: Vector) -> dict[bytes, Facet]:
    """The facets of hull(points) − cone(rays), under keys that last as long as they do."""
    vertices = _polar_vertices(points - origin, rays)
    lengths = np.linalg.norm(vertices, axis=1)
    normals = vertices[lengths > _ZERO] / lengths[lengths > _ZERO, None]
    heights = normals @ points.T
    keys = np.round(np.column_stack((normals, heights.max(axis=1))) * 1e11).astype(np.int64)
    return {
        key.tobytes(): Facet(normal, height[top], points[top])
        for key, normal, height, top in zip(
            keys, normals, heights, heights.argmax(axis=1), strict=True
        )
    }


def _polar_vertices(points: Vector, rays: Vector) -> Vector:
    """The vertices of {u: points·u ≤ 1, rays·u ≥ 0}."""
    n = points.shape[1]
    if n == 1:  # Qhull starts at two dimensions
        return rays[:1] / (points @ rays[0]).max()
    normals = np.vstack((points, -rays))
    levels = np.append(np.ones(len(points)), np.zeros(len(rays)))
    largest_ball = linprog(
        np.append(np.zeros(n), -1),
        A_ub=np.column_stack((normals, np.linalg.norm(normals, axis=1))),
        b_ub=levels,
        bounds=(None, None),
    )
    halfspaces, centre = np.column_stack((normals, -levels)), largest_ball.x[:n]
    try:
        return HalfspaceIntersection(halfspaces, centre).intersections
    except QhullError:  # nearly degenerate: let Qhull perturb the input by a few roundings
        return HalfspaceIntersection(halfspaces, centre, qhull_options="QJ").intersections

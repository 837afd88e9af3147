"""The polyhedral cone Cₖ inside the user's cone C, in the scaled variables."""

import numpy as np
import scipy.linalg

from pfsqp.companions.efficient.cones import Cone, PolyhedralCone, unit_rows
from pfsqp.problem import Vector
from pfsqp.scipy_interface.arguments import finite_vector

_FLAT = 1e-9


def check_cone(cone: object, n: int) -> None:
    """Refuse a cone that the method cannot use, before any work is done."""
    if not isinstance(cone, Cone):
        raise TypeError(
            "cone must be a PolyhedralCone, a CircularCone, or an object with `axis` and "
            f"`extreme_ray(direction)`, not {type(cone).__name__}"
        )
    size = finite_vector("cone.axis", cone.axis).size
    if size != n:
        raise ValueError(f"cone has dimension {size}, but x0 has {n} entries")
    InnerCone(cone, np.ones(n))


class InnerCone:
    """`rays` generate Cₖ, and `centre` lies in its interior. All have unit length."""

    def __init__(self, cone: Cone, widths: Vector) -> None:
        if isinstance(cone, PolyhedralCone):
            cone, widths = PolyhedralCone(cone.generators / widths), np.ones(widths.size)
        self._cone, self._widths = cone, widths
        self.axis = unit_rows(np.asarray(cone.axis, dtype=float) * widths)
        self.rays = (
            unit_rows(cone.generators) if isinstance(cone, PolyhedralCone) else self._first_rays()
        )
        self.centre = unit_rows(self.rays.mean(axis=0))

    def add(self, ray: Vector) -> None:
        self.rays = np.vstack((self.rays, ray))

    def lowest_ray(self, normal: Vector) -> Vector:
        """The ray of C that decides whether `normal` lies in the dual cone."""
        ray = np.asarray(self._cone.extreme_ray(-normal / self._widths), dtype=float)
        if ray.shape != normal.shape:
            raise ValueError(f"cone.extreme_ray has shape {ray.shape}; expected {normal.shape}")
        ray = ray / self._widths
        if not (np.isfinite(ray).all() and ray @ self.axis > _FLAT * np.linalg.norm(ray)):
            raise ValueError(
                "the cone is not pointed, or cone.axis is wrong: cone.extreme_ray must return a "
                "finite y with ⟨axis, y⟩ = 1"
            )
        return unit_rows(ray)

    def margin(self, normal: Vector) -> float:
        """Negative outside the dual cone, by about the angle to it."""
        return float(self.lowest_ray(normal) @ unit_rows(normal))

    def into_dual(self, normal: Vector) -> Vector:
        """`normal`, moved along the axis just far enough to lie in the dual cone."""
        ray = self.lowest_ray(normal)
        return normal + np.maximum(-(ray @ normal) / (ray @ self.axis), 0.0) * self.axis

    def _first_rays(self) -> Vector:
        """Look to both sides of the rays' span until that is the whole space."""
        rays = self.lowest_ray(self.axis)[None, :]
        while (missing := scipy.linalg.null_space(rays, rcond=_FLAT)).size:
            across = missing[:, 0]
            found = np.array([self.lowest_ray(across), self.lowest_ray(-across)])
            if abs(found @ across).max() <= 100 * _FLAT:
                raise ValueError("the cone has no interior: its rays lie in a subspace")
            rays = np.vstack((rays, found))
        return rays

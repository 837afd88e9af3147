"""A few Lanczos steps, for the extreme curvatures of a matrix that is known by its products."""

from collections.abc import Callable

import numpy as np

from pfsqp._kernel import max_norm
from pfsqp.problem import Vector

_MOST_PRODUCTS = 8  # each costs a gradient or a solve
_EXHAUSTED = 1e-4  # of a product: the part that is new to the Krylov space


def lanczos(
    vector: Vector, times: Callable[[Vector], Vector], along: Callable[[Vector], Vector] = np.copy
) -> tuple[Vector, Vector, Vector]:
    """A symmetric map's Ritz values, from the least; and by rows, their vectors and images."""
    basis = images = np.zeros((0, vector.size))
    while len(basis) < _MOST_PRODUCTS and vector.any():
        vector = along(vector / max_norm(vector))
        vector = vector - (basis @ vector) @ basis
        if not max_norm(vector) > _EXHAUSTED:
            break
        vector /= np.linalg.norm(vector)
        if max_norm(image := times(vector)) == np.inf:
            break
        basis, images, vector = np.vstack([basis, vector]), np.vstack([images, image]), image
    projected = basis @ images.T
    values, weights = np.linalg.eigh(0.5 * (projected + projected.T))
    return values, weights.T @ basis, weights.T @ images

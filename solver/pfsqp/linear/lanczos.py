"""The least curvature of a matrix that is known by its products, from a few Lanczos steps."""

import math
from collections.abc import Callable

import numpy as np

from pfsqp._kernel import max_norm
from pfsqp.problem import Vector

_MOST_PRODUCTS = 8  # each costs a gradient or a solve
_EXHAUSTED = 1e-6  # of a product: the part that is new to the Krylov space


def least_curvature(
    vector: Vector, times: Callable[[Vector], Vector], precondition: Callable[[Vector], Vector]
) -> tuple[float, Vector | None]:
    """The least Ritz value and its vector. The preconditioner keeps the vectors in a subspace."""
    basis = images = np.zeros((0, vector.size))
    while len(basis) < _MOST_PRODUCTS:
        new = vector - (basis @ vector) @ basis
        if not max_norm(new) > _EXHAUSTED * max_norm(vector):
            break
        new /= np.linalg.norm(new)
        if max_norm(image := times(new)) == math.inf:
            break
        basis, images, vector = (
            np.vstack([basis, new]),
            np.vstack([images, image]),
            precondition(image),
        )
    if not len(basis):
        return math.inf, None
    values, weights = np.linalg.eigh(basis @ images.T + images @ basis.T)
    return values[0] / 2, weights[:, 0] @ basis

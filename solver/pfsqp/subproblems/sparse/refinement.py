"""Iterative refinement by generalised conjugate residuals (Eisenstat, Elman and Schultz).

Plain refinement stalls on the few singular values that lie below the regularisation, which
every finely discretised differential equation has. A Krylov method removes them one by one.
"""

from collections.abc import Callable

import numpy as np

from pfsqp.problem import Vector

_MOST_STEPS = 6
_LEAST_GAIN = 0.2  # the share of the squared residual that a step must remove


def refine(
    solution: Vector,
    residual: Vector,
    times: Callable[[Vector], Vector],
    precondition: Callable[[Vector], Vector],
) -> int:
    """Improve both in place, until the residual is within ±1 or stalls. Returns the steps taken."""
    basis: list[tuple[Vector, Vector]] = []
    while len(basis) < _MOST_STEPS and abs(residual).max() > 1:
        direction = precondition(residual)
        image = times(direction)
        for old_direction, old_image in basis:
            overlap = image @ old_image
            direction -= overlap * old_direction
            image -= overlap * old_image
        length = np.linalg.norm(image)
        gain = image @ residual / length
        if not gain**2 > _LEAST_GAIN * (residual @ residual):
            break
        direction /= length
        image /= length
        solution += gain * direction
        residual -= gain * image
        basis.append((direction, image))
    return len(basis)

"""Checks on constraints that are promised to describe a convex set."""

import numpy as np
from numpy.typing import NDArray

from pfsqp.model.bounds import Bounds
from pfsqp.problem import Vector
from pfsqp.scipy_interface.constraints import Rows

_SEGMENTS = 6
_ROUNDING = 1e-11


def curvature_signs(
    rows: Rows, x: Vector, box: Bounds
) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """Which rows were seen to bend upward, and which downward, on a few segments about x.

    A nonlinear equality is refused: SciPy's `eq` dictionaries hold linear ones too.
    """
    upward, downward = np.zeros((2, rows.lower.size), dtype=bool)
    random = np.random.default_rng(0)
    for _ in range(_SEGMENTS if rows.nonlinear else 0):
        reach = np.minimum(np.maximum(1, abs(x)), box.upper - box.lower)
        a, b = (box.clip(x + reach * random.uniform(-1, 1, x.size)) for _ in range(2))
        values = np.array([rows.value(point) for point in (a, (a + b) / 2, b)])
        values[:, ~np.isfinite(values).all(axis=0)] = 0
        bend = values[0] - 2 * values[1] + values[2]
        noise = _ROUNDING * (abs(values).max(axis=0) + abs(rows.value(x)))
        upward |= bend > noise
        downward |= bend < -noise
    for row in np.flatnonzero((upward | downward) & (rows.lower == rows.upper)):
        raise ValueError(
            f"{rows.name(row)} is a nonlinear equality, so the set is not convex; "
            "only linear equalities are allowed"
        )
    return upward, downward

"""Vertices at which a product of variables is zero, and its slopes with it.

With a flow at zero its composition seems not to matter, and with that composition wrong, no flow
pays. Such a KKT point is often far worse than one that an interior path would reach.
"""

from typing import Any

import numpy as np

from pfsqp._kernel import least_magnitude
from pfsqp.core.point import Point
from pfsqp.matrices import dense

_VANISHED = 1e-9  # of a slope's value a little way inside the bounds
_WAY_INSIDE = 1e-2  # of a variable's range, or of 1
_OFF = 1e-9  # a flow that is zero, as far as a QP can tell


def has_dead_flows(point: Point) -> bool:
    """Whether variables at a bound of zero have wiped out others' slopes in the equations."""
    variables, rows = point.form.variables, point.form.rows
    if not (rows.equalities() and least_magnitude(point.x) <= _OFF):
        return False
    is_off = (np.abs(point.x) <= _OFF) & (variables.lower == 0) & (variables.upper > 0)
    if not np.count_nonzero(is_off):
        return False
    here: Any = np.abs(dense(point.jacobian))
    inside = point.moved(_WAY_INSIDE * is_off * np.minimum(variables.upper, 1.0))
    there = np.abs(dense(inside.jacobian))
    return bool(np.count_nonzero((here < _VANISHED * there)[rows.lower == rows.upper]))

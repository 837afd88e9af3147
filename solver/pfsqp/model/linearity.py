"""Whether the rows are linear, for a problem that need not say so."""

import numpy as np

from pfsqp._kernel import moved_rows, row_terms
from pfsqp.model.point import Point
from pfsqp.model.precision import LARGEST_NOISE, MODERATE, SHORT_MOVE, VISIBLE
from pfsqp.model.units import beside


def are_linear(point: Point) -> bool:
    """By their values a long way off."""
    other = beside(point, MODERATE * point.sizes)
    miss = other.constraints - moved_rows(point.constraints, point.jacobian, other.x - point.x)
    terms = row_terms(point.jacobian, np.abs(point.x) + np.abs(other.x)) + np.abs(point.constraints)
    return bool((np.abs(miss) <= slope_accuracy(point) * terms).all())


def slope_accuracy(point: Point) -> float:
    """Of the Jacobian."""
    return LARGEST_NOISE if point.user.problem.differences is None else VISIBLE * SHORT_MOVE

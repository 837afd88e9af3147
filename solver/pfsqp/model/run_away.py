"""The one meaning of "far": so far beyond the start and the bounds that rounding hides errors."""

import numpy as np

from pfsqp._kernel import max_norm, row_terms
from pfsqp.model.precision import EPSILON, VISIBLE
from pfsqp.model.user_problem import UserPoint
from pfsqp.problem import Vector

GROWN = 1e3  # times its natural size: a variable may be drifting, or on its way to infinity
# Short of that, or up to this size, a variable's last digits excuse an error. At the square of this
# times its natural size, x is far whatever the rows say.
TRUSTED = 1e6


def extent(point: UserPoint) -> float:
    """The largest |xⱼ|, over its natural size."""
    return max_norm(point.x / point.problem.natural_sizes)


def trusted_sizes(point: UserPoint) -> Vector:
    return np.minimum(np.abs(point.x), np.maximum(TRUSTED, GROWN * point.problem.natural_sizes))


def is_far(point: UserPoint) -> bool:
    if point.size <= TRUSTED:
        return False
    blur = EPSILON * row_terms(point.jacobian, np.abs(point.x) - trusted_sizes(point))
    is_sharp = (blur <= VISIBLE * np.maximum(1.0, np.abs(point.constraints))).all()
    return not is_sharp or extent(point) > TRUSTED * TRUSTED

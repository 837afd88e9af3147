"""How far x has gone from what its start and bounds suggest, and what rounding hides out there."""

import numpy as np

from pfsqp._kernel import max_norm, row_terms
from pfsqp.model.precision import EPSILON, NO_BOUND
from pfsqp.model.user_problem import UserPoint
from pfsqp.problem import Vector

FARTHEST = 1e12  # times a variable's natural size: beyond it, rounding can hide any breach
# A variable's last digits excuse an error only up to the larger of these: a value, and a multiple
# of its natural size.
_LARGE, _GROWN = 1e10, 1e4
_FAR = 1e6  # times a variable's natural size
_BLUR = 1e-4  # of a row's value: rounding that could pass off a real breach as none
_ON_ITS_WAY = 1e4, 10.0  # a value, and a multiple of its start, at which x may be leaving for good
_SLIGHT_BREACH = 1e-11  # of a row's terms
_REAL_SHARE, _ROUNDING = 1e-3, 1e-13  # of f, and of its slope's terms


def extent(point: UserPoint) -> float:
    """The largest |xⱼ|, over its natural size."""
    return max_norm(point.x / point.problem.natural_sizes)


def is_far_out(point: UserPoint) -> bool:
    """Short of running away, but no place to go on from."""
    return max_norm(point.x) > _FAR and extent(point) > _FAR


def has_drifted(point: UserPoint) -> bool:
    """So far that rounding excuses no breach: the rows could be met from nearer."""
    return max_norm(point.x) > _LARGE and extent(point) > _FAR


def has_run_away(point: UserPoint) -> bool:
    return max_norm(point.x) > _LARGE and (extent(point) > FARTHEST or is_blurred(point))


def is_blurred(point: UserPoint) -> bool:
    """Whether some row's value is lost in the rounding of variables that have gone far out."""
    beyond = np.abs(point.x) - trusted_sizes(point)
    rounding = EPSILON * row_terms(point.jacobian, beyond)
    return not (rounding <= _BLUR * np.maximum(1.0, np.abs(point.constraints))).all()


def is_within_rounding(point: UserPoint, allowed: Vector | float) -> bool:
    """Whether each breach is within this, or slight beside its row's terms."""
    breaches = np.abs(point.problem.rows.excess(point.constraints))
    rounding = _SLIGHT_BREACH * row_terms(point.jacobian, point.x)
    return bool(max_norm(breaches) < np.inf and (breaches <= allowed + rounding).all())


def trusted_sizes(point: UserPoint) -> Vector:
    return np.minimum(np.abs(point.x), np.maximum(_LARGE, _GROWN * point.problem.natural_sizes))


def falls_outward(point: UserPoint, reduced: Vector) -> bool:
    """Whether f would gain a real share if the variables on their way out went as far again.

    Along a curve such as y = x², the slope fades while f falls without limit.
    """
    x, problem, (least, growth) = point.x, point.problem, _ON_ITS_WAY
    if max_norm(x) <= least:
        return False
    ahead = np.where(x > 0, problem.variables.upper, problem.variables.lower)
    way = x * (np.abs(x) > np.maximum(least, growth * np.abs(problem.x0)))
    way *= np.abs(ahead) >= NO_BOUND
    rounding = _ROUNDING * max_norm(point.gradient) * float(np.abs(way).sum())
    gain = -problem.sense * float(reduced @ way) - rounding
    return gain > _REAL_SHARE * max(1.0, abs(point.objective))

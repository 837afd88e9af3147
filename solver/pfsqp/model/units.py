"""The units in which a problem's variables, rows and objective are of moderate size.

Each is a power of two, so that the way back is exact, and is 1 unless the user's is far off.
"""

from typing import Any

import numpy as np

from pfsqp._kernel import least_magnitude, max_norm, row_sizes, sizes_of
from pfsqp.linear.matrices import dense, scaled
from pfsqp.model.user_problem import UserPoint
from pfsqp.problem import Vector

_SMALLEST, _LARGEST = 1e-2, 1e2  # of a variable's size, or of a function's slope over that size
_LARGEST_FACTOR = 2.0**200  # products of a few such units stay finite
_NEGLIGIBLE = 1e-2  # of the move that would change a function by its own size
_AS_GOOD_AS_ZERO = 1e-25  # modellers start there to keep a logarithm or a quotient defined
_RESIDUE = 1e-13  # of the median variable: what an earlier solve's rounding leaves of a zero
_NO_SLOPE = 1e-10  # a row this flat is at a stationary point, whatever its units
_PROBES = (3.0, 1e2, 3e3, 1e5, 3e6)  # moves that span users' units in few calls
_DECADE = 10  # between a size and what is small beside it


def variable_sizes(start: UserPoint, knows_curvature: bool) -> Vector | None:
    """A variable's size is its start's, unless that is a mere stand-in for zero."""
    sizes = np.abs(start.x)
    if least_magnitude(sizes) < _SMALLEST:
        sizes = _with_stand_ins_replaced(start, knows_curvature)
    if least_magnitude(sizes) >= _SMALLEST and max_norm(sizes) <= _LARGEST:
        return None
    # A crowd of like sizes has one unit, and must not fall on both sides of a limit. The larger it
    # is, the smaller some will be by chance.
    if sizes.size > _DECADE:
        typical = np.sort(sizes)[sizes.size // 2]
        crowd = np.count_nonzero((sizes < _DECADE * typical) & (sizes > typical / _DECADE))
        if crowd > _DECADE:
            sizes[(sizes < _DECADE * typical) & (sizes > typical / crowd)] = typical
    is_extreme = ((sizes < _SMALLEST) & (sizes > 0)) | (sizes > _LARGEST)
    return _powers_of_two(np.where(is_extreme, sizes, 1.0)) if is_extreme.any() else None


def _with_stand_ins_replaced(start: UserPoint, knows_curvature: bool) -> Vector:
    """Such a variable gets the move that would change some function by the size of its terms."""
    variables, rows = start.problem.variables, start.problem.rows
    values = start.x, start.objective, start.constraints, start.gradient, start.jacobian
    zero, n = _AS_GOOD_AS_ZERO, start.x.size
    if n > _DECADE:
        zero = max(zero, _RESIDUE * np.sort(np.abs(start.x))[n // 2])
    sizes, is_unknown, terms = sizes_of(variables, rows, *values, _NEGLIGIBLE, zero)
    if not knows_curvature:  # then a slight slope would pass for none
        slopes = np.abs(np.vstack([start.gradient, dense(start.jacobian)]))
        terms = np.maximum(terms, (slopes * sizes).max(axis=1))
        is_idle = (slopes <= terms[:, None] / _LARGEST).all(axis=0)
        for j in np.flatnonzero(is_unknown & is_idle & (sizes == 1)):
            sizes[j] = _probed_size(start, int(j), terms)
    return sizes


def _probed_size(start: UserPoint, j: int, terms: Vector) -> float:
    """Ten times the longest move of this variable that leaves every function much as it is."""
    problem, size = start.problem, 1.0
    lower, upper = problem.variables.lower[j], problem.variables.upper[j]
    values = np.append(start.objective, start.constraints)
    for move in _PROBES:
        x = start.x.copy()
        x[j] += move if x[j] + move <= upper else -move
        if x[j] < lower:
            break
        with problem.domain.probing():
            probe = problem.at(x)
            change = np.abs(np.append(probe.objective, probe.constraints) - values)
        if not (change <= terms / _DECADE).all():
            break
        size = _DECADE * move
    return min(size, upper - lower)


def objective_scale(start: UserPoint, sizes: Vector | None) -> float:
    """f is only ever scaled up: the loops never weigh it against ‖g‖, but a flat one stops them."""
    slope = max_norm(start.gradient if sizes is None else start.gradient * sizes)
    if slope >= _SMALLEST:
        return 1.0
    # A start near a stationary point is flat too, but its curvature shows the true units.
    problem = start.problem
    if problem.has_hessian:
        slope = max(slope, max_norm(scaled(start.hessian(1.0, np.zeros(problem.m)), sizes, sizes)))
    else:
        slope = max(slope, min(abs(start.objective), _SMALLEST / _DECADE))
    return float(_powers_of_two(np.float64(1 / slope))) if 0 < slope < _SMALLEST else 1.0


def row_scales(start: UserPoint, sizes: Vector | None) -> Vector | None:
    slopes = row_sizes(scaled(start.jacobian, None, sizes))
    if least_magnitude(slopes) >= _SMALLEST and max_norm(slopes) <= _LARGEST:
        return None
    # A flat row that is far from its bounds is at a stationary point, not in small units.
    gaps = start.problem.rows.gaps(start.constraints)
    reach = max(1.0, max_norm(start.x if sizes is None else start.x / sizes))
    spans = np.maximum(slopes, np.minimum(gaps / (_DECADE * reach), _SMALLEST))
    flat, steep = (spans < _SMALLEST) & (slopes > _NO_SLOPE), spans > _LARGEST
    scales = np.ones_like(spans)
    scales[flat] = 1 / spans[flat]
    scales[steep] = _LARGEST / spans[steep]
    return _powers_of_two(scales)


def _powers_of_two(factors: Any) -> Any:
    return np.exp2(np.rint(np.log2(factors))).clip(1 / _LARGEST_FACTOR, _LARGEST_FACTOR)

"""Checks of the start, the bounds and other arrays. Each error names its argument."""

from typing import Any

import numpy as np
import scipy.optimize
import scipy.sparse

from pfsqp.model.bounds import Bounds
from pfsqp.model.user_problem import finite
from pfsqp.problem import Vector


def real_array(name: str, values: Any) -> Vector:
    """A float64 copy with at least one dimension."""
    try:
        if not np.iscomplexobj(values):
            return np.array(values, dtype=float, ndmin=1, order="C")
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be real numbers: {error}") from None
    raise ValueError(f"{name} must be real numbers, not complex")


def finite_vector(name: str, values: Any, size: int | None = None) -> Vector:
    vector = real_array(name, values)
    if vector.ndim != 1:
        raise ValueError(f"{name} must have one dimension, not shape {vector.shape}")
    if size is not None and vector.size != size:
        raise ValueError(f"{name} has {vector.size} entries; expected {size}")
    return finite(name, vector)


def read_start(x0: Any, bounds: Any) -> tuple[Vector, Bounds]:
    """The start, moved inside the bounds, and the bounds."""
    start = finite_vector("x0", x0)
    if start.size == 0:
        raise ValueError("x0 is empty")
    box = read_limits("bounds", *_two_sides(bounds), start.size)
    return box.clip(start), box


def read_limits(name: str, lower: Any, upper: Any, size: int) -> Bounds:
    """Lower and upper limits of `size` values. One limit serves for all, and None is no limit."""
    box = Bounds(_side(name, lower, -np.inf, size), _side(name, upper, np.inf, size))
    sound = (box.lower <= box.upper) & (box.lower < np.inf) & (box.upper > -np.inf)
    if not sound.all():
        index = np.flatnonzero(~sound)[0]
        low, high = box.lower[index], box.upper[index]
        cause = "the lower bound exceeds the upper" if low > high else "no number lies between"
        raise ValueError(f"{name}: entry {index} has limits ({low}, {high}): {cause}")
    return box


def read_args(args: Any) -> tuple[Any, ...]:
    return args if isinstance(args, tuple) else (args,)


def read_steps(name: str, given: Any, n: int) -> Vector | None:
    """A difference step for all variables, or one for each."""
    if given is None:
        return None
    steps = abs(finite_vector(name, given))
    if steps.size not in (1, n) or not steps.all():
        raise ValueError(f"{name} must be one nonzero step, or one for each of {n} variables")
    return steps


def read_pattern(name: str, given: Any, n: int, rows: int | None = None) -> scipy.sparse.csc_array:
    """Where a Jacobian may be nonzero."""
    matrix = given if scipy.sparse.issparse(given) else np.atleast_2d(given)
    expected = rows or matrix.shape[0], n
    if matrix.shape != expected:
        raise ValueError(f"{name} has shape {matrix.shape}; expected {expected}")
    pattern = scipy.sparse.csc_array(matrix, dtype=bool, copy=True)
    pattern.sum_duplicates()
    return pattern


def _two_sides(bounds: Any) -> tuple[Any, Any]:
    if isinstance(bounds, scipy.optimize.Bounds):
        return bounds.lb, bounds.ub
    try:
        pairs = [] if bounds is None else [(_item(low), _item(high)) for low, high in bounds]
    except (TypeError, ValueError):
        raise ValueError(
            "bounds must be a scipy.optimize.Bounds or a (lower, upper) pair for each variable"
        ) from None
    return [low for low, _ in pairs] or None, [high for _, high in pairs] or None


def _item(limit: Any) -> Any:
    return limit.item() if isinstance(limit, np.ndarray) else limit


def _side(name: str, limits: Any, missing: float, size: int) -> Vector:
    side = real_array(name, limits).ravel()
    if np.isnan(side).any():  # NumPy reads None as NaN
        side[[limit is None for limit in np.array(limits, dtype=object).ravel()]] = missing
    if side.size == size:
        return side
    if side.size != 1:
        raise ValueError(f"{name}: got {side.size} limits for {size} values")
    return np.full(size, side[0])

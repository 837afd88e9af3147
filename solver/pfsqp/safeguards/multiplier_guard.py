"""The pull of the trust region, or of λ, leaks into a step's multipliers. They enlarge the next
Hessian, which enlarges the pull, and so on without limit. A least-squares fit ends that."""

import math
from typing import TYPE_CHECKING

from pfsqp._kernel import dot, max_norm
from pfsqp.core.point import Point
from pfsqp.paths.active_set.multipliers import fitted_multipliers
from pfsqp.paths.active_set.state import State
from pfsqp.problem import Vector

if TYPE_CHECKING:
    from pfsqp.paths.interior.state import State as InteriorState

_BLOWN_UP = 1e4  # an error in stationarity, in the unit of f


def guarded(state: State, point: Point, multipliers: Vector) -> Vector:
    """These, unless they fit the point far worse than no multipliers at all."""
    unaided = max(math.sqrt(dot(point.gradient, point.gradient)), point.infeasibility)
    is_wild = multipliers.size and point.residual(multipliers).norm > 2 * unaided
    if is_wild and state.departures.multiplier_guard:
        return fitted_multipliers(state, point)
    return multipliers


def have_blown_up(state: "InteriorState", stationarity_before: float) -> bool:
    error = state.errors.stationarity
    is_growing = error > max(2 * stationarity_before, _BLOWN_UP * state.unit)
    is_wild = is_growing and error > max_norm(state.barrier.bound_multipliers())
    return is_wild and state.departures.multiplier_guard

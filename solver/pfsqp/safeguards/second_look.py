"""KKT points that the QP cannot vouch for, and a nearby point from which to look again."""

import numpy as np

from pfsqp._kernel import least_magnitude, max_norm, row_sizes, times
from pfsqp.core.constants import TINY
from pfsqp.core.path import Jump
from pfsqp.core.point import Point
from pfsqp.paths.active_set.state import State
from pfsqp.problem import Vector
from pfsqp.safeguards.dead_flows import has_dead_flows
from pfsqp.safeguards.saddles import DISTANCE, off_a_saddle

_DEEP_INSIDE = 0.3  # of each range, from which the interior path looks again
_HUGE_MULTIPLIER = 1e3  # times the gradient, for rows of unit slope
_ON_BOUND, _NO_MULTIPLIER = 1e-12, 1e-10  # an idle bound's, to rounding
_IDLE_DISTANCE = 0.1  # of the room behind an idle bound
_LEAVES = 0.1  # of that move: what the rows must let through
_FLAT = 1e-7  # a slope, and a relative change in f, that pass for none
_PLATEAU_DISTANCES = (0.1, 0.3, 0.9)  # of each variable's size
_LEAST_FALL = 1e-9  # of f, to be more than its noise


def second_start(state: State, is_at_start: bool) -> Jump | None:
    point = state.point
    # With no slope and f = 0 there may be no objective at all, and then no better point.
    is_worth_it = state.plan.has_cheap_qps and (
        point.objective != 0 or max_norm(point.gradient) > 0
    )
    is_on_a_bound = least_magnitude(point.form.variables.gaps(point.x)) < _ON_BOUND
    may_look_inside = is_worth_it and is_on_a_bound and state.plan.may_hand_over
    if may_look_inside and has_dead_flows(point) and state.departures.dead_flows:
        return Jump(point, _DEEP_INSIDE, path="interior")
    if (direction := _past_a_cusp(state) if is_worth_it else None) is None:
        direction = off_a_saddle(state)
    start: Point | None = None
    if direction is not None:
        length = max_norm(direction / np.maximum(1.0, np.abs(point.x)))
        start = point.moved(DISTANCE / length * direction)
    elif is_worth_it and is_on_a_bound:
        start = _off_idle_bounds(state)
    if start is None and (is_at_start or state.secant is not None):
        start = _off_a_plateau(state)
    if start is None or not start.is_defined:
        return None
    return Jump(start, max_norm(start.x - point.x), least_delta=DISTANCE)


def _off_a_plateau(state: State) -> Point | None:
    """Users start at 0, where x³ and −x⁴ have no slope and no curvature, and e^(−x²) has neither
    far out. Only values can tell such a place from a minimum."""
    point = state.point
    if max_norm(point.gradient) > _FLAT or not state.departures.plateaus:
        return None
    way = np.where(point.gradient > 0, -1.0, 1.0) * np.maximum(1.0, np.abs(point.x))
    size, lowest = max(1.0, abs(point.objective)), point
    for side in way, -way:
        for distance in _PLATEAU_DISTANCES:
            probe = point.moved(distance * side)
            if not probe.objective <= lowest.objective + _FLAT * size:
                break
            lowest = min(lowest, probe, key=lambda found: found.objective)
        if lowest.objective < point.objective - _LEAST_FALL * size:
            return lowest
    return None


def _past_a_cusp(state: State) -> Vector | None:
    """Huge multipliers mean that active gradients are nearly dependent. There the linearisation
    can hide a feasible way down, so the direction ignores the rows."""
    point = state.point
    pull = max_norm(times(state.multipliers, row_sizes(point.jacobian)))
    if pull < _HUGE_MULTIPLIER * max(1.0, max_norm(point.gradient)) or not state.departures.cusps:
        return None
    below, above = point.form.variables.steps_from(point.x, 1.0)
    direction = np.clip(-point.gradient / max(max_norm(point.gradient), TINY), below, above)
    return direction if direction.any() else None


def _off_idle_bounds(state: State) -> Point | None:
    """A bound with no multiplier and no curvature behind it can hide a saddle of higher order,
    as for −xyz at 0."""
    point, slope = state.point, max_norm(state.point.gradient)
    idle = np.abs(point.reduced_gradient(state.multipliers)) <= _NO_MULTIPLIER * max(1.0, slope)
    below, above = point.form.variables.steps_from(point.x, point.size)
    idle &= (below > -_ON_BOUND) != (above < _ON_BOUND)
    if np.count_nonzero(idle) and state.secant is None:
        idle &= state.hessian.diagonal() <= 0
    if not (np.count_nonzero(idle) and state.departures.idle_bounds):
        return None
    step = _IDLE_DISTANCE * (below + above) * idle
    region = state.region(point, np.inf, point.slacks)
    along_rows = state.nearest(step, region)
    leaves_bounds = max_norm(along_rows.step * idle) > _LEAVES * max_norm(step)
    return point.moved(along_rows.step if along_rows.is_usable and leaves_bounds else step)

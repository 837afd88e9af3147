"""KKT points that the QP cannot vouch for, and a nearby point from which to look again."""

import numpy as np

from pfsqp._kernel import max_norm, row_sizes
from pfsqp.active_set.state import State
from pfsqp.core.path import Jump
from pfsqp.core.point import Point
from pfsqp.problem import Vector
from pfsqp.subproblems.interface import Region

_DISTANCE = 1e-2  # of the second start, relative to each variable's size
_IDLE_DISTANCE = 0.1  # of the room behind an idle bound
_FLAT, _PLATEAU_DISTANCES = 1e-7, (0.1, 0.3, 0.9)
_HUGE_MULTIPLIER = 1e3
_MOST_PRODUCTS = 8
_DIFFERENCE = 1e-5
_ACTIVE = 1e-5  # the least multiplier, relative to the gradient, that holds a constraint


def second_start(state: State, is_at_start: bool) -> Jump | None:
    point = state.point
    direction = _past_a_cusp(state) if state.has_cheap_qps else None
    if direction is None and state.secant is not None:
        direction = _off_a_saddle(state)
    if direction is None:
        step = _off_idle_bounds(state) if state.has_cheap_qps else None
    else:
        step = _DISTANCE / max_norm(direction / np.maximum(1.0, np.abs(point.x))) * direction
    if step is not None:
        start: Point | None = point.moved(step)
    else:
        start = _off_a_plateau(point) if is_at_start or state.secant is not None else None
    if start is None or not start.is_defined:
        return None
    return Jump(start, max_norm(start.x - point.x), delta=max(4 * start.infeasibility, _DISTANCE))


def _off_a_plateau(point: Point) -> Point | None:
    """Users start at 0, where x³ and −x⁴ have no slope and no curvature, and e^(−x²) has neither
    far out. Only values can tell such a place from a minimum."""
    if max_norm(point.gradient) > _FLAT:
        return None
    way = np.where(point.gradient > 0, -1.0, 1.0) * np.maximum(1.0, np.abs(point.x))
    noticeable, lowest = _FLAT * max(1.0, abs(point.objective)), point
    for side in way, -way:
        for distance in _PLATEAU_DISTANCES:
            probe = point.moved(distance * side)
            if not probe.objective <= lowest.objective + noticeable:
                break
            lowest = min(lowest, probe, key=lambda found: found.objective)
        if lowest.objective < point.objective - 1e-2 * noticeable:
            return lowest
    return None


def _past_a_cusp(state: State) -> Vector | None:
    """Huge multipliers mean that active gradients are nearly dependent. There the linearisation
    can hide a feasible way down, so the direction ignores the rows."""
    point = state.point
    if not state.multipliers.size:
        return None
    pull = max_norm(state.multipliers * row_sizes(point.jacobian))
    if pull < _HUGE_MULTIPLIER * max(1.0, max_norm(point.gradient)):
        return None
    below, above = point.form.variables.steps_from(point.x, 1.0)
    direction = np.clip(-point.gradient / max(max_norm(point.gradient), 1e-300), below, above)
    return direction if direction.any() else None


def _off_idle_bounds(state: State) -> Vector | None:
    """A bound with no multiplier and no curvature behind it can hide a saddle of higher order,
    as for −xyz at 0."""
    point, slope = state.point, max_norm(state.point.gradient)
    below, above = point.form.variables.steps_from(point.x, point.size)
    idle = (below > -1e-12) != (above < 1e-12)
    has_objective = slope > 0 or point.objective != 0
    if not (has_objective and idle.any()):
        return None
    idle &= np.abs(point.reduced_gradient(state.multipliers)) <= 1e-10 * max(1.0, slope)
    if state.secant is None:
        idle &= state.hessian.diagonal() <= 0
    if not idle.any():
        return None
    step = _IDLE_DISTANCE * (below + above) * idle
    region = state.region(point, np.inf, point.slacks)
    along_rows = state.nearest(step, region)
    leaves_bounds = along_rows.is_usable and max_norm(along_rows.step * idle) > 0.1 * max_norm(step)
    return along_rows.step if leaves_bounds else step


def _off_a_saddle(state: State) -> Vector | None:
    """A quasi-Newton model knows no negative curvature. This looks for some with a few Lanczos
    steps along the active constraints, taking the Hessian's products from gradient differences."""
    point, multipliers = state.point, state.multipliers
    n, scale = point.x.size, max(1.0, max_norm(point.gradient))
    tangents = _tangents(state, _ACTIVE * scale)
    # From just inside the idle bounds, a difference can go either way.
    reach = _DIFFERENCE * point.size
    below, above = point.form.variables.steps_from(point.x, reach)
    inward = (below + above) * (tangents.upper > 0)
    base = point.moved(inward) if inward.any() else point

    basis, products = np.zeros((0, n)), np.zeros((0, n))
    vector = np.random.default_rng(0).uniform(-1, 1, n)
    # Steps lead to a saddle only while some symmetry keeps them out of its downhill direction.
    if (
        state.secant is not None
        and max_norm(state.secant.unexplored(state.nearest(vector, tangents).step)) < 1e-2
    ):
        return None
    for _ in range(_MOST_PRODUCTS):
        tangent = state.nearest(vector / max_norm(vector), tangents)
        vector = tangent.step - (basis @ tangent.step) @ basis
        if not (tangent.is_usable and max_norm(vector) > 1e-4):
            break
        vector /= np.linalg.norm(vector)
        nearby = base.moved(reach * vector)
        product = (
            nearby.reduced_gradient(multipliers) - base.reduced_gradient(multipliers)
        ) / reach
        if not max_norm(product) < np.inf:
            break
        basis, products = np.vstack([basis, vector]), np.vstack([products, product])
        if not product.any():
            break
        vector = product
    if not basis.size:
        return None
    projected = basis @ products.T
    curvatures, directions = np.linalg.eigh(0.5 * (projected + projected.T))
    noise = 1e-3 * max(max_norm(products), scale / point.size)
    if curvatures[0] >= -noise:
        return None
    # Either way is downhill, so go where the idle bounds leave more room.
    direction = directions[:, 0] @ basis
    return direction if direction @ inward >= 0 else -direction


def _tangents(state: State, least_multiplier: float) -> Region:
    """The steps that stay on each equality, and on each bound that a multiplier holds."""
    point, rows, variables = state.point, state.point.form.rows, state.point.form.variables
    held_rows = (rows.lower == rows.upper) | (np.abs(state.multipliers) > least_multiplier)
    narrow = variables.upper - variables.lower < 2 * _DIFFERENCE * point.size
    held = narrow | (np.abs(point.reduced_gradient(state.multipliers)) > least_multiplier)
    row_room, room = np.where(held_rows, 0.0, np.inf), np.where(held, 0.0, np.inf)
    return Region(point.jacobian, -row_room, row_room, -room, room)

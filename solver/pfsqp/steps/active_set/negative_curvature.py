"""Finds the negative curvature that a quasi-Newton model hides from an active-set step."""

import numpy as np

from pfsqp._kernel import max_norm
from pfsqp.linear.lanczos import lanczos
from pfsqp.linear.qp import Region
from pfsqp.problem import Vector
from pfsqp.steps.active_set.state import State

_DIFFERENCE = 1e-5  # of x's size, between two gradients
_DIFFERENCE_ERROR = 1e-3  # of the largest curvature that they show
_ACTIVE = 1e-5  # the least multiplier, relative to the gradient, that holds a constraint
_UNEXPLORED = 1e-2  # of a random tangent: the part that no step has gone along


def off_a_saddle(state: State) -> Vector | None:
    """By Lanczos steps along the active constraints, with gradient differences for products."""
    secant = state.context.secant
    if secant is None or not state.departures.negative_curvature:
        return None
    point, multipliers = state.point, state.multipliers
    n, scale = point.x.size, max(1.0, max_norm(point.gradient))
    tangents = _tangents(state, _ACTIVE * scale)
    # From just inside the idle bounds, a difference can go either way.
    reach = _DIFFERENCE * point.size
    below, above = point.form.variables.steps_from(point.x, reach)
    inward = (below + above) * (tangents.upper > 0)
    base = point.moved(inward) if inward.any() else point

    def along_tangents(vector: Vector) -> Vector:
        tangent = state.nearest(vector, tangents)
        return tangent.step * tangent.is_usable

    def hessian(vector: Vector) -> Vector:
        nearby = base.moved(reach * vector)
        return (nearby.reduced_gradient(multipliers) - base.reduced_gradient(multipliers)) / reach

    vector = np.random.default_rng(0).uniform(-1, 1, n)
    # Steps lead to a saddle only while some symmetry keeps them out of its downhill direction.
    if max_norm(secant.unexplored(along_tangents(vector))) < _UNEXPLORED:
        return None
    curvatures, ways, images = lanczos(vector, hessian, along_tangents)
    noise = _DIFFERENCE_ERROR * max(max_norm(images), scale / point.size)
    if not (curvatures.size and curvatures[0] < -noise):
        return None
    # Either way is downhill, so go where the idle bounds leave more room.
    return ways[0] if ways[0] @ inward >= 0 else -ways[0]


def _tangents(state: State, least_multiplier: float) -> Region:
    """The steps that stay on each equality, and on each bound that a multiplier holds."""
    point, rows, variables = state.point, state.point.form.rows, state.point.form.variables
    held_rows = (rows.lower == rows.upper) | (np.abs(state.multipliers) > least_multiplier)
    narrow = variables.upper - variables.lower < 2 * _DIFFERENCE * point.size
    held = narrow | (np.abs(point.reduced_gradient(state.multipliers)) > least_multiplier)
    row_room, room = np.where(held_rows, 0.0, np.inf), np.where(held, 0.0, np.inf)
    return Region(point.jacobian, -row_room, row_room, -room, room)

"""Negative curvature at a KKT point, for the two kinds of step that cannot follow it."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from pfsqp._kernel import max_norm
from pfsqp.core.path import Jump
from pfsqp.paths.active_set.state import State
from pfsqp.problem import Vector
from pfsqp.subproblems.interface import Region

if TYPE_CHECKING:
    from pfsqp.paths.interior.newton import Newton
    from pfsqp.paths.interior.state import State as InteriorState

DISTANCE = 1e-2  # of a second start, relative to each variable's size
_MOST_PRODUCTS = 8  # with the Hessian or its inverse; each costs a gradient or a solve
_SLIGHT_CURVATURE = 1e-5  # in the unit of f; rounding and the last μ account for less
_DIFFERENCE = 1e-5  # of x's size, between two gradients
_DIFFERENCE_ERROR = 1e-3  # of the largest curvature that they show
_ACTIVE = 1e-5  # the least multiplier, relative to the gradient, that holds a constraint
_UNEXPLORED = 1e-2  # of a random tangent: the part that no step has gone along
_EXHAUSTED = 1e-4  # of a product: the part that is new to the Krylov space


def beside_a_saddle(state: "InteriorState", newton: "Newton") -> Jump | None:
    """On the interior path, by Lanczos steps with the shifted inverse."""
    if state.secant is not None or state.solves_equations or newton.was_convex:
        return None
    if not state.departures.saddles:
        return None
    hessian, least_shift = state.hessian(), _SLIGHT_CURVATURE * state.unit
    newton.forget()
    if not newton.factor(hessian, least_shift) or newton.shift == least_shift:
        return None
    n, no_rows = state.point.x.size, np.zeros_like(state.multipliers)

    def inverse(vector: Vector) -> Vector:
        return state.system.solve(np.concatenate([vector, no_rows]), 1.0, 1).vector[:n]

    values, _, images = _lanczos(np.random.default_rng(0).uniform(-1, 1, n), inverse)
    if not values.size:
        return None
    vector = images[-1] / max_norm(images[-1] / state.sizes)
    if not vector @ (hessian @ vector) < 0:
        return None
    beside = state.point.moved(DISTANCE * vector)
    return Jump(beside, multipliers=state.multipliers) if beside.is_defined else None


def off_a_saddle(state: State) -> Vector | None:
    """A quasi-Newton model knows no negative curvature. This looks for some with a few Lanczos
    steps along the active constraints, taking the Hessian's products from gradient differences."""
    if state.secant is None or not state.departures.saddles:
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
    if max_norm(state.secant.unexplored(along_tangents(vector))) < _UNEXPLORED:
        return None
    curvatures, ways, images = _lanczos(vector, hessian, along_tangents)
    noise = _DIFFERENCE_ERROR * max(max_norm(images), scale / point.size)
    if not (curvatures.size and curvatures[0] < -noise):
        return None
    # Either way is downhill, so go where the idle bounds leave more room.
    return ways[0] if ways[0] @ inward >= 0 else -ways[0]


def _lanczos(
    vector: Vector, times: Callable[[Vector], Vector], along: Callable[[Vector], Vector] = np.copy
) -> tuple[Vector, Vector, Vector]:
    """A symmetric map's Ritz values, from the least; and by rows, their vectors and images."""
    basis = images = np.zeros((0, vector.size))
    while len(basis) < _MOST_PRODUCTS and vector.any():
        vector = along(vector / max_norm(vector))
        vector = vector - (basis @ vector) @ basis
        if not max_norm(vector) > _EXHAUSTED:
            break
        vector /= np.linalg.norm(vector)
        if max_norm(image := times(vector)) == np.inf:
            break
        basis, images, vector = np.vstack([basis, vector]), np.vstack([images, image]), image
    projected = basis @ images.T
    values, weights = np.linalg.eigh(0.5 * (projected + projected.T))
    return values, weights.T @ basis, weights.T @ images


def _tangents(state: State, least_multiplier: float) -> Region:
    """The steps that stay on each equality, and on each bound that a multiplier holds."""
    point, rows, variables = state.point, state.point.form.rows, state.point.form.variables
    held_rows = (rows.lower == rows.upper) | (np.abs(state.multipliers) > least_multiplier)
    narrow = variables.upper - variables.lower < 2 * _DIFFERENCE * point.size
    held = narrow | (np.abs(point.reduced_gradient(state.multipliers)) > least_multiplier)
    row_room, room = np.where(held_rows, 0.0, np.inf), np.where(held, 0.0, np.inf)
    return Region(point.jacobian, -row_room, row_room, -room, room)

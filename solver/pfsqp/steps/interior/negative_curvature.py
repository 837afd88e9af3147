"""Finds the negative curvature that λ hides from an interior step."""

import numpy as np

from pfsqp._kernel import max_norm
from pfsqp.linear.lanczos import lanczos
from pfsqp.model.point import Point
from pfsqp.problem import Vector
from pfsqp.steps.interior.newton import Newton
from pfsqp.steps.interior.state import State

_DISTANCE = 1e-2  # relative to each variable's size
_SLIGHT_CURVATURE = 1e-5  # in the unit of f; rounding and the last μ account for less


def beside_a_saddle(state: State, newton: Newton) -> Point | None:
    """A point along it from this KKT point, by Lanczos steps with the shifted inverse."""
    context = state.context
    if context.secant is not None or newton.was_convex or not state.departures.negative_curvature:
        return None
    hessian = context.hessian(state.point, state.multipliers)
    least_shift = _SLIGHT_CURVATURE * state.unit
    newton.forget()
    if not newton.factor(hessian, least_shift) or newton.shift == least_shift:
        return None
    n, no_rows = state.point.x.size, np.zeros_like(state.multipliers)

    def inverse(vector: Vector) -> Vector:
        return state.system.solve(np.concatenate([vector, no_rows]), 1.0, 1).vector[:n]

    values, _, images = lanczos(np.random.default_rng(0).uniform(-1, 1, n), inverse)
    if not values.size:
        return None
    vector = images[-1] / max_norm(images[-1] / state.point.sizes)
    if not vector @ (hessian @ vector) < 0:
        return None
    beside = state.point.moved(_DISTANCE * vector)
    return beside if beside.is_defined else None

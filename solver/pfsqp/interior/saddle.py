"""KKT points of the barrier problem that are no minimisers."""

import numpy as np

from pfsqp._kernel import max_norm
from pfsqp.core.point import Point
from pfsqp.interior.newton import Newton
from pfsqp.interior.state import State

_SLIGHT_CURVATURE = 1e-5  # in the unit of f; rounding and the last μ account for less
_INVERSE_ITERATIONS = 8
_DISTANCE = 1e-2  # relative to each variable's size


def beside_a_saddle(state: State, newton: Newton) -> Point | None:
    """A point along negative curvature, found by inverse iteration with the shifted factors."""
    if state.secant is not None or state.solves_equations or newton.was_convex:
        return None
    hessian, least_shift = state.hessian(), _SLIGHT_CURVATURE * state.unit
    newton.forget()
    if not newton.factor(hessian, least_shift) or newton.shift == least_shift:
        return None
    n, no_rows = state.point.x.size, np.zeros_like(state.multipliers)
    vector = np.random.default_rng(0).uniform(-1, 1, n)
    for _ in range(_INVERSE_ITERATIONS):
        vector = state.system.solve(np.concatenate([vector, no_rows]), 1.0, 1).vector[:n]
        vector /= max_norm(vector / state.sizes)
    if not vector @ (hessian @ vector) < 0:
        return None
    beside = state.point.moved(_DISTANCE * vector)
    return beside if beside.is_defined else None

"""The rows' multipliers where Newton's steps have none to offer."""

import numpy as np

from pfsqp._kernel import max_norm
from pfsqp.steps.interior.state import State

_BLOWN_UP = 1e4  # an error in stationarity, in the unit of f
_LARGEST_FIT = 1e3  # in the unit of f; a larger one comes from nearly dependent rows
_TOLERANCE, _MOST_SOLVES = 1e-2, 3  # the next step corrects y anyway


def have_blown_up(state: State, stationarity_before: float) -> bool:
    """λ's pull leaks into y, which enlarges the next Hessian, and so the next λ."""
    error = state.errors.stationarity
    is_growing = error > max(2 * stationarity_before, _BLOWN_UP * state.unit)
    is_wild = is_growing and error > max_norm(state.barrier.bound_multipliers())
    return is_wild and state.departures.multiplier_reset


def fit_multipliers(state: State) -> None:
    """Sets y to the least-squares fit to ∇f and z, or to zero if that is wild."""
    point, system = state.point, state.system
    n, variables, rows = point.x.size, point.form.variables, point.form.rows
    multipliers = np.zeros_like(point.constraints)
    if multipliers.size and point.gradient.any():
        z = state.barrier.bound_multipliers()
        weights = np.where(variables.lower == variables.upper, np.inf, 1.0)
        if not system.factorisations:  # so that one analysis serves the steps too
            system.load(state.context.hessian(point, state.multipliers), point.jacobian)
        system.load(None, point.jacobian)
        if system.factor(np.concatenate([weights, rows.lower < rows.upper]), state.point.sizes):
            rhs = np.concatenate([point.gradient - z[:n], -z[n:]])
            fit = system.solve(rhs, _TOLERANCE, _MOST_SOLVES).vector[n:]
            if max_norm(fit) < _LARGEST_FIT * state.unit:
                multipliers = fit
    state.set_multipliers(multipliers)

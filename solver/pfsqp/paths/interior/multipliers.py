"""The rows' multipliers where Newton's steps have none to offer."""

import numpy as np

from pfsqp._kernel import max_norm
from pfsqp.paths.interior.state import State

_LARGEST_FIT = 1e3  # in the unit of f; a larger one comes from nearly dependent rows
_TOLERANCE, _MOST_SOLVES = 1e-2, 3  # the next step corrects y anyway


def fit_multipliers(state: State) -> None:
    """Sets y to the least-squares fit to ∇f and z, or to zero if that is wild."""
    point, system = state.point, state.system
    n, variables, rows = point.x.size, point.form.variables, point.form.rows
    multipliers = np.zeros_like(point.constraints)
    if multipliers.size and point.gradient.any():
        z = state.barrier.bound_multipliers()
        weights = np.where(variables.lower == variables.upper, np.inf, 1.0)
        if not system.factorisations:  # so that one analysis serves the steps too
            system.load(state.hessian(), point.jacobian)
        system.load(None, point.jacobian)
        if system.factor(np.concatenate([weights, rows.lower < rows.upper]), state.sizes):
            rhs = np.concatenate([point.gradient - z[:n], -z[n:]])
            fit = system.solve(rhs, _TOLERANCE, _MOST_SOLVES).vector[n:]
            if max_norm(fit) < _LARGEST_FIT * state.unit:
                multipliers = fit
    state.set_multipliers(multipliers)

"""Rows whose gradients vanish where they hold.

No multipliers exist there, and the QP's grow without limit. They do exist once those rows may be
off by a part of tol.
"""

import numpy as np

from pfsqp._kernel import max_norm, row_sizes
from pfsqp.core.path import Jump
from pfsqp.core.point import Point
from pfsqp.paths.active_set.state import State
from pfsqp.problem import Vector

_NEARLY_FEASIBLE, _FEASIBLE = 1e-3, 1e-8  # further off, a refit and a huge multiplier say nothing
_HUGE, _VANISHED = 1e4, 1e-4  # a multiplier, times the gradient; and its row's slope
_BLOWUPS_PER_LOOSENING, _MOST_LOOSENINGS = 5, 5  # one alone may be chance
_CULPRIT = 1e-3  # of the largest multiplier
_LOOSENESS = 0.25  # of tol
_FRESH_RADIUS, _FRESH_DELTA = 1e-2, 1e-3  # both will have collapsed


def loosened(state: State, multipliers: Vector, tol: float) -> Jump | None:
    """Given those of the step that led here, which may have been refitted since."""
    point, was_refitted = state.point, multipliers is not state.multipliers
    if point.infeasibility > (_NEARLY_FEASIBLE if was_refitted else _FEASIBLE):
        return None
    largest = max_norm(multipliers)
    if not was_refitted and (
        largest < _HUGE * max(1.0, max_norm(point.gradient))
        or row_sizes(point.jacobian)[np.argmax(np.abs(multipliers))] >= _VANISHED
    ):
        return None
    state.blowups += 1
    loosenings, since = divmod(state.blowups, _BLOWUPS_PER_LOOSENING)
    if since or loosenings > _MOST_LOOSENINGS or not state.departures.degenerate_rows:
        return None
    point.form.loosen(np.abs(multipliers) >= _CULPRIT * largest, _LOOSENESS * tol)
    radius, delta = max(state.trust.radius, _FRESH_RADIUS), max(state.delta.value, _FRESH_DELTA)
    return Jump(Point(point.form, point.x, point.user), radius, least_delta=delta, forgets=True)

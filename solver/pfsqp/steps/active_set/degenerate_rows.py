"""Notices rows whose gradients vanish where they hold, so that multipliers grow without limit.

They stay finite once those rows may be off by a part of tol.
"""

import numpy as np

from pfsqp._kernel import max_norm, row_sizes
from pfsqp.problem import Vector
from pfsqp.steps.active_set.state import State

_NEARLY_FEASIBLE, _FEASIBLE = 1e-3, 1e-8  # further off, a refit and a huge multiplier say nothing
_HUGE, _VANISHED = 1e4, 1e-4  # a multiplier, times the gradient; and its row's slope
_BLOWUPS_PER_FINDING, _MOST_FINDINGS = 5, 5  # one alone may be chance
_CULPRIT = 1e-3  # of the largest multiplier


class DegenerateRows:
    _blowups = 0

    def are_found(self, state: State, multipliers: Vector) -> bool:
        """Given those of the step that led here, which may have been refitted since."""
        point, was_refitted = state.point, multipliers is not state.multipliers
        if point.infeasibility > (_NEARLY_FEASIBLE if was_refitted else _FEASIBLE):
            return False
        largest = max_norm(multipliers)
        if not was_refitted and (
            largest < _HUGE * max(1.0, max_norm(point.gradient))
            or row_sizes(point.jacobian)[np.argmax(np.abs(multipliers))] >= _VANISHED
        ):
            return False
        self._blowups += 1
        self.which = np.abs(multipliers) >= _CULPRIT * largest
        findings, since = divmod(self._blowups, _BLOWUPS_PER_FINDING)
        return not since and findings <= _MOST_FINDINGS and state.departures.constraint_relaxation

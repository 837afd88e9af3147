"""Notices when minimisation gets nowhere, and gives it more room a bounded number of times."""

import math

from pfsqp._kernel import max_norm
from pfsqp.core.point import Point
from pfsqp.core.settings import EPSILON
from pfsqp.core.state import State

_MOST_STANDSTILLS = 60
_MOST_REVIVALS = 2
_BREACHES_PER_WIDENING, _MOST_WIDENINGS, _WIDENING = 3, 10, 10.0


class Progress:
    def __init__(self, state: State) -> None:
        self._state = state
        self._best_residual = math.inf
        self._standstills = self._revivals = self._breaches = self._widenings = 0

    @property
    def best_residual(self) -> float:
        return min(self._best_residual, self._state.residual.norm)

    def has_stalled(self, previous: Point) -> bool:
        """Takes note of an iteration that started at `previous`."""
        state, point = self._state, self._state.point
        fell = previous.objective - point.objective > 10 * EPSILON * abs(point.objective)
        if fell or state.residual.norm < 0.9 * self._best_residual:
            self._standstills = 0
        else:
            self._standstills += 1
        self._best_residual = self.best_residual
        has_collapsed = state.radius < 1e-3 * EPSILON * min(1.0, max_norm(point.x) + 1e-10)
        return has_collapsed or self._standstills > _MOST_STANDSTILLS

    def revive(self) -> bool:
        """Resets the radius, unless that has failed before."""
        state = self._state
        if not state.departures.adaptive_radius or self._revivals == _MOST_REVIVALS:
            return False
        self._revivals += 1
        self._standstills, self._best_residual = 0, math.inf
        state.radius = state.point.size
        return True

    def widen_cramped_delta(self) -> None:
        """Takes note of a step that ‖g‖ < δ alone rejected."""
        state = self._state
        self._breaches += 1
        is_cramped = self._breaches >= _BREACHES_PER_WIDENING and state.delta < min(
            1.0, state.residual.norm
        )
        if is_cramped and state.departures.patient_delta and self._widenings < _MOST_WIDENINGS:
            self._breaches, self._widenings = 0, self._widenings + 1
            state.delta *= _WIDENING

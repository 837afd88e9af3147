"""Notices when minimisation gets nowhere, and gives it more room a bounded number of times."""

import math

import numpy as np

from pfsqp._kernel import max_norm
from pfsqp.core.point import Point
from pfsqp.core.settings import EPSILON
from pfsqp.core.state import State
from pfsqp.problem import Vector

_MOST_STANDSTILLS = 60
_MOST_REVIVALS = 2
_BLOWUPS_PER_LOOSENING, _MOST_LOOSENINGS = 5, 5
_BREACHES_PER_WIDENING, _MOST_WIDENINGS, _WIDENING = 3, 10, 10.0


class Progress:
    def __init__(self, state: State, tol: float) -> None:
        self._state = state
        self._tol = tol
        self._best_residual = math.inf
        self._standstills = self._revivals = self._breaches = self._widenings = self._blowups = 0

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
            0.1, state.residual.norm
        )
        if is_cramped and state.departures.patient_delta and self._widenings < _MOST_WIDENINGS:
            self._breaches, self._widenings = 0, self._widenings + 1
            state.delta *= _WIDENING

    def loosen_degenerate_rows(self, multipliers: Vector) -> None:
        """Takes note of multipliers that blew up.

        If that keeps happening at nearly feasible points, their rows' gradients are vanishing or
        dependent, and no multipliers exist. They do once those rows may be off by a part of tol.
        """
        state, point = self._state, self._state.point
        if point.infeasibility > 1e-3 or self._blowups == _BLOWUPS_PER_LOOSENING * _MOST_LOOSENINGS:
            return
        self._blowups += 1
        if self._blowups % _BLOWUPS_PER_LOOSENING == 0:
            point.form.loosen(np.abs(multipliers) >= 1e-3 * max_norm(multipliers), 0.25 * self._tol)
            state.restart(Point(point.form, point.x, point.user), max(state.radius, 1e-2))
            state.delta = max(state.delta, 1e-3)

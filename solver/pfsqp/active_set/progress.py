"""Notices when minimisation gets nowhere, and gives it more room a bounded number of times."""

import math

import numpy as np

from pfsqp._kernel import max_norm
from pfsqp.active_set.state import State
from pfsqp.core.path import Course, Jump
from pfsqp.core.point import Point
from pfsqp.core.settings import EPSILON
from pfsqp.problem import Vector

_MOST_STANDSTILLS = 60
_MOST_REVIVALS = 2
_BLOWUPS_PER_LOOSENING, _MOST_LOOSENINGS = 5, 5


class Progress:
    def __init__(self, state: State, course: Course) -> None:
        self._state = state
        self._course = course
        self._best_residual = math.inf
        self._standstills = self._revivals = self._blowups = 0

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
        has_collapsed = state.trust.radius < 1e-3 * EPSILON * min(1.0, max_norm(point.x) + 1e-10)
        return has_collapsed or self._standstills > _MOST_STANDSTILLS

    def forget(self) -> None:
        self._standstills, self._best_residual = 0, math.inf

    def revive(self) -> bool:
        """Resets the radius, unless that has failed before."""
        state = self._state
        if not state.departures.adaptive_radius or self._revivals == _MOST_REVIVALS:
            return False
        self._revivals += 1
        self.forget()
        state.trust.reset(state.point.size)
        return True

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
            largest = np.abs(multipliers) >= 1e-3 * max_norm(multipliers)
            point.form.loosen(largest, 0.25 * self._course.tol)
            loosened = Point(point.form, point.x, point.user)
            radius, delta = max(state.trust.radius, 1e-2), max(state.delta.value, 1e-3)
            self._course.jump(Jump(loosened, radius, delta=delta))

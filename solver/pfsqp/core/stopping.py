"""The tests for `optimal` and `unbounded`."""

import math

from pfsqp._kernel import max_norm
from pfsqp.core.point import Point
from pfsqp.core.state import State
from pfsqp.optimality import measure
from pfsqp.problem import Vector

_MARGIN = 0.9  # so that a judge with other rounding agrees that the errors are within tol
_FINE = 0.01  # times tol: a change in f or x that is too small to go on for
_MOST_DOUBTS, _MOST_POLISHES, _MOST_LOOKS = 100, 2, 3
_DEEP, _HUGE = 1e12, 1e20


class Convergence:
    """Finds a KKT point, and goes on from it only while that is clearly worth a step."""

    def __init__(self, state: State, tol: float) -> None:
        self._state = state
        self._tol = _MARGIN * tol
        self._depth = max(1.0, abs(state.point.objective), max_norm(state.point.gradient))
        self._tested: object = None
        self._doubts = self._polishes = self._looks = 0
        self._looked_from: Point | None = None
        self.last_step_length = math.inf
        self.solution: tuple[Point, Vector] | None = None  # the best checked KKT point

    def is_reached(self) -> bool:
        state, point = self._state, self._state.point
        if state.residual.relative_misfit > self._tol:
            return False
        if self._tested == (situation := (point, state.residual, state.radius)):
            return False
        self._tested = situation
        if point.form.rows.violation(point.constraints) > self._tol or not self._holds_for_user():
            return False
        if not state.departures.curvature_check:
            self._keep()
            return True

        # A KKT point may be a saddle, or merely flat. Then the QP promises a lower objective.
        qp = None if state.is_large else state.full_qp(state.radius)
        if qp is None or not qp.is_usable:
            qp = state.tangential_qp(state.radius)
        self._doubts += 1
        if qp.is_usable and self._matters(-qp.value) and self._doubts <= _MOST_DOUBTS:
            return False
        self._keep()
        # While steps shrink fast, one more buys many digits of x.
        self._polishes += 1
        longest = 0.1 * min(self.last_step_length, state.radius)
        is_fast = qp.is_usable and _FINE * self._tol * point.size < max_norm(qp.step) < longest
        return state.is_large or not is_fast or self._polishes > _MOST_POLISHES

    def is_unbounded(self) -> bool:
        point = self._state.point
        runs_away = point.size >= _HUGE and point.gradient @ point.x < 0
        # Far out, ∇f can be so large that a steady slope downhill passes for a KKT point.
        norm, relative_misfit = self._state.residual
        still_falls = relative_misfit <= self._tol and norm * point.size > -1e-3 * point.objective
        if not (runs_away or point.objective <= -self._depth * (_DEEP if still_falls else _HUGE)):
            return False
        return self._is_feasible() or point.is_feasible_up_to_rounding

    def allows_second_look(self) -> bool:
        """True the first time, and again while looking leads to a lower objective."""
        point, earlier = self._state.point, self._looked_from
        if self._looks == _MOST_LOOKS or not (earlier is None or self._beats(point, earlier)):
            return False
        self._looks += 1
        self._looked_from, self._polishes = point, 0
        return True

    def settle(self) -> None:
        """No step makes progress, so a KKT point in the user's units is all there is to have."""
        if self._holds_for_user():
            self._keep()

    def is_outdone(self) -> bool:
        """Whether a feasible point has since shown that the solution was no minimiser."""
        point, solution = self._state.point, self.solution
        return solution is not None and self._beats(point, solution[0]) and self._is_feasible()

    def _is_feasible(self) -> bool:
        point = self._state.point.user
        return point.problem.rows.violation(point.constraints) <= self._tol

    def _keep(self) -> None:
        point = self._state.point
        if self._looked_from is None or self._beats(point, self._looked_from):
            self.solution = point, self._state.multipliers

    def _beats(self, point: Point, other: Point) -> bool:
        return self._matters(_FINE * (other.objective - point.objective))

    def _matters(self, gain: float) -> bool:
        return gain > _FINE * self._tol * max(1.0, abs(self._state.point.objective))

    def _holds_for_user(self) -> bool:
        point = self._state.point
        errors = measure(point.user, point.form.user_multipliers(self._state.multipliers))
        return errors.violation <= self._tol and errors.optimality <= self._tol

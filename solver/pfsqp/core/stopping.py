"""The tests for `optimal` and `unbounded`."""

import math

from pfsqp._kernel import max_norm
from pfsqp.core.point import Point
from pfsqp.core.settings import X
from pfsqp.core.state import State, is_usable
from pfsqp.optimality import measure
from pfsqp.problem import Vector

# A judge with other rounding must agree that the errors are within tol.
_MARGIN = 0.9
_MOST_DOUBTS = 100
_HUGE = 1e20


class Convergence:
    """Finds a KKT point, and goes on from it only while that is clearly worth a step."""

    def __init__(self, state: State, tol: float) -> None:
        self._state = state
        self._tol = _MARGIN * tol
        self._tested: object = None
        self._doubts = 0
        self._polishes = 0
        self.last_step_length = math.inf
        self.solution: tuple[Point, Vector] | None = None  # the latest checked KKT point

    def is_reached(self) -> bool:
        state, point = self._state, self._state.point
        if state.residual.relative_misfit > self._tol:
            return False
        if self._tested == (state.residual, state.radius, point):
            return False
        self._tested = state.residual, state.radius, point
        if point.form.rows.violation(point.constraints) > self._tol or not self._holds_for_user():
            return False
        if not state.departures.curvature_check:
            self.solution = point, state.multipliers
            return True

        # A KKT point may be a saddle, or merely flat. Then the QP promises a lower objective.
        step = state.full_qp(state.radius)
        if not is_usable(step) and point.infeasibility > 0:
            step = state.solve_qp(point.region(state.radius, point.slacks))
        promise = -step.value if is_usable(step) else 0.0
        self._doubts += 1
        if (
            promise > X.get("promise", 0.01) * self._tol * max(1.0, abs(point.objective))
            and self._doubts <= _MOST_DOUBTS
        ):
            return False
        self.solution = point, state.multipliers
        # While steps shrink fast, one more buys many digits of x.
        length = max_norm(step.step) if is_usable(step) else 0.0
        self._polishes += 1
        is_fast = (
            X.get("polish", 0.01) * self._tol * point.size
            < length
            < X.get("fast", 0.1) * min(self.last_step_length, state.radius)
        )
        return not is_fast or self._polishes > 2

    def settle(self) -> None:
        """No step makes progress, so a KKT point in the user's units is all there is to have."""
        if self._holds_for_user():
            self.solution = self._state.point, self._state.multipliers

    def _holds_for_user(self) -> bool:
        point = self._state.point
        errors = measure(point.user, point.form.user_multipliers(self._state.multipliers))
        return errors.violation <= self._tol and errors.optimality <= self._tol


def is_unbounded(point: Point, tol: float) -> bool:
    problem = point.user.problem
    if point.size < _HUGE and problem.sense * point.user.objective > -_HUGE:
        return False
    is_feasible = problem.rows.violation(point.user.constraints) <= tol
    return problem.sense * point.user.objective < 0 and (
        is_feasible or point.infeasibility <= point.rounding
    )

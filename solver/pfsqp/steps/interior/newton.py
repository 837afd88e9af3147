"""The Newton system of an interior step, shifted until its model is convex."""

import math
import time
from typing import Any, Literal

from pfsqp._kernel import Direction, max_norm
from pfsqp.model.precision import MODERATE, NO_BOUND, SHORT_MOVE, VISIBLE
from pfsqp.problem import Vector
from pfsqp.steps.interior.state import FURTHEST, State

# λ's search is Wächter and Biegler's. It begins at a visible share of f's unit.
_SHIFT_DECAY, _SHIFT_GROWTH = 3, 8
_TOLERANCE = 1e-6  # of each block's right-hand side; an inexact Newton step converges with it
_REST = 1e-12  # of f's unit
_ROUGH_SOLVES = 3  # for an answer that only sets μ or starts y


class Newton:
    shift = 0.0  # λ, which makes the model convex
    pull = 0.0  # the radius's multiplier: a shift relative to each variable's size
    last_shift = 0.0

    def __init__(self, state: State, rows: Literal["relaxed", "exact", "soft"]) -> None:
        """Soft rows are terms of ½‖g‖², and not equations."""
        self._state, self._rows = state, rows

    def factor(self, hessian: Any, least_shift: float = 0.0) -> bool:
        """Factors the system at this point; false if no λ makes its model convex."""
        system = self._state.system
        system.load(hessian, self._state.point.jacobian)
        system.factoriser.start_afresh()
        self.shift, self.pull = least_shift, 0.0
        return self.factor_again()

    def factor_again(self) -> bool:
        while not self._state.factor(self._diagonal()):
            if not self._raise_shift():
                return False
        self.last_shift = self.shift or self.last_shift
        return True

    def direction(
        self, mu: float, keep: float, probe: Direction | None = None, g: Vector | None = None
    ) -> Direction | None:
        """The step toward the barrier problem's solution; None if no solve can be trusted.

        Other values `g` of the rows give a correction, for which the factors stay as they are."""
        state, system = self._state, self._state.system
        may_improve = g is None or self._rows == "soft"
        while True:
            answer = system.solve(state.barrier.rhs(mu, probe, g), _TOLERANCE)
            if answer.error <= MODERATE or system.factoriser.is_singular or not may_improve:
                break
            if not system.factoriser.improve(answer.stationarity, answer.rows):
                system.factoriser.accept_singularity()
            if not self.factor_again():
                return None
        radius = state.box * (FURTHEST if self._rows == "exact" else 1)
        direction = state.barrier.direction(answer.vector, mu, probe, keep, radius)
        return (
            direction if math.isfinite(answer.error + direction.slope + direction.reach) else None
        )

    def roughly(self, rhs: Vector) -> Vector:
        return self._state.system.solve(rhs, SHORT_MOVE, _ROUGH_SOLVES).vector

    def probe(self) -> Direction:
        """A rough step for μ = 0."""
        barrier = self._state.barrier
        return barrier.direction(
            self.roughly(barrier.rhs(0.0, None, None)), 0.0, None, 0.0, math.inf
        )

    def _diagonal(self) -> Vector:
        state = self._state
        if self._rows == "soft":
            return state.barrier.diagonal(0.0, self.shift, 0.0, 1.0, math.inf)
        if self._rows == "exact":
            return state.barrier.diagonal(self.shift, 0.0, 0.0, 0.0, math.inf)
        # With the last term, rounding alone makes no step where nothing depends on x.
        rest = VISIBLE if state.point.user.problem.has_objective is False else _REST
        # A start with a huge slope leaves a unit that would drown the curvature near the solution.
        unit = min(state.unit, max(1.0, max_norm(state.point.gradient)))
        return state.barrier.diagonal(self.shift, self.pull, rest * unit, 0.0, state.unit)

    def _raise_shift(self) -> bool:
        unit, recent = self._state.unit, self.last_shift / _SHIFT_DECAY
        if self.shift < recent:
            self.shift = max(recent, unit / NO_BOUND, self.shift * _SHIFT_GROWTH)
        else:
            self.shift = self.shift * (_SHIFT_GROWTH if recent else MODERATE) or VISIBLE * unit
        return (
            self.shift < NO_BOUND * NO_BOUND * unit
            and time.perf_counter() < self._state.context.deadline
        )

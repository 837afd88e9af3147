"""The Newton system of an interior step, shifted until its model is convex."""

import math
import time
from typing import Any, Literal, NamedTuple

from pfsqp._kernel import Direction
from pfsqp.linear.system import Answer
from pfsqp.problem import Vector
from pfsqp.steps.interior.state import State

# λ, in the unit of f. The search for it is Wächter and Biegler's.
_FIRST_SHIFT, _LEAST_SHIFT, _GREATEST_SHIFT = 1e-4, 1e-20, 1e30
_SHIFT_DECAY, _SHIFT_GROWTH, _FIRST_SHIFT_GROWTH = 3, 8, 100
_TOLERANCE = 1e-6  # of each block's right-hand side; an inexact Newton step converges with it
_PROBE_TOLERANCE, _PROBE_SOLVES = 1e-2, 3  # the probe only sets μ
_PASSABLE = 100.0  # times the tolerance, before dearer factors are called on


class Step(NamedTuple):
    direction: Direction
    probe: Direction | None  # whose second-order terms it allows for
    mu: float
    slope: float  # of φ
    keep: float  # the share of each distance to a bound that it leaves


class Newton:
    def __init__(self, state: State, rows: Literal["relaxed", "exact", "soft"] = "relaxed") -> None:
        """Soft rows are terms of ½‖g‖², and not equations."""
        self._state, self._rows, self.solves_equations = state, rows, rows == "exact"
        self.shift = 0.0  # λ
        self.pull = 0.0  # the radius's multiplier: a shift relative to each variable's size
        self._rest = 0.0
        self.was_convex = False  # the last model, with no λ
        self.forget()

    def forget(self) -> None:
        self._last_shift = 0.0

    def factor(self, hessian: Any, least_shift: float = 0.0, rest: float = 0.0) -> bool:
        """Factors the system at this point; false if no λ makes its model convex."""
        state = self._state
        state.system.load(hessian, state.point.jacobian)
        state.system.factoriser.start_afresh()
        self.shift, self.pull, self._rest = least_shift, 0.0, rest
        is_factored = self._factor_convex()
        self.was_convex = is_factored and self.shift == 0
        return is_factored

    def damp(self, shift: float) -> bool:
        """Factors the same matrices again, for a shorter step."""
        self.shift = shift
        return self._factor_convex()

    def pull_in(self, pull: float) -> bool:
        self.pull = pull
        return self._factor_convex()

    def step(self, mu: float, keep: float, probe: Direction | None = None) -> Step | None:
        if (direction := self.direction(mu, keep, probe)) is None:
            return None
        slope = float(self._state.point.gradient @ direction.x()) + mu * direction.slope
        return Step(direction, probe, mu, slope, keep) if math.isfinite(slope) else None

    def direction(
        self, mu: float, keep: float, probe: Direction | None = None, g: Vector | None = None
    ) -> Direction | None:
        """The step toward the barrier problem's solution; None if no solve can be trusted.

        Other values `g` of the rows give a correction, for which the factors stay as they are."""
        barrier, system = self._state.barrier, self._state.system
        while True:
            answer = system.solve(barrier.rhs(mu, probe, g), _TOLERANCE)
            is_correction = g is not None and self._rows != "soft"
            if answer.error <= _PASSABLE or system.factoriser.is_singular or is_correction:
                break
            if not (self._improve(answer) and self._factor_convex()):
                return None
        if answer.error == math.inf:
            return None
        trust = self._state.trust
        radius = trust.stretched if self.solves_equations else trust.value
        return barrier.direction(answer.vector, mu, probe, keep, radius)

    def probe(self) -> Direction:
        """A rough step for μ = 0."""
        barrier = self._state.barrier
        answer = self._state.system.solve(
            barrier.rhs(0.0, None, None), _PROBE_TOLERANCE, _PROBE_SOLVES
        )
        return barrier.direction(answer.vector, 0.0, None, 0.0, math.inf)

    def _factor_convex(self) -> bool:
        while not self._state.system.factor(self._diagonal(), self._state.point.sizes):
            if not self._raise_shift():
                return False
        if self.shift:
            self._last_shift = self.shift
        return True

    def _diagonal(self) -> Vector:
        state, is_soft = self._state, self._rows == "soft"
        unit = state.unit if self._rows == "relaxed" else math.inf
        if is_soft:
            return state.barrier.diagonal(0.0, self.shift, 0.0, 1.0, unit)
        return state.barrier.diagonal(self.shift, self.pull, self._rest, 0.0, unit)

    def _raise_shift(self) -> bool:
        unit, recent = self._state.unit, self._last_shift / _SHIFT_DECAY
        if self.shift < recent:
            self.shift = max(recent, _LEAST_SHIFT * unit, self.shift * _SHIFT_GROWTH)
        elif self.shift == 0:
            self.shift = _FIRST_SHIFT * unit
        else:
            self.shift *= _SHIFT_GROWTH if recent else _FIRST_SHIFT_GROWTH
        has_time = time.perf_counter() < self._state.context.deadline
        return self.shift < _GREATEST_SHIFT * unit and has_time

    def _improve(self, answer: Answer) -> bool:
        """Better factors if there are any. If not, the matrix is singular in one of its blocks."""
        factoriser = self._state.system.factoriser
        if factoriser.improve(answer.stationarity, answer.rows):
            return True
        if answer.stationarity > answer.rows and self.shift < _FIRST_SHIFT * self._state.unit:
            return self._raise_shift()
        factoriser.accept_singularity()
        return True

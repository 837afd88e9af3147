"""The least-squares steps of the interior path."""

import math
from typing import Any

from pfsqp._kernel import Position, combine_rows, max_norm
from pfsqp.method.path import EPSILON_0, Step
from pfsqp.method.radius import POOR_RATIO
from pfsqp.model.precision import (
    LARGEST_NOISE,
    LAST_DIGITS_OF_F,
    MODERATE,
    SHORT_MOVE,
    VISIBLE,
    half_square,
)
from pfsqp.problem import Vector
from pfsqp.steps.interior.newton import Newton
from pfsqp.steps.interior.state import FIRST_BOX, KEEP, Move, State
from pfsqp.steps.least_squares import LeastSquares

_FIRST_DAMPING, _EASING = 1e-3, 0.2  # times ‖g‖∞²; and its factor after a long step
_SLIGHT = 0.1  # of the barrier's gap: a step that promises less makes the barrier fall as much


class BarrierFit(LeastSquares):
    """Levenberg and Marquardt's method, inside the bounds by a barrier of its own."""

    slow_gain = SHORT_MOVE
    _path: State

    def __init__(self, state: State, target: float) -> None:
        super().__init__(state, target)
        self._newton = Newton(state, "soft")
        self._gap = SHORT_MOVE  # the barrier's weight times the number of bounds, over ½‖g‖²
        self._damping = 2 * _FIRST_DAMPING * half_square(max_norm(self.g()))
        state.box = max(state.box, FIRST_BOX)
        state.barrier.set_multipliers(self._weight(), math.inf)
        state.set_multipliers(0 * state.multipliers)

    def g(self) -> Vector:
        return self._path.barrier.here.g()

    def propose(self, curvature: Any) -> float:
        state, g, self._mu = self._path, self.g(), self._weight()
        # With y = −g the forces are the gradient of ½‖g‖², and the rows' equations start out met.
        state.barrier.set_forces(combine_rows(state.point.jacobian, g), -g)
        # With less damping than its weight, the barrier would push x off along flat directions.
        is_factored = self._newton.factor(curvature, max(self._damping, self._mu))
        if not (direction := is_factored and self._newton.direction(self._mu, KEEP, g=0 * g)):
            return 0.0
        self._direction, fall = direction, -state.barrier.forces_along(direction)
        self._gain = fall - self._mu * direction.slope
        return max(abs(fall), self._gain, self._mu * state.barrier.sides * (self._gap > VISIBLE))

    def try_out(self) -> Step | None:
        state, share, gain = self._path, self._direction.primal_share, self._gain
        before, merit = self._value(state.barrier.here), half_square(state.infeasibility)
        while share > LARGEST_NOISE * self._direction.primal_share:
            move = self._corrected(
                state.trial(self._direction, share), before - POOR_RATIO * share * gain
            )
            fall = before - self._value(move.position)
            if (
                fall >= EPSILON_0 * share * gain - LAST_DIGITS_OF_F * abs(before)
                and move.point.is_defined
            ):
                ratio = fall / (move.share * (1 - move.share / 2) * gain) if gain > 0 else 0.0
                self._adapt(move, gain / merit)
                return state.move("restoration", move, ratio, state.multipliers, self._mu)
            share *= state.context.beta
        return None

    def _corrected(self, move: Move, target: float) -> Move:
        state, g = self._path, self.g()
        missed = 0 * g

        def solve_again(move: Move) -> Move | None:
            missed[:] += (move.position.g() - g) / move.share + move.direction.y()
            bent = self._newton.direction(self._mu, KEEP, g=missed)
            return state.trial(bent, min(move.share, bent.primal_share)) if bent else None

        return [
            move,
            *state.context.corrections(
                move, solve_again, lambda move: self._value(move.position) - target
            ),
        ][-1]

    def _adapt(self, move: Move, gain: float) -> None:
        """`gain` is what the model promised, as a share of ½‖g‖²."""
        cut = max(move.direction.bound_share / move.share, 1.0)
        self._damping *= _EASING if move.share > 0.5 else min(cut, MODERATE)
        if gain < _SLIGHT * self._gap:
            self._gap = max(_SLIGHT * self._gap, LARGEST_NOISE)

    def _weight(self) -> float:
        barrier = self._path.barrier
        return self._gap * half_square(barrier.here.infeasibility) / max(barrier.sides, 1)

    def _value(self, position: Position) -> float:
        return half_square(position.infeasibility) + self._mu * position.logarithms

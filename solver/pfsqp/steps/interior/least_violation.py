"""Restoration's steps where Newton's direction leads nowhere."""

import math
from collections import deque

from pfsqp._kernel import Direction, Position, combine_rows, max_norm
from pfsqp.method.constants import EPSILON_0, POOR_RATIO
from pfsqp.model.precision import LAST_DIGITS_OF_F, half_square
from pfsqp.steps.interior.newton import Newton
from pfsqp.steps.interior.state import KEEP, Move, State
from pfsqp.steps.secant import RowCurvature

# The barrier's gap, its weight times the number of bounds, as a share of ½‖g‖².
_FIRST_GAP, _LEAST_GAP, _SETTLED_GAP = 1e-2, 1e-8, 1e-4
_BLOCKED = 0.1  # a step that bounds cut to this share needs a stronger barrier
_FIRST_DAMPING = 1e-3  # times ‖g‖∞², for a step of x's own size
_SLOW_GAIN = 1e-2  # of ½‖g‖²: below it, the rows' curvature joins the model
_CRAMPED = 10.0  # times the damping: a λ that the curvature called for, which holds steps back
_EASING, _MOST_DAMPING = 0.2, 100.0  # of the damping, after a long step and after a cut one
_GAP_FALL, _GAP_RISE = 0.1, 3.0  # once the gap outweighs the gain, and after a blocked step
# A minimiser: ½‖g‖² falls by less than the first share in a step, or the second in so many steps.
_NO_GAIN, _CREEP_GAIN, _CREEP_STEPS = 1e-6, 2e-3, 10
_UNMOVED = 1e-6  # a step's reach, as it leaves a bound that it was jammed against
_MOST_CORRECTIONS = _CORRECTED_HALVINGS = 4
_MOST_HALVINGS = 30  # which leave a billionth of the step


class LeastViolation:
    """Levenberg and Marquardt's method on ½‖g‖², inside the bounds by a barrier of its own."""

    def __init__(self, state: State) -> None:
        self._state, self._newton = state, Newton(state, "soft")
        self._recent: deque[float] = deque(maxlen=_CREEP_STEPS)

    def begin(self) -> None:
        state = self._state
        breach = max_norm(state.barrier.here.g())
        self._gap, self._damping = _FIRST_GAP, _FIRST_DAMPING * breach * breach
        self.weight = self._central_weight
        self._is_slow = self.is_stationary = False
        self._recent.clear()
        self._curvature = RowCurvature(state.point.x.size, state.context.secant is None)
        self._newton.forget()
        state.trust.reopen()
        state.barrier.set_multipliers(self.weight, math.inf)
        state.set_multipliers(0 * state.multipliers)

    def step(self) -> Move | None:
        """Takes a step; None if there is no way down."""
        state, merit = self._state, half_square(self._state.barrier.here.infeasibility)
        is_fully_modelled = self._is_slow or state.context.secant is not None
        if (direction := self._direction()) is None:
            return None
        fall = -state.barrier.forces_along(direction)
        gain = fall - self.weight * direction.slope
        if direction.dual_share > _BLOCKED or direction.reach > _UNMOVED:
            self._recent.append(merit)
        is_flat = (
            abs(fall) < _NO_GAIN * merit
            and gain < self._gap * merit
            and is_fully_modelled
            and self._gap <= _SETTLED_GAP
        )
        if self._gap > _SETTLED_GAP and self._is_creeping():  # the barrier may be what holds it up
            self._gap = _SETTLED_GAP
            self._recent.clear()
        self.is_stationary = is_flat or self._is_creeping()
        if self.is_stationary or (move := self._search(direction, gain)) is None:
            self.is_stationary |= gain < _NO_GAIN * merit
            return None
        fall = self._value(state.barrier.here) - self._value(move.trial.position)
        ratio = fall / (move.share * (1 - move.share / 2) * gain) if gain > 0 else 0.0
        self._curvature.learn(state.point, move.trial.point, move.trial.position.g())
        state.move(move, ratio, state.multipliers, self.weight)
        self._adapt(move, gain / merit)
        return move

    def _direction(self) -> Direction | None:
        state, point = self._state, self._state.point
        g = state.barrier.here.g()
        curvature = self._curvature.at(point, g) if self._is_slow else None
        # With y = −g the forces are the gradient of ½‖g‖², and the rows' equations start out met.
        state.barrier.set_forces(combine_rows(point.jacobian, g), -g)
        # With less damping than its weight, the barrier would push x off along flat directions.
        if not self._newton.factor(curvature, max(self._damping, self.weight)):
            return None
        return self._newton.direction(self.weight, KEEP, g=0 * g)

    def _search(self, direction: Direction, gain: float) -> Move | None:
        state, share = self._state, direction.primal_share
        before = self._value(state.barrier.here)
        for halvings in range(_MOST_HALVINGS):
            move = Move(state.trial(direction, share), direction, share)
            if halvings < _CORRECTED_HALVINGS:
                move = self._corrected(move, before - POOR_RATIO * share * gain)
            least_fall = EPSILON_0 * share * gain - 0.5 * LAST_DIGITS_OF_F * abs(before)
            if (
                before - self._value(move.trial.position) >= least_fall
                and move.trial.point.is_defined
            ):
                return move
            share *= state.context.beta
        return None

    def _corrected(self, move: Move, target: float) -> Move:
        """Solves again with what the linearisation missed, which follows a curved valley."""
        state = self._state
        g = state.barrier.here.g()
        missed = 0 * g
        for _ in range(_MOST_CORRECTIONS):
            trial, direction, share = move
            if not target < (value := self._value(trial.position)) < math.inf:
                break
            missed += (trial.position.g() - g) / share + direction.y()
            if (bent := self._newton.direction(self.weight, KEEP, g=missed)) is None:
                break
            share = min(share, bent.primal_share)
            if not self._value((trial := state.trial(bent, share)).position) < value:
                break
            move = Move(trial, bent, share)
        return move

    def _adapt(self, move: Move, gain: float) -> None:
        """`gain` is what the model promised, as a share of ½‖g‖²."""
        is_cramped = self._is_slow and self._newton.shift > _CRAMPED * self._damping
        self._is_slow = gain < _SLOW_GAIN / (_CRAMPED if is_cramped else 1)
        cut = max(move.direction.bound_share / move.share, 1.0)
        self._damping *= _EASING if move.share > 0.5 else min(cut, _MOST_DAMPING)
        if gain < _GAP_FALL * self._gap:
            self._gap = max(_GAP_FALL * self._gap, _LEAST_GAP)
        elif move.share < _BLOCKED and cut == 1:
            self._gap = min(_GAP_RISE * self._gap, 1.0)
        self.weight = self._central_weight

    def _is_creeping(self) -> bool:
        """Gains that are small but growing lead away from a saddle."""
        recent = self._recent
        if len(recent) < _CREEP_STEPS or recent[-1] < (1 - _CREEP_GAIN) * recent[0]:
            return False
        return recent[-2] - recent[-1] <= recent[0] - recent[1]

    @property
    def _central_weight(self) -> float:
        barrier = self._state.barrier
        return self._gap * half_square(barrier.here.infeasibility) / max(barrier.sides, 1)

    def _value(self, position: Position) -> float:
        return half_square(position.infeasibility) + self.weight * position.logarithms

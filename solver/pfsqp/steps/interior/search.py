"""How much of an interior step to take. Minimisation judges by φ, and restoration by ‖g‖."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

from pfsqp._kernel import Direction
from pfsqp.method.constants import BETA, EPSILON_0
from pfsqp.model.precision import LARGEST_NOISE, LAST_DIGITS_OF_F
from pfsqp.steps.interior.newton import Newton, Step
from pfsqp.steps.interior.state import State, Trial

_MOST_CORRECTIONS, _MOST_HALVINGS = 2, 3  # after these, a larger λ does better
_SHORTEST_CORRECTED = 0.3  # the share of a step that is worth correcting
_LEAST_FALL = 1e-8  # of what φ's slope promises
_WELL_WITHIN = 0.9  # of δ


class Move(NamedTuple):
    trial: Trial
    direction: Direction
    share: float


class Search:
    def __init__(self, state: State, newton: Newton) -> None:
        self._state, self._newton, self._delta = state, newton, state.context.delta

    def is_within_delta(self, trial: Trial) -> bool:
        """‖g‖ < δ, up to rounding."""
        return trial.position.infeasibility < self._delta.value or trial.is_feasible_up_to_rounding

    def lower_barrier(self, step: Step) -> Move | None:
        """Minimisation: φ falls, and ‖g‖ < δ."""
        state = self._state
        objective, logarithms = state.point.objective, state.barrier.here.logarithms
        size = max(1.0, abs(objective))
        allowance = LAST_DIGITS_OF_F * max(size, abs(step.mu * logarithms)) + state.point.noise
        if -step.slope < LARGEST_NOISE * size:  # f is too noisy to judge so small a gain
            allowance += LARGEST_NOISE * size

        def passes(trial: Trial, share: float) -> bool:
            if not self.is_within_delta(trial):
                return False
            change = trial.point.objective - objective
            change += step.mu * (trial.position.logarithms - logarithms)
            return change <= _LEAST_FALL * share * step.slope + allowance

        return self._first(step, passes)

    def lower_violation(self, step: Step, keep: float, must_fall: bool = False) -> Move | None:
        """Restoration: ‖g‖ falls, or a convex model's step ends well within δ.

        Past the bounds' share of the step, each variable leaves `keep` of its own distance.
        """
        state, direction = self._state, step.direction
        violation = state.infeasibility
        enough = 0.0 if must_fall or self._newton.shift else _WELL_WITHIN * self._delta.value

        def passes(trial: Trial, share: float) -> bool:
            if trial.position.infeasibility < max(enough, (1 - EPSILON_0 * share) * violation):
                return True
            return not must_fall and trial.is_feasible_up_to_rounding

        if direction.primal_share < 1 and state.departures.projected_step:
            whole = state.trial(direction, 1.0, keep)
            is_better = whole.position.infeasibility < (1 - direction.primal_share) * violation
            if is_better and whole.point.is_defined:
                return Move(whole, direction, 1.0)
        return self._first(step, passes)

    def _first(self, step: Step, passes: Callable[[Trial, float], bool]) -> Move | None:
        longest = step.direction.primal_share
        for move in self._moves(step):
            if passes(move.trial, min(move.share, longest)) and move.trial.point.is_defined:
                return move
        return None

    def _moves(self, step: Step) -> Iterator[Move]:
        """The longest step, its second-order corrections, and then shorter ones."""
        state, direction = self._state, step.direction
        share = direction.primal_share
        move = Move(state.trial(direction, share), direction, share)
        yield move
        has_bent = (1 - share) * state.infeasibility < move.trial.position.infeasibility < math.inf
        if has_bent and share > _SHORTEST_CORRECTED and state.departures.second_order_correction:
            yield from self._corrections(step, move)
        for _ in range(_MOST_HALVINGS if step.probe is None else 0):
            share *= BETA
            yield Move(state.trial(direction, share), direction, share)

    def _corrections(self, step: Step, move: Move) -> Iterator[Move]:
        state = self._state
        g = state.barrier.here.g()
        for _ in range(_MOST_CORRECTIONS):
            before = move.trial.position
            g = move.share * g + before.g()
            if (direction := self._newton.direction(step.mu, step.keep, step.probe, g)) is None:
                return
            share = direction.primal_share
            move = Move(state.trial(direction, share), direction, share)
            yield move
            if not move.trial.position.infeasibility < before.infeasibility:
                return

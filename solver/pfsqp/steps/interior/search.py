"""How much of an interior step to take. Minimisation judges by φ, and restoration by ‖g‖."""

import math
from collections.abc import Callable, Iterator

from pfsqp.method.constants import EPSILON_0, POOR_RATIO
from pfsqp.model.precision import LARGEST_NOISE, LAST_DIGITS_OF_F
from pfsqp.steps.interior.newton import Newton, Step
from pfsqp.steps.interior.state import Move, State, Trial

_MOST_CORRECTIONS, _MOST_HALVINGS = 2, 3  # after these, a larger λ does better
_SHORTEST_CORRECTED = 0.3  # the share of a step that is worth correcting
_LEAST_FALL = 1e-8  # of what φ's slope promises
_NO_NEWS = 0.5  # the ratio of a gain that is lost in rounding, which leaves the radius as it is
_WELL_WITHIN = 0.9  # of δ


class Search:
    def __init__(self, state: State, newton: Newton) -> None:
        self._state, self._newton, self._delta = state, newton, state.context.delta
        self.times_held_back = 0  # by δ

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

        has_left_delta = False

        def passes(trial: Trial, share: float) -> bool:
            nonlocal has_left_delta
            if not self.is_within_delta(trial):
                has_left_delta = True
                return False
            return self._barrier_change(step, trial) <= _LEAST_FALL * share * step.slope + allowance

        move, direction = self._first(step, passes), step.direction
        is_cut = not move or (move.direction is direction and move.share < direction.primal_share)
        self.times_held_back += has_left_delta and is_cut
        return move

    def _barrier_change(self, step: Step, trial: Trial) -> float:
        state = self._state
        logarithms = trial.position.logarithms - state.barrier.here.logarithms
        return trial.point.objective - state.point.objective + step.mu * logarithms

    def barrier_ratio(self, step: Step, move: Move) -> float:
        """The fall in φ over its model's, whose curvature along the step is minus its slope."""
        predicted = move.share * (1 - move.share / 2) * step.slope
        if -predicted <= LARGEST_NOISE * abs(self._state.point.objective):
            return _NO_NEWS
        return self._barrier_change(step, move.trial) / predicted

    def violation_ratio(self, move: Move) -> float:
        """The fall in ‖g‖ over that of its linearisation."""
        violation = self._state.infeasibility
        if not (violation and move.share) or self._state.is_feasible:
            return _NO_NEWS
        return (1 - move.trial.position.infeasibility / violation) / move.share

    def lower_violation(self, step: Step, keep: float, must_fall: bool = False) -> Move | None:
        """Restoration: ‖g‖ falls, or a convex model's step ends well within δ.

        Past the bounds' share of the step, each variable leaves `keep` of its own distance.
        """
        violation = self._state.infeasibility
        enough = 0.0 if must_fall or self._newton.shift else _WELL_WITHIN * self._delta.value

        def passes(trial: Trial, share: float) -> bool:
            if (reached := trial.position.infeasibility) < (1 - EPSILON_0 * share) * violation:
                return True
            if reached < enough and (reached <= violation or self._may_rise(step, trial)):
                return True
            return not must_fall and trial.is_feasible_up_to_rounding

        return self._projected(step, keep) or self._stretched(step) or self._first(step, passes)

    def _may_rise(self, step: Step, trial: Trial) -> bool:
        """Only a model that has earned a wider radius may lead to a point that is worse in both
        ‖g‖ and φ. Equations have no φ."""
        is_trusted = self._newton.solves_equations or self._state.trust.has_grown
        return is_trusted or self._barrier_change(step, trial) <= 0

    def _projected(self, step: Step, keep: float) -> Move | None:
        """The step as if there were no bounds, which each variable then stops short of."""
        state, direction, trust = self._state, step.direction, self._state.trust
        share = 1.0 if direction.reach <= trust.stretched else trust.value / direction.reach
        if not (direction.bound_share < share and state.departures.projected_step):
            return None
        trial, least_fall = state.trial(direction, share, keep), direction.bound_share
        if step.mu and share == 1 and direction.reach > trust.value:
            least_fall = max(least_fall, POOR_RATIO)
        is_better = trial.position.infeasibility < (1 - least_fall) * state.infeasibility
        return _raising(state, Move(trial, direction, share)) if is_better else None

    def _stretched(self, step: Step) -> Move | None:
        """As in the paper, Δ is raised to meet the linearised rows: if they hold so far out."""
        state, direction, share = self._state, step.direction, step.direction.bound_share
        if share == direction.primal_share or share * direction.reach > state.trust.stretched:
            return None
        move = Move(state.trial(direction, share), direction, share)
        is_good = not state.is_feasible and self.violation_ratio(move) >= POOR_RATIO
        return _raising(state, move) if is_good else None

    def _first(self, step: Step, passes: Callable[[Trial, float], bool]) -> Move | None:
        longest = step.direction.primal_share
        for move in self._moves(step):
            if passes(move.trial, min(move.share, longest)) and move.trial.point.is_defined:
                return _raising(self._state, move) if self._newton.solves_equations else move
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
            share *= state.context.beta
            yield Move(state.trial(direction, share), direction, share)

    def _corrections(self, step: Step, move: Move) -> Iterator[Move]:
        state = self._state
        g = state.barrier.here.g()
        for _ in range(_MOST_CORRECTIONS):
            before = move.trial.position
            g = move.share * g + before.g()
            if (direction := self._newton.direction(step.mu, step.keep, step.probe, g)) is None:
                return
            if (share := direction.primal_share) < _SHORTEST_CORRECTED * move.share:
                return
            move = Move(state.trial(direction, share), direction, share)
            yield move
            if not move.trial.position.infeasibility < before.infeasibility:
                return


def _raising(state: State, move: Move) -> Move | None:
    """Restoration takes this move, and so raises the radius to hold it."""
    if not move.trial.point.is_defined:
        return None
    state.trust.stretch(move.share * move.direction.reach)
    return move

"""How much of an interior step to take. Minimisation judges by φ, and restoration by ‖g‖."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

from pfsqp._kernel import Direction
from pfsqp.method.path import EPSILON_0
from pfsqp.model.point import Point
from pfsqp.model.precision import LARGEST_NOISE, LAST_DIGITS_OF_F
from pfsqp.steps.interior.newton import Newton
from pfsqp.steps.interior.state import FIRST_BOX, FURTHEST, Move, State

CUT = 0.3  # a step's share, below which something is in its way
_WITHIN = 0.9  # of δ
_STEEPEST_RISE = 1e5  # times f, in one step, as in IPOPT
_MOST_HALVINGS = 3  # after these, a shorter Newton step does better


class NewtonStep(NamedTuple):
    direction: Direction
    probe: Direction | None  # whose second-order terms it allows for
    mu: float
    slope: float  # of φ; NaN for equations, which have none
    keep: float  # the share of each distance to a bound that it leaves


class Search:
    """Along one step. Each search gives its move, and its gain over the model's."""

    def __init__(self, state: State, newton: Newton, step: NewtonStep) -> None:
        self._state, self._newton, self.step = state, newton, step

    def lower_barrier(self) -> tuple[Move, float] | None:
        """Minimisation: φ falls, and ‖g‖ < δ."""
        state, step = self._state, self.step
        size = max(1.0, abs(state.point.objective))
        terms = max(size, abs(step.mu * state.barrier.here.logarithms))
        is_noise = -step.slope < LARGEST_NOISE * size  # f is too noisy to judge so small a gain
        allowance = LAST_DIGITS_OF_F * terms + state.point.noise + is_noise * LARGEST_NOISE * size

        def passes(move: Move, share: float) -> bool:
            is_within = state.allows(move.point, move.position, state.context.delta.value)
            return (
                is_within
                and self._barrier_change(move) <= LARGEST_NOISE * share * step.slope + allowance
            )

        if (move := self._first(passes)) is None:
            return None
        # The model's curvature along the step is minus its slope.
        predicted = move.share * (1 - move.share / 2) * step.slope
        is_news = -predicted > LARGEST_NOISE * abs(state.point.objective)
        return move, self._barrier_change(move) / predicted if is_news else 0.5

    def lower_violation(self, may_rise: bool, keep: float) -> tuple[Move, float] | None:
        """Restoration: ‖g‖ falls, or if it `may_rise`, a convex model's step ends within δ.

        Only a model that has earned a wider radius may lead to a point that is worse in both ‖g‖
        and φ.
        """
        state, violation = self._state, self._state.infeasibility
        enough = _WITHIN * state.context.delta.value * (not self._newton.shift)
        is_trusted = math.isnan(self.step.slope) or state.box > FIRST_BOX

        def passes(move: Move, share: float) -> bool:
            if (reached := move.position.infeasibility) < (1 - EPSILON_0 * share) * violation:
                return True
            is_fair = reached < enough and (
                reached <= violation or is_trusted or self._barrier_change(move) <= 0
            )
            return may_rise and (is_fair or state.allows(move.point, move.position, 0.0))

        if (move := self._beyond(keep) or self._first(passes)) is None:
            return None
        is_news = violation * move.share > 0 and not state.is_feasible
        return move, (1 - move.position.infeasibility / violation) / move.share if is_news else 0.5

    def _is_sound(self, point: Point) -> bool:
        """Restoration may raise f, but not by so much that its old value is lost in the new one."""
        before = self._state.point.objective
        most = _STEEPEST_RISE * max(abs(before), self._state.unit)
        return point.is_defined and (point.objective - before < most or math.isnan(self.step.slope))

    def _barrier_change(self, move: Move) -> float:
        logarithms = move.position.logarithms - self._state.barrier.here.logarithms
        return move.point.objective - self._state.point.objective + self.step.mu * logarithms

    def _beyond(self, keep: float) -> Move | None:
        """The whole step, with each variable stopping short of its bound by itself. As in the
        paper, the radius is raised for it if the linearised rows hold so far out."""
        state, direction = self._state, self.step.direction
        share = 1.0 if direction.reach <= FURTHEST * state.box else state.box / direction.reach
        if not (direction.primal_share < share and state.departures.projected_step):
            return None
        move = state.trial(direction, share, keep)
        is_better = move.position.infeasibility < (1 - direction.primal_share) * state.infeasibility
        return move if is_better and self._is_sound(move.point) else None

    def _first(self, passes: Callable[[Move, float], bool]) -> Move | None:
        longest = self.step.direction.primal_share
        good = (move for move in self._moves() if passes(move, min(move.share, longest)))
        return next((move for move in good if self._is_sound(move.point)), None)

    def _moves(self) -> Iterator[Move]:
        """The longest step, its second-order corrections, and then shorter ones."""
        state, (direction, probe, mu, _, keep) = self._state, self.step
        share, g = direction.primal_share, state.barrier.here.g()

        def solve_again(move: Move) -> Move | None:
            g[:] = move.share * g + move.position.g()
            bent = self._newton.direction(mu, keep, probe, g)
            return (
                state.trial(bent, bent.primal_share)
                if bent and bent.primal_share >= CUT * move.share
                else None
            )

        yield (move := state.trial(direction, share))
        if share > CUT and (1 - share) * state.infeasibility < move.position.infeasibility:
            yield from state.context.corrections(
                move, solve_again, lambda move: move.position.infeasibility
            )
        for _ in range(_MOST_HALVINGS * (probe is None)):
            share *= state.context.beta
            yield state.trial(direction, share)

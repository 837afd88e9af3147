"""Newton's method for as many equations as variables, kept inside the bounds."""

import math

from pfsqp.method.delta import EQUATIONS_PACE
from pfsqp.method.path import Event, Jump, Report
from pfsqp.steps.base import Context
from pfsqp.steps.interior.jamming import Jamming
from pfsqp.steps.interior.newton import Newton
from pfsqp.steps.interior.newton_path import NewtonPath
from pfsqp.steps.interior.state import KEEP, State

_PUSH = 1e-6  # no central path is needed, and an engineer's start holds tiny fractions for a reason
_LEAST_KEEP = 1e-6  # nearer 0, a distance loses its digits
_JAM = 2, 0.01  # sooner than with a barrier, which would turn the steps away
_MOST_FEASIBLE_STEPS = 2  # before f turns out to have a say


class EquationsPath(NewtonPath):
    pace = EQUATIONS_PACE

    def __init__(self, start: Jump, context: Context) -> None:
        state = State(start.point, context)
        super().__init__(state, Newton(state, "exact"), Jamming(state, *_JAM))
        self._feasible_steps = 0
        self.land(start)

    def land(self, jump: Jump) -> None:
        is_deep = jump.radius > 0 and jump.multipliers is None
        self.iterate.enter(jump.point, jump.radius if is_deep else _PUSH)
        self._resume()

    def _resume(self) -> None:
        self._forget(0.0, math.inf)

    def minimisation_step(self) -> Report:
        """Equations leave nothing to minimise, unless their Jacobian is singular."""
        self._feasible_steps += self.iterate.is_feasible
        is_regular = self._feasible_steps <= _MOST_FEASIBLE_STEPS
        return Report(event=Event.SERVES_FEASIBILITY if is_regular else Event.SINGULAR_EQUATIONS)

    def _newton_restoration(self) -> Report:
        state = self.iterate
        keep = max(min(KEEP, state.infeasibility), _LEAST_KEEP)
        is_factored = not self._jamming.is_stuck() and self._newton.factor(None)
        step = self._newton.step(0.0, keep) if is_factored else None
        if (move := step and self._search.lower_violation(step, keep)) is None:
            self._stalls += 1
            if state.is_feasible:
                return Report(event=Event.SINGULAR_EQUATIONS)
            return self._turn_to_least_squares()
        trial, direction, share = move
        multipliers = state.multipliers
        if trial.point.gradient.any():
            multipliers = multipliers + direction.dual_share * direction.y()
        state.move(move, self._search.violation_ratio(move), multipliers, 0.0)
        self._jamming.note(share, is_restoration=True)
        return self._report("restoration", move, 0.0)

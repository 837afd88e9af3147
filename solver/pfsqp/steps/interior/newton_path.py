"""What interior steps share with those for equations: Newton's method, backed by least squares."""

from abc import abstractmethod

import numpy as np

from pfsqp.method.path import NO_DETAILS, Event, Path, Prediction, Report
from pfsqp.steps.interior.jamming import Jamming
from pfsqp.steps.interior.least_violation import LeastViolation
from pfsqp.steps.interior.newton import Newton
from pfsqp.steps.interior.search import Search
from pfsqp.steps.interior.state import Move, State
from pfsqp.trace import Phase

MOST_STALLS = 20  # then the other path has a better chance
_ROUNDED_UP = 1 + 1e-15  # a step to the radius must not seem to pass it
_DEEPEST_FIT = 1 / 8  # of ‖g‖: each stall asks the least-squares steps for half as much, to here


class NewtonPath(Path):
    name = "interior"
    iterate: State

    def __init__(self, state: State, newton: Newton, jamming: Jamming) -> None:
        self.iterate, self._newton, self._jamming = state, newton, jamming
        self._search, self._fit = Search(state, newton), LeastViolation(state)
        self._fit_target: float | None = None  # ‖g‖ at which least-squares steps have done
        self._stalls = 0

    @abstractmethod
    def _newton_restoration(self) -> Report: ...
    @abstractmethod
    def _resume(self) -> None:
        """Newton's steps begin afresh at this point."""

    def is_within_delta(self) -> bool:
        return self._fit_target is None and self._search.is_within_delta(self.iterate.here)

    def restoration_step(self) -> Report:
        if (target := self._fit_target) is None:
            return self._newton_restoration()
        state, fit = self.iterate, self._fit
        if move := fit.step():
            if state.infeasibility < target:
                self._resume()
            return self._report("restoration", move, fit.weight)
        if state.point.user.violation <= state.tol:
            self._resume()
            return Report(event=Event.FEASIBLE_ENOUGH)
        if not (target or fit.is_stationary):  # they were to go all the way, and cannot
            self._resume()
            return Report()
        return Report(event=Event.LEAST_VIOLATION if fit.is_stationary else Event.NO_RESTORATION)

    def _turn_to_least_squares(self) -> Report:
        state = self.iterate
        if self._stalls > MOST_STALLS:
            return Report(event=Event.NO_RESTORATION)
        share = max(0.5**self._stalls, _DEEPEST_FIT)
        self._begin_least_squares(share * min(state.infeasibility, state.context.delta.value))
        return Report()

    def _begin_least_squares(self, target: float) -> None:
        self._fit_target = target
        self._fit.begin()

    def _forget(self, product: float, greatest: float) -> None:
        """Sets z = min(product/d, greatest) and y = 0, and drops what earlier steps have shown."""
        state, self._fit_target = self.iterate, None
        state.barrier.set_multipliers(product, greatest)
        state.set_multipliers(np.zeros_like(state.point.constraints))
        state.trust.reopen()
        self._jamming.forget()
        self._newton.forget()

    def _report(self, phase: Phase, move: Move, mu: float) -> Report:
        more = (*NO_DETAILS[:-1], mu) if mu and self.iterate.barrier.sides else NO_DETAILS
        length = move.share * move.direction.length
        return Report(phase, self.iterate.last_radius * _ROUNDED_UP, length, True, more)

    def prediction(self) -> Prediction:
        """The last factors tell what a step with no barrier would still bring."""
        state = self.iterate
        if not state.subproblems or self._fit_target is not None:
            return Prediction(gap=state.errors.gap)
        probe = self._newton.probe()
        point, step = state.point, probe.primal_share * probe.x()
        if not point.constraints.size:  # then one variable's bound need not hold back the rest
            step = point.form.variables.clip(point.x + probe.x()) - point.x
        fall = -float(point.gradient @ step)
        length = probe.length if state.context.polishes and not state.errors.gap else 0.0
        return Prediction(0.0, length, max(state.errors.gap, fall))

"""The step at the present point, and other ones to try when it fails."""

import math
from typing import NamedTuple

import numpy as np

from pfsqp._kernel import Direction
from pfsqp.core.constants import TINY
from pfsqp.paths.interior.centring import Centring
from pfsqp.paths.interior.multipliers import fit_multipliers
from pfsqp.paths.interior.newton import Newton
from pfsqp.paths.interior.state import KEEP, State

_LEAST_KEEP, _LEAST_EQUATIONS_KEEP = 1e-8, 1e-6  # nearer 0, a distance loses its digits
# A failed step's λ grows by the first factor, and to the second times the curvature along it.
_DAMPING_GROWTH, _DAMPING = 10.0, 100.0
_LEAST_DAMPING = 1e-8  # in the unit of f, for a step with no slope


class Step(NamedTuple):
    direction: Direction
    probe: Direction | None  # whose second-order terms it allows for
    slope: float  # of φ
    keep: float  # the share of each distance to a bound that it leaves


class Steps:
    def __init__(self, state: State, newton: Newton) -> None:
        self._state, self._newton = state, newton
        self._centring = Centring(state, newton)
        self.needs_multipliers = False
        self.forget()

    def forget(self) -> None:
        """The point has changed."""
        self._step: Step | None = None
        self.dampings = 0

    def begin(self, mu: float, product: float, greatest: float, is_free: bool) -> None:
        """Starts a barrier problem, with z = min(product/d, greatest) and y yet to be found."""
        state = self._state
        if state.solves_equations:
            mu = product = 0.0
        state.barrier.set_multipliers(product, greatest)
        state.set_multipliers(np.zeros_like(state.point.constraints))
        self.needs_multipliers = not state.solves_equations
        self._centring.begin(mu, is_free)
        self._newton.forget()
        self.forget()

    def current(self) -> Step | None:
        """Both phases share it. None if no solve can be trusted."""
        state = self._state
        if self._step is not None:
            return self._step
        if self.needs_multipliers:
            fit_multipliers(state)
            self.needs_multipliers = False
        if not self._newton.factor(None if state.solves_equations else state.hessian()):
            return None
        probe = self._centring.choose()
        self._step = step = self._solve(probe)
        is_shortened = step and probe and step.direction.primal_share < probe.primal_share
        if step and is_shortened and state.departures.plain_step:
            plain = self._solve(None)  # far from the central path the corrector can do harm
            if plain and plain.direction.primal_share > step.direction.primal_share:
                self._step = plain
        return self._step

    def retreat(self, step: Step, most_dampings: int) -> bool:
        """After a failed search, drops the corrector or else raises λ. False if that is all."""
        if step.probe is not None:
            self._step = self._solve(None)
        elif self._state.solves_equations or self.dampings >= most_dampings:
            return False
        else:
            self._damp(step)
        return self._step is not None

    def _damp(self, step: Step) -> None:
        """λ plays the radius's part: a larger one gives a shorter step, nearer the gradient's."""
        state, move = self._state, step.direction.x()
        curvature = abs(step.slope) / max(float(move @ move), TINY)
        least = _LEAST_DAMPING * state.unit / state.point.size
        shift = max(_DAMPING_GROWTH * self._newton.shift, _DAMPING * curvature, least)
        self.dampings += 1
        self._step = self._solve(None) if self._newton.damp(shift) else None

    def _solve(self, probe: Direction | None) -> Step | None:
        state = self._state
        if state.solves_equations:
            keep = max(min(KEEP, state.infeasibility), _LEAST_EQUATIONS_KEEP)
        else:
            keep = max(min(KEEP, state.mu / state.unit), _LEAST_KEEP)
        if (direction := self._newton.direction(state.mu, keep, probe)) is None:
            return None
        slope = float(state.point.gradient @ direction.x()) + state.mu * direction.slope
        return Step(direction, probe, slope, keep) if math.isfinite(slope) else None
